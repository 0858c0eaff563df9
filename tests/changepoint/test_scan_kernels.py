"""The scan's statistics against scipy and dense generalised least squares."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats

from spectral_dep.changepoint._arma import explained_at_splits, restricted_likelihood, step_fits
from spectral_dep.changepoint._cusum import (
    N_SPLITS,
    explained_by_step,
    largest_explained,
    plan_splits,
    to_normal_scale,
)
from spectral_dep.changepoint._intervals import seeded_intervals
from spectral_dep.changepoint._models import MODELS, drift_in_noise
from spectral_dep.resampling._permutations import draw_permutations, permutation_pvalues

RNG = np.random.default_rng(0)
VALUES = RNG.normal(size=(50, 70)).astype(np.float32)


@pytest.mark.parametrize(("n_rows", "min_size"), [(16, 8), (17, 8), (200, 8), (601, 2)])
def test_intervals_are_inside_and_isolate_changes(n_rows, min_size):
    start, stop, _ = seeded_intervals(n_rows, min_size).T
    assert (start[0], stop[0], start.min(), stop.max()) == (0, n_rows, 0, n_rows)
    assert (stop - start).min() >= 2 * min_size
    reach = 5 * min_size
    for row in range(reach, n_rows - reach):
        splits = (start + min_size <= row) & (row <= stop - min_size)
        assert (splits & (start >= row - reach) & (stop <= row + reach)).any()


def test_cusum_is_the_largest_t_statistic():
    intervals = seeded_intervals(50, 5)
    explained = explained_by_step(VALUES, intervals, 5)
    for (start, stop, _), ours in zip(intervals, explained, strict=True):
        splits = range(start + 5, stop - 4, max((stop - start) // N_SPLITS, 1))
        t = np.max([abs(stats.ttest_ind(VALUES[start:k], VALUES[k:stop])[0]) for k in splits], 0)
        freedom = stop - start - 2
        assert_allclose(ours, t**2 / (t**2 + freedom), rtol=1e-4)
        z = stats.norm.isf(stats.t.sf(t, freedom))
        assert_allclose(to_normal_scale(ours, freedom + 2), z, rtol=5e-3)


def test_permuted_scan_is_the_scan_of_permuted_rows():
    intervals, orders = seeded_intervals(50, 5), draw_permutations(50, 9, RNG)
    null = largest_explained(VALUES, orders, plan_splits(intervals, 5), np.float32)
    for order, ours in zip(orders, null, strict=True):
        each = explained_by_step(VALUES[order], intervals, 5)
        assert_allclose(ours, [each[intervals[:, 2] == k].max(axis=0) for k in range(4)], rtol=1e-4)


def test_permutation_pvalues_count_ties_and_the_observation():
    assert_allclose(permutation_pvalues(np.array([0, 2, 4]), np.array([3, 1, 2])), [1, 0.75, 0.25])


def covariance(ar, ma, n):
    lag_one = (1 + ar * ma) * (ar + ma)
    return linalg.toeplitz(np.r_[1 + 2 * ar * ma + ma**2, lag_one * ar ** np.arange(n - 1)]) / (
        1 - ar**2
    )


def dense_fit(x, design, sigma):
    """The residual sum of squares and the restricted log-likelihood."""
    root = np.linalg.cholesky(sigma)
    white = np.linalg.solve(root, design)
    squares = np.linalg.lstsq(white, np.linalg.solve(root, x))[1][0]
    determinants = np.linalg.slogdet(sigma)[1] + np.linalg.slogdet(white.T @ white)[1]
    return squares, -0.5 * ((len(x) - design.shape[1]) * np.log(squares) + determinants)


def testdrift_in_noise_has_the_stated_autocorrelation():
    row = covariance(*drift_in_noise(0.8, 0.3), 5)[0]
    assert_allclose(row[1:] / row[0], 0.3 * 0.8 ** np.arange(1, 5))


def test_arma_fits_match_dense_least_squares():
    sequences = VALUES.T.copy()
    x = sequences[3].astype(float)
    design = np.column_stack([np.ones(50), np.arange(50) >= 30])
    squared, likelihood = step_fits(sequences, np.array([[3, 0, 30, 50]]), MODELS)
    level_only = restricted_likelihood(sequences, np.array([0, 50]), MODELS)[3]
    for index, (ar, ma) in enumerate(MODELS.T):
        sigma = covariance(ar, ma, 50)
        without, with_step = dense_fit(x, design[:, :1], sigma), dense_fit(x, design, sigma)
        assert level_only[index] == pytest.approx(without[1], abs=1e-3)
        assert likelihood[0, index] == pytest.approx(with_step[1], abs=1e-3)
        assert squared[0, index] == pytest.approx(
            47.5 * np.log(without[0] / with_step[0]), abs=1e-3
        )
        explained = explained_at_splits(sequences[3], ar, ma)[30]
        assert explained == pytest.approx(1 - with_step[0] / without[0], abs=2e-3)
