"""A text table as a recording: which columns are signals, and at what rate."""

import re
from pathlib import Path

import numpy as np

from .._utils.typing import Array
from ._recording import Recording, check_any_left, excluded
from ._text_table import TextTable

_SECONDS = {"s": 1.0, "sec": 1.0, "secs": 1.0, "seconds": 1.0, "ms": 1e-3, "msec": 1e-3, "us": 1e-6}
_TIME = re.compile(r"t|times?|timestamps?|elapsed|s|sec|secs|seconds|ms|msec")
_NOT_SIGNALS = {
    "index": re.compile(r"index|idx|samples?|sample[ _]?(index|number|no)|unnamed: 0"),
    "trigger": re.compile(r"(trigger|status|stim|marker|event|annotation|label)s?"),
}


def read_signal_table(path: Path, sfreq: float | None, exclude: list[str]) -> Recording:
    """Read a table with one row per sample."""
    table = TextTable.open(path)
    left_out = excluded(table.names, exclude)
    for name, is_text in zip(table.names, table.is_text, strict=True):
        kinds = [kind for kind, pattern in _NOT_SIGNALS.items() if pattern.fullmatch(name.lower())]
        if is_text or kinds:
            left_out.setdefault(name, kinds[0] if kinds else "no numbers")
    columns = [index for index, name in enumerate(table.names) if name not in left_out]
    check_any_left(columns, left_out)
    values = table.read(columns)

    signals = []
    for row, column in enumerate(columns):
        name, series = table.names[column], values[row]
        words = re.findall(r"[a-z0-9]+", name.lower()) or [""]
        if _TIME.fullmatch(words[0]) and len(series) > 2 and (np.diff(series) >= 0).mean() > 0.95:
            unit = next((_SECONDS[word] for word in words if word in _SECONDS), None)
            sfreq = _rate_from_times(series, name, unit, sfreq)
            left_out[name] = "time"
        elif _is_counter(series):
            left_out[name] = "index"
        else:
            signals.append(row)
    check_any_left(signals, left_out)
    if sfreq is None:
        raise ValueError(
            "the table does not give its sampling rate. Pass sfreq in hertz (--sfreq on the "
            "command line)."
        )
    data = values if len(signals) == len(values) else values[signals]
    return Recording(data, sfreq, [table.names[columns[row]] for row in signals], left_out)


def _is_counter(series: Array) -> bool:
    steps = np.diff(series)
    return len(steps) > 8 and steps[0] > 0 and bool(np.allclose(steps, steps[0], 1e-6, 0))


def _rate_from_times(
    times: Array, name: str, unit: float | None, sfreq: float | None
) -> float | None:
    """Check that the samples are evenly spaced, and return their rate if it can be told."""
    steps = np.diff(times)
    step = (times[-1] - times[0]) / len(steps)
    # Rounded times alternate between two steps, and neither is a gap.
    uneven = np.flatnonzero(
        (steps <= 0) | (abs(steps - np.median(steps)) > 0.75 * np.median(steps))
    )
    if uneven.size:
        before, after = times[uneven[0] : uneven[0] + 2]
        raise ValueError(
            f"the column {name!r} goes from {before:.15g} to {after:.15g}, so the samples are not "
            "evenly spaced. Split the table at the gap; if the times are only imprecise, exclude "
            "that column and pass sfreq."
        )
    if sfreq is not None:
        units = [unit] if unit else [1.0, 1e-3, 1e-6, 1e-9, 1 / sfreq]
        if not any(np.isclose(step * option * sfreq, 1, rtol=0.01) for option in units):
            raise ValueError(
                f"sfreq is given as {sfreq:g} Hz, but the column {name!r} advances by {step:g} per "
                "row. Correct sfreq, or exclude that column."
            )
        return sfreq
    if unit is None and step > 0.11:  # as seconds this is under 10 Hz: it may be milliseconds
        return None
    rate = 1 / (step * (unit or 1.0))
    rounding = np.ptp(steps) / (times[-1] - times[0]) + 1e-9
    return float(round(rate) if abs(rate - round(rate)) <= rate * rounding else rate)
