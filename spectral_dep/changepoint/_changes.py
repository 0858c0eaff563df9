"""What either method finds."""

from typing import NamedTuple

import numpy as np

from .._utils.typing import Array


class Changes(NamedTuple):
    """Changepoints in ascending order. All p-values are corrected for the whole search.

    Attributes
    ----------
    rows : ndarray of shape (n_changepoints,)
        The first row of each new regime.
    pvalues : ndarray of shape (n_changepoints,)
    bounds : ndarray of shape (n_changepoints, 2)
        The first and last row of each change's interval.
    cell_pvalues : ndarray of shape (n_changepoints, n_series, n_bands)
    affected : ndarray of bool of shape (n_changepoints, n_series, n_bands)
    """

    rows: Array
    pvalues: Array
    bounds: Array
    cell_pvalues: Array
    affected: Array

    @classmethod
    def none(cls, n_series: int, n_bands: int) -> "Changes":
        rows, cells = np.empty(0, dtype=np.intp), np.empty((0, n_series, n_bands))
        return cls(rows, np.empty(0), rows.reshape(0, 2), cells, cells.astype(bool))
