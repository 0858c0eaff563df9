"""FSRatioDisplay."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from .._utils.typing import Array
from ..fsratio._estimator import FSRatioEstimator
from ._common import final_step, get_axes, literal
from ._time_axis import epoch_axis, known_times, with_gaps


class FSRatioDisplay:
    """FS-ratios over epochs with their intervals, one panel per band.

    Parameters
    ----------
    ratios : ndarray of shape (n_epochs, n_bands)
        NaN leaves a gap.
    band_names : sequence of str
    intervals : ndarray of shape (n_epochs, n_bands, 2), optional
    epoch_step : float, optional
        Seconds between epochs, for a time axis.
    times : ndarray of shape (n_epochs,), optional
        The start of each epoch in seconds, in place of ``epoch_step``.

    Attributes
    ----------
    axes_ : ndarray of matplotlib Axes
    figure_ : matplotlib Figure
    """

    def __init__(
        self,
        ratios: Array,
        band_names: Sequence[str],
        *,
        intervals: Array | None = None,
        epoch_step: float | None = None,
        times: Array | None = None,
    ) -> None:
        self.ratios = ratios
        self.band_names = band_names
        self.intervals = intervals
        self.epoch_step = epoch_step
        self.times = times

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, epoch_step: float | None = None, ax: Any = None
    ) -> Self:
        """Draw a fitted ``FSRatioEstimator``, alone or in a Pipeline. Left-out epochs are gaps."""
        model = final_step(estimator, FSRatioEstimator)
        gaps = np.where(model.dimensions_ > 0, 0.0, np.nan)[:, None]
        intervals = None if model.intervals_ is None else model.intervals_ + gaps[..., None]
        return cls(
            model.ratios_ + gaps,
            list(model.bands_),
            intervals=intervals,
            epoch_step=epoch_step,
            times=known_times(model),
        ).plot(ax=ax)

    def plot(self, *, ax: Any = None) -> Self:
        """Draw on ``ax``, one Axes per band, or in a new figure."""
        count = len(self.band_names)
        axes = get_axes(ax, count, nrows=count, sharex=True, figsize=(8, 1.2 + 1.1 * count))
        times, label = epoch_axis(len(self.ratios), self.epoch_step, self.times)
        for band, (panel, name) in enumerate(zip(axes, self.band_names, strict=True)):
            if self.intervals is not None:
                panel.fill_between(
                    *with_gaps(times, *self.intervals[:, band].T), alpha=0.3, linewidth=0
                )
            panel.plot(*with_gaps(times, self.ratios[:, band]), ".-", linewidth=0.8, markersize=2)
            panel.set_ylabel(literal(name))
        axes[0].set_title("FS-ratio")
        axes[-1].set_xlabel(label)
        self.axes_, self.figure_ = axes, axes[0].figure
        return self
