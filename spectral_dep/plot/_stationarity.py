"""StationarityDisplay."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from .._utils.typing import Array
from ..fsratio._subspace import StationarySubspace
from ._common import MOST_LABELS, final_step, get_axes, literal, pvalue_colours
from ._time_axis import epoch_axis, known_times, usual_step, with_gaps


class StationarityDisplay:
    """The stationary dimension over epochs, above the map of each channel's p-value.

    Parameters
    ----------
    dimensions : ndarray of shape (n_epochs,)
    pvalues : ndarray of shape (n_epochs, n_channels)
    channel_names : sequence of str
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
        dimensions: Array,
        pvalues: Array,
        channel_names: Sequence[str],
        *,
        epoch_step: float | None = None,
        times: Array | None = None,
    ) -> None:
        self.dimensions = dimensions
        self.pvalues = pvalues
        self.channel_names = channel_names
        self.epoch_step = epoch_step
        self.times = times

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, epoch_step: float | None = None, ax: Any = None
    ) -> Self:
        """Draw a fitted ``StationarySubspace``, alone or in a Pipeline."""
        model = final_step(estimator, StationarySubspace)
        return cls(
            model.dimensions_,
            model.pvalue_,
            model.channel_names_,
            epoch_step=epoch_step,
            times=known_times(model),
        ).plot(ax=ax)

    def plot(self, *, ax: Any = None) -> Self:
        """Draw on ``ax``, two Axes, or in a new figure."""
        from matplotlib.ticker import MaxNLocator

        axes = get_axes(ax, 2, nrows=2, sharex=True, height_ratios=(1, 2.5), figsize=(8, 5.5))
        times, label = epoch_axis(len(self.dimensions), self.epoch_step, self.times)
        n_channels, half = len(self.channel_names), usual_step(times) / 2
        times, dimensions, pvalues = with_gaps(times, self.dimensions, self.pvalues)
        axes[0].plot(times, dimensions, drawstyle="steps-mid", linewidth=1)
        axes[0].set(ylabel="Stationary\ndimension", ylim=(-0.5, n_channels + 0.5))
        axes[0].yaxis.set_major_locator(MaxNLocator(5, integer=True))
        values, colours = pvalue_colours(pvalues.T)
        edges = np.r_[times - half, times[-1] + half], np.arange(n_channels + 1) - 0.5
        image = axes[1].pcolormesh(*edges, values, rasterized=True, **colours)
        axes[1].set(ylim=(n_channels - 0.5, -0.5), facecolor="0.6")
        ticks = range(0, n_channels, -(-n_channels // MOST_LABELS))
        axes[1].set_yticks(ticks, [literal(self.channel_names[i]) for i in ticks], fontsize=7)
        axes[1].set_xlabel(label)
        self.axes_, self.figure_ = axes, axes[0].figure
        self.figure_.colorbar(image, ax=axes[1], label="Stationarity p-value")
        return self
