"""What the displays of a ``SlidingCopula`` share."""

from typing import Any

import numpy as np

from .._utils.typing import Array
from ..cardio._families import window_samples
from ..cardio._series import BeatSeriesTransformer
from ..cardio._sliding import SlidingCopula
from ..cardio._table import read_series
from ..copula._bivariate import BivariateCopula
from ..copula._kendall import pseudo_observations
from ._common import final_step, steps_before

_MOST_POINTS = 20_000


def window_times(estimator: Any) -> tuple[Array, str]:
    """Return the windows' times and their label, on the recording's clock if a step knows it."""
    model = final_step(estimator, SlidingCopula)
    for step in steps_before(estimator, model):
        if isinstance(step, BeatSeriesTransformer):
            rows = model.times_ * (model.sfreq or 1)
            return np.interp(rows, np.arange(len(step.times_)), step.times_), "Time (s)"
    return model.times_, "Time (s)" if model.sfreq else "Time (beats)"


def axis_labels(model: SlidingCopula) -> tuple[str, str]:
    """Return the labels of the lag and of the measure."""
    names = {"xbrs": "Cross-correlation", "kendall": "Kendall's tau"}
    names |= {name: f"{name.title()} correlation" for name in ("spearman", "pearson")}
    measure = names.get(model.measure, f"{model.measure.title()} copula parameter")
    return "Lag (s)" if model.sfreq else "Lag (beats)", measure


def pooled_copulas(
    estimator: Any, X: Any, lag: float | None, families: Any
) -> tuple[dict[str, BivariateCopula], str]:
    """Fit each family to the pooled ranks of windows that do not overlap. Also return a title."""
    model = final_step(estimator, SlidingCopula)
    for step in steps_before(estimator, model):
        X = step.transform(X)
    lag, windows = model.best_lag_ if lag is None else lag, model._windows
    apart = windows.at(round(lag * windows.rate), step=windows.length)
    samples = window_samples(read_series(X, model.sfreq, fitting=False), apart)
    samples = samples[:: -(-samples[..., 0].size // _MOST_POINTS)]
    ranks = pseudo_observations(samples.transpose(2, 0, 1)).reshape(2, -1).T
    names = [families] if isinstance(families, str) else list(families)
    if not names:
        raise ValueError("families is empty. Name at least one, such as 'frank'.")
    fits = {name: BivariateCopula(families=name, rotations=False).fit(ranks) for name in names}
    return fits, f"Lag {lag:g} {'s' if model.sfreq else 'beats'}"
