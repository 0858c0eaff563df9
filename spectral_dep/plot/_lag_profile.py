"""LagProfileDisplay."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from .._utils.typing import Array
from ..cardio._measures import independence_value
from ..cardio._sliding import SlidingCopula
from ._common import CHANGE_COLOUR, final_step, get_axes
from ._sliding import axis_labels


class LagProfileDisplay:
    """The mean dependence at each lag, with the band that surrogates stay in at all lags.

    Parameters
    ----------
    lags, profile : ndarray of shape (n_lags,)
    band : ndarray of shape (2, n_lags), optional
    centre : float, default=0
        The value of independence.
    labels : (str, str)
        Of the lag and the measure.

    Attributes
    ----------
    ax_ : matplotlib Axes
    figure_ : matplotlib Figure
    """

    def __init__(
        self,
        lags: Array,
        profile: Array,
        *,
        band: Array | None = None,
        centre: float = 0.0,
        labels: Sequence[str] = ("Lag (s)", "Dependence"),
    ) -> None:
        self.lags = lags
        self.profile = profile
        self.band = band
        self.centre = centre
        self.labels = labels

    @classmethod
    def from_estimator(cls, estimator: Any, *, ax: Any = None) -> Self:
        """Draw a fitted ``SlidingCopula``. The band needs ``n_surrogates``."""
        model = final_step(estimator, SlidingCopula)
        return cls(
            model.lags_,
            model.lag_profile_,
            band=model.surrogate_band_,
            centre=independence_value(model.measure),
            labels=axis_labels(model),
        ).plot(ax=ax)

    def plot(self, *, ax: Any = None) -> Self:
        """Draw on ``ax`` or in a new figure."""
        (panel,) = get_axes(ax, 1, figsize=(7, 3.4))
        order = np.argsort(self.lags)
        lags, profile = self.lags[order], self.profile[order]
        panel.plot(lags, profile, ".-", label="Mean over windows")
        if self.band is not None and np.isfinite(self.band).all():
            panel.fill_between(lags, *self.band[:, order], color="0.85", label="Surrogates")
        best = np.abs(profile - self.centre).argmax()
        panel.axvline(
            lags[best], color=CHANGE_COLOUR, linestyle="--", label=f"Best lag {lags[best]:g}"
        )
        panel.axhline(self.centre, color="0.4", linewidth=0.8)
        panel.set(xlabel=self.labels[0], ylabel=self.labels[1])
        panel.legend()
        self.ax_, self.figure_ = panel, panel.figure
        return self
