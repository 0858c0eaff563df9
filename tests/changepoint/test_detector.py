"""The detector on simulations. Error rates to a per cent are measured in benchmarks/."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.pipeline import make_pipeline

from spectral_dep import BandMagnitudeTransformer, CopulaChangepointDetector, GammaMarginBootstrap
from spectral_dep.datasets import make_clayton_epochs, make_dgp1, make_logistic, make_stroke


def detector(**parameters):
    return CopulaChangepointDetector(**{"pairs": [(0, 1)], "random_state": 0, **parameters})


def pipeline(sfreq, **parameters):
    return make_pipeline(
        BandMagnitudeTransformer(sfreq),
        GammaMarginBootstrap(n_bootstrap=20, random_state=0),
        CopulaChangepointDetector(random_state=0, **parameters),
    )


def is_right(found, truth, slack=5):
    return len(found) == len(truth) and bool(np.all(abs(found - truth) <= slack))


@pytest.mark.parametrize(
    ("design", "target"),
    [
        ({}, "joint"),
        ({"drift": 0.15}, "joint"),
        ({"gain": 1.25}, "joint"),
        ({"gain": 1.5, "changepoints": (50, 100, 150)}, "joint"),
        ({"gain": 2.0, "changepoints": (100, 115)}, "joint"),
        ({"gain": 2.0, "drift": 0.15}, "joint"),
        ({"rotate": True}, "joint"),
        ({"rotate": True}, "copula"),
    ],
    ids=str,
)
def test_designs(design, target):
    runs = [make_clayton_epochs(**design, random_state=seed) for seed in range(40)]
    fits = [detector(target=target).fit(run.data) for run in runs]
    assert sum(is_right(fit.changepoints_, runs[0].changepoints) for fit in fits) >= 30
    assert all((fit.pvalues_ <= 0.05).all() and fit.affected_.all() for fit in fits)


def test_the_copula_target_cannot_see_a_gain():
    plain, louder = (make_clayton_epochs(gain=g, random_state=0).data for g in (1, 5))
    loose = detector(target="copula", threshold=1.5)
    assert len(loose.fit(plain).changepoints_)
    assert_array_equal(loose.fit(plain).pvalues_, loose.fit(louder).pvalues_)


def test_pvalues_are_valid_at_any_level():
    runs = (make_clayton_epochs(60, random_state=seed).data for seed in range(200))
    fits = (detector(alpha=0.5, n_permutations=127).fit(data) for data in runs)
    smallest = np.array([fit.pvalues_.min(initial=1) for fit in fits])
    assert (smallest <= 0.1).mean() <= 0.1
    assert (smallest <= 0.5).mean() <= 0.5


def test_a_stricter_alpha_keeps_only_the_surer_changes():
    runs = [make_clayton_epochs(gain=1.12, random_state=seed).data for seed in range(20)]
    counts = []
    for alpha in (0.5, 0.05, 0.001):
        fits = [detector(alpha=alpha).fit(data) for data in runs]
        assert all((fit.pvalues_ <= alpha).all() for fit in fits)
        counts.append(sum(len(fit.changepoints_) > 0 for fit in fits))
    assert counts[0] >= counts[1] > counts[2]


@pytest.mark.parametrize("target", ["joint", "copula"])
def test_stationary_recordings_rarely_raise_an_alarm_across_epochs(target):
    runs = (make_dgp1(60, n_channels=2, n_times=100, random_state=seed) for seed in range(40))
    assert sum(pipeline(100, target=target).fit_predict(run.data).any() for run in runs) <= 4


def test_affected_names_the_channels_and_bands():
    stroke = make_stroke(200, 6, sfreq=200, channels=[1, 4], random_state=0)
    fitted = pipeline(200).fit(stroke.data)[-1]
    assert is_right(fitted.changepoints_, stroke.changepoints, 1)
    assert_array_equal(fitted.affected_, stroke.affected)
    assert_array_equal(fitted.affected_, fitted.affected_pvalues_ <= 0.05)
    table = fitted.to_frame().query("affected")
    assert set(table.series) == {"ch1", "ch4"}
    assert set(table.band) == {"delta", "beta", "gamma"}


def test_changes_in_different_channels_are_kept_apart():
    X = np.random.default_rng(0).normal(size=(150, 3, 40))
    X[50:, 0] *= 2
    X[90:, 2] += 1
    fitted = detector(pairs="epochs").fit(X)
    assert is_right(fitted.changepoints_, [50, 90], 1)
    assert fitted.affected_[..., 0].tolist() == [[True, False, False], [False, False, True]]


def test_a_pair_that_becomes_coupled():
    X = np.random.default_rng(0).normal(size=(120, 4, 128))
    X[70:, 3] = 0.9 * X[70:, 1] + np.sqrt(1 - 0.81) * X[70:, 3]
    fitted = pipeline(128, pairs="channels", target="copula").fit(X)[-1]
    assert is_right(fitted.changepoints_, [70], 1)
    assert np.array(fitted.series_names_)[fitted.affected_[0].any(axis=1)].tolist() == ["ch1~ch3"]
    by_name = pipeline(128, pairs=[("ch1", 3)], target="copula").fit(X)[-1]
    assert by_name.pairs_.tolist() == [[1, 3]]
    assert is_right(by_name.changepoints_, [70], 1)


def test_dependence_that_starts_across_epochs():
    X = np.random.default_rng(0).normal(size=(120, 1, 40))
    for epoch in range(70, 120):
        X[epoch] = 0.7 * X[epoch - 1] + np.sqrt(0.51) * X[epoch]
    assert is_right(detector(pairs="epochs", target="copula").fit(X).changepoints_, [70], 1)


def test_the_logistic_example_shows_in_samples_but_not_in_magnitudes():
    runs = [make_logistic(60, n_times=300, random_state=seed) for seed in range(10)]
    for run in runs:
        assert (abs(detector(target="copula").fit(run.data).changepoints_ - 30) <= 2).any()
    assert sum(pipeline(300, pairs=[(0, 1)]).fit_predict(run.data).any() for run in runs) <= 2


def test_predict_segments_what_it_is_given():
    run = make_clayton_epochs(gain=3, random_state=0)
    fitted = detector().fit(run.data)
    assert_array_equal(fitted.predict(run.data), run.labels)
    assert_array_equal(detector().fit_predict(run.data), run.labels)
    assert_array_equal(fitted.predict(run.data[90:]), run.labels[90:])
    assert_array_equal(fitted.predict(run.data[115:125]), np.zeros(10))


def test_no_change_gives_empty_results():
    fitted = detector(threshold=100).fit(make_clayton_epochs(gain=3, random_state=0).data)
    assert fitted.changepoints_.dtype.kind == "i"
    assert (fitted.pvalues_.shape, fitted.affected_.shape) == ((0,), (0, 1, 1))
    assert fitted.to_frame().empty


@pytest.mark.parametrize("method", ["scan", "successive"])
@pytest.mark.parametrize("min_size", [1, 8, 25])
def test_regimes_hold_min_size(method, min_size):
    data = make_clayton_epochs(gain=9, changepoints=(4, 40, 52, 190), random_state=0).data
    threshold = 0.7 if method == "successive" else None
    labels = detector(method=method, min_size=min_size, threshold=threshold).fit_predict(data)
    assert labels.any()
    assert np.bincount(labels).min() >= min_size


def test_repeated_epochs_without_noise():
    X = np.tile(np.random.default_rng(0).normal(size=(1, 2, 30)), (40, 1, 1))
    assert not detector().fit_predict(X).any()
    X[25:] *= 2
    assert_array_equal(detector().fit(X).changepoints_, [25])


def test_the_scan_needs_no_bootstrap():
    X = make_stroke(80, 3, sfreq=100, random_state=0).data
    magnitudes = BandMagnitudeTransformer(100).fit_transform(X)
    with pytest.raises(ValueError, match="GammaMarginBootstrap"):
        CopulaChangepointDetector(margins="fitted").fit(magnitudes)
    short = CopulaChangepointDetector(random_state=0).fit(magnitudes)
    assert len(short.changepoints_) == 1
    assert_array_equal(short.affected_pvalues_, pipeline(100).fit(X)[-1].affected_pvalues_)


def test_score_rewards_the_right_family_and_is_out_of_sample():
    data = make_clayton_epochs(n_observations=60, random_state=0).data
    scores = {
        f: detector(families=f).fit(data).score(data) for f in ("clayton", "joe", "independence")
    }
    assert scores["clayton"] > max(scores["joe"], scores["independence"]) + 0.1
    assert scores["independence"] == 0
    noise = np.random.default_rng(0).normal(size=(40, 4, 6, 2, 10))
    pooled = [
        detector(families="frank", min_size=3).fit(x).score(x) for x in noise.reshape(-1, 6, 2, 10)
    ]
    assert np.mean(pooled) < 0


@pytest.mark.parametrize("pairs", ["epochs", "channels"])
def test_score_with_independence_is_the_margins_score(pairs):
    X = make_stroke(30, 2, sfreq=100, random_state=0).data
    fitted = pipeline(100, pairs=pairs, families="independence").fit(X)
    assert fitted.score(X) == pytest.approx(fitted[:2].score(X))


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"pairs": (0, 1)}, "list of pairs"),
        ({"pairs": []}, "pairs is empty"),
        ({"pairs": [(0, 2)]}, "no channel 2"),
        ({"pairs": [(1, 1)]}, "with itself"),
        ({"min_size": 101}, "at least 202 epochs, or lower min_size"),
        ({"n_permutations": 10}, "Use at least 19"),
        ({"alpha": 1e-9}, "Raise alpha"),
        ({"families": "normal"}, "unknown family"),
        ({"margins": "fitted"}, "Put BandMagnitudeTransformer"),
        ({"threshold": [1, 2]}, "one threshold"),
        ({"threshold": [1, 2], "method": "successive"}, "one for each of the 1 bands"),
    ],
)
def test_bad_parameters(parameters, message):
    with pytest.raises(ValueError, match=message):
        detector(**parameters).fit(make_clayton_epochs(random_state=0).data)
