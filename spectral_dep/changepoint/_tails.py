"""Making features fit for the segmentation's normal model.

In a feature that is mostly small, a calm run would pass for a regime with less noise.
"""

import numpy as np
from scipy import special

from .._utils.typing import Array
from ._artefacts import column_chunks

# The 80th percentile of absolute differences over their median is 1.9 for normal noise.
_HEAVY = 2.2


def normal_scores(values: Array) -> Array:
    """Replace each column that varies by the normal quantiles of its ranks."""
    table = values.reshape(len(values), -1)
    # Ties are broken in an order that has nothing to do with time, and is the same in every run.
    jitter = np.random.default_rng(0).random(table.shape)
    quantiles = special.ndtri((np.arange(len(table)) + 0.5) / len(table))
    scores = np.empty(table.shape, dtype=np.float32)
    for own in column_chunks(table):
        columns = np.round(table[:, own], 6)
        order = np.argsort(columns + 5e-7 * jitter[:, own], axis=0)
        np.put_along_axis(scores[:, own], order, quantiles[:, None], axis=0)
        scores[:, own] *= np.ptp(columns, axis=0) > 0
    return scores


def tame_tails(values: Array) -> Array:
    """Take normal scores only of the columns with heavy tails, since ranks also shrink steps."""
    columns = values.reshape(len(values), -1)
    middle, upper = np.quantile(abs(np.diff(columns, axis=0)), [0.5, 0.8], axis=0)
    return np.where(upper < _HEAVY * middle, columns, normal_scores(columns))
