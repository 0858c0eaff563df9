"""ChangepointDisplay."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from .._utils.typing import Array
from ._common import CHANGE_COLOUR, fitted_detector, fitted_observations, get_axes, literal, when

_MOST_LABELS = 12


class ChangepointDisplay:
    """The changepoints over each band's mean magnitude, one panel per band.

    Channels that any change affects in a band are blue and the others grey, each with its median
    in bold. A change is drawn solid in the bands that it affects, and dotted in the rest.

    Parameters
    ----------
    magnitudes : ndarray of shape (n_epochs, n_channels, n_bands)
        NaN for epochs that were left out.
    changepoints : ndarray of shape (n_changepoints,)
    affected : ndarray of bool of shape (n_changepoints, n_channels, n_bands)
    band_names : sequence of str
    epoch_step : float, optional
        Seconds from one epoch to the next. Without it the axis counts epochs.

    Attributes
    ----------
    axes_ : ndarray of matplotlib Axes
    figure_ : matplotlib Figure
    """

    def __init__(
        self,
        magnitudes: Array,
        changepoints: Array,
        affected: Array,
        band_names: Sequence[str],
        *,
        epoch_step: float | None = None,
    ) -> None:
        self.magnitudes = magnitudes
        self.changepoints = changepoints
        self.affected = affected
        self.band_names = band_names
        self.epoch_step = epoch_step

    @classmethod
    def from_estimator(
        cls, estimator: Any, X: Any, *, epoch_step: float | None = None, ax: Any = None
    ) -> Self:
        """Draw a fitted detector, or a pipeline that ends in one, over the ``X`` given to fit."""
        detector, observations = fitted_detector(estimator), fitted_observations(estimator, X)
        means = np.stack([side.values.mean(axis=2, dtype=float) for side in observations.bands], 2)
        means[np.setdiff1d(np.arange(len(means)), observations.kept)] = np.nan
        channels = np.unique(detector.pairs_)
        affected = np.stack(
            [
                detector.affected_[:, (detector.pairs_ == c).any(axis=1)].any(axis=1)
                for c in channels
            ],
            axis=1,
        )
        bands = list(detector.bands_)
        return cls(
            means[:, channels], detector.changepoints_, affected, bands, epoch_step=epoch_step
        ).plot(ax=ax)

    def plot(self, *, ax: Any = None) -> Self:
        """Draw on ``ax``, one Axes per band, or in a new figure."""
        from matplotlib.ticker import NullFormatter

        n_bands = len(self.band_names)
        axes = get_axes(ax, n_bands, nrows=n_bands, sharex=True, figsize=(9, 1.4 + 1.2 * n_bands))
        step = self.epoch_step or 1
        times = np.arange(len(self.magnitudes)) * step
        for band, (panel, name) in enumerate(zip(axes, self.band_names, strict=True)):
            values, changed = self.magnitudes[..., band], self.affected[..., band]
            for chosen, colour in ((~changed.any(axis=0), "0.45"), (changed.any(axis=0), "C0")):
                if chosen.any():
                    panel.plot(times, values[:, chosen], color=colour, lw=0.4, alpha=0.2)
                    panel.plot(
                        times, np.median(values[:, chosen], axis=1), color=colour, lw=1.1, zorder=3
                    )
            for epoch, here in zip(self.changepoints, map(any, changed), strict=True):
                panel.axvline(epoch * step, color=CHANGE_COLOUR, ls="-" if here else ":", zorder=4)
            if np.nanmin(values) > 0 and np.nanmax(values) > 20 * np.nanmin(values):
                panel.set_yscale("log")
                panel.yaxis.set_minor_formatter(NullFormatter())
            panel.set(ylabel=literal(name), xlim=(times[0], times[-1]))
        if 0 < len(self.changepoints) <= _MOST_LABELS:
            labels = [when(epoch, self.epoch_step) for epoch in self.changepoints]
            top = axes[0].secondary_xaxis("top")
            top.set_xticks(np.asarray(self.changepoints) * step, labels, color=CHANGE_COLOUR)
        axes[0].set_title("Mean magnitude per channel (blue: affected)", loc="left")
        axes[-1].set_xlabel("Epoch" if self.epoch_step is None else "Time (s)")
        self.axes_, self.figure_ = axes, axes[0].figure
        return self
