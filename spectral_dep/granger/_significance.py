"""Choosing and running the test that turns statistics into p-values."""

from dataclasses import dataclass

import numpy as np

from .._utils.pairs import ordered_pairs
from .._utils.parallel import Runner
from .._utils.typing import Array
from . import _inference
from ._clusters import cluster_thresholds, largest_masses
from ._design import Design
from ._model import Settings
from ._paths import Paths
from ._surrogates import Resampling, condition_null, source_null


@dataclass(frozen=True)
class Significance:
    """A correction over time, with what it needs. ``shortest`` is a number of samples."""

    correction: str | None
    resampling: Resampling
    alpha: float
    shortest: int

    def run(
        self,
        wald: Array,
        design: Design,
        gram: Array,
        labels: Array | None,
        settings: Settings,
        paths: Paths,
        runner: Runner,
    ) -> _inference.PValues:
        """Test ``(target, source, n_blocks, n_times)``: a difference, if there are ``labels``."""
        sources, targets = ordered_pairs(len(wald)).T
        rows = wald[targets, sources]
        if self.correction == "cluster" and self.resampling.count:
            thresholds = cluster_thresholds(settings.basis, self.resampling.level)
            if not largest_masses(rows, thresholds)[:, 0].any():  # no surrogate could matter
                return _inference.PValues(np.ones(rows.shape), np.ones(rows.shape))
            if labels is None:
                null = source_null(design, gram, settings, paths, self.resampling, runner)
            else:
                null = condition_null(design, labels, settings, paths, self.resampling, runner)
            return _inference.by_cluster_mass(rows, thresholds, null[:, targets, sources])
        pointwise = _inference.pointwise_pvalues(rows, settings.basis)
        if self.correction == "bonferroni":
            return _inference.by_bonferroni(pointwise)
        if self.correction == "duration":
            return _inference.by_duration(pointwise, self.alpha, self.shortest)
        return _inference.uncorrected(pointwise)
