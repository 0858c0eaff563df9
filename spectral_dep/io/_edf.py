"""EDF, EDF+ and BDF, through MNE.

MNE reads a truncated file in part, joins the pieces of a discontinuous one and upsamples slow
channels. The header is checked first so that none of this happens unnoticed.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .._utils.optional import require
from ._channels import Request, check_any_left, check_loadable, choose_rate, leave_out
from ._files import parsing
from ._recording import Recording

_ANNOTATIONS = ("EDF Annotations", "BDF Annotations")


@dataclass(frozen=True)
class _Header:
    labels: list[str]
    samples_per_record: list[int]
    n_records: int
    record_seconds: float
    sample_bytes: int
    discontinuous: bool

    @property
    def size(self) -> int:
        return 256 * (1 + len(self.labels))

    @property
    def record_bytes(self) -> int:
        return self.sample_bytes * sum(self.samples_per_record)


def read_edf(path: Path, request: Request) -> Recording:
    """Read the signals that share the file's most common sampling rate."""
    header = _read_header(path)
    _check_complete(path, header)
    left_out = leave_out(header.labels, request.exclude)
    signals = [
        (name, count / header.record_seconds)
        for name, count in zip(header.labels, header.samples_per_record, strict=True)
        if name not in left_out and name not in _ANNOTATIONS
    ]
    check_any_left(signals, left_out or {"annotations": "not signals"})
    rate = choose_rate([own for _, own in signals], request.sfreq)
    left_out |= {name: f"sampled at {own:g} Hz" for name, own in signals if own != rate}

    io = require("mne", "Reading EDF and BDF").io
    read = io.read_raw_bdf if header.sample_bytes == 3 else io.read_raw_edf
    n_samples = path.stat().st_size / header.record_bytes * header.record_seconds * rate
    check_loadable(n_samples * sum(own == rate for _, own in signals))
    with parsing("EDF or BDF"):
        raw = read(path, exclude=list(left_out), encoding="latin1", verbose="error")
        data = raw.get_data()
    return Recording(data, float(raw.info["sfreq"]), list(raw.ch_names), left_out)


def _read_header(path: Path) -> _Header:
    with path.open("rb") as file:
        fixed = file.read(256).decode("latin1").replace("\0", " ")
        try:
            n = int(fixed[252:256])
            fields = file.read(256 * max(n, 0)).decode("latin1").replace("\0", " ")
            header = _Header(
                labels=[fields[16 * i : 16 * i + 16].strip() for i in range(n)],
                samples_per_record=[int(fields[216 * n + 8 * i :][:8]) for i in range(n)],
                n_records=int(fixed[236:244]),
                record_seconds=float(fixed[244:252]),
                sample_bytes=3 if path.suffix.lower() == ".bdf" else 2,
                discontinuous=fixed[192:197] in ("EDF+D", "BDF+D"),
            )
        except ValueError as error:
            raise ValueError(
                "this is not an EDF or BDF file, or its header is truncated. Copy or export it "
                "again."
            ) from error
    if (fixed[0] == "\xff") != (header.sample_bytes == 3):
        raise ValueError("the extension and the content disagree. Swap .edf and .bdf in its name.")
    if header.record_bytes <= 0 or not header.record_seconds > 0:
        raise ValueError("the file holds no signals. Pass the recording, not its annotations.")
    return header


def _check_complete(path: Path, header: _Header) -> None:
    present, remainder = divmod(path.stat().st_size - header.size, header.record_bytes)
    if present < max(header.n_records, 1) or (header.n_records < 0 and remainder):
        expected = f" of {header.n_records}" if header.n_records > 0 else ""
        raise ValueError(
            f"the file is truncated after {max(present, 0)}{expected} data records. Copy or "
            "export it again."
        )
    if not header.discontinuous:
        return
    index = next((i for i, name in enumerate(header.labels) if name in _ANNOTATIONS), 0)
    offset = header.size + header.sample_bytes * sum(header.samples_per_record[:index])
    onsets = np.empty(present)
    with path.open("rb") as file:
        for record in range(present):
            file.seek(offset + record * header.record_bytes)
            onsets[record] = float(file.read(32).split(b"\x14")[0])
    half_sample = 0.5 * header.record_seconds / max(header.samples_per_record)
    gaps = np.flatnonzero(abs(np.diff(onsets) - header.record_seconds) > half_sample)
    if gaps.size:
        raise ValueError(
            f"the recording has a gap after {onsets[gaps[0]] + header.record_seconds:g} s. "
            "Export each continuous part as its own file."
        )
