"""From statistics to p-values that are corrected over time, then scales, then pairs.

Arrays are ``(n_pairs, n_blocks, n_times)``, where block 0 is the overall statistic.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats

from .._utils.runs import find_runs
from .._utils.typing import Array
from ._clusters import Cluster, cluster_pvalues, half_height_onset
from ._regressors import Basis

# Corrects one family: the given pairs by the given blocks.
Correct = Callable[[slice, slice], Array]
_OVERALL, _SCALES = slice(0, 1), slice(1, None)


class PValues(NamedTuple):
    """Corrected within each pair, and over all pairs."""

    within: Array
    adjusted: Array


def pointwise_pvalues(statistics: Array, basis: Basis) -> Array:
    return stats.chi2.sf(statistics, basis.block_sizes[:, None])


def by_cluster_mass(statistics: Array, thresholds: Array, null: Array) -> PValues:
    """``null`` holds the largest masses, ``(n_surrogates, n_pairs, n_blocks)``."""

    def correct(pairs: slice, blocks: slice) -> Array:
        family = statistics[pairs, blocks]
        rows = family.reshape(-1, family.shape[-1])
        limits = np.tile(thresholds[blocks], len(family))
        masses = null[:, pairs, blocks].reshape(len(null), -1)
        return cluster_pvalues(rows, limits, masses).reshape(family.shape)

    return _hierarchy(correct, len(statistics))


def by_bonferroni(pointwise: Array) -> PValues:
    def correct(pairs: slice, blocks: slice) -> Array:
        family = pointwise[pairs, blocks]
        return np.minimum(family * family.size, 1.0)

    return _hierarchy(correct, len(pointwise))


def by_duration(pointwise: Array, alpha: float, shortest: int) -> PValues:
    """Keep p-values that stay at most ``alpha`` for ``shortest`` samples; set the rest to 1."""

    def correct(pairs: slice, blocks: slice) -> Array:
        family = pointwise[pairs, blocks]
        rows = family.reshape(-1, family.shape[-1]) * family[..., 0].size
        out = np.ones(rows.shape)
        for index, row in enumerate(rows):
            for run in find_runs(row <= alpha):
                if run.stop - run.start >= shortest:
                    out[index, run] = row[run]
        return out.reshape(family.shape)

    return _hierarchy(correct, len(pointwise))


def uncorrected(pointwise: Array) -> PValues:
    """Leave time alone. Only the adjusted values are corrected, over pairs and scales."""

    def correct(pairs: slice, blocks: slice) -> Array:
        family = pointwise[pairs, blocks]
        return np.minimum(family * family[..., 0].size, 1.0)

    return PValues(pointwise, _gated(correct, slice(None)))


def list_clusters(
    statistics: Array, thresholds: Array, pvalues: PValues, pairs: Array, times: Array
) -> list[Cluster]:
    """Describe every cluster: by pair, the overall ones first, and the largest first."""
    clusters = []
    for index, (source, target) in enumerate(pairs.tolist()):
        for block, threshold in enumerate(thresholds):
            row, found = statistics[index, block], []
            for run in find_runs(row > threshold):
                marks = times[run][[0, -1, half_height_onset(row[run]), row[run].argmax()]]
                numbers = [*marks, (row[run] - threshold).sum()]
                numbers += [values[index, block, run].min() for values in pvalues]
                scale = block - 1 if block else None
                found.append(Cluster(source, target, scale, *map(float, numbers)))
            clusters += sorted(found, key=lambda cluster: -cluster.mass)
    return clusters


def _hierarchy(correct: Correct, n_pairs: int) -> PValues:
    within = np.concatenate([_gated(correct, slice(i, i + 1)) for i in range(n_pairs)])
    return PValues(within, np.maximum(within, _gated(correct, slice(None))))


def _gated(correct: Correct, pairs: slice) -> Array:
    """A scale is significant only where the overall statistic is."""
    overall = correct(pairs, _OVERALL)
    return np.concatenate([overall, np.maximum(correct(pairs, _SCALES), overall)], axis=1)
