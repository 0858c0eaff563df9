"""Regressions whose coefficients are linear in time between evenly spaced knots.

Regressors and responses are ``(n_times, n_trials, k)``.
"""

import numpy as np
from scipy.linalg import solveh_banded

from .._utils.typing import Array

_RIDGE = 1e-10


def pieces_needed(regressors: Array, residuals: Array, count: int) -> int:
    """Return the number of pieces that explain constant coefficients' residuals best, or 0.

    ``count`` is the residuals' degrees of freedom. A number is charged the gain that chance would
    give it plus three standard deviations. The residuals are clipped, so that spikes buy none.
    """
    limit = 4 * np.median(np.abs(residuals))
    clipped = residuals.clip(-limit, limit)
    variance = (clipped**2).sum() / count
    gram, cross = (regressors.swapaxes(1, 2) @ other for other in (regressors, clipped))
    n_times, k = gram.shape[:2]
    best, chosen, n_pieces = 0.0, 0, 1
    while variance > 0 and 8 * k * (n_pieces + 1) <= count and 4 * n_pieces <= n_times:
        knots, sums = _solve(gram, cross, n_pieces)
        free = k * n_pieces
        gain = (knots * sums).sum() / variance - free - 3 * np.sqrt(2 * free) - 2
        best, chosen = max((best, chosen), (gain, n_pieces))
        n_pieces *= 2
    return chosen


def spline_residuals(regressors: Array, responses: Array, n_pieces: int) -> Array:
    """Return what least squares leaves of each response."""
    gram, cross = (regressors.swapaxes(1, 2) @ other for other in (regressors, responses))
    knots = _solve(gram, cross, n_pieces)[0]
    piece, share = _positions(len(gram), n_pieces)
    return responses - regressors @ (knots[piece] + share * np.diff(knots, axis=0)[piece])


def _positions(n_times: int, n_pieces: int) -> tuple[Array, Array]:
    """Return each sample's piece, and how far through it the sample lies."""
    share, piece = np.modf((np.arange(n_times) + 0.5) * n_pieces / n_times)
    return piece.astype(np.intp), share[:, None, None]


def _solve(gram: Array, cross: Array, n_pieces: int) -> tuple[Array, Array]:
    """Return the coefficients at the knots, and the right side of their banded equations."""
    piece, late = _positions(len(gram), n_pieces)
    firsts, early, k = piece.searchsorted(np.arange(n_pieces)), 1 - late, gram.shape[1]
    columns, sums = np.zeros((n_pieces + 1, 3 * k, k)), np.zeros((n_pieces + 1, *cross.shape[1:]))
    for knots, weight in ((slice(-1), early), (slice(1, None), late)):
        columns[knots, :k] += np.add.reduceat(weight**2 * gram, firsts)
        sums[knots] += np.add.reduceat(weight * cross, firsts)
    columns[:-1, k : 2 * k] = np.add.reduceat(early * late * gram, firsts)
    bands = columns[:, np.arange(2 * k)[:, None] + np.arange(k), np.arange(k)]
    bands = bands.swapaxes(0, 1).reshape(2 * k, -1)
    bands[0] += _RIDGE * bands[0].max() + 1e-300
    solution = solveh_banded(bands, sums.reshape(len(bands.T), -1), lower=True, check_finite=False)
    return solution.reshape(sums.shape), sums
