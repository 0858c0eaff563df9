"""BrainVision, FIF and EEGLAB, through MNE.

MNE reads what there is of a truncated file, and joins a recording's pieces. Both are checked here.
"""

import gzip
import re
import struct
from pathlib import Path
from typing import Any

import numpy as np

from .._utils.optional import require
from ._channels import Request, check_any_left, check_loadable, choose_rate, leave_out
from ._files import lower_case, parsing
from ._recording import Recording

_NOT_SIGNALS = {"stim": "trigger"} | dict.fromkeys(["syst", "chpi", "ias", "exci"], "system")
_BREAK = re.compile(r"(BAD |EDGE )?boundary|BAD_ACQ_SKIP|New Segment.*", re.IGNORECASE)
_SAMPLE_BYTES = {"INT_16": 2, "UINT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}
_BLOCK_START, _BLOCK_END = 104, 105


def read_brainvision(path: Path, request: Request) -> Recording:
    mne = require("mne", "Reading BrainVision")
    with lower_case(path) as header:
        with parsing("BrainVision"):
            raw = mne.io.read_raw_brainvision(header, verbose="error")
        _check_brainvision(path, raw)
        return _convert(raw, request, "BrainVision")


def read_fif(path: Path, request: Request) -> Recording:
    mne = require("mne", "Reading FIF")
    with parsing("FIF"):
        _check_fif(path)
    with lower_case(path) as file:
        return _convert(
            _raw_or_epochs(file, "FIF", mne.io.read_raw_fif, mne.read_epochs), request, "FIF"
        )


def read_eeglab(path: Path, request: Request) -> Recording:
    io = require("mne", "Reading EEGLAB").io
    with lower_case(path) as file:
        signal = _raw_or_epochs(file, "EEGLAB", io.read_raw_eeglab, io.read_epochs_eeglab)
        return _convert(signal, request, "EEGLAB")


def _raw_or_epochs(path: Path, kind: str, read_raw: Any, read_epochs: Any) -> Any:
    with parsing(kind):
        try:
            return read_raw(path, verbose="error")
        except (ValueError, TypeError) as error:
            if not re.search("No raw data|number of trials", str(error)):
                raise
        return read_epochs(path, verbose="error")


def _convert(signal: Any, request: Request, kind: str) -> Recording:
    names, sfreq = list(signal.ch_names), choose_rate([signal.info["sfreq"]], request.sfreq)
    types = zip(names, signal.get_channel_types(), strict=True)
    left_out = dict.fromkeys(signal.info["bads"], "marked bad")
    left_out |= {name: _NOT_SIGNALS[own] for name, own in types if own in _NOT_SIGNALS}
    left_out |= leave_out(names, request.exclude)
    picks = [index for index, name in enumerate(names) if name not in left_out]
    check_any_left(picks, left_out)
    is_raw = hasattr(signal, "n_times")
    check_loadable(len(picks) * (signal.n_times if is_raw else len(signal) * len(signal.times)))
    with parsing(kind):
        data = signal.get_data(picks, verbose="error")
    if is_raw:
        marks = [mark for mark in signal.annotations if _BREAK.fullmatch(mark["description"])]
        times = [mark["onset"] for mark in marks]
        times += [m["onset"] + m["duration"] for m in marks if m["description"] == "BAD_ACQ_SKIP"]
        # EEGLAB puts a boundary halfway between two samples.
        breaks = np.ceil((np.array(times) - signal.first_time) * sfreq - 0.25)
    else:
        breaks, data = np.arange(len(data)) * data.shape[2], np.hstack(list(data))
    inside = np.unique(breaks[(breaks > 0) & (breaks < data.shape[1])]).astype(int)
    return Recording(data, sfreq, [names[i] for i in picks], left_out, tuple(inside.tolist()))


def _check_brainvision(path: Path, raw: Any) -> None:
    """The header need not give the length, so a cut shows only in a partial sample or a marker."""
    text = path.read_bytes().decode("latin1")
    fields = {key.lower(): value.strip() for key, value in re.findall(r"(?m)^(\w+)=(.*)$", text)}
    promised = int(fields["datapoints"]) if fields.get("datapoints", "").isdigit() else 0
    marker_file = path.with_name(Path(fields.get("markerfile") or path.name).name)
    if marker_file.is_file():
        positions = re.findall(rb"(?m)^Mk\d+=[^,]*,[^,]*,(\d+)", marker_file.read_bytes())
        promised = max([promised, *(int(position) - 1 for position in positions)])
    width = _SAMPLE_BYTES.get(fields.get("binaryformat", ""), 0) * len(raw.ch_names)
    present, partial = (
        divmod(Path(raw.filenames[0]).stat().st_size, width) if width else (raw.n_times, 0)
    )
    if partial or present < promised:
        raise ValueError(f"its data file is truncated after {present} samples. Copy it again.")


def _check_fif(path: Path) -> None:
    """Walk the tags: a whole file closes every block that it opens."""
    depth = 0
    with (gzip.open if path.suffix.lower() == ".gz" else open)(path, "rb") as file:
        while len(header := file.read(16)) == 16:
            kind, _, size, following = struct.unpack(">iiii", header)
            depth += (kind == _BLOCK_START) - (kind == _BLOCK_END)
            if size < 0 or following < 0 or 0 < following < file.tell():
                break
            file.seek(following or file.tell() + size)
    if depth:
        raise EOFError("it ends inside a block")
