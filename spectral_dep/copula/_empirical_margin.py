"""A training sample's distribution function, kept for ranking new values."""

import numpy as np

from .._utils.typing import Array


def rank_among(ordered: Array, values: Array) -> Array:
    """Place ``values`` among one ascending training sample, strictly inside (0, 1).

    The training values get back their pseudo-observations, ties included.
    """
    below = np.searchsorted(ordered, values, side="left")
    up_to = np.searchsorted(ordered, values, side="right")
    return (below + up_to + 1) / (2 * len(ordered) + 2)
