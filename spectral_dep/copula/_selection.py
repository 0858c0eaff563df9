"""Fitting many small samples at once: invert tau for each family, then compare by AIC."""

from dataclasses import dataclass

import numpy as np

from .._utils.typing import Array
from ._cdf import cdf_grid
from ._density import Sample
from ._families import INDEPENDENCE, Family
from ._tau import tau_to_parameter


@dataclass(frozen=True)
class CopulaFits:
    """Every family's fit to each row; ``theta`` and ``aic`` are ``(n_families, n_rows)``."""

    families: tuple[Family, ...]
    theta: Array
    aic: Array

    @property
    def best(self) -> Array:
        """The index of each row's family with the lowest AIC."""
        return np.argmin(self.aic, axis=0)

    def cdf_grid(self, u: Array, v: Array) -> Array:
        """Evaluate each row's best copula on its grid ``u[row]`` by ``v[row]``."""
        out = np.empty((len(u), u.shape[1], v.shape[1]))
        best = self.best
        for index, family in enumerate(self.families):
            rows = np.flatnonzero(best == index)
            out[rows] = cdf_grid(family, self.theta[index, rows], u[rows], v[rows])
        return out


def fit_copulas(families: tuple[Family, ...], tau: Array, u: Array, v: Array) -> CopulaFits:
    """Fit rows of points ``u``, ``v`` of shape ``(n_rows, n_points)`` with Kendall's ``tau``.

    A family that cannot take the sign of a row's tau sits at its independence limit there.
    """
    sample = Sample(u, v)
    theta = np.array([tau_to_parameter(family, tau) for family in families])
    aic = np.array(
        [
            2.0 * (family.base != INDEPENDENCE) - 2.0 * sample.log_likelihood(family, parameters)
            for family, parameters in zip(families, theta, strict=True)
        ]
    )
    # Rounding sends exact ties, which tiny samples produce, to the first family in any units.
    return CopulaFits(families, theta, np.round(aic, 8))
