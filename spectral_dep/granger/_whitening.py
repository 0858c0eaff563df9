"""Removing from a channel what its own past, the evoked response and its loudness explain.

Series are ``(n_times, n_trials)``. The autoregression is Burg's lattice, which stays accurate on
filtered data, where plain lags are collinear to rounding.
"""

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import uniform_filter1d

from .._utils.typing import Array

MOST_LAGS = 24
# The samples over which a trial's variance is followed.
_SPAN = 32


def reflections(series: Array, n_free: int) -> Array:
    """Return the lattice's coefficients, as many as AIC chooses, from ``n_free`` free trials."""
    n_times = len(series)
    most = max(1, min(MOST_LAGS, n_times // 5, n_times * n_free // 10))
    forward = backward = np.ascontiguousarray(series)
    found = np.zeros(most)
    for stage in range(most):
        f, b = forward[1:].ravel(), backward[:-1].ravel()
        found[stage] = 2 * (f @ b) / (f @ f + b @ b + 1e-300)
        forward, backward = _advance(forward, backward, found[stage])
    gains = (n_times - most) * n_free * np.log(np.maximum(1 - found**2, 1e-16))
    return found[: 1 + np.cumsum(gains + 2).argmin()]


def whiten(series: Array, lattice: Array) -> Array:
    """Return the innovations from sample ``len(lattice)`` on."""
    forward = backward = series
    for coefficient in lattice:
        forward, backward = _advance(forward, backward, coefficient)
    return forward


def own_past(series: Array, lattice: Array) -> Iterator[Array]:
    """Yield series that span the lags 1, 1 to 2, and so on, and are nearly uncorrelated."""
    forward = backward = series
    for coefficient in lattice:
        yield backward[:-1]
        forward, backward = _advance(forward, backward, coefficient)


def _advance(forward: Array, backward: Array, coefficient: float) -> tuple[Array, Array]:
    later, earlier = forward[1:], backward[:-1]
    return later - coefficient * earlier, earlier - coefficient * later


def even_weights(squares: Array) -> Array:
    """Return the factors that even out the variance of innovations with these ``squares``.

    The local log variance is shrunk towards its mean by the share of its spread that chance
    explains, so that a steady signal keeps equal weights and loses no power.
    """
    local = uniform_filter1d(squares, _SPAN, axis=0)
    logs = np.log(np.maximum(local, 1e-4 * squares.mean() + 1e-300))
    logs -= logs.mean()
    real = max(0.0, 1 - 3 / _SPAN / max(logs.var(), 1e-12))
    return np.exp(-real * logs / 2)


def weigh(values: Array, weights: Array, cells: Array, centred: bool) -> Array:
    """Weigh ``(n_times, n_trials, k)`` in place, and if ``centred`` remove each cell's mean.

    That mean is weighted too, or a loud trial would leak into the quiet ones. Returns the share of
    each sample's variance that the mean leaves.
    """
    values *= weights[..., None]
    left = np.ones(weights.shape)
    for cell in np.unique(cells) if centred else ():
        unit = weights * (cells == cell)
        unit /= np.sqrt((unit**2).sum(axis=1, keepdims=True))
        values -= unit[..., None] * (unit[:, None] @ values)
        left -= unit**2
    return np.maximum(left, 1e-6)


def innovation_correlations(signal: Array, lattices: list[Array]) -> Array:
    """Correlate the innovations of the channels of ``(n_times, n_trials, n_channels)``."""
    length = len(signal) - max(map(len, lattices))
    rows = np.array(
        [whiten(signal[..., c], own)[-length:].ravel() for c, own in enumerate(lattices)]
    )
    rows /= np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)
    return rows @ rows.T
