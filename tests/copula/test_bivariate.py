"""BivariateCopula against pyvinecopulib and closed forms."""

import numpy as np
import pandas as pd
import pytest
import pyvinecopulib as pv
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.model_selection import GridSearchCV

from spectral_dep import BivariateCopula
from spectral_dep.copula._kendall import independence_pvalue

TRUTHS = {"gaussian": [-0.7], "student": [0.6, 4], "frank": [-5], "clayton": [2], "clayton90": [1]}
TRUTHS |= {"gumbel180": [2], "gumbel270": [3], "joe": [2.5], "clayton180": [1.5]}


def peer(name, parameters=()):
    base = name.rstrip("0123456789")
    return pv.Bicop(
        family=getattr(pv.BicopFamily, base),
        rotation=int(name[len(base) :] or 0),
        parameters=np.array(parameters, dtype=float).reshape(-1, 1)
        if len(parameters)
        else np.empty((0, 0)),
    )


def draw(name, n, seed=0):
    return peer(name, TRUTHS[name]).sample(n, seeds=[seed])


@pytest.mark.parametrize("name", TRUTHS)
@pytest.mark.parametrize("method", ["mle", "itau"])
def test_fit_and_functions_match_pyvinecopulib(name, method):
    X = stats.expon.ppf(draw(name, 600))
    ours = BivariateCopula(families=name, rotations=False, method=method).fit(X)
    ranks = pv.to_pseudo_obs(X)
    theirs = peer(name)
    theirs.fit(ranks, pv.FitControlsBicop(parametric_method=method))
    assert ours.family_ == name
    assert ours.parameters_[0] == pytest.approx(theirs.parameters[0, 0], rel=2e-3)
    same = peer(name, ours.parameters_)
    assert ours.log_likelihood_ == pytest.approx(same.loglik(ranks), abs=1e-4)
    assert ours.log_likelihood_ >= theirs.loglik(ranks) - 1e-4
    assert ours.tau_ == pytest.approx(same.tau, abs=1e-8)
    assert_allclose(ours.tail_dependence_, np.diag(same.taildep), atol=1e-8)
    assert_allclose(ours.logpdf(ranks), np.log(same.pdf(ranks)), atol=1e-8)
    assert_allclose(ours.cdf(ranks), same.cdf(ranks), atol=1e-8)
    assert_allclose(ours.score_samples(X), ours.logpdf(ranks))
    assert abs(ours.empirical_cdf(ranks) - ours.cdf(ranks)).max() < 0.04


@pytest.mark.parametrize("name", ["gaussian", "frank", "clayton", "gumbel", "joe"])
def test_maximum_likelihood_is_never_worse_than_pyvinecopulib(name):
    rng = np.random.default_rng(0)
    for n in [10, 12, 20, 50, 300] * 12:
        x, noise = rng.normal(size=(2, n))
        X = np.round(np.column_stack([x, x + 10 ** rng.uniform(-2, 1) * noise]), rng.integers(1, 4))
        ranks = pv.to_pseudo_obs(X)
        ours = BivariateCopula(families=name, rotations=False).fit(X)
        theirs = peer(name)
        theirs.fit(ranks)
        if 0 <= ours.empirical_tau_ < 1:
            assert ours.log_likelihood_ >= theirs.loglik(ranks) - 1e-6


@pytest.mark.parametrize("name", TRUTHS)
def test_the_true_family_wins_and_samples_follow_it(name):
    copula = BivariateCopula(random_state=0).fit(draw(name, 20000))
    assert copula.family_ == name == copula.to_frame().family[0]
    assert copula.rotation_ == peer(name).rotation
    sample, points = copula.sample(20000), draw(name, 30, seed=1)
    below = (sample <= points[:, None]).all(axis=2).mean(axis=1)
    assert_allclose(below, copula.cdf(points), atol=0.015)


def test_sampling_in_the_datas_units():
    X = np.column_stack([np.arange(50.0), 1000 + np.arange(50) % 7])
    copula = BivariateCopula().fit(X)
    sample = copula.sample(500, random_state=1, margins="empirical")
    assert_array_equal(sample, copula.sample(500, random_state=1, margins="empirical"))
    assert set(sample[:, 1]) == set(X[:, 1])


def test_independence_and_its_test():
    X = np.random.default_rng(0).normal(size=(300, 2))
    copula = BivariateCopula(criterion="bic").fit(X)
    assert (copula.family_, copula.parameters_.size, copula.score(X)) == ("independence", 0, 0)
    assert copula.pvalue_ == pytest.approx(stats.kendalltau(*X.T, method="asymptotic").pvalue)
    assert independence_pvalue(0.041, 600) == pytest.approx(0.13, abs=0.005)


@pytest.mark.parametrize("family", ["gaussian", "student", "clayton", "gumbel", "frank", "joe"])
@pytest.mark.parametrize("sign", [1, -1])
def test_perfect_dependence_stays_finite(family, sign):
    x = np.arange(40.0)
    copula = BivariateCopula(families=family).fit(np.column_stack([x, sign * x]))
    corners = [[0, 0], [0, 1], [1, 0], [1, 1]]
    assert sign * copula.tau_ > 0.85
    assert np.isfinite(
        [copula.logpdf(corners), copula.score_samples(1e9 * np.array(corners))]
    ).all()
    assert_allclose(copula.cdf(corners), [0, 0, 0, 1], atol=1e-12)
    assert np.isfinite(copula.sample(50, 0)).all()


def test_units_frames_and_grid_search():
    X = np.round(stats.norm.ppf(draw("clayton", 400)), 1)
    expected = BivariateCopula().fit(X)
    frame = pd.DataFrame(X * [1e-6, 1e3] + [0, 5], columns=["a", "b"])
    copula = BivariateCopula().set_output(transform="pandas").fit(frame)
    assert_array_equal(copula.parameters_, expected.parameters_)
    assert_array_equal(copula.transform(frame)[["a", "b"]], expected.pseudo_observations_)
    search = GridSearchCV(
        BivariateCopula(rotations=False), {"families": ["gumbel", "clayton", "frank"]}
    )
    assert search.fit(frame).best_params_ == {"families": "clayton"}


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (np.ones((2, 9)), r"Pass X\.T"),
        (np.ones((9, 3)), r"\(n_samples, 2\)"),
        ([[1, 2], [3, 4]], "at least 3"),
        ([[1, 2], [3, np.nan], [0, 1]], "NaN in row 1, column 1"),
        (np.ma.masked_equal([[1, 2], [3, 4], [0, 1]], 3), "row 1, column 0"),
        ([[1, 2], [3, 2], [0, 2]], "Column 1 of X is constant"),
    ],
)
def test_bad_input(X, message):
    with pytest.raises(ValueError, match=message):
        BivariateCopula().fit(X)


def test_the_unit_square_is_enforced():
    with pytest.raises(ValueError, match="pass transform"):
        BivariateCopula().fit(draw("joe", 20)).cdf([[2, 0.5]])
