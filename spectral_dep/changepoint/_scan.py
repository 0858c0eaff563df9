"""The scan: segment the slow components, search every feature between those changes, locate."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._utils.parallel import Runner
from .._utils.typing import Array
from ._calibration import calibrate
from ._changes import Changes
from ._features import Features
from ._intervals import intervals_between, seeded_intervals
from ._location import is_one_ramp, locate
from ._search import Search
from ._segmentation import least_odds, odds_pvalues, segment

# Given the significant features and a stretch of rows, the sequences that show a change there.
_Evidence = Callable[[Array, int, int], Array]


class _Finding(NamedTuple):
    """A change, the segmentation's p-value for it, and each feature's p-value and verdict.

    A switch between alternating states is ``fixed``: all their blocks have helped to place it.
    """

    row: int
    pvalue: float
    feature_pvalues: Array
    shown: Array
    fixed: bool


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
    """Find the changes in the features, with their p-values, intervals and affected cells."""
    values, groups = features.values, features.groups
    n_rows, count = len(values), n_permutations + 1
    if threshold is None:
        least = least_odds(math.floor(alpha * count + 1e-9) / count)
    else:  # the log odds of a z score at one of n_rows places
        least = threshold * threshold / 2 - math.log(n_rows)
    known, components, alternates = segment(features.views, min_size, max(least, 0.0))

    everywhere = seeded_intervals(n_rows, min_size)
    calibration = calibrate(values, groups, everywhere, min_size, n_permutations, rng, runner)
    between = intervals_between([0, *known.rows, n_rows], min_size)
    intervals = np.column_stack([between, calibration.levels(between[:, 1] - between[:, 0])])
    search = Search(intervals, min_size, calibration, alpha, threshold)
    found, drift = search.run(values, groups, known.rows)

    # Rounded up to the permutations' steps, so that no p-value claims more than theirs can.
    steps = np.maximum(np.ceil(odds_pvalues(known.odds) * count - 1e-9), 1)
    own = dict(zip(known.rows.tolist(), steps / count, strict=True))
    findings = [
        _Finding(
            change.row, own.get(change.row, 1.0), pvalues, shown, alternates and change.row in own
        )
        for change, pvalues, shown in zip(found, *search.attribute(found, drift), strict=True)
    ]
    if not findings:
        return Changes.none(*features.cells.shape[:2])

    def evidence(shown: Array, start: int, stop: int) -> Array:
        return values[start:stop, shown] if shown.any() else components[start:stop]

    findings = _join_ramps(findings, evidence, n_rows, min_size)
    rows, bounds = _place(findings, evidence, n_rows, min_size)
    pvalues = np.array([min(each.pvalue, each.feature_pvalues.min()) for each in findings])
    cell_pvalues = np.array([each.feature_pvalues[features.cells].min(axis=2) for each in findings])
    affected = np.array([each.shown[features.cells].any(axis=2) for each in findings])
    if features.cells.shape[:2] == (1, 1):  # the change can be nowhere else
        cell_pvalues[:, 0, 0], affected[:] = pvalues, True
    return Changes(rows, pvalues, bounds, cell_pvalues, affected)


def _join_ramps(
    findings: list[_Finding], evidence: _Evidence, n_rows: int, min_size: int
) -> list[_Finding]:
    """Both searches look for steps, and cut a gradual change into several. Make those one."""
    joined = findings[:1]
    for second, stop in zip(
        findings[1:], [*(each.row for each in findings[2:]), n_rows], strict=False
    ):
        first, start = joined[-1], joined[-2].row if len(joined) > 1 else 0
        shown = first.shown | second.shown
        sequences = evidence(shown, start, stop)
        if not (first.fixed and second.fixed) and is_one_ramp(
            sequences, first.row - start, second.row - start, min_size
        ):
            pvalues = np.minimum(first.feature_pvalues, second.feature_pvalues)
            row, pvalue = (first.row + second.row) // 2, min(first.pvalue, second.pvalue)
            joined[-1] = _Finding(row, pvalue, pvalues, shown, False)
        else:
            joined.append(second)
    return joined


def _place(
    findings: list[_Finding], evidence: _Evidence, n_rows: int, min_size: int
) -> tuple[Array, Array]:
    """Return each change's row and interval, from the features in which it is significant."""
    edges = [0, *(each.row for each in findings), n_rows]
    bounds = np.empty((len(findings), 2), dtype=np.intp)
    for index, finding in enumerate(findings):
        start, row, stop = edges[index : index + 3]
        where = locate(evidence(finding.shown, start, stop), row - start, min_size)
        # A partition has used the change in noise too, which a step in the mean ignores.
        better = finding.shown.any() and not (where.unequal and finding.pvalue < 1)
        if not finding.fixed and (where.gradual or better):
            edges[index + 1] = row = start + where.row
        bounds[index] = min(start + where.first, row), max(start + where.last, row)
    return np.array(edges[1:-1], dtype=np.intp), bounds
