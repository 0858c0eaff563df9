"""DistanceDisplay."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from .._utils.pairs import find
from .._utils.typing import Array
from ._common import CHANGE_COLOUR, applied, fitted_detector, get_axes, literal
from ._timeline import Timeline, recorded_times


class DistanceDisplay:
    """One series' distances between successive epochs, against their threshold, by band.

    The threshold is dashed, and a dot marks each distance above it. A changepoint is drawn solid
    in the bands of this series that it affects, and dotted in the rest.

    Parameters
    ----------
    distances : ndarray of shape (n_epochs, n_bands)
        NaN for an epoch that was left out, or that has no earlier model.
    thresholds : ndarray of shape (n_bands,)
    changepoints : ndarray of shape (n_changepoints,)
    affected : ndarray of bool of shape (n_changepoints, n_bands)
    band_names : sequence of str
    series_name : str, default="series"
    epoch_step, times, groups : optional
        As for :class:`ChangepointDisplay`.

    Attributes
    ----------
    axes_ : ndarray of matplotlib Axes
    figure_ : matplotlib Figure
    """

    def __init__(
        self,
        distances: Array,
        thresholds: Array,
        changepoints: Array,
        affected: Array,
        band_names: Sequence[str],
        *,
        series_name: str = "series",
        epoch_step: float | None = None,
        times: Array | None = None,
        groups: Array | None = None,
    ) -> None:
        self.distances = distances
        self.thresholds = thresholds
        self.changepoints = changepoints
        self.affected = affected
        self.band_names = band_names
        self.series_name = series_name
        self.epoch_step = epoch_step
        self.times = times
        self.groups = groups

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        *,
        series: int | str | None = None,
        epoch_step: float | None = None,
        ax: Any = None,
    ) -> Self:
        """Draw ``X`` as seen by a detector with ``method="successive"``, alone or in a pipeline.

        ``X`` is the recording given to ``fit``, or another. ``series`` is an index or a name; by
        default the one with the largest distance for its threshold.
        """
        if (thresholds := fitted_detector(estimator).threshold_) is None:
            raise ValueError(
                "Only method='successive' has a threshold for its distances. Fit with that, or "
                "use ChangepointDisplay."
            )
        detector, X, banded = applied(estimator, X, margins=True)
        distances = np.full((len(banded.values), *thresholds.shape), np.nan)
        for own in detector._observe(X, detector.groups_)[2]:
            distances[own.kept[own.lag + 1 :]] = detector._distances(own)[own.lag + 1 :]
        if series is None:
            largest = np.nan_to_num(distances).max(axis=0) / np.maximum(thresholds, 1e-12)
            series = int(largest.max(axis=1).argmax())
        index = find(series, detector.series_names_, "series")
        return cls(
            distances[:, index],
            thresholds[index],
            detector.changepoints_,
            detector.affected_[:, index],
            detector.band_names_,
            series_name=detector.series_names_[index],
            epoch_step=epoch_step,
            times=recorded_times(detector._clock),
            groups=detector.groups_,
        ).plot(ax=ax)

    def plot(self, *, ax: Any = None) -> Self:
        """Draw on ``ax``, one Axes per band, or in a new figure."""
        count = len(self.band_names)
        axes = get_axes(ax, count, nrows=count, sharex=True, figsize=(9, 1.4 + 1.2 * count))
        timeline = Timeline(len(self.distances), self.epoch_step, self.times, self.groups)
        for band, (panel, name) in enumerate(zip(axes, self.band_names, strict=True)):
            values, threshold = self.distances[:, band], self.thresholds[band]
            panel.plot(*timeline.line(values), lw=0.8, zorder=3)
            panel.axhline(threshold, color=CHANGE_COLOUR, lw=1.1, ls="--")
            over = values > threshold
            panel.scatter(timeline.positions[over], values[over], 14, CHANGE_COLOUR, zorder=4)
            for epoch, here in zip(self.changepoints, self.affected[:, band], strict=True):
                style = "-" if here else ":"
                panel.axvline(timeline.positions[epoch], color=CHANGE_COLOUR, lw=0.8, ls=style)
            panel.set(ylabel=literal(name), ylim=(0, 1.1 * np.nanmax(np.r_[values, threshold])))
        title = f"{self.series_name}: distance from the epoch before (dashed: threshold)"
        axes[0].set_title(literal(title), loc="left", fontsize=11)
        timeline.label(axes)
        self.axes_, self.figure_ = axes, axes[0].figure
        return self
