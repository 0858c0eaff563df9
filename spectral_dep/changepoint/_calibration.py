"""The permutation distribution of the scan's largest statistic."""

from dataclasses import dataclass

import numpy as np

from .._utils.parallel import Runner, chunks
from .._utils.typing import Array
from ..resampling._permutations import draw_permutations, permutation_pvalues
from ._cusum import Plan, largest_explained, plan_splits, to_normal_scale


@dataclass(frozen=True)
class Calibration:
    """Puts the statistics of every group and interval length on one scale, and gives p-values.

    Attributes
    ----------
    lengths : ndarray of shape (n_levels,)
    centre, spread : ndarray of shape (n_levels, n_features)
    null : ndarray of shape (n_permutations,)
        The largest score anywhere in each permuted recording.
    """

    lengths: Array
    centre: Array
    spread: Array
    null: Array

    def levels(self, lengths: Array) -> Array:
        """Return the level whose intervals are nearest to each length."""
        return np.argmin(abs(np.log(np.divide.outer(lengths, self.lengths))), axis=-1)

    def scores(self, statistics: Array, levels: Array, features: Array) -> Array:
        """Standardise statistics, given the level and the feature of each."""
        return (statistics - self.centre[levels, features]) / self.spread[levels, features]

    def round_up(self, pvalues: Array) -> Array:
        """Put other p-values on the permutations' steps, so that none claims more than they can."""
        count = len(self.null) + 1
        return np.clip(np.ceil(pvalues * count - 1e-9), 1, count) / count

    def pvalues(self, scores: Array) -> Array:
        """Return the chance of a score this large anywhere in a recording without change."""
        return permutation_pvalues(scores - 1e-4, self.null)  # single precision: near is equal


def calibrate(
    values: Array,
    groups: Array,
    intervals: Array,
    min_size: int,
    n_permutations: int,
    rng: np.random.Generator,
    runner: Runner,
) -> Calibration:
    """Repeat the scan with the rows of ``values`` permuted, all features alike."""
    lengths = np.diff(intervals[np.unique(intervals[:, 2], return_index=True)[1], :2]).ravel()
    # The recording counts as one more permutation in the standardising, which keeps the test exact.
    orders = draw_permutations(len(values), n_permutations + 1, rng)
    orders[0] = np.arange(len(values))

    by_group, plan = np.argsort(groups, kind="stable"), plan_splits(intervals, min_size)
    parts = [
        (part, by_group[features])
        for features in chunks(len(groups), 1, budget=64)
        for part in chunks(len(orders), len(values), budget=2**20)
    ]
    tasks = ((values[:, own], groups[own], orders[part], plan) for part, own in parts)
    explained = np.zeros((len(orders), len(lengths), groups.max() + 1), dtype=np.float32)
    results = runner.map(_largest_by_group, tasks, len(parts), "Permutations")
    for (part, own), result in zip(parts, results, strict=True):
        key = part, slice(None), np.unique(groups[own])
        explained[key] = np.maximum(explained[key], result)
    statistics = to_normal_scale(explained, lengths[:, None])

    centre, upper = np.quantile(statistics, [0.5, 0.95], axis=0)
    spread = np.maximum(upper - centre, 0.25)
    null = ((statistics[1:] - centre) / spread).max(axis=(1, 2))
    return Calibration(lengths, centre[:, groups], spread[:, groups], null)


def _largest_by_group(values: Array, groups: Array, orders: Array, plan: Plan) -> Array:
    explained = largest_explained(values, orders, plan, np.float32)
    return np.maximum.reduceat(explained, np.unique(groups, return_index=True)[1], axis=2)
