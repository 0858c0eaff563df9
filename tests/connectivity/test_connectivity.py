"""SpectralCopula and BandCoherence against scipy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats

from spectral_dep import BandCoherence, BandMagnitudeTransformer, BivariateCopula, SpectralCopula
from spectral_dep.datasets import make_nonlinear_coupling, make_shared_oscillation, make_stroke

X = make_stroke(80, 3, sfreq=64, severity=0, random_state=0).data
MAGNITUDES = BandMagnitudeTransformer(64).fit_transform(X)


def coherences(**parameters):
    return SpectralCopula(families="independence", **parameters)


@pytest.mark.parametrize("taper", [None, "hann"])
@pytest.mark.parametrize("lag", [0, 3])
def test_coherence_matches_scipy(taper, lag):
    magnitudes = BandMagnitudeTransformer(64, taper=taper).fit_transform(X)
    x, y = X[: 80 - lag, 2].ravel(), X[lag:, 0].ravel()
    welch = {"window": taper or "boxcar", "nperseg": 64, "noverlap": 0}
    ours = coherences(lag=lag).fit(magnitudes).coherence_[2, 0]
    assert_allclose(ours, signal.coherence(x, y, **welch)[1][1:32], atol=1e-12)
    xy, xx, yy = (signal.csd(a, b, **welch)[1][13:31].sum() for a, b in ((x, y), (x, x), (y, y)))
    band = coherences(lag=lag, resolution="band").fit(magnitudes).coherence_[2, 0, 3]
    assert band == pytest.approx(abs(xy) ** 2 / abs(xx * yy))


@pytest.mark.parametrize("lag", [0, 2, -2])
def test_rank_coherence_matches_scipy_with_ties(lag):
    repeats = np.random.default_rng(0).integers(0, 30, size=(80, 3))
    magnitudes = BandMagnitudeTransformer(64).fit_transform(X[repeats, np.arange(3)])
    values, epochs = np.asarray(magnitudes), np.arange(max(-lag, 0), 80 - max(lag, 0))
    ours = coherences(lag=lag).fit(magnitudes).rank_coherence_
    for i, j, k in np.ndindex(3, 3, 4):
        assert ours[i, j, k] == pytest.approx(
            stats.kendalltau(values[epochs, i, k], values[epochs + lag, j, k])[0]
        )


@pytest.mark.parametrize("method", ["itau", "mle"])
def test_every_entry_is_the_bivariate_fit_of_its_sample(method):
    data = X.copy()
    data[:, 1] /= data[:, 0].std(axis=1, keepdims=True) ** 4  # negative, lopsided dependence
    magnitudes = BandMagnitudeTransformer(64).fit_transform(data)
    model = SpectralCopula(resolution="band", method=method).fit(magnitudes)
    densities = model.transform(magnitudes).reshape(80, 3, 5)
    assert any(name.endswith(("90", "270")) for name in model.family_.ravel())
    for pair, (i, j) in enumerate(model.pairs_):
        for k, band in enumerate(model.bands_):
            for a, b in ((j, i), (i, j)):
                sample = model.get_sample(magnitudes, a, b, band)
                single = BivariateCopula(method=method, criterion="aic").fit(sample)
                assert model.family_[a, b, k] == single.family_
                assert model.pvalue_[a, b, k] == pytest.approx(single.pvalue_)
                assert_allclose(
                    np.trim_zeros(model.parameters_[a, b, k]), single.parameters_, rtol=1e-4
                )
            assert_allclose(densities[:, pair, k], single.score_samples(sample), atol=1e-6)
    assert model.score(magnitudes) == pytest.approx(densities.mean())


def test_parameters_from_coherence():
    model = SpectralCopula(families="gaussian", method="coherence").fit(MAGNITUDES)
    assert_array_equal(model.parameters_[0, 1, :, 0], model.coherence_[0, 1])


def test_pairs_limit_the_copulas_only():
    model = SpectralCopula(resolution="band", pairs=[("ch2", 0)]).fit(MAGNITUDES)
    assert np.argwhere(model.family_[..., 0]).tolist() == [[0, 2], [2, 0]]
    assert_array_equal(
        model.rank_coherence_, coherences(resolution="band").fit(MAGNITUDES).rank_coherence_
    )
    assert model.to_frame()[["first", "second", "band"]].iloc[3].tolist() == ["ch2", "ch0", "beta"]


def test_cross_band_dependence_in_one_channel():
    rng = np.random.default_rng(0)
    t, envelope = np.arange(64) / 64, rng.exponential(size=(200, 1, 1))
    data = rng.normal(size=(200, 1, 64)) + envelope * (
        np.sin(12 * np.pi * t) + np.sin(40 * np.pi * t)
    )
    magnitudes = BandMagnitudeTransformer(64).fit_transform(data)
    bands = SpectralCopula(resolution="band", against="theta").fit(magnitudes)
    assert (bands.pvalue_[0, 0] < 1e-4).tolist() == [False, True, False, True, False]
    assert bands.coherence_ is None
    single = coherences(against=6).fit(magnitudes)
    assert single.freqs_[single.pvalue_[0, 0] < 1e-4].tolist() == [6, 20]


def test_before_against_after():
    magnitudes = BandMagnitudeTransformer(64).fit_transform(np.concatenate([X, 3 * X]))
    model = coherences(lag=80).fit(magnitudes)
    assert model.n_observations_ == 80
    assert_allclose(model.rank_coherence_[1, 1], 1)


def test_the_papers_simulations():
    run = make_shared_oscillation(300, random_state=0)
    model = coherences().fit(BandMagnitudeTransformer(run.sfreq, (11, 12)).fit_transform(run.data))
    in_time = stats.kendalltau(run.data[:, 0].ravel(), run.data[:, 1].ravel())[0]
    assert model.rank_coherence_[0, 1, 0] > in_time + 0.2
    run = make_nonlinear_coupling(random_state=0)
    magnitudes = BandMagnitudeTransformer(run.sfreq, (39, 40)).fit_transform(run.data)
    lower, upper = BivariateCopula().fit(magnitudes[..., 0]).tail_dependence_
    assert upper > lower + 0.1


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"lag": 75}, "5 usable epochs at lag=75"),
        ({"against": "mu"}, "no band 'mu'"),
        ({"against": 6.5}, "no bin at 6.5 Hz"),
        ({"against": "beta", "method": "coherence"}, "not defined across bands"),
        ({"pairs": [(1, 1)]}, "set lag or against"),
    ],
)
def test_bad_parameters(parameters, message):
    with pytest.raises(ValueError, match=message):
        SpectralCopula(**parameters).fit(MAGNITUDES)


@pytest.mark.parametrize("estimator", [SpectralCopula(), BandCoherence()])
def test_the_missing_step_is_named(estimator):
    with pytest.raises(ValueError, match="Put BandMagnitudeTransformer"):
        estimator.fit(X)


@pytest.mark.filterwarnings("ignore:The band 'gamma' has 1 bin")
def test_band_coherence_of_each_epoch():
    rank, linear = (
        BandCoherence(kind=kind)
        .set_output(transform="pandas")
        .fit_transform(MAGNITUDES)["ch1~ch2_beta"]
        for kind in ("rank", "linear")
    )
    f, g = np.fft.rfft(X[7, 1:])[:, 13:31]
    assert rank[7] == pytest.approx(stats.kendalltau(abs(f), abs(g))[0])
    assert linear[7] == pytest.approx(abs(np.vdot(g, f)) ** 2 / abs(np.vdot(f, f) * np.vdot(g, g)))
    with pytest.raises(ValueError, match="has 1 bin"):
        BandCoherence().fit(BandMagnitudeTransformer(64, (9, 10)).fit_transform(X))
