"""Which features take part in each change."""

from typing import NamedTuple

import numpy as np
from scipy import special

from .._utils.typing import Array
from ._drift import Drift
from ._search import Change, Search
from ._summaries import regime_differences


class Attribution(NamedTuple):
    """Each change's p-value, and ``(n_changes, n_features)`` p-values and verdicts."""

    overall: Array
    pvalues: Array
    passed: Array


def attribute(
    search: Search, found: list[Change], drift: Drift, switches: Array, n_cells: int
) -> Attribution:
    """Test every feature at each change.

    A feature is tested at that very row: between the neighbouring changes, and in two shorter
    windows, since a regime may wander later on. It must stand out from the permutations of the
    whole search, and from drift. As the row is given, drift is corrected over the cells only.
    ``switches`` masks the changes between two alternating states, which are also tested together.
    """
    n_features, n_rows = drift.sequences.shape
    features, rows = np.arange(n_features), np.array([change.row for change in found])
    overall, pvalues = np.ones(len(rows)), np.ones((len(rows), n_features))
    largest = np.zeros(pvalues.shape)
    before, after = np.r_[0, rows[:-1]], np.r_[rows[1:], n_rows]
    for reach in (n_rows, 4 * search.min_size, 2 * search.min_size):
        start, stop = np.maximum(before, rows - reach), np.minimum(after, rows + reach)
        own = np.flatnonzero((reach == n_rows) | (stop - start < after - before))
        tests = np.broadcast_arrays(features, *(x[own, None] for x in (start, rows, stop)))
        statistics = drift.statistics(np.stack(tests, axis=2).reshape(-1, 4))
        given, searched, plain = statistics.reshape(3, len(own), n_features)
        if reach == n_rows and switches.any():
            signs = np.sign(regime_differences(drift.sequences.T, rows))[switches]
            given[switches], plain[switches] = (_pool(x[switches], signs) for x in (given, plain))
        where = search.calibration.levels((stop - start)[own])[:, None], features
        overall[own] = np.minimum(overall[own], search.pvalues(searched, *where).min(axis=1))
        against_drift = search.calibration.round_up(2 * n_cells * special.ndtr(-given))
        both = np.maximum(search.pvalues(plain, *where), against_drift)
        pvalues[own], largest[own] = np.minimum(pvalues[own], both), np.maximum(largest[own], given)

    passed = pvalues <= search.alpha if search.threshold is None else largest > search.threshold
    for index, change in enumerate(found):
        if change.support is not None:  # the tests that found it count too, if they split nearby
            distance = abs(change.support.split - change.row)
            near = change.support[distance <= max(distance.min(), search.min_size // 2)]
            own = search.pvalues(near.statistic, search.intervals[near.interval, 2], near.feature)
            pvalues[index, near.feature] = np.minimum(pvalues[index, near.feature], own)
            passed[index, near.feature], overall[index] = True, min(overall[index], own.min())
    return Attribution(overall, pvalues, passed)


def _pool(statistics: Array, signs: Array) -> Array:
    """Raise each statistic to the sum over all switches, where the feature goes the common way.

    Each term is capped, so that one large step is not credited to every switch. Neighbours share
    a block, and so have a correlation of a half.
    """
    signs = signs * (-1) ** np.arange(len(signs))[:, None]
    pooled = (signs * np.minimum(statistics, 4)).sum(axis=0) / np.sqrt(2 * len(signs) - 1)
    return np.maximum(statistics, np.where(statistics > 1, signs * pooled, 0))
