"""The moving-block bootstrap."""

import numpy as np

from .._utils.jit import kernel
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


@kernel
def fill_resamples(series: Array, starts: Array, edges: Array, out: Array) -> None:
    """Write resamples of ``(n_series, n_times)`` into ``(n_series, n_resamples, n_times)``."""
    for row in range(len(series)):
        for resample in range(len(starts)):
            for block in range(len(edges) - 1):
                target = out[row, resample, edges[block] : edges[block + 1]]
                source = series[row, starts[resample, block] :]
                for t in range(len(target)):
                    target[t] = source[t]
