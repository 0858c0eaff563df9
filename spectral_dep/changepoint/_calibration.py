"""The permutation distribution of the scan's largest statistic."""

from dataclasses import dataclass

import numpy as np

from .._utils.parallel import Runner, chunks
from .._utils.typing import Array
from ..resampling._permutations import draw_permutations, permutation_pvalues
from ._cusum import LANES, explained_when_permuted, to_normal_scale


@dataclass(frozen=True)
class Calibration:
    """Puts the statistics of every group and interval length on one scale, and gives p-values.

    Attributes
    ----------
    centre, spread : ndarray of shape (n_levels, n_features)
    null : ndarray of shape (n_permutations,)
        The largest score anywhere in each permuted recording.
    """

    centre: Array
    spread: Array
    null: Array

    def scores(self, statistics: Array, levels: Array, features: Array) -> Array:
        """Standardise statistics, given the level and the feature of each."""
        return (statistics - self.centre[levels, features]) / self.spread[levels, features]

    def pvalues(self, scores: Array) -> Array:
        """Return the chance of a score this large anywhere in a recording without change."""
        return permutation_pvalues(scores - 1e-4, self.null)  # single precision: near is equal


def calibrate(
    values: Array,
    groups: Array,
    statistics: Array,
    intervals: Array,
    min_size: int,
    n_permutations: int,
    rng: np.random.Generator,
    runner: Runner,
) -> Calibration:
    """Repeat the scan with the rows of ``values`` permuted, all features alike.

    ``statistics`` holds the recording's own, as ``(n_intervals, n_features)``.
    """
    firsts = np.unique(intervals[:, 2], return_index=True)[1]
    lengths = intervals[firsts, 1] - intervals[firsts, 0]
    n_batches = -(-n_permutations // LANES)
    orders = draw_permutations(len(values), n_batches * LANES, rng).reshape(n_batches, LANES, -1)
    orders = np.ascontiguousarray(orders.swapaxes(1, 2))

    members = [np.flatnonzero(groups == group) for group in range(groups.max() + 1)]
    parts = [
        (group, features[part], batches)
        for group, features in enumerate(members)
        for batches in chunks(n_batches, orders[0].size, budget=2**20)
        for part in chunks(len(features), orders[batches].size, budget=2**25)
    ]
    tasks = ((values[:, part].T.copy(), orders[own], intervals, min_size) for _, part, own in parts)
    explained = np.zeros((len(members), len(lengths), n_batches, LANES), dtype=np.float32)
    results = runner.map(explained_when_permuted, tasks, len(parts), "Permutations")
    for index, result in enumerate(results):
        largest = explained[parts[index][0], :, parts[index][2]]
        np.maximum(largest, result, out=largest)
    explained = explained.reshape(len(members), len(lengths), -1)[..., :n_permutations]
    permuted = to_normal_scale(explained, lengths[:, None])

    # The recording counts as one more permutation here, which keeps the test exact.
    by_level = np.maximum.reduceat(statistics, firsts)
    own = np.array([by_level[:, features].max(axis=1) for features in members])
    centre, upper = np.quantile(np.dstack([permuted, own]), [0.5, 0.95], axis=2)
    spread = np.maximum(upper - centre, 0.25)
    null = ((permuted - centre[..., None]) / spread[..., None]).max(axis=(0, 1))
    return Calibration(centre[groups].T, spread[groups].T, null)
