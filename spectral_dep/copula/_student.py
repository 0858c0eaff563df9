"""Fitting Student copulas to ranks.

Student quantiles are slow. But ranks lie on a fixed grid and the likelihood is smooth in log nu,
so quantiles are tabulated at a few Chebyshev nodes and the profile is interpolated between them.
"""

from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from .._utils.typing import Array
from ._density import Sample
from ._elliptical import student_joint, student_margin
from ._families import STUDENT
from ._kendall import doubled_ranks
from ._optimise import maximise
from ._tau import MAX_PARAMETER

_NODES = chebyshev.chebpts2(12)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, 11))
_GRID = np.linspace(-1, 1, 201)
_ON_GRID = chebyshev.chebvander(_GRID, 11)


def _freedom(position: Array) -> Array:
    """Map [-1, 1] to between 2 and 50 degrees of freedom."""
    return 2 * 25 ** ((position + 1) / 2)


@lru_cache(maxsize=2)
def _quantiles(n_points: int) -> Array:
    """Tabulate the quantile of every doubled rank at each node."""
    lower = np.maximum(np.arange(n_points + 2), 1) / (2 * n_points + 2)
    half = special.stdtrit(_freedom(_NODES)[:, None], lower)
    return np.hstack([half, -half[:, -2::-1]])


def fit_student(sample: Sample, rho: Array, fit_rho: bool) -> tuple[Array, Array, Array]:
    """Return rho, nu and the log-likelihood for a sample of pseudo-observations.

    ``rho`` is kept, or with ``fit_rho`` is where maximum likelihood starts.
    """
    ranks = [doubled_ranks(axis).astype(np.intp) for axis in sample.axes]
    first, second = sample.pairs.T
    angles, profile = np.empty((2, len(_NODES), len(rho)))
    angle = np.arctanh(rho)
    for node, table in enumerate(_quantiles(sample.n_points)):
        nu = float(_freedom(_NODES[node]))
        x, y, margin = table[ranks[0]], table[ranks[1]], student_margin(nu, table)
        squares, product = (x * x)[first] + (y * y)[second], x[first] * y[second]
        angle, joint = _fit_angle(angle, nu, squares, product, fit_rho)
        margins = margin[ranks[0]].sum(axis=1)[first] + margin[ranks[1]].sum(axis=1)[second]
        angles[node], profile[node] = angle, joint + margins
    curve, angles = (np.einsum("kn,nr->kr", _TO_SERIES, values) for values in (profile, angles))
    best = _GRID[np.einsum("gk,kr->gr", _ON_GRID, curve).argmax(axis=0)]
    slope, bend = (chebyshev.chebval(best, chebyshev.chebder(curve, m), False) for m in (1, 2))
    step = np.clip(-slope / np.where(bend < 0, bend, -np.inf), -0.01, 0.01)
    best = np.clip(best + step, -1, 1)
    if fit_rho:
        cap = MAX_PARAMETER[STUDENT]
        rho = np.clip(np.tanh(chebyshev.chebval(best, angles, False)), -cap, cap)
    return rho, _freedom(best), chebyshev.chebval(best, curve, False)


def _fit_angle(
    angle: Array, nu: float, squares: Array, product: Array, search: bool
) -> tuple[Array, Array]:
    def likelihood(angle: Array, rows: Array | slice) -> Array:
        return student_joint(np.tanh(angle)[:, None], nu, squares[rows], product[rows]).sum(axis=1)

    if not search:
        return angle, likelihood(angle, slice(None))
    limit = float(np.arctanh(MAX_PARAMETER[STUDENT]))
    return maximise(likelihood, angle, -limit, limit)
