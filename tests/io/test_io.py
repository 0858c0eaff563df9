"""read_recording on tables as people save them, and on EDF files written here byte by byte."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from spectral_dep.io import read_recording

CLEAN = "Fz,Cz,Pz\n1.5,-2.25,3\n0.5,4,-6.125\n7,8.5,9\n"
DATA = [[1.5, 0.5, 7], [-2.25, 4, 8.5], [3, -6.125, 9]]


@pytest.fixture
def save(tmp_path):
    def save(content, name="a.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


SAME_TABLE = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf16-no-bom": CLEAN.encode("utf-16-be"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "decimal-comma": CLEAN.replace(",", ";").replace(".", ","),
    "spaces-and-decimal-comma": CLEAN.replace(",", "  ").replace(".", ","),
    "title-and-comments": "# exported\nSubject 12, run 3\n\n" + CLEAN + "% end\n",
    "units-row": CLEAN.replace("Pz\n", "Pz\nuV,uV,uV\n"),
    "savetxt-header": "# " + CLEAN,
    "empty-rows": CLEAN.replace("3\n", "3\n,,\n\n"),
    "trailing-separator": CLEAN.replace("\n", ",\n"),
    "quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "exponents": "Fz,Cz,Pz\n15e-1,-2.25,3\n5E-01,4,-6.125\n0.7e+1,8.5,9\n",
    "text-column": "Fz,Cz,Pz,note\n1.5,-2.25,3,a\n0.5,4,-6.125,\n7,8.5,9,b\n",
}


@pytest.mark.parametrize("name", SAME_TABLE)
def test_variants_read_the_same(save, name):
    recording = read_recording(save(SAME_TABLE[name], "A.CSV"), 100)
    assert (recording.channel_names, recording.sfreq) == (["Fz", "Cz", "Pz"], 100)
    assert_array_equal(recording.data, DATA)


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("", ["ch0", "ch1", "ch2"]),
        ("0,1,2\n", ["0", "1", "2"]),
        ("EOG,7,9\n", ["EOG", "7", "9"]),
        ("a,a,b\n", ["a", "a-1", "b"]),
    ],
)
def test_names(save, header, names):
    recording = read_recording(save(header + CLEAN.partition("\n")[2]), 100)
    assert recording.channel_names == names
    assert_array_equal(recording.data, DATA)


@pytest.mark.parametrize("text", ["Fz\n1.5\n2.5\n-1.0\n", "Fz\n1,5\n2,5\n-1,0\n", "1.5\n2.5\n-1\n"])
def test_one_column(save, text):
    assert_array_equal(read_recording(save(text), 100).data, [[1.5, 2.5, -1]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no rows of numbers"),
        ("Fz,Cz\n", "no rows of numbers"),
        (b"\x00\x01\x02\x03\x07\x09\x08" * 9, "binary"),
        (CLEAN.replace("4", ""), "line 3, column 'Cz' has no value"),
        (CLEAN.replace("1.5", "NaN"), "line 2, column 'Fz' has 'NaN'"),
        (CLEAN.replace("1.5", "n/a").partition("\n")[2], "line 1, column 'ch0' has 'n/a'"),
        (CLEAN + "1,2", "line 5 has 2 values.*truncated"),
        (CLEAN.replace("9", "9,1"), "line 4 has 4 values"),
        (CLEAN.replace("Fz,", ""), "header has 2 names but the rows have 3"),
        ("a;b\n1.234;12\n999;2.500\n", "thousands separator"),
    ],
)
def test_damaged_tables_name_the_cause(save, text, message):
    with pytest.raises(ValueError, match=f"a.csv: .*{message}"):
        read_recording(save(text), 100)


def test_exclude_skips_a_damaged_channel_and_catches_typos(save):
    path = save(CLEAN.replace("4", "?"))
    assert read_recording(path, 100, exclude=["Cz"]).left_out == {"Cz": "excluded"}
    with pytest.raises(ValueError, match="Did you mean 'Cz'"):
        read_recording(path, 100, exclude=["CZ"])
    with pytest.raises(ValueError, match="no signal is left"):
        read_recording(path, 100, exclude=["Fz", "Cz", "Pz"])


def timed(name, times):
    rows = (f"{i},{time:.3f},{i * i % 7}\n" for i, time in enumerate(times))
    return f",{name},Fz\n" + "".join(rows)


@pytest.mark.parametrize(("name", "scale"), [("time", 1), ("Time (ms)", 1000), ("t_s", 1)])
def test_the_rate_comes_from_a_time_column(save, name, scale):
    recording = read_recording(save(timed(name, scale * np.arange(600) / 256)))
    assert (recording.sfreq, recording.channel_names) == (256, ["Fz"])
    assert recording.left_out == {"ch0": "index", name: "time"}


def test_time_columns_that_cannot_be_trusted(save):
    with pytest.raises(ValueError, match="does not give its sampling rate"):
        read_recording(save(timed("time", 4 * np.arange(50))))
    with pytest.raises(ValueError, match=r"given as 200 Hz, but.*advances by 0\.01"):
        read_recording(save(timed("time", np.arange(50) / 100)), 200)
    with pytest.raises(ValueError, match="not evenly spaced"):
        read_recording(save(timed("time", np.r_[0:200, 200:600:2] / 100)), 100)


def test_paths(tmp_path, save):
    with pytest.raises(FileNotFoundError, match="does not exist"):
        read_recording(tmp_path / "none.csv")
    with pytest.raises(IsADirectoryError, match="is a folder"):
        read_recording(tmp_path)
    with pytest.raises(ValueError, match=r"'\.xlsx'.*\.edf"):
        read_recording(save("", "a.xlsx"))


def edf(signals, onsets=None):
    """Encode ``{name: (n_records, samples_per_record)}`` microvolts in records of 1 s."""
    signals = {name: np.asarray(values, dtype="<i2") for name, values in signals.items()}
    if onsets is not None:
        stamps = b"".join(f"+{onset}\x14\x14".encode().ljust(32, b"\0") for onset in onsets)
        signals["EDF Annotations"] = np.frombuffer(stamps, "<i2").reshape(len(onsets), -1)
    n, records = len(signals), np.hstack(list(signals.values()))
    fields = [
        ("0", 8),
        ("X X X X", 80),
        ("Startdate X X X X", 80),
        ("01.01.20", 8),
        ("00.00.00", 8),
    ]
    fields += [(256 * (n + 1), 8), ("" if onsets is None else "EDF+D", 44), (len(records), 8)]
    fields += [(1, 8), (n, 4), *((name, 16) for name in signals)]
    for field in [("", 80), ("uV", 8), *[(-32768, 8), (32767, 8)] * 2, ("", 80)]:
        fields += [field] * n
    fields += [(values.shape[1], 8) for values in signals.values()] + [("", 32)] * n
    return "".join(str(value).ljust(width) for value, width in fields).encode() + records.tobytes()


SIGNAL = np.arange(30).reshape(3, 10)


def test_edf_leaves_out_triggers_and_other_rates(save):
    content = edf({"Fz": SIGNAL, "Status": SIGNAL, "Cz": -SIGNAL, "Pulse": SIGNAL[:, :2]})
    recording = read_recording(save(content, "a.EDF"))
    assert (recording.sfreq, recording.channel_names) == (10, ["Fz", "Cz"])
    assert_allclose(recording.data * 1e6, [SIGNAL.ravel(), -SIGNAL.ravel()], atol=1e-9)
    assert recording.left_out == {"Status": "trigger", "Pulse": "sampled at 2 Hz"}
    assert read_recording(save(content, "a.edf"), 2).data.shape == (1, 6)


def test_edf_marked_discontinuous_is_read_if_it_has_no_gap(save):
    assert read_recording(save(edf({"Fz": SIGNAL}, [0, 1, 2]), "a.edf")).data.shape == (1, 30)


@pytest.mark.parametrize(
    ("content", "sfreq", "message"),
    [
        (edf({"Fz": SIGNAL})[:-1], None, "truncated after 2 of 3"),
        (edf({"Fz": SIGNAL})[:300], None, "header is truncated"),
        (CLEAN, None, "not an EDF"),
        (edf({"Fz": SIGNAL}, [0, "?", 7]), None, "record 2 has no time"),
        (edf({"Fz": SIGNAL}), 20, "the file says 10 Hz"),
    ],
    ids=["data", "header", "text", "time", "rate"],
)
def test_damaged_edf(save, content, sfreq, message):
    with pytest.raises(ValueError, match=message):
        read_recording(save(content, "a.edf"), sfreq)
