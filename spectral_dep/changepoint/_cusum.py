"""The CUSUM of exchangeable rows, on many sequences at once.

If the best single step explains a share R^2 of an interval's variance, the statistic is
``sqrt(-(n - 2.5) log(1 - R^2))``: the two-sample t statistic, mapped to the normal scale.
The sequences, either features or permutations of one feature, lie along the last axis and fill
vector registers.
"""

import numpy as np

from .._utils.jit import kernel
from .._utils.typing import Array

LANES = 64
# Added to every variance, since a standardised feature can be constant within an interval.
RIDGE = 1e-6


def to_normal_scale(explained: Array, n_rows: Array) -> Array:
    """Turn shares of explained variance into statistics."""
    return np.sqrt((2.5 - n_rows) * np.log1p(-np.minimum(explained, 1 - 1e-7)), dtype=np.float32)


@kernel
def _largest_share(x: Array, start: int, stop: int, min_size: int, work: Array, out: Array) -> None:
    """Set ``out`` to each lane's largest R^2 over the splits of ``x[start:stop]``."""
    n = stop - start
    mean, partial, squares, best = work[0], work[1], work[2], work[3]
    work[:] = 0.0
    for t in range(start, stop):
        for lane in range(LANES):
            mean[lane] += x[t, lane]
    for lane in range(LANES):
        mean[lane] /= np.float32(n)
    for k in range(1, n + 1):
        weight = np.float32(n / (k * (n - k)) if min_size <= k <= n - min_size else 0.0)
        row = x[start + k - 1]
        for lane in range(LANES):
            deviation = row[lane] - mean[lane]
            total = partial[lane] + deviation
            partial[lane] = total
            squares[lane] += deviation * deviation
            value = weight * total * total
            best[lane] = value if value > best[lane] else best[lane]
    for lane in range(LANES):
        out[lane] = best[lane] / (squares[lane] + np.float32(n * RIDGE))


@kernel
def explained_by_step(values: Array, intervals: Array, min_size: int) -> Array:
    """Return the largest R^2 in each interval and feature: ``(n_intervals, n_features)``."""
    n_rows, n_features = values.shape
    out = np.empty((len(intervals), n_features), dtype=np.float32)
    x = np.zeros((n_rows, LANES), dtype=np.float32)
    work, best = np.empty((4, LANES), dtype=np.float32), np.empty(LANES, dtype=np.float32)
    for offset in range(0, n_features, LANES):
        width = min(LANES, n_features - offset)
        for t in range(n_rows):
            for lane in range(width):
                x[t, lane] = values[t, offset + lane]
        for index in range(len(intervals)):
            _largest_share(x, intervals[index, 0], intervals[index, 1], min_size, work, best)
            for lane in range(width):
                out[index, offset + lane] = best[lane]
    return out


@kernel
def explained_when_permuted(
    sequences: Array, orders: Array, intervals: Array, min_size: int
) -> Array:
    """Return the largest R^2 over all ``sequences``, for each level and permutation.

    Parameters
    ----------
    sequences : ndarray of shape (n_features, n_rows)
    orders : ndarray of shape (n_batches, n_rows, LANES)

    Returns
    -------
    ndarray of shape (n_levels, n_batches, LANES)
    """
    n_rows = sequences.shape[1]
    out = np.zeros((intervals[-1, 2] + 1, len(orders), LANES), dtype=np.float32)
    sums, squares = np.zeros((n_rows + 1, LANES), dtype=np.float32), np.zeros((n_rows + 1, LANES))
    work = np.empty((2, LANES), dtype=np.float32)
    # Each interval is searched as soon as its rows are summed, while they are still in cache.
    by_stop = np.argsort(intervals[:, 1])
    for batch in range(len(orders)):
        for sequence in sequences:
            summed = 0
            for index in by_stop:
                start, stop, level = intervals[index, 0], intervals[index, 1], intervals[index, 2]
                for t in range(summed, stop):
                    for lane in range(LANES):
                        work[0, lane] = sequence[np.uint32(orders[batch, t, lane])]
                    for lane in range(LANES):
                        sums[t + 1, lane] = sums[t, lane] + work[0, lane]
                        squares[t + 1, lane] = squares[t, lane] + np.float64(work[0, lane]) ** 2
                summed = stop
                _raise_from_sums(sums, squares, start, stop, min_size, work, out[level, batch])
    return out


@kernel
def _raise_from_sums(
    sums: Array, squares: Array, start: int, stop: int, min_size: int, work: Array, out: Array
) -> None:
    """Raise ``out`` to what :func:`_largest_share` gives, from running sums.

    Permuted rows have no steps, so their sums stay small enough for single precision.
    """
    n = stop - start
    mean, best, origin = work[0], work[1], sums[start]
    for lane in range(LANES):
        mean[lane] = (sums[stop, lane] - origin[lane]) / np.float32(n)
        best[lane] = 0.0
    for k in range(min_size, n - min_size + 1):
        weight, count, row = np.float32(n / (k * (n - k))), np.float32(k), np.uint64(start + k)
        for lane in range(LANES):
            total = sums[row, lane] - origin[lane] - count * mean[lane]
            value = weight * total * total
            best[lane] = value if value > best[lane] else best[lane]
    for lane in range(LANES):
        spread = squares[stop, lane] - squares[start, lane] - n * np.float64(mean[lane]) ** 2
        out[lane] = max(out[lane], np.float32(best[lane] / (max(spread, 0.0) + n * RIDGE)))
