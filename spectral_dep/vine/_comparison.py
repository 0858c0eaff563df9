"""Comparing the D-vines of two conditions, or of every pair of channels, in one band."""

import warnings
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._utils.parallel import Runner
from .._utils.typing import Array
from ..copula._families import FAMILIES, Family
from ..copula._kendall import pseudo_observations
from ..copula._pyvinecopulib import MIN_ROWS, dvine_log_density
from ..copula._tau import parameter_to_tau
from ._held_out import (
    DECIMALS,
    Scores,
    can_group,
    channels_pvalues,
    conditions_pvalue,
    needs_groups,
    score_blocks,
)
from ._model_tests import cost_per_row, sign_test
from ._plan import Plan
from ._pooled import PooledVine, fit_pooled, pooled_log_density


class Settings(NamedTuple):
    truncation: int
    families: tuple[Family, ...]
    penalty: str | None


@dataclass(frozen=True)
class Fit:
    """The vines of one channel, band and condition.

    Attributes
    ----------
    own : ndarray of shape (n_bins,)
        Each bin's penalised log density under the paper's vine, per edge of its first tree.
    trained, whole : PooledVine
        Fitted to the training blocks, and to all epochs.
    """

    own: Array
    trained: PooledVine
    whole: PooledVine

    @property
    def strength(self) -> float:
        """The size of Kendall's tau between successive epochs."""
        name, theta, _ = self.whole[0]
        return abs(parameter_to_tau(FAMILIES[name], theta))


class Outcome(NamedTuple):
    """One band's results, each per channel or per pair of channels, and its vines by channel."""

    clarke_statistic: Array
    clarke_pvalue: Array
    pvalue: Array
    vines: list[list[PooledVine]]


def compare_conditions(
    values: Array, kept: Array, plans: list[Plan], settings: Settings, runner: Runner
) -> Outcome:
    """Compare two conditions in each channel of ``(n_epochs, n_channels, n_bins)`` values."""
    tasks = ((values[kept, channel], plans, settings) for channel in range(values.shape[1]))
    fits, pvalues = zip(*runner.map(_two_conditions, tasks, values.shape[1], "Vines"), strict=True)
    _warn_if_persistent(max(min(a.strength, b.strength) for a, b in fits), values.shape[2])
    ratios = np.round([first.own - second.own for first, second in fits], DECIMALS)
    return Outcome(*sign_test(ratios), np.array(pvalues), [[f.whole for f in two] for two in fits])


def compare_channels(
    values: Array, kept: Array, plans: list[Plan], settings: Settings, runner: Runner
) -> Outcome:
    """Compare every pair of channels. They are recorded together, so their blocks are paired."""
    (plan,), channels = plans, range(values.shape[1])
    tasks = ((values[kept, channel], plan, settings) for channel in channels)
    fits = list(runner.map(_fit, tasks, len(channels), "Vines"))
    first, second = np.triu_indices(len(channels), 1)
    strengths = np.array([fit.strength for fit in fits])
    weaker = np.minimum(strengths[first], strengths[second])
    grouped, vines = needs_groups(weaker, values.shape[2]), [fit.trained for fit in fits]
    held_out = ((values[kept[plan.test], c], vines, grouped.any()) for c in channels)
    results = runner.map(score_blocks, held_out, len(channels), "Held-out blocks")
    scores = Scores(*map(np.array, zip(*results, strict=True)))

    pvalue = np.ones((len(channels), len(channels)))
    pvalue[first, second] = pvalue[second, first] = channels_pvalues(scores, first, second, grouped)
    _warn_if_persistent(weaker.max(), values.shape[2])
    own = np.array([fit.own for fit in fits])
    statistic, clarke = sign_test(np.round(own[:, None] - own, DECIMALS))
    return Outcome(statistic, clarke, pvalue, [[fit.whole] for fit in fits])


def _two_conditions(
    values: Array, plans: list[Plan], settings: Settings
) -> tuple[list[Fit], float]:
    fits = [_fit(values, plan, settings) for plan in plans]
    grouped = bool(needs_groups(min(fit.strength for fit in fits), values.shape[1]))
    vines = [fit.trained for fit in fits]
    return fits, conditions_pvalue(*(score_blocks(values[p.test], vines, grouped) for p in plans))


def _warn_if_persistent(tau: float, n_bins: int) -> None:
    if tau > 0.55 and not can_group(n_bins):
        warnings.warn(
            f"A band of {n_bins} bins depends strongly on the epoch before (tau {tau:.2f}), so its "
            "p-values may be too small. Use longer epochs or a wider band.",
            UserWarning,
            stacklevel=1,
        )


def _fit(values: Array, plan: Plan, settings: Settings) -> Fit:
    truncation, families, penalty = settings
    ranks = pseudo_observations(values[plan.epochs])
    runs = np.split(ranks, np.cumsum([len(run) for run in plan.runs])[:-1])
    whole = fit_pooled(runs, truncation, families)
    n_epochs, n_bins = ranks.shape
    if n_bins >= MIN_ROWS:
        own, n_parameters = dvine_log_density(ranks, truncation, families)
    else:
        own = pooled_log_density(whole, ranks).sum(axis=0)
        n_parameters = sum(FAMILIES[name].n_parameters for name, _, _ in whole)
    own = (own - n_parameters * cost_per_row(penalty, n_bins)) / (n_epochs - 1)
    trained = fit_pooled(
        list(ranks[np.searchsorted(plan.epochs, plan.train)]), truncation, families
    )
    return Fit(own, trained, whole)


def epoch_scores(values: Array, vines: list[PooledVine], runs: list[Array]) -> Array:
    """Return ``(n_vines, n_epochs)`` mean log densities, given the earlier epochs of the run."""
    ranks, out = pseudo_observations(values), np.zeros((len(vines), len(values)))
    for run in runs:
        out[:, run] = [pooled_log_density(vine, ranks[run]).mean(axis=1) for vine in vines]
    return out
