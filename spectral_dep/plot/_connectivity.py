"""ConnectivityDisplay."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from .._utils.pairs import find
from .._utils.typing import Array
from ..connectivity._spectral_copula import SpectralCopula
from ..granger._estimator import VBMultiscaleGranger
from ..vine._comparator import DVineClarkeComparator
from ._common import (
    CHANGE_COLOUR,
    MOST_LABELS,
    check_measure,
    final_step,
    get_axes,
    literal,
    pvalue_colours,
)
from ._granger import band_names

_MOST_PANELS = 8


class ConnectivityDisplay:
    """Channel-by-channel matrices, one panel per band or frequency.

    Parameters
    ----------
    matrices : ndarray of shape (n_channels, n_channels, n_panels)
    channel_names, titles : sequence of str
    measure : str, default="rank_coherence"
        Names the colour bar and chooses the scale: logarithmic for a p-value.
    directed : bool, default=False
        Label the rows as sources and the columns as targets.
    marked : ndarray of bool, optional
        The cells of ``matrices`` that get a dot.

    Attributes
    ----------
    axes_ : ndarray of matplotlib Axes
    figure_ : matplotlib Figure
    """

    def __init__(
        self,
        matrices: Array,
        channel_names: Sequence[str],
        titles: Sequence[str],
        *,
        measure: str = "rank_coherence",
        directed: bool = False,
        marked: Array | None = None,
    ) -> None:
        self.matrices = matrices
        self.channel_names = channel_names
        self.titles = titles
        self.measure = measure
        self.directed = directed
        self.marked = marked

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, at: Any = None, measure: str | None = None, ax: Any = None
    ) -> Self:
        """Draw a ``SpectralCopula``, ``DVineClarkeComparator`` of channels or Granger estimator.

        ``at`` is one or several band names or frequencies in hertz; by default all.
        ``measure`` names a fitted attribute, such as ``"coherence"`` or ``"pvalue"``; by default
        ``"rank_coherence"``, or the comparator's ``"pvalue_adjusted"``.

        For ``VBMultiscaleGranger``, ``at`` is ``"overall"`` (the default) or scales such as
        ``"scale1"`` and ``"smooth"``. ``measure`` is the smallest ``"pvalue_adjusted"`` (the
        default) or ``"pvalue"`` over time, or the mean ``"statistic"``. Dots mark p-values of at
        most ``alpha``: adjusted ones, unless ``"pvalue"`` is drawn.
        """
        model = final_step(estimator, SpectralCopula, DVineClarkeComparator, VBMultiscaleGranger)
        chosen = None if at is None else [at] if np.ndim(at) == 0 else list(at)
        if isinstance(model, VBMultiscaleGranger):
            return cls._from_granger(model, chosen or ["overall"], measure).plot(ax=ax)
        if model.pvalue_.ndim != 3:
            raise ValueError("Conditions give one value per channel. Use ElectrodeGridDisplay.")
        if isinstance(model, SpectralCopula) and model.resolution == "frequency":
            titles = [f"{frequency:g} Hz" for frequency in model.freqs_]
            if chosen is None and len(titles) > _MOST_PANELS:
                raise ValueError(f"There are {len(titles)} frequencies. Choose some with at=[...].")
            panels = [model._locate(item) for item in chosen or model.freqs_]
        else:
            titles = list(model.bands_)
            panels = [find(item, titles, "band") for item in chosen or titles]
        measures = ["pvalue_adjusted", "pvalue", "clarke_pvalue"]
        if isinstance(model, SpectralCopula):
            measures = ["rank_coherence", "pvalue", "coherence"][
                : 2 + (model.coherence_ is not None)
            ]
        measure = check_measure(measure, measures)
        matrices = getattr(model, f"{measure}_")[..., panels]
        return cls(
            matrices, model.channel_names_, [titles[i] for i in panels], measure=measure
        ).plot(ax=ax)

    @classmethod
    def _from_granger(cls, model: VBMultiscaleGranger, at: list[Any], measure: str | None) -> Self:
        measure = check_measure(measure, ["pvalue_adjusted", "pvalue", "statistic"])
        panels = [find(item, ["overall", *model._basis.names], "scale") for item in at]
        titles = ["Overall", *band_names(model)]

        def over_time(name: str) -> Array:
            blocks = [
                getattr(model, f"{name}_"),
                *np.moveaxis(getattr(model, f"scale_{name}_"), 2, 0),
            ]
            summary = np.mean if name == "statistic" else np.min
            out = np.stack([summary(blocks[i][..., model.history_ :], axis=2) for i in panels], 2)
            out[np.diag_indices(len(out))] = np.nan
            return out

        return cls(
            over_time(measure),
            model.channel_names_,
            [titles[i] for i in panels],
            measure=measure,
            directed=True,
            marked=over_time("pvalue" if measure == "pvalue" else "pvalue_adjusted") <= model.alpha,
        )

    def plot(self, *, ax: Any = None) -> Self:
        """Draw on ``ax``, one Axes per panel, or in a new figure. Grey cells have no value."""
        count, n_channels = len(self.titles), len(self.channel_names)
        side = 2.6 if n_channels <= 16 else 3.6
        axes = get_axes(ax, count, ncols=count, figsize=(1.8 + side * count, side + 1))
        values: Array = self.matrices
        colours: dict[str, Any] = {"cmap": "RdBu_r", "vmin": -1, "vmax": 1}
        if "pvalue" in self.measure:
            values, colours = pvalue_colours(values)
        elif self.measure == "coherence":
            colours = {"cmap": "Reds", "vmin": 0, "vmax": 1}
        elif self.measure == "statistic":
            colours = {"cmap": "Blues", "vmin": 0, "vmax": np.nanmax(values)}
        ticks = range(0, n_channels, -(-n_channels // MOST_LABELS))
        names = [literal(self.channel_names[i]) for i in ticks]
        size = 8 if n_channels <= 16 else 6
        for index, (panel, title) in enumerate(zip(axes, self.titles, strict=True)):
            image = panel.imshow(values[..., index], interpolation="nearest", **colours)
            panel.set_xticks(ticks, names, rotation=90, fontsize=size)
            panel.set_yticks(ticks, names if index == 0 else [], fontsize=size)
            panel.set(title=literal(title), facecolor="0.8")
            if self.directed:
                panel.set(xlabel="Target", ylabel="" if index else "Source")
            if self.marked is not None:
                rows, columns = np.nonzero(self.marked[..., index])
                panel.scatter(columns, rows, min(30, 200 / n_channels), CHANGE_COLOUR, linewidths=0)
        self.axes_, self.figure_ = axes, axes[0].figure
        self.figure_.colorbar(
            image, ax=list(axes), label=self.measure.replace("_", " "), shrink=0.8
        )
        return self
