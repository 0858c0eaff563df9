"""The few combinations of many features that change most slowly for their noise.

They maximise the variance of a short running mean over that of the differences between rows.
That is Fisher's discriminant, with nearness in time in place of labels.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg
from sklearn.utils.extmath import randomized_svd

from .._utils.parallel import chunks
from .._utils.typing import Array
from ._artefacts import by_columns, despike, noise_scale

_MOST_COLUMNS, _ROWS_PER_COLUMN = 48, 12
_WINDOW = 4
# Towards equal, independent noise.
_SHRINKAGE = 0.1


def slow_components(values: Array, min_size: int) -> tuple[Array, Array]:
    """Return up to two components suited to few changes, and up to three suited to many."""
    clean = despike(values, min_size)
    spread = by_columns(lambda part: part.std(axis=0), clean)
    if not (varies := spread > 1e-5).any():
        return np.empty((len(values), 0)), np.empty((len(values), 0))
    centre, scale = clean.mean(axis=0), varies / np.maximum(spread, 1e-5)
    clean -= centre
    # Among many columns some combination is slow by chance. Principal axes ignore the order.
    most = min(_MOST_COLUMNS, max(len(values) // _ROWS_PER_COLUMN, 3))
    if varies.sum() > most:
        noise = by_columns(lambda part: np.diff(part, axis=0).std(axis=0), clean)
        scale = varies / np.where(varies, noise, 1)
        clean *= scale
        axes = randomized_svd(clean, most, n_iter=2, random_state=0)[2].T
    else:
        clean *= scale
        axes = np.eye(len(scale))[:, varies]
    clean, parts = clean @ axes, chunks(len(values), len(scale))
    values = np.vstack([(values[part] - centre) * scale @ axes for part in parts])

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
