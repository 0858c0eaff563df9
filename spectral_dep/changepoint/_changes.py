"""What either method finds."""

from typing import NamedTuple

from .._utils.typing import Array


class Changes(NamedTuple):
    """Changepoints in ascending order, with a p-value for each series and band of each.

    Attributes
    ----------
    rows : ndarray of shape (n_changepoints,)
        The first row of each new regime.
    pvalues : ndarray of shape (n_changepoints, n_series, n_bands)
        Corrected for the whole search.
    affected : ndarray of bool of shape (n_changepoints, n_series, n_bands)
    """

    rows: Array
    pvalues: Array
    affected: Array
