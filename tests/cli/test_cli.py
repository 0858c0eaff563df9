"""The command, as a user runs it."""

import csv
import json
import os
import subprocess
import sys

import mne
import numba
import numpy as np
import pytest

from spectral_dep.datasets import make_stroke


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    stroke = make_stroke(
        100, 3, sfreq=100, changepoint=60, channels=[0], severity=2, random_state=0
    )
    samples = np.column_stack([stroke.data.transpose(0, 2, 1).reshape(-1, 3), np.zeros(10000)])
    path = tmp_path_factory.mktemp("data") / "stroke.csv"
    np.savetxt(path, samples, fmt="%.3f", delimiter=",", header="=F$^{z$,Cz,Pz,Ref", comments="")
    return path


def test_demo_finds_the_stroke_and_keeps_earlier_figures(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "spectral-dep-demo.png").write_text("mine")
    (tmp_path / "report.html").write_text("mine")
    code, out, _ = run("demo")
    assert code == 0
    assert "150 s (epoch 150)" in out
    assert (tmp_path / "spectral-dep-demo.png").read_text() == "mine"
    assert (tmp_path / "report.html").read_text() == "mine"
    assert "at 150 s" in (tmp_path / "report-2.html").read_text()
    assert (tmp_path / "spectral-dep-demo-2.png").read_bytes().startswith(b"\x89PNG")


def test_report_and_files(run, table, tmp_path):
    folder = tmp_path / "new" / "out"
    command = "changepoints", table, "--sfreq", 100, "--exclude", "Ref", "--epoch", 2, "--jobs", 2
    command += "--bands", "alpha", "fast=12-30", "--out", folder
    code, out, err = run(*command)
    assert code == 0
    assert "60 s (epoch 30), p = 0.0" in out
    assert "\n    fast: =F$^{z$\n" in out
    assert "%|" not in err
    with (folder / "changepoints.csv").open() as file:
        (row,) = csv.DictReader(file)
    assert (row["time_s"], row["channels"], row["bands"]) == ("60.0", "'=F$^{z$", "fast")
    assert float(row["interval_first_s"]) <= 60 <= float(row["interval_last_s"])
    assert "95% interval" in out
    cell, size = row["power_change_db"].rsplit("=", 1)
    assert cell == row["affected"]
    assert 40 * np.log10(0.65) < float(size) < -2  # leakage from delta fills in some of the loss
    assert f"power {float(size):+.1f} dB" in out
    settings = json.loads((folder / "settings.json").read_text())
    assert (settings["format_version"], settings["seed"], settings["epoch_seconds"]) == (1, 0, 2)
    assert (folder / "changepoints.png").read_bytes().startswith(b"\x89PNG")

    code, _, err = run(*command)
    assert code == 1
    assert "--overwrite" in err
    assert run(*command, "--overwrite", "--quiet")[::2] == (0, "")
    assert len(list(folder.iterdir())) == 7


def test_no_change(run, table, tmp_path):
    command = "changepoints", table, "--sfreq", 100, "--exclude", "Ref", "=F$^{z$"
    assert "No changepoints" in run(*command, "--out", tmp_path)[1]
    assert len((tmp_path / "changepoints.csv").read_text().splitlines()) == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "--sfreq"),
        ("--sfreq 100", "channel 3 ('Ref'). Remove flat channels before the analysis. --exclude"),
        ("--sfreq -1", "expected a positive number"),
        ("--sfreq 100 --exclude ref", "Did you mean 'Ref'"),
        ("--sfreq 100 --exclude Ref --epoch 10", "too short"),
        ("--sfreq 100 --exclude Ref --bands 60-70", "Nyquist"),
        ("--sfreq 100 --exclude Ref --bands mu", "invalid entry 'mu'"),
        ("--sfreq 100 --alpha 5", "--alpha"),
        ("--sfreq 100 --jobs 0", "--jobs"),
        ("--sfreq 100 --out {table}", "not a folder"),
    ],
)
def test_bad_input_gives_one_line(run, table, arguments, message):
    code, out, err = run("changepoints", table, *(a.format(table=table) for a in arguments.split()))
    assert code in (1, 2)
    assert out == ""
    assert len(err.splitlines()) == 1
    assert message in err


def rows(folder):
    with (folder / "changepoints.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def stepped():
    return np.random.default_rng(0).normal(size=(2, 12000)) * np.repeat([1, 3], [8000, 4000])


def test_bad_spans_are_no_change_and_dropped_epochs_shift_nothing(run, tmp_path):
    signal = stepped()
    signal[:, 2000:4000] *= 20
    raw = mne.io.RawArray(signal, mne.create_info(2, 100.0, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations(20, 20, "BAD_movement")).save(tmp_path / "a_raw.fif")
    mne.make_fixed_length_epochs(raw, 1.0, verbose="error").save(tmp_path / "a-epo.fif")
    for name in ("a_raw.fif", "a-epo.fif"):
        assert run("changepoints", tmp_path / name, "--out", tmp_path / name[:3])[0] == 0
        assert [row["time_s"] for row in rows(tmp_path / name[:3])] == ["80.0"]


def test_any_name_stays_text_on_any_console(tmp_path):
    names = ["Fz\r=1+1", "_前頭"]
    np.savez(tmp_path / "a.npz", eeg=stepped(), fs=100, ch_names=names)
    command = sys.executable, "-m", "spectral_dep", "changepoints", tmp_path / "a.npz", "--quiet"
    done = subprocess.run(
        [*command, "--out", tmp_path],
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0
    assert r"Fz\r=1+1, _\u524d\u982d" in done.stdout
    assert "Glyph" not in done.stderr
    assert [row["channels"] for row in rows(tmp_path)] == ["|".join(names)]


def test_compiling_is_announced_once(run, monkeypatch):
    add = numba.njit(lambda x: x + 1)
    monkeypatch.setattr("spectral_dep.cli._main.demo", lambda out: (add(1), add(1.0)))
    assert [run("demo")[2] for _ in range(2)] == ["spectral-dep: compiling, first run only\n", ""]
