"""The D-vine comparison. Error rates to a per cent are measured in benchmarks/."""

import numpy as np
import pytest
import pyvinecopulib as pv
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.model_selection import GridSearchCV, KFold

from spectral_dep import DVineClarkeComparator
from spectral_dep.copula._families import FAMILIES
from spectral_dep.copula._pyvinecopulib import bicop
from spectral_dep.datasets import make_markov_epochs
from spectral_dep.resampling._corrections import adjust_pvalues
from spectral_dep.resampling._rank_tests import greater_pvalue, positive_pvalues
from spectral_dep.vine import clarke_test, vuong_test
from spectral_dep.vine._plan import make_plans
from spectral_dep.vine._pooled import pooled_log_density


def test_clarke_by_hand():
    first, second = [3, 3, 3, 3, 3, 0, 1], [1, 1, 1, 1, 1, 1, 1]
    assert clarke_test(first, second) == (5, pytest.approx(14 / 64))
    assert clarke_test(first, first) == (0, 1)
    assert clarke_test(first, second, n_parameters=(1, 2), penalty="aic").statistic == 6
    assert clarke_test(first, second, n_parameters=(15, 0), penalty="bic").statistic == 0


def test_vuong_by_hand():
    assert vuong_test([0, 2, 0, 2], [0] * 4) == pytest.approx((2, 0.0455), abs=1e-4)
    assert vuong_test([0, 2, 0, 2], [0] * 4, n_parameters=(3, 1), penalty="aic").statistic == 1
    bic = vuong_test([0, 2, 0, 2], [0] * 4, n_parameters=(3, 1), penalty="bic")
    assert bic.statistic == pytest.approx(2 - np.log(4) / 2)


@pytest.mark.parametrize("test", [clarke_test, vuong_test])
def test_model_tests_refuse(test):
    with pytest.raises(ValueError, match="one log density per observation"):
        test([1, 2], [1])
    with pytest.raises(ValueError, match="row 1"):
        test([1, -np.inf], [1, 2])
    with pytest.raises(ValueError, match="Pass n_parameters"):
        test([1, 3], [1, 2], penalty="aic")


def test_corrections_and_rank_tests_by_hand():
    p = np.array([[0.04, 0.01], [0.03, 0.5]])
    assert_allclose(adjust_pvalues(p, "bonferroni"), [[0.16, 0.04], [0.12, 1]])
    assert_allclose(adjust_pvalues(p, "holm"), [[0.09, 0.04], [0.09, 0.5]])
    assert_allclose(adjust_pvalues(p, "fdr"), [[0.16 / 3, 0.04], [0.16 / 3, 0.5]])
    assert greater_pvalue(np.array([4, 5, 6]), np.array([1, 2, 3])) == pytest.approx(1 / 20)
    assert_allclose(positive_pvalues(np.array([[1.0, 2, 3, 4], [0, 0, 0, 0]])), [1 / 16, 1])


def test_pooled_density_is_a_pyvinecopulib_dvine():
    vine = [("clayton90", 1.5, 0.0), ("gumbel", 1.4, 0.0), ("frank", -2.0, 0.0)]
    chain = np.random.default_rng(0).uniform(0.05, 0.95, size=(6, 20))
    trees = [[bicop(FAMILIES[n], t)] * (5 - level) for level, (n, t, _) in enumerate(vine)]
    peer = pv.Vinecop.from_structure(
        pv.DVineStructure(range(1, 7), trunc_lvl=3), pair_copulas=trees
    )
    assert_allclose(pooled_log_density(vine, chain).sum(axis=0), peer.logpdf(chain.T), atol=1e-8)


@pytest.mark.parametrize("penalty", [None, "bic"])
def test_clarke_statistic_is_the_papers_count_per_edge(penalty):
    run = make_markov_epochs((20, 31), n_observations=90, random_state=0)
    model = DVineClarkeComparator(truncation=2, families=["frank", "independence"], penalty=penalty)
    controls = pv.FitControlsVinecop(
        family_set=[pv.BicopFamily.frank, pv.BicopFamily.indep],
        parametric_method="itau",
        trunc_lvl=2,
    )
    per_edge = []
    for label in (0, 1):
        u = pv.to_pseudo_obs(run.data[run.labels == label, 0].T)
        structure = pv.DVineStructure(range(1, u.shape[1] + 1), trunc_lvl=2)
        vine = pv.Vinecop.from_data(u, controls, structure=structure)
        cost = vine.npars * np.log(90) / 180 if penalty else 0
        per_edge.append((vine.logpdf(u) - cost) / (u.shape[1] - 1))
    wins = int((per_edge[0] > per_edge[1]).sum())
    assert model.fit(run.data, run.labels).clarke_statistic_.item() == wins
    assert model.clarke_pvalue_.item() == pytest.approx(stats.binomtest(wins, 90).pvalue)


@pytest.mark.parametrize("run_length", [1, 3, 10, 100])
def test_training_and_test_blocks_never_touch(run_length):
    labels = np.arange(200) // run_length % 2
    plans, joined = make_plans(labels, ["a", "b"], 1)
    assert joined == (run_length == 1)
    for label, plan in enumerate(plans):
        assert (labels[np.r_[plan.train, plan.test]] == label).all()
        assert abs(plan.train.reshape(-1, 1) - plan.test.ravel()).min() > 1
        assert (np.diff(plan.test) == 1 + joined).all()


@pytest.mark.parametrize(
    ("design", "low", "high"),
    [
        ({}, 0, 4),
        ({"n_observations": 4}, 0, 4),
        ({"theta": (6, 6)}, 0, 4),
        ({"rotate": True}, 19, 20),
        ({"theta": (1, 1.6), "n_epochs": (40, 70)}, 18, 20),
        ({"theta": (0.2, 4), "n_observations": 4, "n_epochs": (150, 150)}, 17, 20),
    ],
    ids=str,
)
def test_size_and_power(design, low, high):
    run = make_markov_epochs(n_channels=20, **design, random_state=0)
    assert low <= (DVineClarkeComparator().fit(run.data, run.labels).pvalue_ <= 0.05).sum() <= high


def test_a_narrow_band_that_persists_is_warned_of():
    run = make_markov_epochs(theta=(20, 20), n_observations=4, random_state=0)
    with pytest.warns(UserWarning, match="4 bins depends strongly"):
        DVineClarkeComparator().fit(run.data, run.labels)


def test_long_strong_chains_stay_finite():
    run = make_markov_epochs((300, 300), theta=(20, 25), random_state=0)
    model = DVineClarkeComparator(truncation=2).fit(run.data, run.labels)
    results = model.pvalue_, model.clarke_pvalue_, model.transform(run.data), model.score(run.data)
    assert all(np.isfinite(result).all() for result in results)
    assert 0 < model.clarke_statistic_.item() < 270


@pytest.mark.parametrize("run_length", [1, 12])
def test_interleaved_conditions_with_string_labels(run_length):
    run = make_markov_epochs(rotate=True, random_state=0)
    y = np.where(np.arange(120) // run_length % 2, "task", "rest")
    X = np.empty_like(run.data)
    X[y == "rest"], X[y == "task"] = run.data[:60], run.data[60:]
    model = DVineClarkeComparator().fit(X, list(y))
    assert model.classes_.tolist() == ["rest", "task"]
    assert model.pvalue_.item() < 0.001
    assert model.score(X, y) > model.score(X, y[::-1]) > 0


def test_transform_separates_new_epochs():
    first, second = (make_markov_epochs(rotate=True, random_state=seed) for seed in (0, 1))
    ratios = DVineClarkeComparator().fit(first.data, first.labels).transform(second.data)[:, 0]
    assert ratios[0] == 0
    assert ratios[1:60].min() > 0 > ratios[61:].max()


def test_channels():
    alike = make_markov_epochs(n_channels=2, random_state=0).data
    other = make_markov_epochs(theta=(3, 3), random_state=1).data
    model = DVineClarkeComparator(compare="channels", correction="bonferroni")
    model.fit(np.concatenate([alike, other, alike[:, :1]], axis=1))
    assert_array_equal(model.pvalue_, model.pvalue_.swapaxes(0, 1))
    assert_allclose(model.pvalue_adjusted_, np.minimum(6 * model.pvalue_, 1))
    assert model.pvalue_[0, 3] == model.clarke_pvalue_[0, 3] == 1
    assert model.clarke_statistic_[2, 0] == 270 - model.clarke_statistic_[0, 2] > 250
    table = model.to_frame().query("pvalue_adjusted < 0.01")
    assert list(table["first"] + table["second"]) == ["ch0ch2", "ch1ch2", "ch2ch3"]


def test_grid_search_chooses_the_family():
    run = make_markov_epochs(n_observations=60, random_state=0)
    grid = {"families": ["gumbel", "clayton", "frank"]}
    search = GridSearchCV(DVineClarkeComparator(rotations=False), grid, cv=KFold(4))
    assert search.fit(run.data, run.labels).best_params_ == {"families": "clayton"}


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (None, "requires y"),
        ([0, 1], "one label for each of 120"),
        (np.zeros(120), "exactly two conditions, got 1"),
        (np.arange(120) % 3, "exactly two conditions, got 3"),
        (np.r_[np.nan, np.arange(119) % 2], "missing labels"),
        (["a"] * 110 + ["b"] * 10, "Condition 'b' has 10 usable epochs.*at least 14"),
    ],
)
def test_bad_labels(y, message):
    with pytest.raises(ValueError, match=message):
        DVineClarkeComparator().fit(make_markov_epochs(n_observations=12).data, y)
