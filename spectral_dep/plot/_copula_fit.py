"""CopulaFitDisplay."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from .._utils.typing import Array
from ..copula._bivariate import BivariateCopula
from ._common import final_step, get_axes, literal

_LINE = np.linspace(0, 1, 51)


class CopulaFitDisplay:
    """Pseudo-observations beside the empirical and the fitted copula.

    Lines are contours of the copula. Colour is its excess over independence, ``C(u, v) - u v``,
    on one scale for both panels.

    Parameters
    ----------
    points : ndarray of shape (n_samples, 2)
    empirical, fitted : ndarray of shape (n_grid, n_grid)
        The copulas on an even grid from 0 to 1, with rows for ``v``.
    title : str, default="Fitted"
    labels : (str, str), default=("u", "v")

    Attributes
    ----------
    axes_ : ndarray of matplotlib Axes
    figure_ : matplotlib Figure
    """

    def __init__(
        self,
        points: Array,
        empirical: Array,
        fitted: Array,
        *,
        title: str = "Fitted",
        labels: Sequence[str] = ("u", "v"),
    ) -> None:
        self.points = points
        self.empirical = empirical
        self.fitted = fitted
        self.title = title
        self.labels = labels

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, labels: Sequence[str] | None = None, ax: Any = None
    ) -> Self:
        """Draw a fitted :class:`~spectral_dep.BivariateCopula`."""
        copula = final_step(estimator, BivariateCopula)
        grid = np.dstack(np.meshgrid(_LINE, _LINE)).reshape(-1, 2)
        empirical, fitted = (
            f(grid).reshape(len(_LINE), -1) for f in (copula.empirical_cdf, copula.cdf)
        )
        values = ", ".join(f"{value:.3g}" for value in copula.parameters_)
        return cls(
            copula.pseudo_observations_,
            empirical,
            fitted,
            title=f"Fitted: {copula.family_}" + (f" ({values})" if values else ""),
            labels=labels or list(getattr(copula, "feature_names_in_", ("u", "v"))),
        ).plot(ax=ax)

    def plot(self, *, ax: Any = None) -> Self:
        """Draw on ``ax``, three Axes, or in a new figure."""
        axes = get_axes(ax, 3, ncols=3, sharey=True, figsize=(11.5, 3.8))
        axes[0].scatter(*self.points.T, s=6, alpha=0.6, linewidths=0)
        line = np.linspace(0, 1, len(self.fitted))
        excess = np.array([self.empirical, self.fitted]) - np.outer(line, line)
        top = max(np.abs(excess).max(), 0.05)
        for panel, copula, colour in zip(
            axes[1:], (self.empirical, self.fitted), excess, strict=True
        ):
            mesh = panel.pcolormesh(line, line, colour, cmap="RdBu_r", vmin=-top, vmax=top)
            levels = np.arange(1, 10) / 10
            contours = panel.contour(
                line, line, copula, levels=levels, colors="0.1", linewidths=0.7
            )
            panel.clabel(contours, levels[::2], fontsize=7)
        for panel, title in zip(
            axes, ("Pseudo-observations", "Empirical", self.title), strict=True
        ):
            panel.set(
                title=title, xlabel=literal(self.labels[0]), xlim=(0, 1), ylim=(0, 1), aspect=1
            )
        axes[0].set_ylabel(literal(self.labels[1]))
        self.axes_, self.figure_ = axes, axes[0].figure
        self.figure_.colorbar(mesh, ax=list(axes), label="C(u, v) - u v", shrink=0.85)
        return self
