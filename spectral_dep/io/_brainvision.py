"""BrainVision, through MNE, which reads what there is of a truncated file and closes pauses."""

import re
import tempfile
import warnings
from contextlib import ExitStack, suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path, PureWindowsPath
from typing import Any

from .._utils.optional import require
from ._channels import Request
from ._files import decode, in_any_case, parsing
from ._mne import convert
from ._pieces import open_gaps, pauses
from ._recording import Recording

_SAMPLE_BYTES = {"INT_16": 2, "UINT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}
_NO_MARKERS = b"Brain Vision Data Exchange Marker File, Version 1.0\n"
# MNE takes the prefix off these, and leaves the values in other units as they are.
_CONVERTED = dict.fromkeys(["", "µV", "uV", "mV", "nV"], "V") | {"µS": "S", "uS": "S", "n/a": ""}


def read_brainvision(path: Path, request: Request) -> Recording:
    mne = require("mne", "Reading BrainVision")
    text = decode(path.read_bytes())
    fields = {key.lower(): value.strip() for key, value in re.findall(r"(?m)^(\w+) *=(.*)$", text)}
    with parsing("BrainVision"):
        samples = in_any_case(path.with_name(PureWindowsPath(fields["datafile"]).name))
        markers = _read_markers(path, fields.get("markerfile"))
        raw = _open(mne, text, samples, markers)
    _check_complete(raw, fields, samples, markers)
    recording = convert(raw, request, "BrainVision", ExitStack())
    units = {name: _unit(fields.get(f"ch{i}", "")) for i, name in enumerate(raw.ch_names, 1)}
    recording = replace(recording, units=[units[name] for name in recording.channel_names])
    return open_gaps(recording, pauses(_segments(markers), recording.sfreq))


def _read_markers(path: Path, name: str | None) -> bytes:
    if not name:
        return _NO_MARKERS
    for file in (path.with_name(PureWindowsPath(name).name), path.with_suffix(".vmrk")):
        with suppress(FileNotFoundError):
            return in_any_case(file).read_bytes()
    warnings.warn(
        f"{path}: its marker file {name} is missing, so its events and pauses are unknown.",
        stacklevel=1,
    )
    return _NO_MARKERS


def _open(mne: Any, text: str, samples: Path, markers: bytes) -> Any:
    """MNE insists on lower-case extensions, so show it a header and markers that have them."""
    changes = {"DataFile": samples.absolute(), "MarkerFile": "a.vmrk", "Codepage": "UTF-8"}
    text = re.sub(rf"(?im)^({'|'.join(changes)}) *=.*\n?", "", text)
    lines = "".join(f"\n{key}={value}" for key, value in changes.items())
    text = re.sub(r"(?i)\[Common Infos\]", lambda title: title[0] + lines, text, count=1)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "a.vhdr").write_bytes(text.encode())
        Path(folder, "a.vmrk").write_bytes(decode(markers).encode())
        return mne.io.read_raw_brainvision(Path(folder, "a.vhdr"), verbose="error")


def _unit(channel: str) -> str:
    unit = "".join(channel.split(",")[3:4])
    return _CONVERTED.get(unit, unit)


def _check_complete(raw: Any, fields: dict[str, str], samples: Path, markers: bytes) -> None:
    """The header need not give the length, so a cut shows only in a partial sample or a marker."""
    promised = int(fields["datapoints"]) if fields.get("datapoints", "").isdigit() else 0
    positions = re.findall(rb"(?m)^Mk\d+=[^,]*,[^,]*,(\d+)", markers)
    promised = max([promised, *(int(position) - 1 for position in positions)])
    width = _SAMPLE_BYTES.get(fields.get("binaryformat", ""), 0) * len(raw.ch_names)
    present, partial = divmod(samples.stat().st_size, width) if width else (raw.n_times, 0)
    if partial or present < promised:
        raise ValueError(f"its data file is truncated after {present} samples. Copy it again.")


def _segments(markers: bytes) -> dict[int, datetime | None]:
    """Return the first sample of each segment, with its date if it has one."""
    dates: dict[int, datetime | None] = {}
    pattern = r"(?m)^Mk\d+=New Segment,[^,]*,(\d+)(?:,[^,\n]*,[^,\n]*,(\d{20}))?"
    for position, date in re.findall(pattern, decode(markers)):
        dates[int(position) - 1] = None
        with suppress(ValueError):
            dates[int(position) - 1] = datetime.strptime(date, "%Y%m%d%H%M%S%f")
    return dates
