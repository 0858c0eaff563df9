"""Changes that either search found, joined where they are one ramp, and placed."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._utils.typing import Array
from ._drift import Drift
from ._location import is_one_ramp, locate


class Finding(NamedTuple):
    """A change with its p-value, and each feature's p-value and verdict.

    It may come from the segmentation, and there be a switch between two alternating states.
    """

    row: int
    pvalue: float
    feature_pvalues: Array
    passed: Array
    segmented: bool
    switch: bool

    def with_evidence(self, pvalue: float, feature_pvalues: Array, passed: Array) -> "Finding":
        """Add another test of the same change."""
        return self._replace(
            pvalue=min(self.pvalue, pvalue),
            feature_pvalues=np.minimum(self.feature_pvalues, feature_pvalues),
            passed=self.passed | passed,
        )


@dataclass(frozen=True)
class Placer:
    """Places findings, given the features' ``values`` and the segmentation's ``components``."""

    values: Array
    components: Array
    min_size: int

    def join_ramps(self, findings: list[Finding]) -> list[Finding]:
        """Both searches look for steps, and cut a gradual change into several. Make those one."""
        joined, stops = findings[:1], [*(each.row for each in findings[2:]), len(self.values)]
        for second, stop in zip(findings[1:], stops, strict=False):
            first, start = joined[-1], joined[-2].row if len(joined) > 1 else 0
            both = first.with_evidence(second.pvalue, second.feature_pvalues, second.passed)
            sequences, alternate = self._evidence(both, start, stop), first.switch and second.switch
            rows = first.row - start, second.row - start
            if not alternate and is_one_ramp(sequences, *rows, self.min_size):
                joined[-1] = both._replace(row=(first.row + second.row) // 2, switch=False)
            else:
                joined.append(second)
        return joined

    def place(self, findings: list[Finding], drift: Drift) -> tuple[list[Finding], Array]:
        """Return the findings at their best rows, and the first and last row of each interval."""
        edges = [0, *(each.row for each in findings), len(self.values)]
        bounds = np.empty((len(findings), 2), dtype=np.intp)
        for index, finding in enumerate(findings):
            start, row, stop = edges[index : index + 3]
            where = locate(self._evidence(finding, start, stop), row - start, self.min_size)
            showing = np.flatnonzero(_showing(finding))
            # A switch was placed by all its states' blocks, and a partition also by their noise.
            if where.onset is not None and not finding.switch:
                row = start + where.onset
            elif len(showing) and not (finding.switch or (finding.segmented and where.unequal)):
                favoured = row if finding.segmented else None
                row = drift.place(showing, start, stop, self.min_size, favoured)
            edges[index + 1] = row
            bounds[index] = min(start + where.first, row), max(start + where.last, row)
        placed = [each._replace(row=row) for each, row in zip(findings, edges[1:-1], strict=True)]
        return placed, bounds

    def _evidence(self, finding: Finding, start: int, stop: int) -> Array:
        showing = _showing(finding)
        return self.values[start:stop, showing] if showing.any() else self.components[start:stop]


def _showing(finding: Finding) -> Array:
    """Mask the significant features or, if there are none, those that come close."""
    return finding.passed if finding.passed.any() else finding.feature_pvalues < 0.5
