"""Permutations and their p-values."""

import numpy as np

from .._utils.typing import Array


def draw_permutations(n_items: int, n_permutations: int, rng: np.random.Generator) -> Array:
    """Return ``(n_permutations, n_items)`` random orders."""
    orders = np.tile(np.arange(n_items, dtype=np.int32), (n_permutations, 1))
    return rng.permuted(orders, axis=1, out=orders)


def permutation_pvalues(observed: Array | float, null: Array) -> Array:
    """Return the share of ``null``, with the observation counted in, that is at least as large."""
    at_least = len(null) - np.searchsorted(np.sort(null), observed, side="left")
    return (1 + at_least) / (1 + len(null))
