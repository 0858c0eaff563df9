"""Correlations and maximum likelihood for many pairs of ranked rows.

Ranks lie on a fixed grid, so whatever is costly in a coordinate comes from a table.
"""

import math

import numpy as np
from scipy import special

from .._utils.jit import kernel, summing
from .._utils.typing import Array
from ._families import FRANK, GAUSSIAN
from ._kendall import doubled_ranks
from ._tau import MAX_PARAMETER

# Below this, Frank's derivatives cancel, and its series about independence is exact enough.
_NEAR_ZERO = 1e-3


def correlations(x: Array, y: Array, pairs: Array) -> Array:
    """Return Pearson's correlation between the listed rows. A constant row gives 0."""
    return np.clip(_dots(unit_rows(x), unit_rows(y), pairs), -1.0, 1.0)


def unit_rows(rows: Array) -> Array:
    """Centre each row and scale it to unit length, or to zeros if it is constant."""
    centred = np.subtract(rows, rows[:, :1], order="C")
    centred -= centred.mean(axis=1, keepdims=True)
    lengths = np.sqrt(np.einsum("ij,ij->i", centred, centred))
    centred /= np.where(lengths > 0, lengths, np.inf)[:, None]
    return centred


def fit_gaussian(u: Array, v: Array, pairs: Array) -> Array:
    """Return the Gaussian copula's maximum-likelihood correlation: the root of a cubic."""
    n = u.shape[1]
    table = special.ndtri(np.arange(2 * n + 1) / (2 * n + 2))
    x, y = table[doubled_ranks(u)], table[doubled_ranks(v)]
    squares = np.einsum("ij,ij->i", x, x)[pairs[:, 0]] + np.einsum("ij,ij->i", y, y)[pairs[:, 1]]
    return _cubic_roots(squares / n, _dots(x, y, pairs) / n, MAX_PARAMETER[GAUSSIAN])


def fit_frank(u: Array, v: Array, pairs: Array) -> Array:
    """Return Frank's maximum-likelihood parameter, by Newton's method."""
    first, second = (doubled_ranks(w).view(np.uint32) for w in (u, v))
    return _frank(first, second, pairs, MAX_PARAMETER[FRANK])


@summing
def _dots(x: Array, y: Array, pairs: Array) -> Array:
    out = np.empty(len(pairs))
    for index in range(len(pairs)):
        first, second, total = pairs[index, 0], pairs[index, 1], 0.0
        for i in range(x.shape[1]):
            total += x[first, i] * y[second, i]
        out[index] = total
    return out


@kernel
def _cubic_roots(squares: Array, products: Array, cap: float) -> Array:
    """Ties can give two peaks. The higher has the product's sign, so Newton starts at that end."""
    out = np.empty(len(squares))
    for index in range(len(out)):
        a, b, rho = squares[index], abs(products[index]), cap
        for _ in range(200):
            step = (b + rho * (1 - a + rho * (b - rho))) / (1 - a + rho * (2 * b - 3 * rho))
            if not step > 1e-14:
                break
            rho -= step
        out[index] = math.copysign(rho, products[index])
    return out


@summing
def _frank_derivatives(theta: float, x: Array, y: Array, work: Array) -> tuple[float, float]:
    """Return the log-likelihood's slope and curvature at a positive ``theta``; no log is needed."""
    n = len(x)
    unit = 1 / (2 * n + 2)
    table, us, vs = work[0], work[1], work[2]
    ratio, table[0] = math.exp(-theta * unit), 1.0
    for r in range(1, 32):
        table[r] = table[r - 1] * ratio
    stride = table[31] * ratio
    for r in range(2 * n + 3 - 32):
        table[r + 32] = table[r] * stride
    for i in range(n):
        us[i], vs[i] = table[x[i]], table[y[i]]
    c, slope, curvature = table[2 * n + 2], 0.0, 0.0
    for i in range(n):
        u, v, a, b = unit * x[i], unit * y[i], us[i], vs[i]
        both = (u + v) * a * b
        inverse = 1 / (a + b - a * b - c)
        first = (both + c - u * a - v * b) * inverse
        slope -= u + v + 2 * first
        curvature -= 2 * ((u * u * a + v * v * b - (u + v) * both - c) * inverse - first * first)
    odds = c / (1 - c)
    return slope + n * (1 / theta + odds), curvature - n * (1 / theta**2 + odds * (1 + odds))


@summing
def _frank(xs: Array, ys: Array, pairs: Array, cap: float) -> Array:
    n, out = xs.shape[1], np.empty(len(pairs))
    work, mirrored = np.empty((3, 2 * n + 35)), np.empty(n, dtype=np.uint32)
    for index in range(len(pairs)):
        x, y = xs[pairs[index, 0]], ys[pairs[index, 1]]
        slope = curvature = 0.0
        for i in range(n):
            s, t = x[i] * (1 / (n + 1)) - 1, y[i] * (1 / (n + 1)) - 1
            slope += s * t / 2
            curvature += (1 - s * s) * (1 - t * t) / 8 - 1 / 12
        if abs(slope) < -_NEAR_ZERO * curvature:
            out[index] = -slope / curvature
            continue
        sign, spearman = (
            math.copysign(1.0, slope),
            min(6 * abs(slope) * (n + 1) / n / (n - 1), 0.99),
        )
        for i in range(n):
            mirrored[i] = y[i] if sign > 0 else 2 * n + 2 - y[i]
        low, high = _NEAR_ZERO / 2, cap
        theta = min(max(6 * spearman / math.sqrt(1 - spearman**2), _NEAR_ZERO), cap)
        for _ in range(60):
            slope, curvature = _frank_derivatives(theta, x, mirrored, work)
            if slope > 0 and theta == cap:
                break
            low, high = (theta, high) if slope > 0 else (low, theta)
            new = min(theta - slope / curvature, cap) if curvature < 0 else -1.0
            if low <= new <= high:
                done, theta = abs(new - theta) < 1e-3 * (1 + theta / 4), new
            else:
                done, theta = high - low < 1e-7, (low + high) / 2
            if done:
                break
        out[index] = sign * theta
    return out
