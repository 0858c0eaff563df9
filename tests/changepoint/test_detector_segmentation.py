"""Repeated, short and widespread changes, artefacts, intervals and sizes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats
from sklearn.pipeline import make_pipeline

from spectral_dep import BandMagnitudeTransformer, CopulaChangepointDetector, GammaMarginBootstrap
from spectral_dep.datasets import make_clayton_epochs
from spectral_dep.metrics import changepoint_f1


def noise(seed, n_epochs, n_channels=4):
    return np.random.default_rng(seed).normal(size=(n_epochs, n_channels, 100))


def detect(X, **parameters):
    detector = CopulaChangepointDetector(n_permutations=199, random_state=0, **parameters)
    return detector.fit(BandMagnitudeTransformer(100).fit_transform(X))


@pytest.mark.parametrize(("length", "count"), [(8, 14), (10, 12), (15, 8), (40, 5)])
@pytest.mark.parametrize("gain", [2, 10])
def test_every_block_is_found(length, count, gain):
    X = noise(1, length * count)
    X[np.arange(len(X)) // length % 2 == 1] *= gain
    fitted = detect(X)
    assert fitted.changepoints_.tolist() == list(range(length, len(X), length))
    assert (fitted.pvalues_ <= 0.05).all()
    signs = (-1) ** np.arange(count - 1)
    assert_allclose(fitted.power_change_.mean(axis=(1, 2)), signs * 20 * np.log10(gain), atol=1)


def test_three_states_and_stairs_are_not_forced_to_alternate():
    lengths = np.random.default_rng(0).integers(8, 20, 9)
    regime, truth = np.repeat(np.arange(9), lengths), np.cumsum(lengths)[:-1]
    X = noise(0, len(regime))
    assert_array_equal(detect(X * 1.6 ** regime[:, None, None]).changepoints_, truth)
    X[regime % 3 == 1, :2] *= 2
    X[regime % 3 == 2, 2:] *= 2
    assert_array_equal(detect(X).changepoints_, truth)


def test_blocks_in_one_band_of_one_channel():
    X = noise(0, 180, 16)
    X[np.arange(180) // 15 % 2 == 1, 3] += 2 * np.sin(2 * np.pi * np.arange(100) / 5)
    fitted = detect(X)
    assert fitted.changepoints_.tolist() == list(range(15, 180, 15))
    assert np.argwhere(fitted.affected_.any(axis=0)).tolist() == [[3, 3]]


@pytest.mark.parametrize("target", ["joint", "copula"])
def test_blocks_of_coupling(target):
    X, coupled = noise(0, 180, 2), np.arange(180) // 15 % 2 == 1
    X[coupled, 1] = 0.9 * X[coupled, 0] + np.sqrt(0.19) * X[coupled, 1]
    found = detect(X, pairs="channels", target=target).changepoints_
    assert changepoint_f1(range(15, 180, 15), found, 1) > 0.9


@pytest.mark.parametrize("min_size", [3, 8])
def test_a_burst_as_short_as_min_size(min_size):
    X = noise(1, 120)
    X[30 : 30 + min_size] *= 10
    assert detect(X, min_size=min_size).changepoints_.tolist() == [30, 30 + min_size]


def test_a_small_change_that_many_channels_share():
    together = alone = 0
    for seed in range(5):
        X = noise(seed, 200, 32)
        X[120:] *= 1.03
        together += changepoint_f1([120], detect(X).changepoints_, 8) == 1
        alone += len(detect(X[:, :1]).changepoints_)
    assert together >= 4
    assert alone <= 1


@pytest.mark.parametrize(
    ("length", "gain", "n_hit"), [(1, 100, 4), (2, 10, 1), (3, 10, 4), (3, 2, 4)]
)
def test_short_artefacts_are_not_changes(length, gain, n_hit):
    alarms = 0
    for seed in range(8):
        X = noise(seed, 150)
        for start in (0, 47, 100, 150 - length):
            X[start : start + length, :n_hit] *= gain
        alarms += len(detect(X).changepoints_) > 0
    assert alarms <= 1


def test_a_noisy_regime_stays_whole():
    right = 0
    for seed in range(8):
        X = noise(seed, 240)
        X[80:160] *= 3 * np.exp(0.5 * np.random.default_rng([seed, 1]).normal(size=(80, 1, 1)))
        right += changepoint_f1([80, 160], detect(X).changepoints_, 3) == 1
    assert right >= 7


@pytest.mark.parametrize("design", [{"gain": 1.2}, {"gain": 2, "drift": 0.1}, {"rotate": True}])
def test_intervals_cover_steps(design):
    covered, widths = [], []
    for seed in range(30):
        data = make_clayton_epochs(**design, random_state=seed).data
        fitted = CopulaChangepointDetector(pairs=[(0, 1)], n_permutations=99, random_state=0)
        first, last = fitted.fit(data).intervals_.T
        assert ((first <= fitted.changepoints_) & (fitted.changepoints_ <= last)).all()
        covered.append(((first <= 120) & (last >= 120)).any())
        widths.extend(last - first)
    assert np.mean(covered) >= 0.9
    assert np.median(widths) <= 10


def test_a_gradual_onset_is_one_change_with_a_wide_interval():
    X, ramp = noise(0, 240), np.clip((np.arange(240) - 100) / 40, 0, 1)[:, None, None]
    ((first, last),) = (fitted := detect(X * 3**ramp)).intervals_
    assert 80 <= first <= 105
    assert 135 <= last <= 160
    assert 98 <= fitted.changepoints_[0] <= 120
    assert detect(X * 3 ** ramp.round()).intervals_.tolist() == [[121, 121]]


def test_an_interval_spans_the_flat_epochs_before_a_change():
    X = noise(0, 80)
    X[40:] *= 5
    X[37:40] = 0
    with pytest.warns(UserWarning, match="Flat epochs"):
        assert detect(X).intervals_.tolist() == [[37, 40]]


@pytest.mark.parametrize("method", ["scan", "successive"])
def test_sizes_are_the_regimes_mean_differences(method):
    X = noise(0, 120, 2)
    X[70:, 1] = 6 * (0.9 * X[70:, 0] + np.sqrt(0.19) * X[70:, 1])
    detector = CopulaChangepointDetector(method=method, pairs="channels", random_state=0)
    steps = BandMagnitudeTransformer(100, "beta"), GammaMarginBootstrap(random_state=0), detector
    make_pipeline(*steps).fit(X)
    assert detector.changepoints_.tolist() == [70]
    assert detector.intervals_.tolist() == [[70, 70]]
    window = signal.get_window(("tukey", 0.5), 100)
    centred = X - np.average(X, axis=2, weights=window, keepdims=True)
    magnitudes = abs(np.fft.rfft(centred * window))[..., 13:31]
    power = 10 * np.log10((magnitudes**2).mean(axis=2)).mean(axis=1)
    tau = np.array([stats.kendalltau(*epoch).statistic for epoch in magnitudes])
    row = detector.to_frame().iloc[0]
    assert row.power_change == pytest.approx(power[70:].mean() - power[:70].mean())
    assert row.tau_change == pytest.approx(tau[70:].mean() - tau[:70].mean(), abs=1e-6)
    assert (row.interval_first, row.interval_last) == (70, 70)
