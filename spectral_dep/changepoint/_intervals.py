"""Seeded intervals (Kovacs, Buehlmann, Li and Munk 2023)."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from .._utils.typing import Array

_SHRINK = 1.6


def seeded_intervals(n_rows: int, min_size: int) -> Array:
    """Return ``(start, stop, level)`` rows: each level is 1.6 times shorter and half overlaps."""
    intervals = []
    for level in range(math.floor(math.log(n_rows / (2 * min_size), _SHRINK) + 1e-9) + 1):
        length = round(n_rows / _SHRINK**level)
        count = math.ceil(2 * (n_rows - length) / length) + 1
        starts = np.round(np.linspace(0, n_rows - length, count)).astype(int)
        intervals += [(start, start + length, level) for start in starts]
    return np.array(intervals, dtype=np.int64)


def intervals_between(edges: Sequence[int], min_size: int) -> Array:
    """Return the ``(start, stop)`` of the seeded intervals of each regime that can be split."""
    regimes = [(start, stop) for start, stop in pairwise(edges) if stop - start >= 2 * min_size]
    intervals = [start + seeded_intervals(stop - start, min_size)[:, :2] for start, stop in regimes]
    return np.vstack([np.empty((0, 2), dtype=np.int64), *intervals])
