"""How brain and cardiovascular signals depend on each other, and when that changes."""

from . import datasets, io, plot
from .changepoint._detector import CopulaChangepointDetector
from .spectral._band_magnitudes import BandMagnitudes
from .spectral._epoching import make_epochs
from .spectral._margin_bootstrap import GammaMarginBootstrap
from .spectral._transformer import BandMagnitudeTransformer

__version__ = "0.1.0"

__all__ = [
    "BandMagnitudeTransformer",
    "BandMagnitudes",
    "CopulaChangepointDetector",
    "GammaMarginBootstrap",
    "datasets",
    "io",
    "make_epochs",
    "plot",
]
