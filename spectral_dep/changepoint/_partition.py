"""Partitions in which every regime has its own level, noise and drift."""

import math
from collections.abc import Sequence
from functools import cache
from itertools import pairwise

import numpy as np
from scipy import ndimage, special

from .._utils.typing import Array
from ._models import REGIME_MODELS, regime_prior, unit_scale
from ._proposal import NO_PROPOSAL, Proposal
from ._regimes import best_partition, prefix_evidence

# The prior of a regime's noise variance is worth this many rows.
_BELIEF = 30.0
# Real regimes nearly always drift.
_PRIOR = regime_prior(white=0.05)
# The search scores a change at one row, and the test at any. So the search is more lenient.
_SLACK = 2.0
# The filters have settled after this many rows.
_SETTLED = 200


def regime_tables(n_rows: int) -> Array:
    """Tabulate what the kernels need and the data do not affect, by a regime's age and model."""
    ar, ma = REGIME_MODELS
    variance, unit = np.ones((2, _SETTLED, len(ar)))
    variance[0] = (1 + 2 * ar * ma + ma**2) / (1 - ar**2)
    for age in range(1, _SETTLED):
        unit[age] = 1 - ar - ma / variance[age - 1] * unit[age - 1]
        variance[age] = 1 + ma**2 * (1 - 1 / variance[age - 1])
    ages = np.arange(n_rows)
    variance, unit = (table[np.minimum(ages, _SETTLED - 1)] for table in (variance, unit))
    precision = 1 / (variance * unit_scale(REGIME_MODELS))
    information = np.cumsum(unit**2 * precision, axis=0)
    constant = _PRIOR + 0.5 * (np.cumsum(np.log(precision), axis=0) - np.log(2 * information))
    constant += special.gammaln((_BELIEF + ages[:, None]) / 2) - math.lgamma(_BELIEF / 2)
    constant += _BELIEF / 2 * math.log(_BELIEF)
    columns = ar, ma / variance, precision, unit, 1 / information, constant
    return np.stack(np.broadcast_arrays(*columns), axis=2)


def _weakest(odds: Array, least: float) -> list[int]:
    """List, last first, the odds below ``least`` that are also the lowest among their neighbours.

    They are too far apart to affect each other, so they can go at once.
    """
    ranks = np.argsort(np.argsort(odds, kind="stable"))
    return np.flatnonzero((odds < least) & (ranks == ndimage.minimum_filter1d(ranks, 7)))[
        ::-1
    ].tolist()


class Partitions:
    """The evidence for any partition of some ``(n_rows, n_components)`` sequences."""

    def __init__(self, components: Array, tables: Array, min_size: int) -> None:
        noise = np.maximum(np.diff(components, axis=0).std(axis=0) / math.sqrt(2), 1e-6)
        values = np.ascontiguousarray((components - components.mean(axis=0)) / noise)
        # Levels vary as much as short means do, so a change costs little in an idle component.
        spreads = ndimage.uniform_filter1d(values, 8, axis=0).var(axis=0)
        self._values, self._model, self._min_size = values, (tables, spreads, _BELIEF), min_size
        self._whole, self._split = cache(self._measure_whole), cache(self._measure_split)

    def propose(self, penalty: float, cost: float, least: float) -> Proposal:
        """Find the best partition, then drop the changes whose log odds are below ``least``.

        The prior log odds of a partition are ``-cost``, less ``penalty`` for each change.
        """
        last = best_partition(self._values, *self._model, penalty + least - _SLACK, self._min_size)
        edges = [len(self._values)]
        while edges[0]:
            edges.insert(0, int(last[edges[0]]))
        while len(edges) > 2:
            odds = np.array([self._split(a, b)[0] for a, b in zip(edges, edges[2:], strict=False)])
            # What a change gains from its freedom to lie anywhere between its neighbours.
            freedom = odds - [self._gain(edges[i : i + 3]) for i in range(len(odds))]
            pairs = [self._gain(edges[i : i + 4]) for i in range(len(odds) - 1)]
            bursts = pairs + freedom[1:] + freedom[:-1] - 2 * penalty
            odds -= penalty
            if odds.min() < least:
                for index in _weakest(odds, least):
                    self._drop(edges, index + 1)
            elif bursts.min(initial=np.inf) < least:
                for index in _weakest(bursts, least):
                    del edges[index + 1 : index + 3]
            else:
                total = self._gain(edges) + freedom.sum() - len(odds) * penalty - cost
                # A change also goes if the regime on either side of it is not worth two.
                padded = np.r_[np.inf, bursts, np.inf]
                odds = np.minimum(odds, np.minimum(padded[1:], padded[:-1]))
                return Proposal(np.array(edges[1:-1]), total, np.minimum(odds, total))
        return NO_PROPOSAL

    def _drop(self, edges: list[int], index: int) -> None:
        """Remove a change, and let its neighbours move."""
        del edges[index]
        for other in range(max(index - 1, 1), min(index + 1, len(edges) - 1)):
            edges[other] = self._split(edges[other - 1], edges[other + 1])[1]

    def _gain(self, edges: Sequence[int]) -> float:
        """Return the log Bayes factor of these regimes against their union."""
        union = self._whole(edges[0], edges[-1])
        return sum(self._whole(*pair) for pair in pairwise(edges)) - union

    def _measure_whole(self, start: int, stop: int) -> float:
        return float(prefix_evidence(self._values[start:stop], *self._model)[-1])

    def _measure_split(self, start: int, stop: int) -> tuple[float, int]:
        """Return the log of the Bayes factors summed over all splits, and the best split."""
        values, size = self._values[start:stop], self._min_size
        before = prefix_evidence(values, *self._model)
        # Stationary Gaussian noise has the same likelihood backwards.
        after = prefix_evidence(values[::-1].copy(), *self._model)[::-1]
        gains = (before + after - before[-1])[size : len(values) - size + 1]
        return float(np.logaddexp.reduce(gains)), start + size + int(gains.argmax())
