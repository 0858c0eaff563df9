"""The few combinations of many features that change most slowly for their noise.

They maximise the variance of a short running mean over that of the differences between rows.
That is Fisher's discriminant, with nearness in time in place of labels.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg
from sklearn.utils.extmath import randomized_svd

from .._utils.typing import Array
from ._artefacts import despike, noise_scale

_MOST_COLUMNS, _ROWS_PER_COLUMN = 48, 12
_WINDOW = 4
# Towards equal, independent noise.
_SHRINKAGE = 0.1


def slow_components(values: Array, min_size: int) -> tuple[Array, Array]:
    """Return up to two components suited to few changes, and up to three suited to many."""
    clean = despike(values, min_size)
    spread = clean.std(axis=0)
    if not (varies := spread > 1e-5).any():
        return values[:, :0], values[:, :0]
    centre = clean.mean(axis=0)
    clean, values = ((x - centre)[:, varies] / spread[varies] for x in (clean, values))
    # Among many columns some combination is slow by chance. Principal axes ignore the order.
    most = min(_MOST_COLUMNS, max(len(values) // _ROWS_PER_COLUMN, 3))
    if clean.shape[1] > most:
        weights = 1 / np.diff(clean, axis=0).std(axis=0)
        axes = randomized_svd(clean * weights, most, n_iter=2, random_state=0)[2].T
        clean, values = (x * weights @ axes for x in (clean, values))

    smooth = sliding_window_view(clean, _WINDOW, axis=0).mean(axis=2)
    slow, steps = smooth.T @ smooth, np.diff(clean, axis=0)
    few = _discriminants(slow, steps)[:, :2]
    # Many changes pass for noise in their own direction. So leave the plain ones out.
    leading = clean @ few
    calm = (abs(np.diff(leading, axis=0)) < 3 * math.sqrt(2) * noise_scale(leading)).all(axis=1)
    many = _discriminants(slow, steps[calm])[:, :3]
    return despike(values @ few, min_size), despike(values @ many, min_size)


def _discriminants(slow: Array, steps: Array) -> Array:
    """Return the axes, slowest first, less those in which duplicate columns cancel."""
    noise = steps.T @ steps / (2 * max(len(steps), 1))
    ridge = _SHRINKAGE * np.trace(noise) / len(noise) + 1e-6
    slowness, axes = linalg.eigh(slow, (1 - _SHRINKAGE) * noise + ridge * np.eye(len(noise)))
    return axes[:, slowness > 1e-9 * slowness[-1]][:, ::-1]
