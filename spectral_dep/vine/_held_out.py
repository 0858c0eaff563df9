"""The held-out test: do two vines tell apart blocks of epochs that neither was fitted to?

Blocks are the units of a rank test. Under strong dependence they are not independent, because the
same bins stay high or low for many epochs. Then groups of bins, each ranked by itself, are the
units of a second test, and the larger p-value counts.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from .._utils.typing import Array
from ..copula._kendall import pseudo_observations
from ..resampling._rank_tests import greater_pvalue, positive_pvalues
from ._pooled import PooledVine, pooled_log_density

# Sums that differ by rounding alone must tie.
DECIMALS = 9
# Below this Kendall's tau between epochs, one skipped epoch is enough to separate blocks.
_PERSISTENT = 0.2
_FEWEST_GROUPS, _MOST_GROUPS, _SMALLEST_GROUP = 4, 24, 3


class Scores(NamedTuple):
    """Held-out log-likelihoods, ``(..., n_vines, n_blocks)`` and ``(..., n_vines, n_groups)``."""

    blocks: Array
    groups: Array


def can_group(n_bins: int) -> bool:
    """Does a band have enough bins for the second test?"""
    return n_bins >= _FEWEST_GROUPS * _SMALLEST_GROUP


def needs_groups(tau: Array | float, n_bins: int) -> Array:
    """Is the second test needed and possible? ``tau`` is the weaker of the two sides'."""
    return np.asarray(tau >= _PERSISTENT) & can_group(n_bins)


def score_blocks(blocks: Array, vines: list[PooledVine], with_groups: bool) -> Scores:
    """Score ``(n_blocks, length, n_bins)`` values under each vine."""
    ranks = pseudo_observations(blocks)
    by_block = np.array([pooled_log_density(vine, ranks).sum(axis=(1, 2)) for vine in vines])
    if not with_groups:
        return Scores(by_block, np.empty((len(vines), 0)))
    # Neighbouring bins, which a taper correlates, share a group.
    size = max(_SMALLEST_GROUP, blocks.shape[2] // _MOST_GROUPS)
    grouped = blocks[..., : blocks.shape[2] // size * size].reshape(*blocks.shape[:2], -1, size)
    ranks = pseudo_observations(np.moveaxis(grouped, 2, 0))
    by_group = [pooled_log_density(vine, ranks).mean(axis=(1, 2, 3)) for vine in vines]
    return Scores(by_block, np.array(by_group))


def conditions_pvalue(first: Scores, second: Scores) -> float:
    """Test two conditions, each scored under the first's vine and then the second's."""
    a, b = (np.round(own.blocks[0] - own.blocks[1], DECIMALS) for own in (first, second))
    pvalue = greater_pvalue(a, b)
    if not first.groups.size:
        return pvalue
    contrast = paired_contrast(np.array([first.groups, second.groups]), np.r_[0], np.r_[1])
    return max(pvalue, float(_group_pvalues(contrast)[0]))


def channels_pvalues(scores: Scores, first: Array, second: Array, grouped: Array) -> Array:
    """Test pairs of channels, scored under every channel's vine. ``grouped`` need both tests."""
    pvalues = positive_pvalues(np.round(paired_contrast(scores.blocks, first, second), DECIMALS))
    if grouped.any():
        contrasts = paired_contrast(scores.groups, first[grouped], second[grouped])
        pvalues[grouped] = np.maximum(pvalues[grouped], _group_pvalues(contrasts))
    return pvalues


def paired_contrast(scores: Array, first: Array, second: Array) -> Array:
    """From ``scores[data, vine]``, how much better pairs fit their own vines than swapped."""
    own = scores[first, first] + scores[second, second]
    return own - scores[first, second] - scores[second, first]


def _group_pvalues(contrasts: Array) -> Array:
    """A t test of each row, doubled because the same bins also chose the vines' direction."""
    n = contrasts.shape[1]
    rounded = np.round(contrasts, DECIMALS + 3)
    t = np.sqrt(n) * rounded.mean(axis=1) / np.maximum(rounded.std(axis=1, ddof=1), 1e-12)
    return np.minimum(2 * special.stdtr(n - 1, -t), 1.0)
