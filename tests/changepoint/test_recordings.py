"""Real recordings: seizure EEG (B. Malow; Ombao et al. 2001) and PhysioNet eegmmidb."""

import re

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

from spectral_dep import (
    BandMagnitudeTransformer,
    CopulaChangepointDetector,
    GammaMarginBootstrap,
    make_epochs,
)
from spectral_dep.cli import main
from spectral_dep.io import read_recording
from spectral_dep.metrics import changepoint_f1


def detect(signal, sfreq):
    return make_pipeline(
        BandMagnitudeTransformer(sfreq),
        GammaMarginBootstrap(random_state=1),
        CopulaChangepointDetector(random_state=1),
    ).fit(make_epochs(signal, sfreq))[-1]


def test_seizure_onset_from_the_command(recordings, capsys):
    path = recordings / "seizure" / "seizure_eeg.csv"
    assert main(["changepoints", str(path), "--sfreq", "100", "--exclude", "SP1", "SP2", "Cz"]) == 0
    changes = re.findall(r"^(\d+) s \(.*strength (.*)", capsys.readouterr().out, re.MULTILINE)
    times, strengths = np.array(changes, dtype=float).T
    assert 348 <= times[0] <= 362
    assert strengths.argmax() == 0


def test_before_the_seizure(recordings):
    path = recordings / "seizure" / "seizure_eeg.csv"
    recording = read_recording(path, 100, exclude=["SP1", "SP2", "Cz"])
    assert len(detect(recording.data[:, :33000], 100).changepoints_) <= 1


def test_closing_the_eyes_changes_occipital_alpha(recordings):
    opened, closed = (read_recording(recordings / "eyes" / f"S003R0{run}.edf") for run in (1, 2))
    assert (opened.data.shape, opened.sfreq) == ((64, 9760), 160)
    detector = detect(np.hstack([opened.data, closed.data]), 160)
    nearest = np.argmin(abs(detector.changepoints_ - 61))
    assert detector.changepoints_[nearest] == pytest.approx(61, abs=3)
    assert detector.affected_[nearest, opened.channel_names.index("Oz.."), 2]


def labelled(recordings, name):
    file = np.load(recordings / "labelled" / f"{name}.npz")
    sfreq, seconds = float(file["sfreq"]), float(file["epoch_s"])
    magnitudes = BandMagnitudeTransformer(sfreq).fit_transform(
        make_epochs(file["data"], sfreq, seconds)
    )
    return magnitudes, np.round(file["changes_s"] / seconds)


@pytest.mark.parametrize("name", ["myo_12345", "myo_45612"])
def test_every_gesture_in_forearm_emg(recordings, name):
    """Recorded and labelled in aljazfrancic/myo-readings-dataset."""
    magnitudes, truth = labelled(recordings, name)
    detector = CopulaChangepointDetector(random_state=0).fit(magnitudes)
    assert changepoint_f1(truth, detector.changepoints_, 2) == 1
    assert (np.sign(detector.power_change_.mean(axis=(1, 2))) == (-1) ** np.arange(11)).all()


def test_seizure_and_rest_dealt_into_blocks(recordings):
    magnitudes, _ = labelled(recordings, "malow_seizure")
    lengths = np.random.default_rng(0).integers(8, 25, 14)
    ictal = np.repeat(np.arange(14) % 2, lengths) == 1
    order = np.where(ictal, 360 + ictal.cumsum(), (~ictal).cumsum())
    found = CopulaChangepointDetector(random_state=0).fit(magnitudes[order]).changepoints_
    assert changepoint_f1(lengths.cumsum()[:-1], found, 1) >= 0.85


def test_bdf_and_mixed_rate_edf(recordings):
    assert read_recording(recordings / "formats" / "test_bdf_stim_channel.bdf").left_out == {
        "Status": "trigger"
    }
    mixed = read_recording(recordings / "formats" / "test_reduced.edf")
    assert mixed.data.shape[1] == 6 * mixed.sfreq
    assert any(reason.startswith("sampled at") for reason in mixed.left_out.values())


def test_mains_hum_does_not_decide_the_changes(recordings):
    """The EEGLAB sample data."""
    X = read_recording(recordings / "trials" / "eeglab_data.set").epochs()
    plain, notched = (
        CopulaChangepointDetector().fit(BandMagnitudeTransformer(notch=notch).fit_transform(X))
        for notch in (None, 60)
    )
    assert plain.ignored_lines_ == {60: pytest.approx(20, abs=2)}
    assert plain.changepoints_.tolist() == notched.changepoints_.tolist() != []


def test_a_recoupled_channel_of_resting_eeg(recordings):
    """PhysioNet eegmat (Zyma et al. 2019)."""
    file = np.load(recordings / "labelled" / "eegmat_05rest.npz")
    x = file["data"].astype(float)
    x[2, 45000:] = x[2, :45000]
    detector = detect(x, 500)
    assert detector.changepoints_.tolist() == [90]
    first, second, _ = np.nonzero(detector.affected_pairs_[0])
    assert set(first) == set(range(8))
    assert ((first == 2) | (second == 2)).all()
