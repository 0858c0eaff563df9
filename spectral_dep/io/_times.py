"""The sampling rate of a column of times."""

import numpy as np

from .._utils.typing import Array


def rate_from_times(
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
