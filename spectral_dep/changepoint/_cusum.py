"""The CUSUM of exchangeable rows, on many features at once.

If the best single step explains a share R^2 of an interval's variance, the statistic is
``sqrt(-(n - 2.5) log(1 - R^2))``: the two-sample t statistic, mapped to the normal scale.
The features lie along the last axis and fill vector registers.
"""

from typing import Any, NamedTuple

import numpy as np

from .._utils.jit import lean
from .._utils.simd import PACK_BYTES, div, fma, larger, load, load_one, mul, splat, store
from .._utils.typing import Array

# Added to every variance, since a standardised feature can be constant within an interval.
RIDGE = 1e-6
# A long interval is split at about this many places. Neighbouring splits say nearly the same.
N_SPLITS = 20


class Plan(NamedTuple):
    """The intervals in the order in which they end, and all their splits.

    Attributes
    ----------
    intervals : ndarray of shape (n_intervals, 4)
        Start, stop, the slot of the result, and where the interval's splits end.
    rows : ndarray of shape (n_splits,)
    weights : ndarray of shape (n_splits, 2)
        The rows before the split, and the precision of their sum.
    """

    intervals: Array
    rows: Array
    weights: Array


def plan_splits(intervals: Array, min_size: int) -> Plan:
    """Lay out ``(start, stop, slot)`` rows for :func:`largest_explained`."""
    intervals = intervals[np.argsort(intervals[:, 1], kind="stable")]
    lengths = intervals[:, 1] - intervals[:, 0]
    sizes = [np.arange(min_size, n - min_size + 1, max(n // N_SPLITS, 1)) for n in lengths]
    counts, before = [len(own) for own in sizes], np.concatenate(sizes)
    length = np.repeat(lengths, counts)
    return Plan(
        np.column_stack([intervals, np.cumsum(counts)]),
        np.repeat(intervals[:, 0], counts) + before,
        np.column_stack([before, length / (before * (length - before))]),
    )


def to_normal_scale(explained: Array, n_rows: Array) -> Array:
    """Turn shares of explained variance into statistics."""
    return np.sqrt((2.5 - n_rows) * np.log1p(-np.minimum(explained, 1 - 1e-7)), dtype=np.float32)


def explained_by_step(values: Array, intervals: Array, min_size: int) -> Array:
    """Return the largest R^2 in each interval and feature: ``(n_intervals, n_features)``."""
    plan = plan_splits(np.column_stack([intervals[:, :2], np.arange(len(intervals))]), min_size)
    in_order = np.arange(len(values), dtype=np.int32)[None]
    return largest_explained(values, in_order, plan, np.float64)[0].astype(np.float32)


def largest_explained(values: Array, orders: Array, plan: Plan, precision: Any) -> Array:
    """Return ``(n_orders, n_slots, n_features)`` largest R^2, with the rows in each order.

    Permuted rows have no steps, so their running sums stay small enough for single precision.
    """
    n_rows, n_features = values.shape
    lanes = PACK_BYTES // np.dtype(precision).itemsize
    pack, sums = _aligned((n_rows, lanes), precision), _aligned((n_rows + 1, 2, lanes), precision)
    out = np.zeros(
        (-(-n_features // lanes), len(orders), plan.intervals[:, 2].max() + 1, lanes), precision
    )
    for index, own in enumerate(out):
        part = values[:, index * lanes : (index + 1) * lanes]
        pack[:, : part.shape[1]] = part
        _scan_pack(pack, orders, *plan[:2], plan.weights.astype(precision), sums, own)
    return np.moveaxis(out, 0, 2).reshape(*out.shape[1:3], -1)[..., :n_features]


def _aligned(shape: tuple[int, ...], dtype: Any) -> Array:
    """Return zeros that start on a cache line, so that no pack straddles two."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    buffer = np.zeros(size + PACK_BYTES, dtype=np.uint8)
    return buffer[-buffer.ctypes.data % PACK_BYTES :][:size].view(dtype).reshape(shape)


@lean
def _scan_pack(
    pack: Array,
    orders: Array,
    intervals: Array,
    rows: Array,
    weights: Array,
    sums: Array,
    out: Array,
) -> None:
    """Search each interval as soon as its rows are summed, while they are still in cache."""
    number, lanes = pack.dtype.type, pack.shape[1]
    zero, one, minus = splat(number(0)), splat(number(1)), splat(number(-1))
    for index in range(len(orders)):
        # Squares are summed less their mean, 1, which keeps the sum small.
        total, excess, summed, split = zero, zero, 0, 0
        for interval in range(len(intervals)):
            start, stop = intervals[interval, 0], intervals[interval, 1]
            while summed < stop:
                value = load(pack, orders[index, np.uint64(summed)] * lanes)
                total, excess = fma(value, one, total), fma(fma(value, value, minus), one, excess)
                summed += 1
                store(sums, 2 * summed * lanes, total)
                store(sums, (2 * summed + 1) * lanes, excess)
            n, origin = stop - start, load(sums, 2 * start * lanes)
            own = fma(origin, minus, total)
            mean, best = mul(own, splat(number(1 / n))), zero
            while split < intervals[interval, 3]:
                expected = fma(load_one(weights, 2 * split), mean, origin)
                gap = fma(expected, minus, load(sums, 2 * rows[np.uint64(split)] * lanes))
                best = larger(mul(mul(gap, gap), load_one(weights, 2 * split + 1)), best)
                split += 1
            spread = fma(load(sums, (2 * start + 1) * lanes), minus, excess)
            spread = fma(mul(own, minus), mean, fma(splat(number(n)), one, spread))
            spread = fma(splat(number(n * RIDGE)), one, larger(spread, zero))
            slot = (index * out.shape[1] + intervals[interval, 2]) * lanes
            store(out, slot, larger(div(best, spread), load(out, slot)))
