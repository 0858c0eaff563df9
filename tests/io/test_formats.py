"""Every format but plain tables and EDF: on files written here, and on public ones."""

import shutil
import sys

import mne
import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from spectral_dep import BeatSeriesTransformer
from spectral_dep.cli import main
from spectral_dep.io import read_beats, read_recording

DATA = np.random.default_rng(0).normal(size=(3, 4000)).astype(np.float32)
NAMES = ["Fz", "Cz", "Pz"]


def cut(path, share=0.6):
    content = path.read_bytes()
    path.write_bytes(content[: int(share * len(content)) // 4 * 4])


def raw():
    info = mne.create_info([*NAMES, "STI 014"], 100, ["eeg"] * 3 + ["stim"])
    return mne.io.RawArray(np.vstack([DATA, np.zeros(4000)]), info, first_samp=50, verbose="error")


def write_fif(folder):
    raw().save(folder / "a_raw.fif", verbose="error")
    return folder / "a_raw.fif", folder / "a_raw.fif"


def write_brainvision(folder, markers=""):
    header = "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=a.eeg\n"
    header += "MarkerFile=a.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
    header += "NumberOfChannels=3\nSamplingInterval=10000\n[Binary Infos]\n"
    header += "BinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\n"
    (folder / "a.vhdr").write_text(
        header + "".join(f"Ch{i + 1}={n},,1,V\n" for i, n in enumerate(NAMES))
    )
    (folder / "a.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Common Infos]\nDataFile=a.eeg\n"
        f"[Marker Infos]\nMk1=New Segment,,1,1,0\nMk2=Stimulus,S1,3900,1,0\n{markers}"
    )
    DATA.T.tofile(folder / "a.eeg")
    return folder / "a.vhdr", folder / "a.eeg"


def eeglab_struct(data, boundaries=()):
    labels = np.array([(name,) for name in NAMES], dtype=[("labels", "O")])
    events = np.array(
        [("boundary", at + 0.5) for at in boundaries], [("type", "O"), ("latency", "O")]
    )
    sizes = {
        "nbchan": 3.0,
        "pnts": 4000.0,
        "trials": 1.0,
        "srate": 100.0,
        "xmin": 0.0,
        "xmax": 39.99,
    }
    return {"EEG": {"data": data, "chanlocs": labels, "event": events, **sizes}}


def write_eeglab(folder, boundaries=()):
    savemat(folder / "a.set", eeglab_struct("a.fdt", boundaries), appendmat=False)
    (1e6 * DATA.T).tofile(folder / "a.fdt")
    return folder / "a.set", folder / "a.fdt"


def write_wfdb(folder):
    signal = DATA.T.astype(float)
    wfdb.wrsamp("a", 100, ["V"] * 3, NAMES, signal, fmt=["32"] * 3, write_dir=str(folder))
    return folder / "a.hea", folder / "a.dat"


def write_mat(folder):
    savemat(folder / "a.mat", eeglab_struct(DATA))
    return folder / "a.mat", folder / "a.mat"


def write_npz(folder):
    np.savez(folder / "a.npz", eeg=DATA.T, ch_names=NAMES, times=np.arange(4000) / 100)
    return folder / "a.npz", folder / "a.npz"


WRITERS = [write_fif, write_brainvision, write_eeglab, write_wfdb, write_mat, write_npz]


@pytest.mark.parametrize("write", WRITERS)
def test_formats(write, tmp_path, capsys):
    header, samples = write(tmp_path)
    upper = shutil.copy(header, header.with_suffix(header.suffix.upper()))
    for path in (header, samples, upper):
        recording = read_recording(path)
        assert (recording.sfreq, recording.channel_names, recording.breaks) == (100, NAMES, ())
        assert_allclose(recording.data, DATA, atol=1e-5)
    assert_allclose(read_recording(header, 100, exclude=["Cz"]).data, DATA[::2], atol=1e-5)
    assert main(["changepoints", str(header), "--quiet"]) == 0
    assert "3 channels at 100 Hz, 40 epochs" in capsys.readouterr().out
    with pytest.raises(ValueError, match="given as 250 Hz, but"):
        read_recording(header, 250)
    with pytest.raises(ValueError, match="Did you mean 'Cz'"):
        read_recording(header, exclude=["cz"])
    cut(samples)
    with pytest.raises(ValueError, match="truncated"):
        read_recording(header)
    header.write_text("not what it claims to be")
    with pytest.raises(ValueError, match="truncated or damaged"):
        read_recording(header)


@pytest.mark.parametrize("write", [write_brainvision, write_eeglab, write_wfdb])
def test_a_file_without_its_partner(write, tmp_path):
    header, samples = write(tmp_path)
    moved = samples.rename(samples.with_stem("b"))
    with pytest.raises(ValueError, match="refers to is missing"):
        read_recording(header)
    with pytest.raises(ValueError, match="cannot be read alone"):
        read_recording(moved)


@pytest.mark.parametrize(
    ("write", "module"), [(write_wfdb, "wfdb"), (write_mat, "pymatreader"), (write_fif, "mne")]
)
def test_a_missing_extra(write, module, tmp_path, monkeypatch):
    path = write(tmp_path)[0]
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf"pip install {module}.*\[io\]"):
        read_recording(path)


def test_triggers_bad_channels_and_epochs_in_fif(tmp_path):
    signal = raw()
    signal.info["bads"] = ["Pz"]
    signal.save(tmp_path / "a_raw.fif.gz", verbose="error")
    assert read_recording(tmp_path / "a_raw.fif.gz").left_out == {
        "Pz": "marked bad",
        "STI 014": "trigger",
    }
    epochs = mne.make_fixed_length_epochs(raw(), 2, verbose="error")
    epochs.save(tmp_path / "a-epo.fif", verbose="error")
    with pytest.warns(UserWarning, match="20 pieces"):
        assert_allclose(read_recording(tmp_path / "a-epo.fif").trials, epochs.get_data("eeg"))


def test_breaks_are_named_and_no_epoch_crosses_one(tmp_path, capsys):
    parts = [raw().crop(0, 10.49), raw().crop(10.5)]
    mne.concatenate_raws(parts, verbose="error").save(tmp_path / "a_raw.fif", verbose="error")
    paths = [write_brainvision(tmp_path, "Mk3=New Segment,,1051,1,0\n")[0], tmp_path / "a_raw.fif"]
    for path in (*paths, write_eeglab(tmp_path, [0, 1050])[0]):
        with pytest.warns(UserWarning, match=r"not continuous.*breaks at 10\.5 s"):
            recording = read_recording(path)
        assert [piece.shape[1] for piece in recording.pieces] == [1050, 2950]
    with pytest.raises(ValueError, match="from 1050 to 2950 samples"):
        _ = recording.trials
    assert main(["changepoints", str(path), "--quiet"]) == 0
    assert "left out: 1 for a break (at 10 s)" in capsys.readouterr().err


def test_mixed_rates_in_wfdb_are_never_resampled(tmp_path):
    signals = [DATA[0, ::2].astype(float), DATA[1].astype(float), DATA[2, ::2].astype(float)]
    options = {"samps_per_frame": [1, 2, 1], "fmt": ["32"] * 3, "write_dir": str(tmp_path)}
    wfdb.wrsamp("a", 50, ["V"] * 3, NAMES, e_p_signal=signals, **options)
    assert read_recording(tmp_path / "a").left_out == {"Cz": "sampled at 100 Hz"}
    assert_allclose(read_recording(tmp_path / "a", 100).data, DATA[1:2], atol=1e-6)


def test_npy_is_memory_mapped_in_either_orientation(tmp_path):
    path, times = tmp_path / "a.npy", np.arange(4000, dtype=np.float32) / 100
    for array in (DATA, DATA.T, np.vstack([times, DATA]).T):
        np.save(path, array)
        recording = read_recording(path, 100)
        assert isinstance(recording.data, np.memmap)
        assert_array_equal(recording.data, DATA)
    assert recording.left_out == {"ch0": "index or time"}
    with pytest.raises(ValueError, match="does not give its sampling rate"):
        read_recording(path)
    cut(path)
    with pytest.raises(ValueError, match="truncated"):
        read_recording(path, 100)
    np.save(path, np.array([{"run": "code"}]))
    with pytest.raises(ValueError, match="not a numpy array of numbers"):
        read_recording(path, 100)


@pytest.mark.filterwarnings("ignore:.*is not continuous")
def test_trials_and_doubtful_axes(tmp_path):
    trials = DATA[:, :3960].reshape(3, 99, 40).swapaxes(0, 1)
    np.save(tmp_path / "a.npy", trials)
    savemat(tmp_path / "a.mat", {"dat": trials.T, "Fs": 100})
    savemat(
        tmp_path / "b.mat",
        {"ft": {"trial": np.array([*trials, None], object)[:-1], "fsample": 100}},
    )
    for name in ("a.npy", "a.mat", "b.mat"):
        assert_array_equal(read_recording(tmp_path / name, 100).trials, trials)
    np.save(tmp_path / "a.npy", DATA[:, :5])
    with pytest.warns(UserWarning, match=r"\(3, 5\) is read as channels,samples"):
        read_recording(tmp_path / "a.npy", 100)
    assert read_recording(tmp_path / "a.npy", 100, axes="samples,channels").data.shape == (5, 3)
    with pytest.raises(ValueError, match="axes must order channels, samples"):
        read_recording(tmp_path / "a.npy", 100, axes="time,space")


def test_choosing_among_variables(tmp_path):
    path = tmp_path / "a.mat"
    savemat(path, {"before": DATA, "after": 2 * DATA, "srate": 100})
    with pytest.raises(ValueError, match="several arrays: before, after"):
        read_recording(path)
    assert_array_equal(read_recording(path, variable="after").data, 2 * DATA)
    with pytest.raises(ValueError, match="no array 'during'"):
        read_recording(path, variable="during")
    savemat(path, {"abp": DATA[0], "ecg": DATA[1], "trigger": DATA[2], "t": np.arange(4000) / 100})
    recording = read_recording(path)
    assert (recording.channel_names, recording.sfreq) == (["abp", "ecg"], 100)


def test_openbci_counts_lost_samples(tmp_path):
    kept = np.delete(np.arange(900), [300, 301])
    rows = np.c_[kept % 256, DATA[:2, kept].T, 0 * kept, kept // 3 * 12]
    header = "%OpenBCI Raw EXG Data\n%Number of channels = 2\n%Sample Rate = 250 Hz\n"
    header += "Sample Index, EXG Channel 0, EXG Channel 1, Accel Channel 0, Timestamp"
    np.savetxt(tmp_path / "a.txt", rows, "%.7g", ", ", header=header, comments="")
    with pytest.warns(UserWarning, match="not continuous"):
        recording = read_recording(tmp_path / "a.txt")
    assert (recording.sfreq, recording.breaks, len(recording.left_out)) == (250, (300,), 3)
    assert_allclose(recording.data, DATA[:2, kept], atol=1e-6)


@pytest.mark.parametrize(
    "text",
    [
        "time_s,sbp,dbp,pi_ms\n0,120.5,80,800\n0.8,,80,850\n1.65,118,80,820\n",
        "Subject 1\nRR (s);SYS\n0,8;120,5\n0,85;NA\n\n0,82;118\n",
        "# beats\n120.5\t800\nNaN\t850\n118\t820\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_beat_tables(text, encoding, tmp_path):
    (tmp_path / "a.CSV").write_text(text, encoding)
    beats = read_beats(tmp_path / "a.CSV")
    assert_allclose(beats, [[120.5, 0.8], [np.nan, 0.85], [118, 0.82]])
    assert_allclose(beats.times, [0, 0.8, 1.65])
    assert beats.flags.tolist() == ["", "missing", ""]


def test_bad_beat_tables(tmp_path):
    path = tmp_path / "a.csv"
    for text, message in [
        ("sbp,pi\n120,70\n121,72\n119,75\n", "cannot be told"),
        ("sbp,pi\n120,800\n121,8OO\n119,750\n", "line 3, column 'pi' has '8OO'"),
        ("a,b,c\n1,2,3\n4,5,7\n", "Cannot tell"),
    ]:
        path.write_text(text)
        with pytest.raises(ValueError, match=f"a.csv: .*{message}"):
            read_beats(path)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_every_public_recording_opens(recordings):
    rates = {"seizure_eeg": 100, "santa_fe_b": 2, "lfp_trials_v5": 200}
    paths = [p for p in recordings.glob("*/*") if p.suffix != ".gqrsh" and "tilt" not in p.name]
    paths = [path for path in paths if path.is_file()]
    found = {path.stem: read_recording(path, rates.get(path.stem)) for path in paths}
    assert found["lfp_trials_v5"].trials.shape == (137, 15, 18)
    assert (found["epoched_v73"].trials.shape, found["epoched_v73"].sfreq) == ((3, 125, 8), 400)
    assert (found["openbci_20s"].data.shape, found["openbci_20s"].breaks) == ((8, 5000), ())
    assert found["03700181"].left_out == {"MCL1": "sampled at 500 Hz"}
    beats = read_beats(recordings / "pressure" / "tilt_beats.csv")
    assert (len(beats), np.isnan(beats.systolic).sum()) == (3668, 46)
    assert BeatSeriesTransformer(4).fit(beats).times_[-1] == pytest.approx(3245.5, abs=0.3)
    with pytest.raises(ValueError, match="read by read_beats"):
        read_recording(recordings / "pressure" / "tilt_beats.csv")
