"""Imports of the optional dependencies."""

from importlib import import_module
from typing import Any

# The others belong to the io extra, except for CED's, which has builds for few systems.
_EXTRAS = {"bioread": "acq", "neo": "neo", "pynwb": "nwb", "pyxdf": "xdf", "sonpy": None}


def require(module: str, purpose: str) -> Any:
    """Import an optional module, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        extra = _EXTRAS.get(package, "io")
        clone = f' (or, in a clone of spectral_dep, pip install ".[{extra}]")' if extra else ""
        raise ImportError(
            f"{purpose} needs {package}. Install it with: pip install {package}{clone}."
        ) from error
