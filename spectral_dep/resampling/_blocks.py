"""The moving-block bootstrap."""

import numpy as np

from .._utils.typing import Array


def block_edges(n_times: int, n_blocks: int) -> Array:
    """Cut ``n_times`` samples into exactly ``n_blocks`` blocks that differ by at most one."""
    return np.arange(n_blocks + 1, dtype=np.int64) * n_times // n_blocks


def draw_block_starts(
    n_times: int, n_blocks: int, n_resamples: int, rng: np.random.Generator
) -> Array:
    """Draw where each block of each resample is read from: ``(n_resamples, n_blocks)``."""
    lengths = np.diff(block_edges(n_times, n_blocks))
    return rng.integers(0, n_times - lengths + 1, size=(n_resamples, n_blocks))


def resample_indices(starts: Array, n_times: int) -> Array:
    """Expand block starts into the ``(n_resamples, n_times)`` samples that they select."""
    edges = block_edges(n_times, starts.shape[1])
    shifts = np.repeat((starts - edges[:-1]).astype(np.int32), np.diff(edges), axis=1)
    return shifts + np.arange(n_times, dtype=np.int32)
