"""The noise models: ARMA(1, 1) coefficients as ``(2, n_models)`` grids.

They are white noise, the one-epoch memory of overlapping or paired epochs, and drift seen
through noise.
"""

import math

import numpy as np

from .._utils.typing import Array


def drift_in_noise(ar: float, share: float) -> tuple[float, float]:
    """The ARMA(1, 1) form of an AR(1) that makes up ``share`` of the variance, plus white noise."""
    lag_one = -ar * (1 - share) / (share * (1 - ar**2) + (1 - share) * (1 + ar**2))
    return ar, 2 * lag_one / (1 + math.sqrt(1 - 4 * lag_one**2))


def _fine_grid() -> Array:
    """Return the models from white noise to the most persistent."""
    models = [(0.0, ma) for ma in (0.0, 0.08, 0.16, 0.26, 0.4, 0.65)]
    models += [(0.4, 0.4), (0.75, 0.4)]
    models += [
        drift_in_noise(ar, share)
        for ar in (0.4, 0.65, 0.8, 0.9, 0.97)
        for share in (0.06, 0.15, 0.3, 0.5, 0.7, 0.85, 0.94, 1.0)
    ]
    ar, ma = np.array(models).T
    long_run = (1 + ma) ** 2 * (1 + ar) / ((1 - ar) * (1 + 2 * ar * ma + ma**2))
    return np.ascontiguousarray(np.array([ar, ma])[:, np.argsort(long_run)])


def _coarse_grid() -> Array:
    """Return white noise, then drifts by memory and by their steps' variance over the noise's."""
    drifts = [
        drift_in_noise(ar, steps / (steps + 1 - ar**2))
        for ar in (0.6, 0.85, 0.97)
        for steps in (0.1, 0.5, 3.0)
    ]
    return np.array([(0.0, 0.0), *drifts]).T.copy()


# A whole recording can tell many models apart, and one regime only a few.
MODELS, REGIME_MODELS = _fine_grid(), _coarse_grid()


def regime_prior(white: float) -> Array:
    """Return the log prior of ``REGIME_MODELS``, given the chance that there is no drift."""
    n_drifts = REGIME_MODELS.shape[1] - 1
    return np.log(np.r_[white, np.full(n_drifts, (1 - white) / n_drifts)])


def unit_scale(models: Array) -> Array:
    """Return the innovation variance at which differences vary as those of unit white noise."""
    ar, ma = models
    return (1 + ar) / (1 + ar * ma - ma + ma**2)
