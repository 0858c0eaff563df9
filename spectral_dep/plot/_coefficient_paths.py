"""CoefficientPathDisplay."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from .._utils.pairs import find
from .._utils.typing import Array
from ..granger._estimator import VBMultiscaleGranger
from ._common import final_step, get_axes, legend, literal
from ._granger import band_names, direction_title, not_fitted, time_label


class CoefficientPathDisplay:
    """Coefficients over time with their credible bands, one panel per scale.

    Parameters
    ----------
    means, lower, upper : ndarray of shape (n_lines, n_times)
    times : ndarray of shape (n_times,)
    panels : ndarray of int of shape (n_lines,)
        The panel of each line.
    line_names, panel_names : sequence of str
    title : str, default=""
    time_label : str, default="Time (s)"

    Attributes
    ----------
    axes_ : ndarray of matplotlib Axes
    figure_ : matplotlib Figure
    """

    def __init__(
        self,
        means: Array,
        lower: Array,
        upper: Array,
        times: Array,
        panels: Array,
        line_names: Sequence[str],
        panel_names: Sequence[str],
        *,
        title: str = "",
        time_label: str = "Time (s)",
    ) -> None:
        self.means = means
        self.lower = lower
        self.upper = upper
        self.times = times
        self.panels = panels
        self.line_names = line_names
        self.panel_names = panel_names
        self.title = title
        self.time_label = time_label

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        *,
        source: int | str = 0,
        target: int | str = 1,
        confidence: float = 0.95,
        filtered: bool = False,
        ax: Any = None,
    ) -> Self:
        """Draw one direction of a fitted ``VBMultiscaleGranger``.

        After a comparison of conditions, it draws the smoothed paths of each condition.
        """
        model = final_step(estimator, VBMultiscaleGranger)
        first, second = (find(name, model.channel_names_, "channel") for name in (source, target))
        if np.isnan(model.coef_[first, second]).all():
            raise not_fitted(model, first, second)
        lower, upper = (
            limit[first, second] for limit in model.credible_interval(confidence, filtered=filtered)
        )
        panels, names = model.regressor_scales_, [f"lag {lag}" for lag in model.regressor_lags_]
        if model.classes_ is not None:
            if filtered:
                raise ValueError("Conditions have smoothed paths only. Leave filtered=False.")
            means = model.condition_coef_[:, first, second]
            stds = model.condition_coef_std_[:, first, second]
            reach = stds * (upper - lower) / (2 * model.coef_std_[first, second])
            lower, upper = np.concatenate(means - reach), np.concatenate(means + reach)
            panels = np.tile(panels, 2)
            names = [f"{label}, {name}" for label in model.classes_ for name in names]
        return cls(
            (lower + upper) / 2,
            lower,
            upper,
            model.times_,
            panels,
            names,
            band_names(model) if model.n_scales_ else ["Coefficient"],
            title=f"{direction_title(model, first, second)}, with {100 * confidence:g}% bands",
            time_label=time_label(model),
        ).plot(ax=ax)

    def plot(self, *, ax: Any = None) -> Self:
        """Draw on ``ax``, one Axes per panel, or in a new figure."""
        count = len(self.panel_names)
        axes = get_axes(ax, count, nrows=count, sharex=True, figsize=(8, 1.8 + 1.1 * count))
        for line, name in enumerate(self.line_names):
            panel = axes[self.panels[line]]
            colour = panel.plot(self.times, self.means[line], label=literal(name))[0].get_color()
            limits = self.lower[line], self.upper[line]
            panel.fill_between(self.times, *limits, color=colour, alpha=0.2, linewidth=0)
        for panel, name in zip(axes, self.panel_names, strict=True):
            panel.axhline(0, color="0.4", linewidth=0.8)
            panel.set(ylabel=name, xlim=self.times[[0, -1]])
            legend(panel, loc="center left", bbox_to_anchor=(1, 0.5), fontsize=8, frameon=False)
        axes[0].set_title(literal(self.title))
        axes[-1].set_xlabel(self.time_label)
        self.axes_, self.figure_ = axes, axes[0].figure
        return self
