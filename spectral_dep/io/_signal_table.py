"""A text table as a recording: which columns are signals, and at what rate."""

import re
from pathlib import Path

import numpy as np

from .._utils.beat_columns import is_beat_table
from ._channels import Request, check_any_left, is_counter, leave_out, require_rate
from ._openbci import read_openbci
from ._recording import Recording
from ._text_table import TextTable
from ._times import rate_from_times

_SECONDS = {"s": 1.0, "sec": 1.0, "secs": 1.0, "seconds": 1.0, "ms": 1e-3, "msec": 1e-3, "us": 1e-6}
_TIME = re.compile(r"t|times?|timestamps?|elapsed|s|sec|secs|seconds|ms|msec")


def read_signal_table(path: Path, request: Request) -> Recording:
    """Read a table with one row per sample."""
    table = TextTable.open(path)
    if (recording := read_openbci(table, request)) is not None:
        return recording
    try:
        return _read_columns(table, request)
    except ValueError as error:
        if is_beat_table(table.names):
            raise ValueError(f"{error} A table of heartbeats is read by read_beats.") from error
        raise


def _read_columns(table: TextTable, request: Request) -> Recording:
    texts = (name for name, is_text in zip(table.names, table.is_text, strict=True) if is_text)
    left_out = dict.fromkeys(texts, "no numbers") | leave_out(table.names, request.exclude)
    columns = [index for index, name in enumerate(table.names) if name not in left_out]
    check_any_left(columns, left_out)
    values = table.read(columns)

    signals, sfreq = [], request.sfreq
    for row, column in enumerate(columns):
        name, series = table.names[column], values[row]
        words = re.findall(r"[a-z0-9]+", name.lower()) or [""]
        if _TIME.fullmatch(words[0]) and len(series) > 2 and (np.diff(series) >= 0).mean() > 0.95:
            unit = next((_SECONDS[word] for word in words if word in _SECONDS), None)
            sfreq = rate_from_times(series, name, unit, sfreq)
            left_out[name] = "time"
        elif is_counter(series):
            left_out[name] = "index"
        else:
            signals.append(row)
    check_any_left(signals, left_out)
    sfreq = require_rate(sfreq, "table")
    data = values if len(signals) == len(values) else values[signals]
    return Recording(data, sfreq, [table.names[columns[row]] for row in signals], left_out)
