"""Regressing some columns of ``(n_times, n_trials, n_columns)`` on the others."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._utils.typing import Array
from ._splines import spline_residuals

# A direction with a smaller share of a regressor's variance is rounding error.
_NOTHING = 1e-10
# Chance is measured on one reversed copy, which may well show half of what it does to the source.
_MARGIN = 2


def products(first: Array, second: Array) -> Array:
    """Sum the products of each two columns over times and trials."""
    return first.reshape(-1, first.shape[2]).T @ second.reshape(-1, second.shape[2])


def decorrelating(covariance: Array) -> Array:
    """Return the matrix that makes variables orthonormal, and drops their empty directions."""
    variances, vectors = np.linalg.eigh(covariance)
    return vectors * (variances > _NOTHING) / np.sqrt(np.maximum(variances, _NOTHING))


@dataclass(frozen=True)
class Regression:
    """Regresses on ``columns``, whose mean square is 1 over ``count`` observations.

    The coefficients of the ``drifting`` ones are linear in time within each of ``n_pieces``.
    """

    columns: Array
    count: int
    drifting: tuple[int, ...] = ()
    n_pieces: int = 0

    def residuals(self, wanted: Array) -> Array:
        """Return what all other columns leave of the ``wanted`` ones."""
        held = self._others(wanted)
        mixture = np.zeros((len(self._gram), len(wanted)))
        mixture[held] = -self._solve(held, self._gram[np.ix_(held, wanted)])
        mixture[wanted, np.arange(len(wanted))] = 1
        flat = self._steady.reshape(-1, len(mixture)) @ mixture
        return flat.reshape(*self.columns.shape[:2], -1)

    def partial(self, source: Array) -> tuple[Array, Array, Array]:
        """Return what is left of the ``source`` columns and of the last, and the former's scaling.

        A short stretch of a smooth source is largely explained by anything as smooth. Removing that
        share would understate the variance of its products with the last column's residuals. So it
        is put back, up to the share that is explained of the source with time reversed.
        """
        wanted = np.r_[source, len(self._gram) - 1]
        rest, whole = self.residuals(wanted), self.columns[..., source]
        total, reverse = products(whole, whole) / self.count, self._without_drift(whole[::-1])
        held = self._others(wanted)
        cross = products(self._steady, reverse)[held]
        left = products(reverse, reverse) - cross.T @ self._solve(held, cross)
        chance = _odds(total, decorrelating(left / self.count))[0].max()
        scaling = decorrelating(products(rest, rest)[:-1, :-1] / self.count)
        odds, axes = _odds(total, scaling)
        back = scaling @ (axes * np.sqrt(np.minimum(_MARGIN * chance / odds, 1))) @ axes.T
        return rest[..., :-1] @ (scaling - back) + whole @ back, rest[..., -1:], scaling

    @cached_property
    def _steady(self) -> Array:
        return self._without_drift(self.columns)

    @cached_property
    def _gram(self) -> Array:
        return products(self._steady, self._steady)

    def _without_drift(self, values: Array) -> Array:
        if not self.n_pieces:
            return np.ascontiguousarray(values)
        return spline_residuals(self.columns[..., self.drifting], values, self.n_pieces)

    def _others(self, wanted: Array) -> Array:
        return np.setdiff1d(np.arange(len(self._gram)), [*wanted, *self.drifting])

    def _solve(self, held: Array, cross: Array) -> Array:
        ridge = (_NOTHING * self._gram.diagonal().max() + 1e-300) * np.eye(len(held))
        return np.linalg.solve(self._gram[np.ix_(held, held)] + ridge, cross)


def _odds(total: Array, scaling: Array) -> tuple[Array, Array]:
    """Return the explained variance over the unexplained, along each canonical axis."""
    ratios, axes = np.linalg.eigh(scaling.T @ total @ scaling)
    return np.maximum(ratios - 1, _NOTHING), axes
