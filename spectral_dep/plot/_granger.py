"""GrangerDisplay."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from .._utils.pairs import listed_pairs
from .._utils.typing import Array
from ..granger._estimator import VBMultiscaleGranger
from ._common import CHANGE_COLOUR, check_measure, final_step, get_axes, literal, pvalue_colours


class GrangerDisplay:
    """Maps of p-values over time and scale, one panel per direction.

    Parameters
    ----------
    pvalues : ndarray of shape (n_panels, n_rows, n_times)
        The first row is the overall test.
    times : ndarray of shape (n_times,)
    row_names, titles : sequence of str
    onsets : sequence of float, optional
        One per panel, or NaN.
    time_label : str, default="Time (s)"
    measure : str, default="pvalue"
        Names the colour bar.

    Attributes
    ----------
    axes_ : ndarray of matplotlib Axes
    figure_ : matplotlib Figure
    """

    def __init__(
        self,
        pvalues: Array,
        times: Array,
        row_names: Sequence[str],
        titles: Sequence[str],
        *,
        onsets: Sequence[float] | None = None,
        time_label: str = "Time (s)",
        measure: str = "pvalue",
    ) -> None:
        self.pvalues = pvalues
        self.times = times
        self.row_names = row_names
        self.titles = titles
        self.onsets = onsets
        self.time_label = time_label
        self.measure = measure

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, pair: Any = None, measure: str = "pvalue", ax: Any = None
    ) -> Self:
        """Draw both directions between two channels of a fitted ``VBMultiscaleGranger``.

        ``pair`` holds indices or names, by default the first that was tested; a direction that was
        not is left out. ``measure`` is ``"pvalue"``, ``"pvalue_adjusted"`` or
        ``"pointwise_pvalue"``.
        """
        model = final_step(estimator, VBMultiscaleGranger)
        check_measure(measure, ["pvalue", "pvalue_adjusted", "pointwise_pvalue"])
        tested = model.pairs_.tolist()
        chosen = tested[0] if pair is None else listed_pairs([pair], model.channel_names_, "")[0]
        directions = [own for own in (list(chosen), list(chosen[::-1])) if own in tested]
        if not directions:
            raise not_fitted(model, *chosen)
        cells = tuple(np.transpose(directions))
        rows = [getattr(model, f"{measure}_")[cells][:, None]]
        if model.n_scales_:
            rows.append(getattr(model, f"scale_{measure}_")[cells])
        return cls(
            np.concatenate(rows, axis=1),
            model.times_,
            ["Overall", *(band_names(model) if model.n_scales_ else [])],
            [direction_title(model, a, b) for a, b in zip(*cells, strict=True)],
            onsets=model.onset_[cells],
            time_label=time_label(model),
            measure=measure,
        ).plot(ax=ax)

    def plot(self, *, ax: Any = None) -> Self:
        """Draw on ``ax``, one Axes per panel, or in a new figure. Grey samples have no past."""
        count, n_rows = len(self.titles), len(self.row_names)
        size = 8, 0.5 + count * (0.8 + 0.25 * n_rows)
        axes = get_axes(ax, count, nrows=count, sharex=True, figsize=size)
        values, colours = pvalue_colours(self.pvalues)
        half = (self.times[1] - self.times[0]) / 2
        extent = self.times[0] - half, self.times[-1] + half, n_rows - 0.5, -0.5
        for index, (panel, title) in enumerate(zip(axes, self.titles, strict=True)):
            panel.set_facecolor("0.8")
            image = panel.imshow(
                values[index], aspect="auto", extent=extent, interpolation="nearest", **colours
            )
            panel.set_yticks(range(n_rows), self.row_names)
            panel.axhline(0.5, color="black", linewidth=0.8)
            panel.set_title(literal(title))
            if self.onsets is not None and np.isfinite(self.onsets[index]):
                label = f"Onset {self.onsets[index]:.4g}"
                panel.axvline(self.onsets[index], color=CHANGE_COLOUR, linestyle="--", label=label)
                panel.legend(loc="lower right", fontsize=8)
        axes[-1].set_xlabel(self.time_label)
        self.axes_, self.figure_ = axes, axes[0].figure
        bar = self.figure_.colorbar(image, ax=list(axes), label=self.measure.replace("_", " "))
        bar.set_ticks([0.001, 0.01, 0.05, 1], labels=["0.001", "0.01", "0.05", "1"])
        return self


def not_fitted(model: VBMultiscaleGranger, source: int, target: int) -> ValueError:
    pair = model.channel_names_[source], model.channel_names_[target]
    return ValueError(
        f"The pair {pair!r} was not fitted. Choose one of pairs_, or add it to pairs."
    )


def band_names(model: VBMultiscaleGranger) -> list[str]:
    unit = "Hz" if model.sfreq_ else "/ sample"
    return [f"{low:.4g}-{high:.4g} {unit}" for low, high in model.scale_bands_]


def time_label(model: VBMultiscaleGranger) -> str:
    return "Time (s)" if model.sfreq_ else "Time (samples)"


def direction_title(model: VBMultiscaleGranger, source: int, target: int) -> str:
    title = f"{model.channel_names_[source]} \N{RIGHTWARDS ARROW} {model.channel_names_[target]}"
    return title if model.classes_ is None else "{}: {} against {}".format(title, *model.classes_)
