"""Beats and baroreflex measures. Import the estimators from :mod:`spectral_dep`."""

from ._beats import Beats
from ._extraction import extract_beats
from ._families import compare_families
from ._sequences import Sequences, find_sequences
from ._significance import make_surrogates
from ._xbrs import Xbrs, xbrs

__all__ = [
    "Beats",
    "Sequences",
    "Xbrs",
    "compare_families",
    "extract_beats",
    "find_sequences",
    "make_surrogates",
    "xbrs",
]
