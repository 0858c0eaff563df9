"""ConnectivityDisplay."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from .._utils.pairs import find
from .._utils.typing import Array
from ..connectivity._spectral_copula import SpectralCopula
from ..vine._comparator import DVineClarkeComparator
from ._common import MOST_LABELS, final_step, get_axes, literal, pvalue_colours

_MOST_PANELS = 8


class ConnectivityDisplay:
    """Channel-by-channel matrices, one panel per band or frequency.

    Parameters
    ----------
    matrices : ndarray of shape (n_channels, n_channels, n_panels)
    channel_names, titles : sequence of str
    measure : str, default="rank_coherence"
        Names the colour bar and chooses the scale: logarithmic for a p-value.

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
    ) -> None:
        self.matrices = matrices
        self.channel_names = channel_names
        self.titles = titles
        self.measure = measure

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, at: Any = None, measure: str | None = None, ax: Any = None
    ) -> Self:
        """Draw a fitted ``SpectralCopula`` or ``DVineClarkeComparator(compare="channels")``.

        ``at`` is one or several band names or frequencies in hertz; by default all.
        ``measure`` names a fitted attribute, such as ``"coherence"`` or ``"pvalue"``; by default
        ``"rank_coherence"``, or the comparator's ``"pvalue_adjusted"``.
        """
        model = final_step(estimator, SpectralCopula, DVineClarkeComparator)
        if model.pvalue_.ndim != 3:
            raise ValueError("Conditions give one value per channel. Use ElectrodeGridDisplay.")
        chosen = None if at is None else [at] if np.ndim(at) == 0 else list(at)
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
        measure = measure or measures[0]
        if measure not in measures:
            raise ValueError(f"measure must be one of {', '.join(measures)}, got {measure!r}.")
        matrices = getattr(model, f"{measure}_")[..., panels]
        return cls(
            matrices, model.channel_names_, [titles[i] for i in panels], measure=measure
        ).plot(ax=ax)

    def plot(self, *, ax: Any = None) -> Self:
        """Draw on ``ax``, one Axes per panel, or in a new figure."""
        count, n_channels = len(self.titles), len(self.channel_names)
        side = 2.6 if n_channels <= 16 else 3.6
        axes = get_axes(ax, count, ncols=count, figsize=(1.8 + side * count, side + 1))
        values: Array = self.matrices
        colours: dict[str, Any] = {"cmap": "RdBu_r", "vmin": -1, "vmax": 1}
        if "pvalue" in self.measure:
            values, colours = pvalue_colours(values)
        elif self.measure == "coherence":
            colours = {"cmap": "Reds", "vmin": 0, "vmax": 1}
        ticks = range(0, n_channels, -(-n_channels // MOST_LABELS))
        names = [literal(self.channel_names[i]) for i in ticks]
        size = 8 if n_channels <= 16 else 6
        for index, (panel, title) in enumerate(zip(axes, self.titles, strict=True)):
            image = panel.imshow(values[..., index], interpolation="nearest", **colours)
            panel.set_xticks(ticks, names, rotation=90, fontsize=size)
            panel.set_yticks(ticks, names if index == 0 else [], fontsize=size)
            panel.set_title(literal(title))
        self.axes_, self.figure_ = axes, axes[0].figure
        self.figure_.colorbar(
            image, ax=list(axes), label=self.measure.replace("_", " "), shrink=0.8
        )
        return self
