"""The second search: single steps in single features, on seeded intervals, against drift."""

from dataclasses import dataclass, replace

import numpy as np

from .._utils.parallel import chunks
from .._utils.typing import Array
from ._calibration import Calibration
from ._cusum import explained_by_step, to_normal_scale
from ._drift import Drift


@dataclass(frozen=True)
class Suspects:
    """Tests that have passed so far, ordered by interval; one entry per test in each array."""

    interval: Array
    feature: Array
    statistic: Array
    split: Array

    def __getitem__(self, key: Array) -> "Suspects":
        return Suspects(self.interval[key], self.feature[key], self.statistic[key], self.split[key])


@dataclass(frozen=True)
class Change:
    """A change and the tests that support it; None for one that the segmentation found."""

    row: int
    support: Suspects | None = None


@dataclass(frozen=True)
class Search:
    """The tests of one recording. ``intervals`` holds ``(start, stop, level)`` rows."""

    intervals: Array
    min_size: int
    calibration: Calibration
    alpha: float
    threshold: float | None

    def run(self, values: Array, groups: Array, known: Array) -> tuple[list[Change], Drift]:
        """Return the ``known`` changes with those between them, and the drift around them all.

        The first pass takes the rows as exchangeable, so it mistakes drift for steps. Each later
        pass estimates the drift that is left around the steps found so far and tests them against
        it, until none drops out.
        """
        sequences, given = np.ascontiguousarray(values.T), [Change(int(row)) for row in known]
        drift, found, n_before = Drift.none(sequences), [], len(values)
        if len(self.intervals):
            suspects = self.screen(values)
            found = self.accept(suspects, drift)
        while 0 < len(found) < n_before:
            n_before = len(found)
            drift = Drift.fit(sequences, groups, np.sort([change.row for change in given + found]))
            found = self.accept(self.discount(suspects, drift), drift)
        if given and not found:
            drift = Drift.fit(sequences, groups, known)
        return sorted(given + found, key=lambda change: change.row), drift

    def screen(self, values: Array) -> Suspects:
        """Keep the intervals and features that stand out from the permutations."""
        start, stop, levels = self.intervals.T
        found = []
        for own in chunks(values.shape[1], len(values), budget=2**22):
            explained = explained_by_step(values[:, own], self.intervals, self.min_size)
            statistics = to_normal_scale(explained, (stop - start)[:, None])
            passed = self.passes(statistics, levels[:, None], np.arange(own.start, own.stop))
            interval, feature = np.nonzero(passed)
            found.append((interval, own.start + feature, statistics[passed]))
        interval, feature, statistic = map(np.concatenate, zip(*found, strict=True))
        suspects = Suspects(interval, feature, statistic, np.zeros_like(feature))
        return suspects[np.argsort(interval, kind="stable")]

    def discount(self, suspects: Suspects, drift: Drift) -> Suspects:
        """Keep those that drift does not explain. Drift never raises a statistic."""
        start, stop, levels = self.intervals[suspects.interval].T
        tests = np.column_stack([suspects.feature, start, start, stop])
        tests[:, 2] = drift.best_splits(tests, self.min_size)
        statistic = np.minimum(suspects.statistic, drift.statistics(tests)[1])
        discounted = replace(suspects, statistic=statistic, split=tests[:, 2])
        return discounted[self.passes(statistic, levels, suspects.feature)]

    def accept(self, suspects: Suspects, drift: Drift) -> list[Change]:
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
            found.append(Change(row, support))
            strength[(starts < row) & (row < stops)] = -np.inf
        return found

    def pvalues(self, statistics: Array, levels: Array, features: Array) -> Array:
        """Return p-values that are corrected for the whole search."""
        return self.calibration.pvalues(self.calibration.scores(statistics, levels, features))

    def passes(self, statistics: Array, levels: Array, features: Array) -> Array:
        """Judge statistics by ``alpha``, or by the threshold that replaces it."""
        if self.threshold is not None:
            return statistics > self.threshold
        return self.pvalues(statistics, levels, features) <= self.alpha
