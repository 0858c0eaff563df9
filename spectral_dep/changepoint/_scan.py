"""The calibrated scan: search seeded intervals, allow for drift, and place the changes."""

from dataclasses import dataclass, replace

import numpy as np

from .._utils.parallel import Runner
from .._utils.typing import Array
from ._calibration import Calibration, calibrate
from ._changes import Changes
from ._cusum import explained_by_step, to_normal_scale
from ._drift import Drift
from ._features import Features
from ._intervals import seeded_intervals


def scan(
    features: Features,
    *,
    alpha: float,
    threshold: float | None,
    min_size: int,
    n_permutations: int,
    rng: np.random.Generator,
    runner: Runner,
) -> Changes:
    """Find steps in the features.

    The first pass takes the rows as exchangeable, so it mistakes drift for steps. Each later
    pass estimates the drift that is left around the steps found so far and tests them against
    it, until none drops out.
    """
    values, groups = features.values, features.groups
    intervals = seeded_intervals(len(values), min_size)
    lengths = intervals[:, 1] - intervals[:, 0]
    statistics = to_normal_scale(explained_by_step(values, intervals, min_size), lengths[:, None])
    calibration = calibrate(
        values, groups, statistics, intervals, min_size, n_permutations, rng, runner
    )
    search = _Search(intervals, min_size, calibration, alpha, threshold)
    suspects = search.screen(statistics)
    sequences = np.ascontiguousarray(values.T)

    drift = Drift.none(sequences)
    found, n_before = search.accept(suspects, drift), len(values)
    while 0 < len(found) < n_before:
        n_before = len(found)
        drift = Drift.fit(sequences, groups, np.array([change.row for change in found]))
        found = search.accept(search.discount(suspects, drift), drift)

    pvalues, passed = search.attribute(found, drift)
    return Changes(
        np.array([change.row for change in found], dtype=np.intp),
        pvalues[:, features.cells].min(axis=3),
        passed[:, features.cells].max(axis=3),
    )


@dataclass(frozen=True)
class _Suspects:
    """Tests that have passed so far, ordered by interval; one entry per test in each array."""

    interval: Array
    feature: Array
    statistic: Array
    split: Array

    def __getitem__(self, key: Array) -> "_Suspects":
        return _Suspects(
            self.interval[key], self.feature[key], self.statistic[key], self.split[key]
        )


@dataclass(frozen=True)
class _Change:
    row: int
    support: _Suspects


@dataclass(frozen=True)
class _Search:
    intervals: Array
    min_size: int
    calibration: Calibration
    alpha: float
    threshold: float | None

    def screen(self, statistics: Array) -> _Suspects:
        """Keep the intervals and features that stand out from the permutations."""
        features = np.arange(statistics.shape[1])
        passed = [
            self._passes(row, level, features)
            for row, level in zip(statistics, self.intervals[:, 2], strict=True)
        ]
        interval, feature = np.nonzero(passed)
        return _Suspects(interval, feature, statistics[interval, feature], np.zeros_like(feature))

    def discount(self, suspects: _Suspects, drift: Drift) -> _Suspects:
        """Keep those that drift does not explain. Drift never raises a statistic."""
        start, stop, levels = self.intervals[suspects.interval].T
        tests = np.column_stack([suspects.feature, start, start, stop])
        tests[:, 2] = drift.best_splits(tests, self.min_size)
        statistic = np.minimum(suspects.statistic, drift.statistics(tests))
        discounted = replace(suspects, statistic=statistic, split=tests[:, 2])
        return discounted[self._passes(statistic, levels, suspects.feature)]

    def accept(self, suspects: _Suspects, drift: Drift) -> list[_Change]:
        """Accept intervals greedily, strongest first, skipping those that hold a known change."""
        starts, stops, levels = self.intervals.T
        scores = self.calibration.scores(
            suspects.statistic, levels[suspects.interval], suspects.feature
        )
        strength = np.full(len(starts), -np.inf)
        np.maximum.at(strength, suspects.interval, scores)
        found = []
        while strength.max() > -np.inf:
            index = np.argmax(strength)
            support = suspects[np.arange(*np.searchsorted(suspects.interval, [index, index + 1]))]
            row = drift.place(support.feature, starts[index], stops[index], self.min_size)
            found.append(_Change(row, support))
            strength[(starts < row) & (row < stops)] = -np.inf
        return sorted(found, key=lambda change: change.row)

    def attribute(self, found: list[_Change], drift: Drift) -> tuple[Array, Array]:
        """Test every feature at each change: ``(n_changes, n_features)`` p-values and verdicts.

        A feature is tested at that very row between the neighbouring changes. If it supported
        the accepted interval with a split nearby, that test counts too.
        """
        n_features, n_rows = drift.sequences.shape
        features = np.arange(n_features)
        lengths = self.intervals[:, 1] - self.intervals[:, 0]
        edges = [0, *(change.row for change in found), n_rows]
        pvalues = np.empty((len(found), n_features))
        passed = np.empty(pvalues.shape, dtype=bool)
        for index, change in enumerate(found):
            before, row, after = edges[index : index + 3]
            level = self.intervals[np.argmin(abs(lengths - (after - before))), 2]
            tests = np.column_stack(np.broadcast_arrays(features, before, row, after))
            statistics = drift.statistics(tests)
            pvalues[index] = self._pvalues(statistics, level, features)
            passed[index] = self._passes(statistics, level, features)

            distance = abs(change.support.split - row)
            near = change.support[distance <= max(distance.min(), self.min_size // 2)]
            own = self._pvalues(near.statistic, self.intervals[near.interval, 2], near.feature)
            pvalues[index, near.feature] = np.minimum(pvalues[index, near.feature], own)
            passed[index, near.feature] = True
        return pvalues, passed

    def _pvalues(self, statistics: Array, levels: Array, features: Array) -> Array:
        return self.calibration.pvalues(self.calibration.scores(statistics, levels, features))

    def _passes(self, statistics: Array, levels: Array, features: Array) -> Array:
        if self.threshold is not None:
            return statistics > self.threshold
        return self._pvalues(statistics, levels, features) <= self.alpha
