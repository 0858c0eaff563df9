"""What the displays share: finding the detector and its input, and making axes."""

from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from ..changepoint._detector import CopulaChangepointDetector
from ..changepoint._inputs import read_input
from ..changepoint._observations import Observations
from ..spectral._band_magnitudes import BandMagnitudes, check_same_bands
from ..spectral._margin_bootstrap import GammaMarginBootstrap

CHANGE_COLOUR = "#c0392b"


def fitted_detector(estimator: Any) -> CopulaChangepointDetector:
    """Return the detector, given it, a pipeline that ends in it, or a search over either."""
    estimator = getattr(estimator, "best_estimator_", estimator)
    detector = estimator[-1] if isinstance(estimator, Pipeline) else estimator
    if not isinstance(detector, CopulaChangepointDetector):
        raise ValueError(
            "Pass a CopulaChangepointDetector or a Pipeline that ends in one, not "
            f"{type(detector).__name__}."
        )
    check_is_fitted(detector)
    return detector


def fitted_observations(estimator: Any, X: Any) -> Observations:
    """Return the samples that the detector was fitted on, without repeating the bootstrap."""
    detector = fitted_detector(estimator)
    estimator = getattr(estimator, "best_estimator_", estimator)
    if isinstance(estimator, Pipeline) and not isinstance(X, BandMagnitudes):
        for _, step in estimator.steps[:-1]:
            if hasattr(step, "transform") and not isinstance(step, GammaMarginBootstrap):
                X = step.transform(X)
    data = read_input(X, "empirical", fitting=False)
    if data.flat.shape != (len(detector.labels_), detector.n_features_in_):
        raise ValueError(
            f"X has {data.flat.shape[0]} epochs and {data.flat.shape[1]} channels, but fit saw "
            f"{len(detector.labels_)} and {detector.n_features_in_}. Pass the data given to fit."
        )
    check_same_bands(detector, data.bands, data.n_bins)
    return data.observe(detector.pairs_, detector._lag)


def get_axes(ax: Any, count: int, **layout: Any) -> Any:
    """Return ``count`` axes: the user's, or those of a new figure with this ``layout``."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(layout="constrained", **layout)[1]
    axes = np.asarray(ax, dtype=object).ravel()
    if len(axes) != count:
        raise ValueError(f"ax must hold {count} axes, got {len(axes)}.")
    return axes


def literal(text: str) -> str:
    """Keep matplotlib from reading a name as mathematics."""
    return text.replace("$", r"\$")


def when(epoch: int, epoch_step: float | None) -> str:
    """Describe the start of an epoch."""
    return f"epoch {epoch}" if epoch_step is None else f"{epoch * epoch_step:g} s"
