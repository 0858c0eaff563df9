"""Tables and arrays laid out as lab software and devices write them, with known contents."""

import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat
from scipy.signal import sawtooth, square

from spectral_dep.io import read_beats, read_recording

pytestmark = pytest.mark.filterwarnings("ignore:.*is not continuous")

N = 3000
INDEX = np.arange(N)
NOISE = np.random.default_rng(0).normal(size=(8, N)).round(3)
DATA, JITTER = NOISE[:2], NOISE[7]


def rows(*columns, separator=","):
    return [separator.join(map(str, row)) for row in zip(*columns, strict=True)]


@pytest.fixture
def read(tmp_path):
    def read(lines, sfreq=None, **options):
        (tmp_path / "a.txt").write_text("\n".join([*lines, ""]), "utf-8")
        return read_recording(tmp_path / "a.txt", sfreq, **options)

    return read


@pytest.fixture
def read_mat(tmp_path):
    def read_mat(variables, sfreq=None, **options):
        savemat(tmp_path / "a.mat", variables, do_compression=True)
        return read_recording(tmp_path / "a.mat", sfreq, **options)

    return read_mat


def dated(seconds, form, start="2021-01-31 23:59:55"):
    times = pd.Timestamp(start) + pd.to_timedelta(np.round(seconds * 1e6), "us")
    return times.strftime(form)


CLOCKS = {
    "minutes": ("Time (min)", lambda t: [f"{x:.6g}" for x in t / 60]),
    "hours": ("time_h", lambda t: t / 3600),
    "microseconds": ("Time [µs]", lambda t: np.round(t * 1e6)),
    "unix": ("timestamps", lambda t: (1.6e9 + t).round(3)),
    "unix-ms": ("UnixTimestamp", lambda t: np.round(1.6e12 + 1e3 * t).astype(np.int64)),
    "unix-ns": ("time", lambda t: np.round(1.6e18 + 1e9 * t).astype(np.int64)),
    "excel-days": ("Time", lambda t: 44000.5 + t / 86400),
    "iso": ("", lambda t: dated(t, "%Y-%m-%dT%H:%M:%S.%f+01:00")),
    "day-first": ("when", lambda t: dated(t, "%d.%m.%Y %H:%M:%S.%f")),
    "month-first": ("when", lambda t: dated(t, "%m/%d/%y %I:%M:%S.%f %p", "2021-03-04 23:59:55")),
    "matlab": ("Time", lambda t: dated(t, "%d-%b-%Y %H:%M:%S.%f")),
    "midnight": ("Time", lambda t: dated(t, "%H:%M:%S.%f")),
    "duration": ("", lambda t: pd.to_timedelta(t, "s").astype(str)),
    "timetable": ("Time", lambda t: [f"{x} sec" for x in t]),
    "physionet": ("'Elapsed time'", lambda t: [f"'{x // 60:.0f}:{x % 60:06.3f}'" for x in t]),
}


@pytest.mark.parametrize("clock", CLOCKS)
def test_clocks_give_the_rate_and_the_gaps(read, clock):
    name, spell = CLOCKS[clock]
    recording = read([f"{name},A,B", *rows(spell(INDEX / 256 + 90 * (INDEX >= 2000)), *DATA)])
    assert (recording.sfreq, recording.breaks) == (256, (2000,))
    assert recording.starts == pytest.approx((0, 90 + 2000 / 256), abs=1e-4)
    assert_array_equal(recording.data, DATA)


@pytest.mark.parametrize("sfreq", [128, 300, 512, 600, 800, 1000, 2048])
def test_rounded_times_are_no_gaps(read, sfreq):
    recording = read(["time,A,B", *rows((INDEX / sfreq).round(3), *DATA)], sfreq)
    assert recording.breaks == ()


def test_single_lost_samples_and_restarts(read):
    kept = np.delete(np.arange(N + 3), [100, 1500, 1501])
    recording = read(["time,A,B", *rows(kept / 1000, *DATA)])
    assert (recording.sfreq, recording.breaks) == (1000, (100, 1499))
    assert recording.starts == (0, 0.101, 1.502)
    recording = read(["time,epoch,A,B", *rows(INDEX % 50 / 100 - 0.1, INDEX // 50, *DATA)])
    assert_array_equal(recording.trials, DATA.reshape(2, 60, 50).swapaxes(0, 1))


IMPRECISE = {
    "jitter": lambda t: t + 0.008 * JITTER,
    "packets": lambda t: t[INDEX // 12 * 12 + 11] + 0.01 * abs(JITTER[INDEX // 12]),
    "loop": lambda t: (
        t[INDEX // 50 * 50] + 2e-4 * (1 + abs(JITTER)).reshape(-1, 50).cumsum(1).ravel()
    ),
    "whole-seconds": lambda t: np.floor(t + 0.3),
    "stall": lambda t: np.where((t > 5) & (t < 5.6), 5.6, t) + 0.002 * JITTER,
}


@pytest.mark.parametrize("kind", IMPRECISE)
def test_imprecise_times_show_only_real_gaps(read, kind):
    for gap, breaks in ((0, ()), (20, (1800,))):
        times = 1000 + IMPRECISE[kind](INDEX / 100 + gap * (INDEX >= 1800))
        lines = ["timestamp,A,B", *rows(times.round(4), *DATA)]
        recording = read(lines, 100)
        assert (recording.channel_names, recording.breaks) == (["A", "B"], breaks)
        assert recording.starts[-1] == pytest.approx(38 * bool(gap), abs=0.1)
    with pytest.warns(UserWarning, match="100 Hz is an estimate"):
        assert read(lines).sfreq == 100


def test_even_bursts_are_trials_unless_the_rate_says_otherwise(read):
    lines = ["time (s),A,B", *rows(INDEX // 50 * 0.5 + INDEX % 50 * 0.001, *DATA)]
    assert (read(lines).sfreq, read(lines).starts[:2]) == (1000, (0, 0.5))
    assert read(lines, 100).breaks == ()


def test_times_that_cannot_be_read_in_one_way(read):
    uneven = np.random.default_rng(1).exponential(0.01, N).cumsum()
    with pytest.raises(ValueError, match=r"'time'.*not evenly spaced.*pass sfreq"):
        read(["time,A,B", *rows(uneven, *DATA)], 100)
    assert read(["time,A,B", *rows(uneven, *DATA)], 100, exclude=["time"]).breaks == ()
    days = np.where(INDEX < 2000, "01/02/2024 ", "05/04/2024 ")
    with pytest.raises(ValueError, match="order of day and month"):
        read(["time,A,B", *rows(days + dated(INDEX / 1000, "%H:%M:%S.%f"), *DATA)])
    with pytest.raises(ValueError, match="file says 250 Hz, but the column 'time'"):
        read(["# fs = 250", "time,A,B", *rows(INDEX / 100, *DATA)])
    with pytest.raises(ValueError, match=r"no unit for 'time'.*Pass sfreq"):
        read(["time,A,B", *rows(4 * INDEX, *DATA)])
    lines = ["# original sampling rate: 1000 Hz", "# sampling rate: 250 Hz", *rows(*DATA)]
    with pytest.raises(ValueError, match=r"1000 and 250 Hz.*sfreq"):
        read(lines)
    assert read(lines, 250).sfreq == 250


@pytest.mark.parametrize(
    "column",
    [
        INDEX % 256,
        1 + (INDEX + 7) % 128,
        2 * INDEX % 256,
        INDEX // 12,
        (INDEX / 256).round(3),
        (INDEX / 0.256).round(),
        (1000 + INDEX / 100 + 0.008 * JITTER).round(4),
        1.6e9 + INDEX // 60 * 0.6,
    ],
    ids=["byte", "from-one", "by-two", "packets", "rounded", "ms", "jitter", "bursts"],
)
def test_counters_and_clocks_need_no_name(read, column):
    recording = read(["A,B,X", *rows(*DATA, column)], 100)
    assert (recording.channel_names, recording.breaks) == (["A", "B"], ())


SIGNALS = {
    "drift": INDEX / 30 + 0.1 * JITTER,
    "volume": abs(JITTER).cumsum(),
    "T": (36 + INDEX / 2000).round(1),
    "transit time": 250 + JITTER,
    "spike count": (3 * abs(JITTER)).round(),
    "sawtooth": sawtooth(INDEX / 20),
    "ramps": INDEX % 100 * 0.05,
    "triangle": abs(INDEX % 200 - 100),
    "square": square(INDEX / 3),
    "steps": INDEX // 200,
    "slow": (500 * np.sin(INDEX / 2000)).round(),
    "command (mV)": INDEX,
}


@pytest.mark.parametrize("name", SIGNALS)
def test_signals_that_only_resemble_counters(read, name):
    assert_array_equal(
        read([f"A,{name}", *rows(DATA[0], SIGNALS[name])], 100).data[1], SIGNALS[name]
    )


def test_a_counter_shows_lost_samples(read):
    kept = np.delete(np.arange(N + 10), np.arange(250, 260))
    recording = read(rows(kept % 256, *DATA), 100)
    assert (recording.breaks, recording.starts) == ((250,), (0, 2.6))


@pytest.mark.parametrize(
    "line",
    [
        "# Sampling rate: 250 Hz",
        "% fs=250, subject=3",
        "# Sample_Frequency_(Hz) =,250",
        '# {"device": {"sampling rate": 250, "resolution": [4, 10]}}',
        "# heart rate: 60, notch 50 Hz, sampled at 0.25 kHz",
        "Sample rate,250.0",
        "Sampling interval (ms): 4",
        "250 samples/sec",
        "Sampling rate,250,250",
        "# sampling 3 rats, FS: 10 V, resampled to 250 Hz",
    ],
)
@pytest.mark.parametrize("header", [[], ["A,B"]])
def test_a_rate_above_the_table(read, line, header):
    recording = read([line, *header, *rows(*DATA)])
    assert recording.sfreq == 250
    assert recording.channel_names == (["A", "B"] if header else ["ch0", "ch1"])
    assert_array_equal(recording.data, DATA)


def test_comments_events_labels_and_triggers_are_annotations(read):
    times = (INDEX + 500 * (INDEX >= 1000)) / 100
    trigger, state = 5 * (INDEX == 30), np.where(INDEX < 2500, "", "rest")
    lines = rows(times, *DATA, trigger, state)
    lines[2000:2000] = ["# eyes closed"]
    lines[1500:1500] = ["19.995,,,,blink"]
    lines[200:200] = ["door opens"]
    recording = read(["time,A,B,Trigger,state", "s,uV,mmHg,,", *lines])
    assert_array_equal(recording.data, DATA)
    assert recording.units == ["uV", "mmHg"]
    assert recording.annotations == (
        (0.3, 0, "Trigger 5"),
        (2, 0, "door opens"),
        (19.995, 0, "blink"),
        (25, 0, "eyes closed"),
        (30, 5, "rest"),
    )


@pytest.mark.parametrize(
    "row", ["0.5,,,rest", "0.5,ERR,ERR,rest", "0.5,#VALUE!,,", "0.5,8OO,,", "0.5"]
)
def test_a_damaged_row_is_no_event(read, row):
    lines = rows(INDEX / 100, *DATA, ["rest"] * N)
    with pytest.raises(ValueError, match="line 52"):
        read(["time,A,B,state", *lines[:50], row, *lines[51:]])


def test_files_joined_with_their_headers(read):
    lines = ["A,B", *rows(*DATA)]
    assert_array_equal(read(lines + lines, 100).trials, [DATA, DATA])


def labchart_block(day, interval="0.01 s"):
    header = [f"Interval=\t{interval}", f"ExcelDateTime=\t{day:.16e}\t1/3/2024 10:00:00"]
    header += ["TimeFormat=\tStartOfBlock", "DateFormat=\t", "ChannelTitle=\tEEG\tFinger BP"]
    header += ["Range=\t10.000 mV\t10.000 V", "UnitName=\t*\tmmHg", "TopValue=\t*\t200.0"]
    lines = rows(INDEX / 100, *DATA, separator="\t")
    lines[200] += "\t#* tilt up #2 cuff "
    return header + lines


@pytest.mark.parametrize("mark", [".", ","])
def test_labchart_text(read, mark):
    lines = labchart_block(45000) + labchart_block(45000 + 1 / 24)
    recording = read([line.replace(".", mark) for line in lines])
    assert_array_equal(recording.trials, [DATA, DATA])
    assert (recording.channel_names, recording.units) == (["EEG", "Finger BP"], ["mV", "mmHg"])
    assert (recording.sfreq, recording.starts) == (100, (0, 3600))
    assert recording.annotations[1:3] == ((2, 0, "cuff"), (3602, 0, "tilt up"))
    with pytest.raises(ValueError, match=r"block 2 has Interval=0\.02 s"):
        read(labchart_block(45000) + labchart_block(45001, "0.02 s"))


@pytest.mark.parametrize("separator", ["\t", ","])
@pytest.mark.parametrize("timed", [True, False])
def test_biopac_text(read, separator, timed):
    lines = ["run 2.acq", "0.5 msec/sample", "2 channels", "EMG (5 - 250 Hz)", "mV", "Force", "kg"]
    columns = [["CH1", N, *DATA[0]], ["CH2", N, *DATA[1]], [""] * (N + 2)]
    times = ["min", "", *(f"{i / 120000:.6g}" for i in INDEX)]
    recording = read(lines + rows(*[times] * timed, *columns, separator=separator))
    assert (recording.channel_names, recording.units) == ([lines[3], "Force"], ["mV", "kg"])
    assert (recording.sfreq, recording.breaks) == (2000, ())
    assert_array_equal(recording.data, DATA)


@pytest.mark.parametrize("n_channels", [4, 8])
def test_openbci_without_a_header_row(read, n_channels):
    stamps = dated(INDEX // 30 * 0.12, "%H:%M:%S.%f")
    lines = rows(INDEX % 256, *NOISE[:n_channels], *NOISE[:3], stamps, separator=", ")
    recording = read(["%OpenBCI Raw EEG Data", "%", "%Sample Rate = 250.0 Hz", *lines])
    assert (recording.sfreq, recording.breaks, recording.units[0]) == (250, (), "µV")
    assert_array_equal(recording.data, NOISE[:n_channels])


def test_mind_monitor(read):
    stamps = dated(INDEX / 256, "%Y-%m-%d %H:%M:%S.%f")
    lines = rows(stamps, NOISE[3, INDEX // 26], *DATA, NOISE[4], 0 * INDEX + 1, 0 * INDEX + 80)
    lines[1024:1024] = [f"{stamps[1024]},,,,,,,/muse/elements/blink"]
    header = "TimeStamp,Delta_TP9,RAW_TP9,RAW_AF7,Gyro_X,HSI_TP9,Battery,Elements"
    recording = read([header, f"{stamps[0]},,,,,,,/muse/event/connected Muse-12", *lines])
    assert_array_equal(recording.data, DATA)
    assert (recording.sfreq, recording.left_out["Battery"]) == (256, "auxiliary")
    assert_allclose([mark.onset for mark in recording.annotations], [0, 4], atol=1e-5)


def test_emotiv(read):
    power = np.where(INDEX % 16, "", "1.5")
    times, marker = (1.6e9 + INDEX / 128).round(6), np.where(INDEX == 640, "7", "")
    lines = ["title:a, start timestamp:1600000000.0, sampling rate:eeg_128;mot_64, samples:3000"]
    lines += ["Timestamp,EEG.Counter,EEG.AF3,EEG.T7,EEG.RawCq,MarkerValueInt,CQ.AF3,POW.AF3.Theta"]
    recording = read(lines + rows(times, INDEX % 128, *DATA, NOISE[3], marker, 0 * INDEX, power))
    assert (recording.channel_names, recording.sfreq) == (["EEG.AF3", "EEG.T7"], 128)
    assert recording.annotations == ((5, 0, "MarkerValueInt 7"),)
    older = (
        "title:a, recorded:01.02.13 10.00.00, sampling:128, labels:COUNTER AF3 F7 RAW_CQ, chan:4"
    )
    recording = read([older, *rows(INDEX % 129, *DATA, NOISE[3])])
    assert (recording.channel_names, recording.sfreq) == (["AF3", "F7"], 128)


def test_a_slower_column_is_left_out(read):
    recording = read(["A,B,SpO2", *rows(*DATA, np.where(INDEX % 10, "", "97"))], 100)
    assert recording.left_out == {"SpO2": "empty in most rows"}


def test_a_row_per_channel(read):
    frame = pd.DataFrame(DATA, ["Fz", "Cz"])
    labelled = frame.to_csv(sep=";", decimal=",").splitlines()
    timed = ["Run 1", *rows(["Time (ms)", "Fz", "Cz"], *np.c_[10 * INDEX, DATA.T], separator="\t")]
    for recording in (read(labelled, 100), read(timed)):
        assert (recording.channel_names, recording.sfreq) == (["Fz", "Cz"], 100)
        assert_array_equal(recording.data, DATA)
    from_r = [",".join(f'"V{i}"' for i in INDEX), *rows(*DATA.T)]
    assert_array_equal(read(from_r, 100).data, DATA)
    assert_array_equal(read(rows(*DATA[:1].T, separator=" "), 100).data, DATA[:1])
    square = NOISE[0].reshape(30, 100)
    with pytest.warns(UserWarning, match="pass axes='channels,samples'"):
        assert_array_equal(read(rows(*square.T), 100).data, square.T)
    assert_array_equal(read(rows(*square.T), 100, axes="channels,samples").data, square)
    with pytest.raises(ValueError, match=r"line 3 has \d+ values.*truncated"):
        read([*labelled[:2], labelled[2][:9000]], 100)


def test_finapres_beats(tmp_path):
    lines = ["NOVAScope : 20210222_V1.12", "Measurement;Age(yrs);Height(cm);Weight(kg);Gender"]
    lines += ["2021-03-04_10.00.00;30;180;75;Male", ""]
    lines += ["Time(sec);fiSYS(mmHg);reSYS(mmHg);IBI(ms);RR-int(ms);Marker;Region;"]
    lines += [f"{0.8 * i:.1f};{110 + i % 5};{125 + i % 7};800;{799 + i % 3};;;" for i in range(40)]
    lines.insert(20, '11.5;;;;;"Stand up";;')
    (path := tmp_path / "a.csv").write_text("\n".join(lines))
    with pytest.raises(ValueError, match=r"'fiSYS\(mmHg\)' and 'reSYS\(mmHg\)'.*systolic="):
        read_beats(path)
    with pytest.raises(ValueError, match="systolic='SYS' does not name one column"):
        read_beats(path, systolic="SYS")
    beats = read_beats(path, systolic="resys", interval="IBI(ms)")
    assert_allclose(beats, np.c_[125 + np.arange(40) % 7, [0.8] * 40])


def test_beats_with_times_of_day_and_a_row_of_units(tmp_path):
    lines = ["Time;Systolic;Ejection Time;Pulse Interval", "hh:mm:ss;mmHg;ms;ms"]
    lines += ["23:59:59,500;120;300;90", "23:59:59,590;121;310;95", "23:59:59,685;119;305;92"]
    (tmp_path / "a.txt").write_text("\n".join(lines))
    beats = read_beats(tmp_path / "a.txt")
    assert_allclose([beats.times, beats.intervals], [[0, 0.09, 0.185], [0.09, 0.095, 0.092]])


def test_labchart_mat(read_mat):
    parts = [DATA[0, :1000], DATA[1, :1000], NOISE[2, :100], DATA[0, 1000:], DATA[1, 1000:]]
    ends = np.cumsum([len(part) for part in parts])
    file = {
        "data": np.concatenate(parts),
        "datastart": np.r_[1, ends[:-1] + 1, -1].reshape(2, 3).T,
        "dataend": np.r_[ends, -1].reshape(2, 3).T,
        "samplerate": [[100, 100], [100, 100], [10, 0]],
        "tickrate": [200, 200],
        "titles": ["EEG", "Pressure", "Temp"],
        "unittext": ["V", "mmHg"],
        "unittextmap": [[1, 1], [2, 2], [1, -1]],
        "blocktimes": [738000, 738000 + 1 / 24],
        "com": [[-1, 2, 500, 1, 2]],
        "comtext": ["unused", "drug"],
    }
    recording = read_mat(file)
    assert_array_equal(recording.data, DATA)
    assert (recording.channel_names, recording.units) == (["EEG", "Pressure"], ["V", "mmHg"])
    assert (recording.breaks, recording.starts) == ((1000,), (0, 3600))
    assert recording.annotations == ((3602.5, 0, "drug"),)
    assert recording.left_out == {"Temp": "sampled at 10 Hz"}
    with pytest.warns(UserWarning, match="another rate than 10 Hz: block 2"):
        assert_array_equal(read_mat(file, 10).data, NOISE[2:3, :100])
    with pytest.raises(ValueError, match="do not fit its data"):
        read_mat(file | {"data": DATA[0]})
    simple = {"data_block1": DATA, "ticktimes_block1": INDEX / 100, "titles_block1": ["A", "B"]}
    recording = read_mat(simple)
    assert (recording.channel_names, recording.sfreq) == (["A", "B"], 100)


def test_spike2_mat(read_mat):
    def wave(title, values, interval=0.01, start=0.0):
        scaling = {"scale": 0.001, "offset": 0.0, "units": "mV"}
        return {"title": title, "values": values, "interval": interval, "start": start, **scaling}

    file = {
        "a_Ch1": wave("O1", np.r_[DATA[0], 9]),
        "a_Ch2": wave("O2", np.round(1000 * DATA[1]).astype(np.int16), start=0.002),
        "a_Ch3": wave("Unit", NOISE.ravel(), 0.001),
        "a_Ch30": {"title": "Notes", "times": [1.5, 20], "text": ["saline", "drug"]},
        "a_Ch31": {"title": "Keyboard", "times": 7.0, "codes": np.uint8([[97, 0, 0, 0]])},
    }
    recording = read_mat(file)
    assert_allclose(recording.data, DATA)
    assert (recording.sfreq, recording.units) == (100, ["mV", "mV"])
    assert recording.left_out == {"Unit": "sampled at 1000 Hz"}
    assert recording.annotations == ((1.5, 0, "saline"), (7, 0, "Keyboard a"), (20, 0, "drug"))
    assert read_mat(file, 1000).channel_names == ["Unit"]
    assert read_mat(file, variable="a_Ch2").channel_names == ["O2"]


def test_biopac_mat(read_mat):
    file = {"data": DATA.T, "isi": 0.5, "isi_units": "ms", "start_sample": 0}
    recording = read_mat(file | {"labels": ["ECG", "Pressure"], "units": ["mV", "mmHg"]})
    assert (recording.channel_names, recording.units) == (["ECG", "Pressure"], ["mV", "mmHg"])
    assert recording.sfreq == 2000


def cell(*items):
    return np.array([*items, None], dtype=object)[:-1]


def test_fieldtrip_trials_keep_their_place_in_the_recording(read_mat):
    struct = {
        "trial": cell(DATA[:, :1000], DATA[:, 1000:]),
        "time": cell(INDEX[:1000] / 4 - 1, INDEX[:2000] / 4 - 1),
        "label": cell("A", "B"),
        "sampleinfo": [[41, 1040], [4001, 6000]],
        "trialinfo": [[3], [8]],
    }
    recording = read_mat({"data": struct})
    assert (recording.sfreq, recording.breaks, recording.starts) == (4, (1000,), (10, 1000))
    assert recording.annotations == ((10, 250, "trialinfo 3"), (1000, 500, "trialinfo 8"))
    trials = DATA.reshape(2, 30, 100).swapaxes(0, 1)
    struct = {"trial": trials, "time": INDEX[:100] / 100, "dimord": "rpt_chan_time"}
    assert_array_equal(read_mat({"data": struct | {"label": cell("A", "B")}}).trials, trials)


def test_eeglab_events_and_cuts(read_mat):
    events = [("boundary", 1000.5, 500), ("stim", 1201, []), (7, 11, 0), ("boundary", N + 0.5, 9)]
    events = np.array(events, [("type", "O"), ("latency", "O"), ("duration", "O")])
    struct = {"data": DATA, "srate": 100, "nbchan": 2, "pnts": N, "trials": 1, "event": events}
    recording = read_mat({"EEG": struct})
    assert (recording.breaks, recording.starts) == ((1000,), (0, 15))
    assert recording.annotations == ((0.1, 0, "7"), (17, 0, "stim"))
    struct = {"data": DATA[0].reshape(1, 10, 300), "srate": 100, "nbchan": 1, "pnts": 10}
    assert read_mat({"EEG": struct | {"trials": 300}}).trials.shape == (300, 1, 10)


def save_v73(path, name, array):
    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_dataset(name, data=array.T, compression="gzip")
        file[name].attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def test_trials_of_one_channel(read_mat, tmp_path):
    trials = DATA[0].reshape(20, 1, 150)
    save_v73(tmp_path / "b.mat", "eeg", trials.T)
    for recording in (
        read_mat({"eeg": trials.transpose(1, 2, 0)}, 100),
        read_mat({"run": {"eeg": trials.T}}, 100),
        read_mat({"eeg": trials[:, 0]}, 100, axes="trials,samples"),
        read_mat({"eeg": trials}, 100, axes="trials,channels,samples"),
        read_recording(tmp_path / "b.mat", 100),
    ):
        assert_array_equal(recording.trials, trials)
    assert_array_equal(read_mat({"eeg": DATA[None]}, 100).data, DATA)


def test_times_beside_an_array(tmp_path):
    times = np.datetime64("2020-01-01") + (10 * INDEX + 5000 * (INDEX >= 700)).astype("m8[ms]")
    np.savez(tmp_path / "a.npz", data=DATA, times=times, units="uV")
    np.save(tmp_path / "a.npy", pd.DataFrame({"time": times, "A": DATA[0]}).to_records(index=False))
    recording = read_recording(tmp_path / "a.npz")
    assert (recording.sfreq, recording.starts, recording.units) == (100, (0, 12), ["uV", "uV"])
    assert read_recording(tmp_path / "a.npy").starts == (0, 12)


def test_the_memory_guard_counts_the_expanded_size(tmp_path, monkeypatch):
    zeros = np.zeros((2, 500_000))
    savemat(tmp_path / "a.mat", {"fs": 100, "run": {"eeg": zeros}}, do_compression=True)
    save_v73(tmp_path / "b.mat", "eeg", zeros)
    np.savez_compressed(tmp_path / "c.npz", eeg=zeros)
    monkeypatch.setenv("SPECTRAL_DEP_MEMORY_GB", "0.005")
    for path in tmp_path.iterdir():
        assert path.stat().st_size < 1e5
        with pytest.raises(ValueError, match=r"needs about 0\.0(32|16) GB"):
            read_recording(path, 100)
