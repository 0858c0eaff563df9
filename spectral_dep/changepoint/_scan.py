"""The scan: segment the slow components, search every feature between those changes, locate."""

import math

import numpy as np

from .._utils.parallel import Runner
from .._utils.typing import Array
from ._attribution import attribute
from ._calibration import calibrate
from ._changes import Changes
from ._drift import Drift
from ._features import Features
from ._findings import Finding, Placer
from ._intervals import intervals_between, seeded_intervals
from ._search import Change, Search
from ._segmentation import least_odds, odds_pvalues, segment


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
    if not found:
        return Changes.none(*features.cells.shape[:2])

    rows = np.array([change.row for change in found])
    segmented = np.isin(rows, known.rows)
    switches, n_cells = segmented & alternates, features.cells[..., 0].size
    pvalues, *by_feature = attribute(search, found, drift, switches, n_cells)
    own = calibration.round_up(odds_pvalues(known.odds))
    pvalues[segmented] = np.minimum(pvalues[segmented], own)
    placer = Placer(values, components, min_size)
    findings = list(map(Finding, rows.tolist(), pvalues, *by_feature, segmented, switches))
    findings, bounds = placer.place(placer.join_ramps(findings), drift)

    # The components can miss a feature's own step by a few rows, and so hide it.
    if any(each.segmented and each.row not in known.rows for each in findings):
        rows = np.array([each.row for each in findings])
        drift, none = Drift.fit(drift.sequences, groups, rows), np.zeros(len(rows), dtype=bool)
        again = attribute(search, list(map(Change, rows)), drift, none, n_cells)
        findings, bounds = placer.place(list(map(Finding.with_evidence, findings, *again)), drift)
    return _by_cell(findings, bounds, features.cells)


def _by_cell(findings: list[Finding], bounds: Array, cells: Array) -> Changes:
    rows, pvalues, feature_pvalues, passed, *_ = map(np.array, zip(*findings, strict=True))
    # No cell is surer than the change itself, which had to be searched for.
    cell_pvalues = np.maximum(feature_pvalues[:, cells].min(axis=3), pvalues[:, None, None])
    affected = passed[:, cells].max(axis=3)
    if cells.shape[:2] == (1, 1):  # the change can be nowhere else
        cell_pvalues[:, 0, 0], affected[:] = pvalues, True
    return Changes(rows.astype(np.intp), pvalues, bounds, cell_pvalues, affected)
