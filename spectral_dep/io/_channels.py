"""What the readers share: the request, and which channels and which rate to take."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np

from .._utils.memory import check_memory

_NOT_SIGNALS = {
    "index": re.compile(r"index|idx|samples?|sample[ _]?(index|number|no)|unnamed: 0"),
    "trigger": re.compile(
        r"(trig|trigger|status|stim|marker|event|annotation|label)s?([ _]?channel)?|sti ?\d+"
    ),
}


@dataclass(frozen=True)
class Request:
    """The arguments of ``read_recording``."""

    sfreq: float | None
    exclude: list[str]
    variable: str | None = None
    axes: str | None = None


def leave_out(names: Sequence[str], exclude: Sequence[str]) -> dict[str, str]:
    """Start ``left_out``: the excluded channels, which must exist, and those named as no signal."""
    for name in exclude:
        if name not in names:
            by_lower = {known.lower(): known for known in names}
            close = get_close_matches(name.lower(), by_lower, n=1)
            hint = (
                f"Did you mean {by_lower[close[0]]!r}?" if close else f"It has {', '.join(names)}."
            )
            raise ValueError(f"there is no channel {name!r} to exclude. {hint}")
    named = {
        name: kind
        for name in names
        for kind, pattern in _NOT_SIGNALS.items()
        if pattern.fullmatch(name.lower())
    }
    return named | dict.fromkeys(exclude, "excluded")


def check_any_left(channels: Sequence[object], left_out: dict[str, str]) -> None:
    """Refuse a file with no signal to analyse."""
    if not channels:
        reasons = ", ".join(f"{name} ({reason})" for name, reason in left_out.items())
        raise ValueError(f"no signal is left after leaving out {reasons}. Keep at least one.")


def choose_rate(rates: Sequence[float], sfreq: float | None) -> float:
    """Return the channels' most common rate, or the one that matches ``sfreq``."""
    counts = Counter(rates)
    usual = max(counts, key=lambda rate: (counts[rate], rate))
    matching = [rate for rate in counts if np.isclose(rate, sfreq or usual, rtol=1e-4)]
    if not matching:
        raise ValueError(
            f"sfreq is given as {sfreq:g} Hz, but the file says {usual:g} Hz. Leave sfreq out."
        )
    return float(matching[0])


def require_rate(sfreq: float | None, what: str) -> float:
    """Return the rate, or ask for it."""
    if sfreq is None:
        raise ValueError(
            f"the {what} does not give its sampling rate. Pass sfreq in hertz (--sfreq on the "
            "command line)."
        )
    return sfreq


def unique_names(header: Sequence[str]) -> list[str]:
    """Name the unnamed channels, and number repeated names."""
    names: list[str] = []
    for index, cell in enumerate(header):
        name = cell or f"ch{index}"
        while name in names:
            name += f"-{index}"
        names.append(name)
    return names


def check_loadable(n_values: float, copies: float = 2) -> None:
    """Refuse a recording that would not fit in memory while it is read."""
    ways = "Exclude channels, split the file, or convert it to .npy, which is memory-mapped."
    check_memory(8 * copies * n_values, "reading it", ways)
