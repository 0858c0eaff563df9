"""The segmentation's mathematics against dense algebra, quadrature and exhaustive search."""

from itertools import combinations, pairwise

import numpy as np
import pytest
import pyvinecopulib as pv
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, special, stats
from test_scan_kernels import covariance, dense_fit

from spectral_dep.changepoint._alternation import two_states
from spectral_dep.changepoint._artefacts import find_artefacts
from spectral_dep.changepoint._location import ramp_likelihood
from spectral_dep.changepoint._models import REGIME_MODELS, unit_scale
from spectral_dep.changepoint._observations import epoch_families
from spectral_dep.changepoint._partition import _BELIEF, _PRIOR, regime_tables
from spectral_dep.changepoint._regimes import best_partition, prefix_evidence
from spectral_dep.changepoint._summaries import copula_contrasts
from spectral_dep.copula._kendall import rank_rows


def partitions(n_rows, min_size):
    for count in range(n_rows // min_size):
        for rows in combinations(range(min_size, n_rows - min_size + 1), count):
            if np.diff([0, *rows, n_rows]).min() >= min_size:
                yield rows


def test_a_regimes_evidence_is_its_marginal_likelihood():
    x, spread = np.random.default_rng(0).normal(size=20) + 1, 9.0
    levels, each = np.linspace(-40, 40, 4001), []
    for (ar, ma), scale in zip(REGIME_MODELS.T, unit_scale(REGIME_MODELS), strict=True):
        sigma = scale * covariance(ar, ma, 20)
        assert sigma[0, 0] - sigma[0, 1] == pytest.approx(1)
        density = stats.multivariate_t(shape=sigma, df=_BELIEF).pdf(x - levels[:, None])
        each.append(integrate.trapezoid(density * stats.t.pdf(levels, 3, scale=3), levels))
    ours = prefix_evidence(x[:, None], regime_tables(20), np.array([spread]), _BELIEF)[-1]
    # The kernel leaves out a constant per row, and widens the level's prior by its uncertainty.
    assert ours - 10 * np.log(np.pi) == pytest.approx(np.log(np.exp(_PRIOR) @ each), abs=0.05)


@pytest.mark.parametrize("seed", range(4))
def test_the_best_partition_is_the_best_of_all(seed):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(20, 2)) + np.repeat(2 * rng.normal(size=(4, 2)), 5, axis=0)
    model = regime_tables(20), np.array([4.0, 4.0]), _BELIEF

    def evidence(rows):
        regimes = (values[start:stop] for start, stop in pairwise([0, *rows, 20]))
        return sum(prefix_evidence(regime, *model)[-1] for regime in regimes) - len(rows)

    last, rows = best_partition(values, *model, 1.0, 4), [20]
    while rows[0]:
        rows.insert(0, last[rows[0]])
    assert tuple(rows[1:-1]) == max(partitions(20, 4), key=evidence)


@pytest.mark.parametrize("seed", range(8))
def test_two_states_is_the_best_of_all(seed):
    ratios = 3 * np.random.default_rng(seed).normal(size=18)

    def evidence(rows):
        signs = (-1) ** np.searchsorted(rows, np.arange(18), side="right")
        return abs(signs @ ratios) / 2 - len(rows)

    assert tuple(two_states(ratios, 1.0, 3)) == max(partitions(18, 3), key=evidence)


def test_ramps_match_dense_least_squares():
    x, widths = np.random.default_rng(0).normal(size=60), np.array([1, 7])
    for ar, ma in REGIME_MODELS.T:
        for width, ours in zip(widths, ramp_likelihood(x, ar, ma, widths, 8), strict=True):
            design = np.column_stack([np.ones(60), np.clip((np.arange(60) - 24) / width, 0, 1)])
            assert ours[25] == pytest.approx(
                dense_fit(x, design, covariance(ar, ma, 60))[1], abs=1e-3
            )
            assert_array_equal(np.flatnonzero(np.isfinite(ours))[[0, -1]], [8, 53 - width])


def test_artefacts_are_flagged_and_steps_are_not():
    values = np.random.default_rng(0).normal(size=(100, 20))
    values[40:48] += 30
    values[[0, 1, 2, 70, 71, 99]] += 10
    assert np.flatnonzero(find_artefacts(values, 8)).tolist() == [0, 1, 2, 70, 71, 99]


def test_ranks_tell_apart_values_that_differ_in_the_last_bit():
    rng = np.random.default_rng(0)
    for n in (3, 512, 513):
        x = rng.choice([-1, 0, 1], (4, n)) * (1 + rng.integers(0, 900, (4, n)) * 2.0**-52)
        assert_array_equal(rank_rows(x), 2 * stats.rankdata(x, axis=1))


@pytest.mark.parametrize("n_bins", [18, 270])
def test_tabulated_contrasts_match_pyvinecopulib(n_bins):
    kinds = [(pv.BicopFamily.clayton, "clayton"), (pv.BicopFamily.gumbel, "gumbel")]
    sample = pv.Bicop(family=kinds[0][0], parameters=np.array([[1.5]])).simulate(n_bins, seeds=[1])
    tau, points = stats.kendalltau(*sample.T).statistic, pv.to_pseudo_obs(sample)
    grid = np.stack(np.meshgrid(*[np.linspace(0.1, 0.9, 5)] * 2), axis=2).reshape(-1, 2)
    likelihoods, contrasts = [], []
    for family, _ in kinds:
        copula = pv.Bicop(family=family)
        copula.parameters = copula.tau_to_parameters(tau)
        excess = copula.cdf(grid) - grid.prod(axis=1)
        likelihoods.append(copula.loglik(points))
        contrasts.append([excess.sum(), excess @ (1 - grid.sum(axis=1))])
    families = epoch_families([name for _, name in kinds])
    ours = copula_contrasts(rank_rows(sample.T), np.array([[0, 1]]), np.array([tau]), families)
    assert_allclose(ours[0], special.softmax(likelihoods) @ contrasts, atol=3e-3)
