"""Sphinx settings. Usage: sphinx-build -W docs build/docs"""

import spectral_dep

project, release = "spectral_dep", spectral_dep.__version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["examples"]
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_member_order = "bysource"
_ROUTED = [
    "fit",
    "partial_fit",
    "transform",
    "predict",
    "predict_proba",
    "decision_function",
    "score",
]
autodoc_default_options = {
    "members": True,
    "exclude-members": ",".join(f"set_{method}_request" for method in _ROUTED),
}
napoleon_use_ivar = True
napoleon_use_rtype = False
html_theme = "furo"
html_title = "spectral_dep"
sphinx_gallery_conf = {
    "examples_dirs": "examples",
    "gallery_dirs": "gallery",
    "within_subsection_order": "FileNameSortKey",
    "abort_on_example_error": True,
    "capture_repr": (),
    "download_all_examples": False,
    "write_computation_times": False,
}
