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


def detect(signal, sfreq):
    return make_pipeline(
        BandMagnitudeTransformer(sfreq),
        GammaMarginBootstrap(random_state=1),
        CopulaChangepointDetector(random_state=1),
    ).fit(make_epochs(signal, sfreq))[-1]


def test_seizure_onset_from_the_command(recordings, capsys):
    path = recordings / "seizure" / "seizure_eeg.csv"
    assert main(["changepoints", str(path), "--sfreq", "100", "--exclude", "SP1", "SP2", "Cz"]) == 0
    times = [
        int(time) for time in re.findall(r"^(\d+) s \(", capsys.readouterr().out, re.MULTILINE)
    ]
    assert len(times) <= 4
    assert any(348 <= time <= 362 for time in times)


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


def test_bdf_and_mixed_rate_edf(recordings):
    assert read_recording(recordings / "formats" / "test_bdf_stim_channel.bdf").left_out == {
        "Status": "trigger"
    }
    mixed = read_recording(recordings / "formats" / "test_reduced.edf")
    assert mixed.data.shape[1] == 6 * mixed.sfreq
    assert any(reason.startswith("sampled at") for reason in mixed.left_out.values())
