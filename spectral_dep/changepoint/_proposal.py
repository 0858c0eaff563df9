"""What a search for a whole segmentation returns."""

from typing import NamedTuple

import numpy as np

from .._utils.typing import Array


class Proposal(NamedTuple):
    """A set of changes, with log odds.

    Attributes
    ----------
    rows : ndarray of shape (n_changes,)
    total : float
        For the whole set, against drift without any change.
    odds : ndarray of shape (n_changes,)
        For each change, given the others. None is above ``total``.
    """

    rows: Array
    total: float
    odds: Array


NO_PROPOSAL = Proposal(np.empty(0, dtype=np.intp), -np.inf, np.empty(0))
