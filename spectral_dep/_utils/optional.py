"""Imports of the optional dependencies."""

from importlib import import_module
from typing import Any


def require(module: str, purpose: str) -> Any:
    """Import a module of the ``io`` extra, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module}. Install it with: pip install {module} "
            '(or, in a clone of spectral_dep, pip install ".[io]").'
        ) from error
