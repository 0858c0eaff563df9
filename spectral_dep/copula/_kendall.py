"""Kendall's tau-b and ranks, row by row."""

import numpy as np

from .._utils.jit import kernel
from .._utils.typing import Array

# Up to this length, comparing all pairs in vector registers beats sorting.
_ALL_PAIRS = 1500


def pseudo_observations(x: Array) -> Array:
    """Return average ranks along the last axis, divided by its length plus one."""
    rows = np.ascontiguousarray(x, dtype=np.float64).reshape(-1, x.shape[-1])
    return _average_ranks(rows, np.argsort(rows, axis=1)).reshape(x.shape) / (x.shape[-1] + 1)


def kendall_tau(u: Array, v: Array) -> Array:
    """Return tau-b of each row of the :func:`pseudo_observations` ``u`` and ``v``.

    A constant row gives 0.
    """
    n = u.shape[-1]
    x, y = (np.rint(w.reshape(-1, n) * (2 * n + 2)).astype(np.int32, order="C") for w in (u, v))
    count = _count_all_pairs if n <= _ALL_PAIRS else _count_sorted
    untied = _untied_pairs(x) * _untied_pairs(y)
    return (count(x, y) / np.sqrt(np.maximum(untied, 1.0))).reshape(u.shape[:-1])


@kernel
def _average_ranks(x: Array, order: Array) -> Array:
    ranks = np.empty(x.shape)
    n = x.shape[1]
    for row in range(len(x)):
        start = 0
        for stop in range(1, n + 1):
            if stop == n or x[row, order[row, stop]] != x[row, order[row, start]]:
                for i in range(start, stop):
                    ranks[row, order[row, i]] = 0.5 * (start + stop + 1)
                start = stop
    return ranks


@kernel
def _untied_pairs(x: Array) -> Array:
    n = x.shape[1]
    untied = np.empty(len(x))
    seen = np.empty(2 * n + 1, dtype=np.int64)
    for row in range(len(x)):
        seen[:] = 0
        tied = 0
        for rank in x[row]:
            tied += seen[rank]
            seen[rank] += 1
        untied[row] = n * (n - 1) // 2 - tied
    return untied


@kernel
def _count_all_pairs(x: Array, y: Array) -> Array:
    """Concordant minus discordant pairs of doubled ranks."""
    counts = np.empty(len(x))
    for row in range(len(x)):
        a, b = x[row], y[row]
        total = 0
        for i in range(len(a)):
            ai, bi = a[i], b[i]
            count = np.int32(0)
            for j in range(i):
                product = np.int32(np.int32(a[j] - ai) * np.int32(b[j] - bi))
                count = np.int32(count + (product > 0) - (product < 0))
            total += int(count)
        counts[row] = total
    return counts


@kernel
def _count_sorted(x: Array, y: Array) -> Array:
    """The same count in O(n log n): sweep along x with a Fenwick tree over y."""
    n = x.shape[1]
    counts = np.empty(len(x))
    tree = np.empty(2 * n + 1, dtype=np.int64)
    equal = np.empty(2 * n + 1, dtype=np.int64)
    head = np.empty(2 * n + 1, dtype=np.int64)
    following = np.empty(n, dtype=np.int64)
    for row in range(len(x)):
        tree[:] = 0
        equal[:] = 0
        head[:] = -1
        for i in range(n):
            following[i] = head[x[row, i]]
            head[x[row, i]] = i
        total = inserted = 0
        for first in head:
            i = first
            while i >= 0:
                below, node = 0, y[row, i] - 1
                while node > 0:
                    below += tree[node]
                    node -= node & -node
                total += 2 * below + equal[y[row, i]] - inserted
                i = following[i]
            i = first
            while i >= 0:
                node = np.int64(y[row, i])
                equal[node] += 1
                inserted += 1
                while node <= 2 * n:
                    tree[node] += 1
                    node += node & -node
                i = following[i]
        counts[row] = total
    return counts
