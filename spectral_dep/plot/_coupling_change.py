"""CouplingChangeDisplay."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from .._utils.typing import Array
from ._common import MOST_LABELS, check_measure, fitted_detector, get_axes, literal
from ._time_axis import known_times

_MEASURES = {"coherence": ("Change in coherence", 1.0), "phase": ("Change in phase (rad)", np.pi)}


class CouplingChangeDisplay:
    """A channel-by-channel map of how the coupling changed at one changepoint, a panel per band.

    A dot marks the affected pairs. Grey pairs have no value.

    Parameters
    ----------
    sizes, affected : ndarray of shape (n_channels, n_channels, n_bands)
    channel_names, band_names : sequence of str
    measure : {"coherence", "phase"}, default="coherence"
    when : str, optional
        The time of the change, for the titles.

    Attributes
    ----------
    axes_ : ndarray of matplotlib Axes
    figure_ : matplotlib Figure
    """

    def __init__(
        self,
        sizes: Array,
        affected: Array,
        channel_names: Sequence[str],
        band_names: Sequence[str],
        *,
        measure: str = "coherence",
        when: str | None = None,
    ) -> None:
        self.sizes = sizes
        self.affected = affected
        self.channel_names = channel_names
        self.band_names = band_names
        self.measure = measure
        self.when = when

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        *,
        change: int | None = None,
        measure: str = "coherence",
        ax: Any = None,
    ) -> Self:
        """Draw a fitted detector, or a pipeline that ends in one.

        ``change`` is a position in ``changepoints_``; by default the one that affects the most
        pairs. ``measure="phase"`` draws only the affected pairs, since the phase of a pair without
        coherence is noise.
        """
        detector, measure = fitted_detector(estimator), check_measure(measure, list(_MEASURES))
        count = len(detector.changepoints_)
        if not count:
            raise ValueError("The detector found no change. Set n_changepoints to see the best.")
        if change is not None and change not in range(-count, count):
            raise ValueError(f"change must be a position from 0 to {count - 1}, got {change!r}.")
        if not len(detector._coupled):
            raise ValueError(
                "This detector did not measure coupling. Fit it on the magnitudes of 2 or more "
                "channels, with method='scan' and 'coupling' among its features."
            )
        marks = detector.affected_pairs_
        index = int(marks.sum(axis=(1, 2, 3)).argmax()) if change is None else change
        sizes = getattr(detector, f"{measure}_change_")[index]
        epoch, times = detector.changepoints_[index], known_times(detector)
        return cls(
            np.where(marks[index], sizes, np.nan) if measure == "phase" else sizes,
            marks[index],
            detector.channel_names_,
            detector.band_names_,
            measure=measure,
            when=f"epoch {epoch}" if times is None else f"{times[epoch]:.7g} s",
        ).plot(ax=ax)

    def plot(self, *, ax: Any = None) -> Self:
        """Draw on ``ax``, one Axes per band, or in a new figure."""
        count, n_channels = len(self.band_names), len(self.channel_names)
        side = 2.2 if n_channels <= 16 else 3.2
        axes = get_axes(ax, count, ncols=count, figsize=(1.8 + side * count, side + 0.9))
        label, top = _MEASURES[self.measure]
        ticks = range(0, n_channels, -(-n_channels // MOST_LABELS))
        names, size = [literal(self.channel_names[i]) for i in ticks], 8 if n_channels <= 16 else 6
        for index, (panel, band) in enumerate(zip(axes, self.band_names, strict=True)):
            colours = {"cmap": "RdBu_r", "vmin": -top, "vmax": top}
            image = panel.imshow(self.sizes[..., index], interpolation="nearest", **colours)
            rows, columns = np.nonzero(self.affected[..., index])
            panel.scatter(columns, rows, min(14, 100 / n_channels), "black", linewidths=0)
            panel.set_xticks(ticks, names, rotation=90, fontsize=size)
            panel.set_yticks(ticks, names if index == 0 else [], fontsize=size)
            title = literal(band) + (f", {self.when}" if self.when else "")
            panel.set(title=title, facecolor="0.8")
        self.axes_, self.figure_ = axes, axes[0].figure
        self.figure_.colorbar(image, ax=list(axes), label=f"{label}\n(dot: affected)", shrink=0.8)
        return self
