"""Sphinx settings. Usage: sphinx-build -W docs build/docs"""

import spectral_dep

project, release = "spectral_dep", spectral_dep.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_default_options = {"members": True}
napoleon_use_ivar = True
napoleon_use_rtype = False
html_theme_options = {"page_width": "1150px"}
