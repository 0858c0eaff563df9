"""Comparing the D-vines of two conditions, or of every pair of channels, in one band."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._utils.parallel import Runner
from .._utils.typing import Array
from ..copula._families import FAMILIES, Family
from ..copula._kendall import pseudo_observations
from ..copula._pyvinecopulib import MIN_ROWS, dvine_log_density
from ..resampling._rank_tests import greater_pvalue, positive_pvalues
from ._model_tests import cost_per_row, sign_test
from ._plan import Plan
from ._pooled import PooledVine, fit_pooled, pooled_log_density

# Sums that differ by rounding alone must tie, in the sign test and in the rank tests.
_DECIMALS = 9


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
    ratios = np.round([first.own - second.own for first, second in fits], _DECIMALS)
    return Outcome(*sign_test(ratios), np.array(pvalues), [[f.whole for f in two] for two in fits])


def compare_channels(
    values: Array, kept: Array, plans: list[Plan], settings: Settings, runner: Runner
) -> Outcome:
    """Compare every pair of channels. They are recorded together, so their blocks are paired."""
    (plan,), channels = plans, range(values.shape[1])
    tasks = ((values[kept, channel], plan, settings) for channel in channels)
    fits = list(runner.map(_fit, tasks, len(channels), "Vines"))
    vines = [fit.trained for fit in fits]
    held_out = ((values[kept[plan.test], channel], vines) for channel in channels)
    scores = np.array(list(runner.map(_block_scores, held_out, len(channels), "Held-out blocks")))

    first, second = np.triu_indices(len(channels), 1)
    pvalue = np.ones((len(channels), len(channels)))
    contrasts = np.round(paired_contrast(scores, first, second), _DECIMALS)
    pvalue[first, second] = pvalue[second, first] = positive_pvalues(contrasts)
    own = np.array([fit.own for fit in fits])
    statistic, clarke = sign_test(np.round(own[:, None] - own, _DECIMALS))
    return Outcome(statistic, clarke, pvalue, [[fit.whole] for fit in fits])


def paired_contrast(scores: Array, first: Array, second: Array) -> Array:
    """From ``scores[channel, vine]``, how much better pairs fit their own vines than swapped."""
    return (
        scores[first, first]
        - scores[first, second]
        + scores[second, second]
        - scores[second, first]
    )


def _two_conditions(
    values: Array, plans: list[Plan], settings: Settings
) -> tuple[list[Fit], float]:
    fits = [_fit(values, plan, settings) for plan in plans]
    scores = (_block_scores(values[plan.test], [fit.trained for fit in fits]) for plan in plans)
    first, second = (np.round(own[0] - own[1], _DECIMALS) for own in scores)
    return fits, greater_pvalue(first, second)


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


def _block_scores(blocks: Array, vines: list[PooledVine]) -> Array:
    """Return ``(n_vines, n_blocks)`` log-likelihoods of ``(n_blocks, length, n_bins)`` values."""
    ranks = pseudo_observations(blocks)
    return np.array([pooled_log_density(vine, ranks).sum(axis=(1, 2)) for vine in vines])


def epoch_scores(values: Array, vines: list[PooledVine], runs: list[Array]) -> Array:
    """Return ``(n_vines, n_epochs)`` mean log densities, given the earlier epochs of the run."""
    ranks, out = pseudo_observations(values), np.zeros((len(vines), len(values)))
    for run in runs:
        out[:, run] = [pooled_log_density(vine, ranks[run]).mean(axis=1) for vine in vines]
    return out
