"""Log densities, in forms that stay finite at the edges and for extreme parameters."""

import math

import numpy as np

from .._utils.jit import kernel
from .._utils.typing import Array
from ._families import CLAYTON, FRANK, GUMBEL, INDEPENDENCE, Family

# Densities are unbounded in the corners, so points are moved this far inside, as in pyvinecopulib.
EDGE = 1e-10


class Sample:
    """Rows of points in the unit square, with the logarithms that the families share.

    Parameters
    ----------
    u, v : ndarray of shape (n_rows, n_points)
    """

    def __init__(self, u: Array, v: Array) -> None:
        self._axes = [np.clip(w, EDGE, 1 - EDGE, dtype=np.float64, order="C") for w in (u, v)]
        self._logs: dict[tuple[int, bool], Array] = {}

    def log_likelihood(self, family: Family, theta: Array) -> Array:
        """Sum the log density over each row, given one parameter per row."""
        u, v = self._axes
        if family.base == INDEPENDENCE:
            return np.zeros(len(u))
        if family.base != FRANK:
            # Joe is written in terms of 1 - u, which is one more reflection.
            upper = family.base not in (CLAYTON, GUMBEL)
            u = self._minus_log(0, (family.rotation in (90, 180)) != upper)
            v = self._minus_log(1, (family.rotation in (180, 270)) != upper)
        return _log_likelihood(family.base, np.array(theta, dtype=np.float64), u, v)

    def _minus_log(self, axis: int, reflected: bool) -> Array:
        if (axis, reflected) not in self._logs:
            w = self._axes[axis]
            self._logs[axis, reflected] = -(np.log1p(-w) if reflected else np.log(w))
        return self._logs[axis, reflected]


def log_density(family: Family, theta: float, u: Array, v: Array) -> Array:
    """Return the log density of one copula at the points ``(u[i], v[i])``."""
    return Sample(u[:, None], v[:, None]).log_likelihood(family, np.full(len(u), theta))


@kernel
def _clayton(theta: float, x: float, y: float) -> float:
    high, low = theta * max(x, y), theta * min(x, y)
    log_sum = high + math.log1p(-math.exp(low - high) * math.expm1(-low))
    return (1 + theta) * (x + y) - (2 + 1 / theta) * log_sum


@kernel
def _gumbel(theta: float, x: float, y: float) -> float:
    high = max(x, y)
    log_ratio = math.log(min(x, y) / high)
    log_sum = math.log(1 + math.exp(theta * log_ratio)) / theta
    norm = high * math.exp(log_sum)
    return x + y - norm + (theta - 1) * (log_ratio - 2 * log_sum) + math.log(1 + (theta - 1) / norm)


@kernel
def _frank(theta: float, u: float, v: float) -> float:
    high, gap = max(u, v), abs(u - v)
    root = math.expm1(-theta * high) + math.exp(-theta * gap) * math.expm1(-theta * (1 - high))
    return -theta * gap - 2 * math.log(-root)


@kernel
def _joe(theta: float, x: float, y: float) -> float:
    high, low = theta * max(x, y), theta * min(x, y)
    near = math.exp(-low)
    scaled = 1 + math.exp(low - high) * (1 - near)
    log_sum = math.log(scaled) - low
    return (1 / theta - 2) * log_sum - (theta - 1) * (x + y) + math.log(theta - 1 + near * scaled)


@kernel
def _log_likelihood(base: int, thetas: Array, x: Array, y: Array) -> Array:
    totals = np.zeros(len(thetas))
    n = x.shape[1]
    for row, theta in enumerate(thetas):
        total = 0.0
        if base == CLAYTON:
            if theta > 1e-14:
                total = n * math.log1p(theta)
                for i in range(n):
                    total += _clayton(theta, x[row, i], y[row, i])
        elif base == FRANK:
            size = abs(theta)
            if size > 1e-14:
                total = n * math.log(-size * math.expm1(-size))
                for i in range(n):
                    total += _frank(size, x[row, i], y[row, i] if theta > 0 else 1 - y[row, i])
        elif theta > 1:
            for i in range(n):
                if base == GUMBEL:
                    total += _gumbel(theta, x[row, i], y[row, i])
                else:
                    total += _joe(theta, x[row, i], y[row, i])
        totals[row] = total
    return totals
