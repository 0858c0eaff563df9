"""Seeded intervals (Kovacs, Buehlmann, Li and Munk 2023)."""

import math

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
