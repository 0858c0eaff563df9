"""One-sided permutation tests on ranks: exact without ties, else by the normal approximation."""

import numpy as np
from scipy import stats

from .._utils.typing import Array

_MOST_EXACT = 50


def greater_pvalue(first: Array, second: Array) -> float:
    """Test whether ``first`` tends to exceed an independent ``second`` (Mann and Whitney)."""
    distinct = len(np.unique(np.r_[first, second]))
    if distinct == 1:
        return 1.0
    exact = distinct == len(first) + len(second) and max(len(first), len(second)) <= _MOST_EXACT
    method = "exact" if exact else "asymptotic"
    return float(stats.mannwhitneyu(first, second, alternative="greater", method=method).pvalue)


def positive_pvalues(differences: Array) -> Array:
    """Test each row for a positive shift, by swapping signs (Wilcoxon). Zeros are dropped."""
    sizes = np.sort(np.abs(differences), axis=1)
    exact = (np.diff(sizes, axis=1, prepend=0.0) > 0).all(axis=1) & (sizes.shape[1] <= _MOST_EXACT)
    pvalues = np.ones(len(differences))
    for method, rows in (("exact", exact), ("approx", ~exact & (sizes[:, -1] > 0))):
        if rows.any():
            pvalues[rows] = stats.wilcoxon(
                differences[rows], alternative="greater", correction=True, method=method, axis=1
            ).pvalue
    return pvalues
