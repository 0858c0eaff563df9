"""What a reader returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches

from .._utils.typing import Array


@dataclass(frozen=True)
class Recording:
    """A continuous multichannel signal.

    Attributes
    ----------
    data : ndarray of shape (n_channels, n_samples)
        In volts from EDF and BDF, and as written from a table.
    sfreq : float
        Sampling rate in hertz.
    channel_names : list of str
    left_out : dict of str to str
        The channels or columns of the file that are not in ``data``, each with the reason.
    """

    data: Array
    sfreq: float
    channel_names: list[str]
    left_out: dict[str, str] = field(default_factory=dict)


def excluded(names: Sequence[str], exclude: Sequence[str]) -> dict[str, str]:
    """Start ``left_out`` with the channels that the user excludes, which must exist."""
    for name in exclude:
        if name not in names:
            by_lower = {known.lower(): known for known in names}
            close = get_close_matches(name.lower(), by_lower, n=1)
            hint = (
                f"Did you mean {by_lower[close[0]]!r}?" if close else f"It has {', '.join(names)}."
            )
            raise ValueError(f"there is no channel {name!r} to exclude. {hint}")
    return dict.fromkeys(exclude, "excluded")


def check_any_left(channels: Sequence[object], left_out: dict[str, str]) -> None:
    """Refuse a file with no signal to analyse."""
    if not channels:
        reasons = ", ".join(f"{name} ({reason})" for name, reason in left_out.items())
        raise ValueError(f"no signal is left after leaving out {reasons}. Keep at least one.")
