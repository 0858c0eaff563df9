"""ElectrodeGridDisplay."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np

from .._utils.pairs import find
from .._utils.typing import Array
from ..vine._comparator import DVineClarkeComparator
from ._common import CHANGE_COLOUR, final_step, get_axes, literal, pvalue_colours


class ElectrodeGridDisplay:
    """One p-value per channel, drawn where its electrode is. A red ring marks those at ``alpha``.

    Parameters
    ----------
    pvalues : ndarray of shape (n_channels,)
    channel_names : sequence of str
    layout : (int, int), array-like of shape (n_channels, 2), or dict, optional
        Rows and columns of a grid that the channels fill row by row, or each channel's ``(x, y)``,
        in order or by name; a ``z`` after a named one is ignored. By default rows of 8, so 32
        channels give the paper's 4 x 8.
    alpha : float, default=0.05
    title : str, default=""

    Attributes
    ----------
    positions_ : ndarray of shape (n_channels, 2)
    ax_ : matplotlib Axes
    figure_ : matplotlib Figure
    """

    def __init__(
        self,
        pvalues: Array,
        channel_names: Sequence[str],
        *,
        layout: Any = None,
        alpha: float = 0.05,
        title: str = "",
    ) -> None:
        self.pvalues = pvalues
        self.channel_names = channel_names
        self.layout = layout
        self.alpha = alpha
        self.title = title

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        *,
        band: int | str | None = None,
        layout: Any = None,
        alpha: float = 0.05,
        ax: Any = None,
    ) -> Self:
        """Draw the adjusted p-values of a fitted comparison of conditions, in one ``band``."""
        model = final_step(estimator, DVineClarkeComparator)
        if model.classes_ is None:
            raise ValueError("Channels are compared in pairs. Use ConnectivityDisplay.")
        bands = list(model.bands_)
        if band is None and len(bands) > 1:
            raise ValueError(f"Choose one band with band=...: {', '.join(bands)}.")
        index = find(band or 0, bands, "band")
        title = " against ".join(map(str, model.classes_))
        title += f", {bands[index]}" if len(bands) > 1 else ""
        pvalues = model.pvalue_adjusted_[:, index]
        return cls(pvalues, model.channel_names_, layout=layout, alpha=alpha, title=title).plot(
            ax=ax
        )

    def plot(self, *, ax: Any = None) -> Self:
        """Draw on ``ax`` or in a new figure."""
        from matplotlib.collections import EllipseCollection

        positions = _positions(self.layout, self.channel_names)
        distances = np.linalg.norm(positions[:, None] - positions, axis=2)
        nearest = np.where(distances > 0, distances, np.inf).min(axis=1)
        spacing = np.median(nearest) if distances.any() else 1.0
        extent = np.ptp(positions, axis=0) / spacing + 1.2
        inches = extent * min(0.8, 9 / extent.max())
        (panel,) = get_axes(ax, 1, figsize=(max(inches[0] + 1.5, 4), max(inches[1] + 0.6, 2.5)))
        values, colours = pvalue_colours(np.asarray(self.pvalues))
        significant = np.asarray(self.pvalues) <= self.alpha
        discs = EllipseCollection(
            0.9 * spacing,
            0.9 * spacing,
            0,
            units="xy",
            offsets=positions,
            offset_transform=panel.transData,
            array=values,
            edgecolors=[CHANGE_COLOUR if marked else "0.6" for marked in significant],
            linewidths=np.where(significant, 2.5, 0.7),
            **colours,
        )
        panel.add_collection(discs)
        for (x, y), name, pvalue in zip(positions, self.channel_names, self.pvalues, strict=True):
            colour = "white" if pvalue < 0.02 else "black"
            label = f"{literal(name)}\n{pvalue:.2g}"
            panel.text(x, y, label, ha="center", va="center", fontsize=7, color=colour)
        limits = (
            np.array([positions.min(axis=0), positions.max(axis=0)])
            + 0.6 * spacing * np.c_[[-1, 1]]
        )
        panel.set(xlim=limits[:, 0], ylim=limits[:, 1], aspect=1, title=literal(self.title))
        panel.set_axis_off()
        self.positions_, self.ax_, self.figure_ = positions, panel, panel.figure
        self.figure_.colorbar(
            discs, ax=panel, label=f"p-value (ring: at most {self.alpha:g})", shrink=0.8
        )
        return self


def _positions(layout: Any, names: Sequence[str]) -> Array:
    if isinstance(layout, Mapping):
        if missing := [name for name in names if name not in layout]:
            raise ValueError(
                f"layout has no position for {missing[0]!r}. Give one for each channel."
            )
        layout = [layout[name][:2] for name in names]
    layout = (math.ceil(len(names) / 8), 8) if layout is None else layout
    if np.shape(layout) == (2,) and layout[0] * layout[1] >= len(names):
        row, column = np.divmod(np.arange(len(names)), layout[1])
        return np.column_stack([column, -row]).astype(float)
    if np.shape(layout) != (len(names), 2) or not np.isfinite(layout).all():
        raise ValueError(
            f"layout must be (n_rows, n_columns) with room for {len(names)} channels, or a finite "
            "(x, y) for each."
        )
    return np.array(layout, dtype=float)
