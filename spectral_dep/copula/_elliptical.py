"""Gaussian and Student log densities, from the quantiles of their coordinates."""

import numpy as np
from scipy import special

from .._utils.typing import Array


def gaussian_log_density(rho: Array, squares: Array, product: Array) -> Array:
    """Evaluate from ``x^2 + y^2`` and ``x y``. It is linear in both, so their means work too."""
    return -0.5 * np.log1p(-(rho**2)) - rho * (rho * squares - 2 * product) / (2 * (1 - rho**2))


def student_margin(nu: float, x: Array) -> Array:
    """Return one coordinate's share of the log density, with half of the constant."""
    constant = special.gammaln([nu / 2 + 1, nu / 2]).sum() / 2 - special.gammaln(nu / 2 + 0.5)
    return constant + (nu + 1) / 2 * np.log1p(x * x / nu)


def student_joint(rho: Array, nu: float, squares: Array, product: Array) -> Array:
    """Return the rest of the log density, from ``x^2 + y^2`` and ``x y``."""
    terms = product * (-2 * rho)
    terms += squares
    terms *= 1 / (nu * (1 - rho**2))
    terms += 1
    np.log(terms, out=terms)
    terms *= -(nu + 2) / 2
    terms -= 0.5 * np.log1p(-(rho**2))
    return terms
