"""Runs of a statistic above a threshold: their masses, onsets and p-values."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from .._utils.runs import find_runs
from .._utils.typing import Array
from ..resampling._permutations import permutation_pvalues
from ._regressors import Basis

# A surrogate that repeats the data must count as a tie despite rounding.
_TIE = 1 - 1e-6


@dataclass(frozen=True)
class Cluster:
    """A stretch of time in which a statistic stays above its threshold.

    Attributes
    ----------
    source, target : int
        Channel indices.
    scale : int or None
        Index into ``scale_bands_``, or None for the overall statistic.
    start, end : float
        Times of its first and last sample. Smoothing widens a cluster, so neither is an onset.
    onset : float
        The first time at which the root of the statistic reaches half its peak in the cluster.
    peak : float
        The time of that peak.
    mass : float
        The statistic's summed excess over the threshold.
    pvalue, pvalue_adjusted : float
        The smallest within it of the estimator's p-values of the same names.
    """

    source: int
    target: int
    scale: int | None
    start: float
    end: float
    onset: float
    peak: float
    mass: float
    pvalue: float
    pvalue_adjusted: float


def cluster_thresholds(basis: Basis, level: float) -> Array:
    """Return the chi-square quantile above which each block's statistic forms clusters."""
    return chdtri(basis.block_sizes, level)


def largest_masses(statistics: Array, thresholds: Array) -> Array:
    """Return the largest mass, or 0, in each row of ``(..., n_blocks, n_times)``."""
    excess = np.maximum(statistics - thresholds[:, None], 0)
    total = excess.cumsum(axis=-1)
    before = np.maximum.accumulate(np.where(excess == 0, total, 0), axis=-1)
    return (total - before).max(axis=-1)


def half_height_onset(statistic: Array) -> int:
    """Return the first index at which the root of a cluster's statistic reaches half its peak."""
    return int(np.argmax(statistic >= statistic.max() / 4))


def cluster_pvalues(statistics: Array, thresholds: Array, null: Array) -> Array:
    """Give each sample its cluster's p-value, or 1, corrected over time and over the rows.

    ``statistics`` is ``(n_rows, n_times)`` and ``null`` ``(n_surrogates, n_rows)``. The correction
    steps down (Westfall and Young): a row with a larger cluster leaves the maximum, so that the
    wide null of a strong effect does not hide a weaker one.
    """
    peaks = largest_masses(statistics, thresholds)
    order = np.argsort(peaks, kind="stable")
    peaks, weaker = peaks[order] * _TIE, np.maximum.accumulate(null[:, order], axis=1)
    of_peaks = (1 + (weaker >= peaks).sum(axis=0)) / (1 + len(null))
    floors = np.r_[np.maximum.accumulate(of_peaks[::-1])[::-1], 0.0]
    out = np.ones(statistics.shape)
    for row, excess in enumerate(statistics - thresholds[:, None]):
        for run in find_runs(excess > 0):
            mass = excess[run].sum()
            n_weaker = np.searchsorted(peaks, mass, side="right")
            rivals = np.maximum(null[:, row], weaker[:, n_weaker - 1] if n_weaker else 0)
            out[row, run] = max(permutation_pvalues(mass * _TIE, rivals), floors[n_weaker])
    return out
