"""The models of drift: a level that wanders as an AR(1), seen through white noise.

Their sum is an ARMA(1, 1), which the innovations algorithm whitens (Brockwell and Davis 1991): with
``e = x - forecast`` and its variance ``v``, the next forecast is ``ar * x + ma * e / v``.
"""

import math

import numpy as np

from ..._utils.typing import Array
from ._constants import DRIFT_MEMORIES, DRIFT_STEPS

# The variances no longer change after this many rows.
_SETTLED = 200


def drift_in_noise(ar: float, share: float) -> tuple[float, float]:
    """The ARMA(1, 1) form of an AR(1) that makes up ``share`` of the variance, plus white noise."""
    lag_one = -ar * (1 - share) / (share * (1 - ar**2) + (1 - share) * (1 + ar**2))
    return ar, 2 * lag_one / (1 + math.sqrt(1 - 4 * lag_one**2))


def first_variance(ar: Array, ma: Array) -> Array:
    """Return the variance of an ARMA(1, 1) with unit innovations."""
    return (1 + 2 * ar * ma + ma * ma) / (1 - ar * ar)


def _precisions(ar: Array, ma: Array) -> Array:
    variances = [first_variance(ar, ma)]
    for _ in range(_SETTLED):
        variances.append(1 + ma * ma * (1 - 1 / variances[-1]))
    return np.ascontiguousarray(1 / np.transpose(variances))


_DRIFTS = [drift_in_noise(ar, s / (s + 1 - ar**2)) for ar in DRIFT_MEMORIES for s in DRIFT_STEPS]
# White noise comes first. ``PRECISIONS[model, row]`` is one over the innovation's variance.
AR, MA = np.array([(0.0, 0.0), *_DRIFTS]).T.copy()
PRECISIONS = _precisions(AR, MA)
