"""RegimeClusterer and RegimeClassifier, as users meet them."""

import pickle

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import adjusted_rand_score, recall_score
from sklearn.model_selection import GridSearchCV, LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline

from spectral_dep import (
    BandMagnitudeTransformer,
    GammaMarginBootstrap,
    RegimeClassifier,
    RegimeClusterer,
    make_epochs,
)
from spectral_dep.plot import RegimeDisplay

BANDS = BandMagnitudeTransformer(64)
MODELS = [
    RegimeClusterer(n_states=2, random_state=0),
    RegimeClassifier(),
    RegimeClassifier(causal=True),
]
each_model = pytest.mark.parametrize("model", MODELS, ids=["clusterer", "classifier", "causal"])


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def blocks(n_states=2, length=20, cycles=3):
    return np.tile(np.repeat(np.arange(n_states), length), cycles)


def epochs(y, gain=1.0, seed=0):
    """State 1 is four times as large on the first of two channels."""
    X = noise(len(y), 2, 64, seed=seed)
    X[:, 0] *= 1 + 3 * y[:, None]
    return gain * X


def table(y, seed=0):
    return noise(len(y), 6, seed=seed) + 5 * np.eye(6)[y] + y[:, None]


def study():
    """Three recordings whose gains differ by more than their states, in unequal shares."""
    states = [np.tile(np.repeat([0, 1], [n, 40 - n]), 2) for n in (10, 20, 30)]
    X = [epochs(y, 10.0**seed, seed) for seed, y in enumerate(states)]
    return np.concatenate(X), np.concatenate(states), np.repeat(["a", "b", "c"], 80)


@pytest.mark.parametrize("n_states", [2, 3, 5])
def test_auto_finds_the_states_and_numbers_them_by_level(n_states):
    y = blocks(n_states)
    model = RegimeClusterer(random_state=0).fit(table(y))
    assert model.n_states_ == n_states == model.evidence_.argmax() + 1
    assert np.mean(model.labels_ == y) > 0.99
    states = pd.DataFrame(table(y)).groupby(y)
    assert_allclose(model.means_, states.mean(), atol=0.05)
    assert_allclose(model.spreads_, states.std(), atol=0.05)


@pytest.mark.parametrize(
    "X",
    [
        BANDS.fit_transform(noise(300, 4, 64)),
        BANDS.fit_transform(make_epochs(noise(2, 6400), 64, overlap=0.5)),
        noise(40, 100),
        np.exp(noise(1000, 2)),
        signal.lfilter([1], [1, -0.9], noise(500, 4), axis=0),
        noise(400, 3).cumsum(axis=0),
    ],
    ids=["white", "overlapping", "wide", "skewed", "drifting", "wandering"],
)
def test_noise_and_drift_are_one_state(X):
    model = RegimeClusterer(random_state=0).fit(X)
    assert model.n_states_ == 1
    assert model.changepoints_.size == 0


@pytest.mark.parametrize("kind", ["spread", "correlation"])
@each_model
def test_states_of_equal_means(model, kind):
    y = blocks(length=50, cycles=4)
    X, new = noise(2, len(y), 4)
    for x in (X, new):
        if kind == "spread":
            x *= 1 + 2 * y[:, None]
        else:
            x[:, 1] = 0.9 * (2 * y - 1) * x[:, 0] + 0.436 * x[:, 1]
    assert adjusted_rand_score(y, clone(model).fit(X, y).predict(new)) > 0.75


def test_states_without_an_order_in_time():
    y = np.random.default_rng(0).integers(3, size=300)
    assert np.mean(RegimeClusterer(n_states=3, random_state=0).fit_predict(table(y)) == y) > 0.98


def test_a_long_wide_table():
    y = blocks(3, 300, 8)
    X = np.hstack([table(y), noise(len(y), 44, seed=1)])
    assert np.mean(RegimeClusterer(n_states=3, random_state=0).fit_predict(X) == y) > 0.999


@each_model
def test_artefacts_do_not_move_the_states(model):
    y = blocks()
    X = table(y)
    X[7::20] += 30 * noise(6, 6, seed=1)
    assert np.mean(clone(model).fit(X, y).predict(table(y, seed=2)) == y) > 0.98


@pytest.mark.parametrize("model", MODELS[:2])
@pytest.mark.parametrize(
    ("lengths", "gain"), [((0, 60), 1), ((60, 0), 1), ((0, 1), 1), ((30, 30), 20), ((8, 72), 0.1)]
)
def test_a_state_means_the_same_in_a_new_recording(model, lengths, gain):
    pipeline = make_pipeline(clone(BANDS), clone(model)).fit(epochs(blocks()), blocks())
    y = np.repeat([0, 1], lengths)
    assert_array_equal(pipeline.predict(epochs(y, gain, seed=1)), y)


def test_standardize_can_be_refused_or_forced():
    y = blocks()
    shifted = table(y, seed=1) + 20
    assert RegimeClassifier(standardize=False).fit(table(y), y).score(shifted, y) < 0.9
    model = RegimeClassifier(standardize=True).fit(table(y), y)
    assert_allclose(model.predict_proba(shifted), model.predict_proba(3 * shifted), atol=1e-9)
    assert model.score(shifted, y) == 1


def test_recordings_of_one_label_keep_their_difference():
    y, groups = blocks(cycles=2), np.repeat(range(4), 20)
    assert RegimeClassifier().fit(table(y), y, groups).score(table(y, 1), y, groups=groups) == 1
    with pytest.warns(UserWarning, match="one label.*standardize=False"):
        RegimeClassifier(standardize=True).fit(table(y), y, groups)


def test_gains_are_not_states():
    X, y, groups = study()
    model = RegimeClusterer(random_state=0).fit(BANDS.fit_transform(X), groups=groups)
    assert_array_equal(model.labels_, y)
    assert_array_equal(model.changepoints_, [10, 40, 50, 100, 120, 140, 190, 200, 230])
    assert_array_equal(model.times_, model.changepoints_ % 80)
    bouts = model.to_frame()
    assert bouts.group.tolist() == [*"aaaabbbbcccc"]
    assert bouts.duration.tolist() == [10, 30] * 2 + [20] * 4 + [30, 10] * 2
    quiet = noise(240, 2, 64) * np.repeat([1, 10, 100], 80)[:, None, None]
    assert model.fit(BANDS.fit_transform(quiet), groups=groups).n_states_ == 1


@pytest.mark.parametrize("length", [1, 4, 12])
def test_many_short_recordings(length):
    y = blocks(cycles=5)
    labels = clone(MODELS[0]).fit_predict(table(y), groups=np.arange(200) // length)
    assert np.mean(labels == y) > 0.9


@each_model
def test_recordings_are_decoded_apart_in_any_order(model):
    X, y, groups = study()
    X = BANDS.fit_transform(X)
    model = clone(model).fit(X, y, groups)
    mixed = np.arange(240).reshape(3, 80).T.ravel()
    for method in (model.predict_proba, model.transform):
        apart = np.vstack([method(X[groups == name]) for name in "abc"])
        assert_allclose(method(X, groups), apart)
        assert_allclose(method(X[mixed], groups[mixed]), apart[mixed])
    other = clone(model).fit(X[mixed], y[mixed], groups[mixed])
    assert_allclose(other.transition_matrix_, model.transition_matrix_)


@pytest.mark.parametrize("model", MODELS[:2])
def test_groups_in_a_pipeline(model):
    X, y, groups = study()
    pipeline = make_pipeline(clone(BANDS), clone(model))
    name = pipeline.steps[-1][0]
    assert_array_equal(pipeline.fit_predict(X, y, **{f"{name}__groups": groups}), y)
    assert_array_equal(pipeline.predict(X, groups=groups), y)
    features = pipeline.fit_transform(X, y, **{f"{name}__groups": groups})
    score = pipeline[-1].score(pipeline[0].transform(X), y, groups=groups)
    with sklearn.config_context(enable_metadata_routing=True):
        assert_array_equal(pipeline.fit_predict(X, y, groups=groups), y)
        assert_array_equal(pipeline.fit_transform(X, y, groups=groups), features)
        assert_array_equal(pipeline.transform(X, groups=groups), features)
        assert_array_equal(pipeline.predict_proba(X, groups=groups).argmax(axis=1), y)
        assert pipeline.score(X, y, groups=groups) == score
        scores = cross_val_score(
            pipeline, X, y, cv=LeaveOneGroupOut(), params={"groups": groups}, scoring="rand_score"
        )
    assert_array_equal(scores, 1)


def test_the_score_prefers_the_true_number_of_states():
    X = table(blocks(3, cycles=5))
    search = GridSearchCV(RegimeClusterer(random_state=0), {"n_states": [1, 2, 3, 6]}, cv=3)
    assert search.fit(X).best_params_ == {"n_states": 3}
    model = search.best_estimator_
    assert clone(model).fit(1e-6 * X + 1).score(1e-6 * X + 1) == pytest.approx(model.score(X))


def test_margins_are_read_and_smoother_ones_earn_no_score():
    X, new = epochs(blocks()), epochs(blocks(), seed=1)
    pipelines = [
        make_pipeline(
            clone(BANDS), GammaMarginBootstrap(n_blocks=n, random_state=0), clone(MODELS[0])
        )
        for n in (1, 16)
    ]
    few, many = (pipeline.fit(X) for pipeline in pipelines)
    assert many[-1].spreads_.mean() < 0.8 * few[-1].spreads_.mean()
    assert many.score(new) == pytest.approx(few.score(new), abs=0.05)
    with pytest.raises(ValueError, match="fitted on the output of GammaMarginBootstrap"):
        many[-1].predict(many[0].transform(new))


@pytest.mark.parametrize("n_classes", [2, 3])
@pytest.mark.parametrize(
    "steps",
    [[RegimeClassifier()], *([model, LogisticRegression()] for model in MODELS[:2])],
    ids=["classifier", "clusterer-features", "classifier-features"],
)
def test_noise_with_sorted_labels_is_at_chance(steps, n_classes):
    y = blocks(n_classes, 45, 1)
    pipeline = make_pipeline(*steps)
    scores = [cross_val_score(pipeline, noise(len(y), 5, seed=s), y, cv=3) for s in range(12)]
    assert np.mean(scores) == pytest.approx(1 / n_classes, abs=0.07)


@each_model
def test_one_epoch_alone_has_its_features(model):
    y = blocks()
    model, X = clone(model).fit(table(y), y), table(y, seed=1)
    alone = np.vstack([model.transform(row[None]) for row in X])
    assert_allclose(alone, model.transform(X))
    assert np.mean(alone.argmax(axis=1) == y) > 0.98


@pytest.mark.parametrize("names", [["wake", "N2"], [7, -1], [True, False]])
def test_labels(names):
    y = np.array(names)[blocks()]
    for given in (y, y.tolist(), pd.Series(y, dtype=object), pd.Categorical(y)):
        model = RegimeClassifier().fit(table(blocks()), given)
        assert model.classes_.tolist() == sorted(names)
        assert_array_equal(model.predict(table(blocks(), 1)), y)
        assert model.score(table(blocks(), 1), given) == 1


@pytest.mark.parametrize("gain", [1, 30])
def test_a_stream_is_the_causal_result_in_any_chunks(gain):
    y = blocks(cycles=4)
    model = RegimeClassifier(causal=True).fit(BANDS.fit_transform(epochs(y)), y)
    X = BANDS.fit_transform(epochs(y, gain, seed=1))
    whole = model.predict_proba(X)
    assert np.mean(whole[40:].argmax(axis=1) == y[40:]) > 0.98
    assert_allclose(model.predict_proba(X[:33]), whole[:33], atol=1e-12)
    stream = model.stream()
    parts = [stream.predict_proba(X[i : i + 1]) for i in range(25)]
    saved = pickle.dumps(stream)
    stream = pickle.loads(saved)
    assert_allclose(np.vstack([*parts, stream.predict_proba(X[25:])]), whole, atol=1e-9)
    assert len(pickle.dumps(stream)) < len(saved) + 100


def test_a_baseline_gives_a_stream_its_gain():
    model = RegimeClassifier().fit(BANDS.fit_transform(epochs(blocks())), blocks())
    y = np.repeat([0, 1], [50, 10])
    X = BANDS.fit_transform(epochs(y, 30, seed=1))
    assert_array_equal(model.stream(X[:15], 0).predict(X[15:]), y[15:])
    for arguments, message in [((X,), "both"), ((X, 2), "label 2"), ((X[:3], 0), "at least 10")]:
        with pytest.raises(ValueError, match=message):
            model.stream(*arguments)


def test_a_flat_epoch_continues_its_recording():
    y = blocks()
    model = RegimeClassifier().fit(BANDS.fit_transform(epochs(y)), y)
    X = epochs(y, seed=1)
    X[[25, 60]] = 0
    with pytest.warns(UserWarning, match="Flat epochs"):
        X = BANDS.fit_transform(X)
    with pytest.warns(UserWarning, match="Flat epochs"):
        assert_array_equal(model.predict(X, np.arange(120) // 60), y)
    stream = model.stream()
    with pytest.warns(UserWarning, match="Flat epochs"):
        assert_array_equal([stream.predict(X[i : i + 1])[0] for i in range(22, 28)], 1)


def test_times_and_annotations():
    y = blocks()
    data = np.hstack(list(epochs(y)))
    raw = mne.io.RawArray(data, mne.create_info(2, 64, "eeg"), first_samp=640, verbose="error")
    cut = mne.make_fixed_length_epochs(raw, 2.0, preload=True, verbose="error").drop([3, 4])
    X = BandMagnitudeTransformer().fit_transform(cut)
    labels = np.delete(np.array(["rest", "task"])[y[::2]], [3, 4])
    model = RegimeClassifier().fit(X, labels)
    assert_allclose(np.diff(model.times_), 20)
    assert_array_equal(model.predict_changepoints(X[10:]), model.changepoints_[1:] - 10)
    marks = raw.set_annotations(model.to_annotations(raw)).annotations
    assert_allclose(marks.onset - raw.first_time, np.arange(0, 120, 20))
    assert_allclose(marks.duration, 20)
    assert list(marks.description) == ["rest", "task"] * 3
    with pytest.raises(ValueError, match="several recordings"):
        model.fit(X, labels, np.arange(58) // 29).to_annotations(raw)
    with pytest.raises(ValueError, match="times of the epochs are not known"):
        model.fit(table(y), y).to_annotations(raw)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: RegimeClusterer().fit(noise(30, 2, 64)), "Put BandMagnitudeTransformer"),
        (lambda: RegimeClusterer().fit(noise(30, 2, 64).tolist()), "Put BandMagnitudeTransformer"),
        (lambda: RegimeClusterer(n_states=9).fit(noise(5, 2)), "at most 5"),
        (lambda: RegimeClusterer().fit(noise(30, 2), groups=[0, 1]), "groups has shape"),
        (lambda: RegimeClassifier().fit(noise(4, 2), ["a"] * 4), "one class, 'a'"),
        (lambda: RegimeClassifier().fit(noise(3, 2), ["a", None, "b"]), "missing labels"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_display():
    X, y, groups = study()
    names = np.array(["rest", "task"])[y]
    pipeline = make_pipeline(clone(BANDS), RegimeClassifier())
    pipeline.fit(X, names, regimeclassifier__groups=groups)
    display = RegimeDisplay.from_estimator(pipeline, X, names, groups=groups)
    assert_array_equal(display.states, y)
    assert_array_equal(display.truth, y)
    assert display.seams == [80, 160]
    assert [text.get_text() for text in display.axes_[0].get_yticklabels()] == ["rest", "task"]
    one = RegimeDisplay.from_estimator(pipeline, X[:80])
    assert one.axes_[1].get_xlabel() == "Time (s)"
    # The median of a channel that rises by 12 dB and one that does not.
    rise = one.power[y[:80] == 1].mean() - one.power[y[:80] == 0].mean()
    assert rise == pytest.approx(6, abs=0.7)
    plt.close("all")


def labelled(folder, name, bands=None):
    file = np.load(folder / "labelled" / f"{name}.npz")
    sfreq, seconds = float(file["sfreq"]), float(file["epoch_s"])
    X = make_epochs(file["data"], sfreq, seconds)
    y = file["states"][np.searchsorted(file["changes_s"] / seconds, np.arange(len(X)) + 0.5)]
    return BandMagnitudeTransformer(sfreq, bands).fit_transform(X), y


def test_the_emgs_have_two_states_that_carry_over(recordings):
    both = [labelled(recordings, name) for name in ("myo_12345", "myo_45612")]
    for (X, _), (new, y) in (both, both[::-1]):
        model = RegimeClusterer(random_state=0).fit(X)
        assert model.n_states_ == 2
        assert np.mean(model.predict(new) == (y != "rest")) > 0.9


def test_two_subjects_share_states_and_are_not_states(recordings):
    files = [np.load(recordings / "labelled" / f"eegmmidb_S00{i}.npz") for i in (2, 3)]
    X = np.concatenate([make_epochs(file["data"], 160) for file in files])
    X = BandMagnitudeTransformer(160).fit_transform(X)
    labels = clone(MODELS[0]).fit_predict(X, groups=np.repeat([0, 1], 120))
    assert adjusted_rand_score(blocks(2, 60, 2), labels) > 0.6


def test_sleep_beats_per_epoch_lda(recordings):
    tables, labels = [], []
    for night in (1, 3, 5, 7, 8):
        X, y = labelled(recordings, f"dreams_{night}", ["delta", "theta", "alpha", "beta"])
        bands = [(X.freqs > low) & (X.freqs <= high) for low, high in X.bands.values()]
        tables.append(np.log(np.hstack([np.mean(X[..., band] ** 2, axis=2) for band in bands])))
        labels.append(y)
    X, y, groups = np.vstack(tables), np.concatenate(labels), np.repeat(range(5), 450)
    z = np.vstack([(x - x.mean(axis=0)) / x.std(axis=0) for x in tables])
    lda, gains = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto"), []
    for train, test in LeaveOneGroupOut().split(X, y, groups):
        ours = RegimeClassifier().fit(X[train], y[train], groups[train]).predict(X[test])
        theirs = lda.fit(z[train], y[train]).predict(z[test])
        options = {"labels": np.unique(y[test]), "average": "macro"}
        gains.append(np.diff([recall_score(y[test], p, **options) for p in (theirs, ours)]))
    assert np.mean(gains) > 0.1
