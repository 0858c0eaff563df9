"""ScanDisplay."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from .._utils.typing import Array
from ..fsratio._estimator import FSRatioEstimator
from ._common import final_step, get_axes, legend, literal


class ScanDisplay:
    """The FS-ratio's scan statistic over frequency, with the detected bands shaded.

    Parameters
    ----------
    freqs : ndarray of shape (n_steps,)
    scans : dict of str to ndarray of shape (n_steps,)
    bands : sequence of (float, float), optional

    Attributes
    ----------
    ax_ : matplotlib Axes
    figure_ : matplotlib Figure
    """

    def __init__(
        self, freqs: Array, scans: dict[str, Array], *, bands: Sequence[tuple[float, float]] = ()
    ) -> None:
        self.freqs = freqs
        self.scans = scans
        self.bands = bands

    @classmethod
    def from_estimator(cls, estimator: Any, y: Any = None, *, ax: Any = None) -> Self:
        """Draw the mean scan of a fitted ``FSRatioEstimator``, for each label in ``y`` if given."""
        model = final_step(estimator, FSRatioEstimator)
        kept = model.dimensions_ > 0
        labels = np.full(len(kept), "All epochs") if y is None else np.asarray(y)
        if labels.shape != kept.shape:
            raise ValueError(f"y must hold one label for each of the {len(kept)} fitted epochs.")
        scans = {
            str(label): model.scan_[kept & (labels == label)].mean(axis=0)
            for label in np.unique(labels[kept])
        }
        return cls(model.scan_freqs_, scans, bands=model.detected_bands_).plot(ax=ax)

    def plot(self, *, ax: Any = None) -> Self:
        """Draw on ``ax`` or in a new figure."""
        (panel,) = get_axes(ax, 1, figsize=(7, 3.4))
        for index, band in enumerate(self.bands):
            panel.axvspan(*band, color="0.9", label=None if index else "Detected band")
        panel.plot(self.freqs, self.freqs[0] / self.freqs, ":", color="0.3", label="Flat spectrum")
        for name, scan in self.scans.items():
            panel.plot(self.freqs, scan, ".-", label=literal(name))
        panel.set(xlabel="Frequency (Hz)", ylabel="Scan statistic", xlim=(0, self.freqs[-1]))
        legend(panel)
        self.ax_, self.figure_ = panel, panel.figure
        return self
