"""Passing the rate of a beat series to the next step, so that a wrong ``sfreq`` is refused."""

from typing import Any

import numpy as np

from .._utils.typing import Array

COLUMNS = ["systolic", "interval"]


class TimedSeries(np.ndarray):
    """An array that knows the ``times`` of its rows. Nothing derived from it does."""

    times: Array | None = None

    def __getitem__(self, key: Any) -> Any:
        return np.asarray(self)[key]

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array) if array.ndim else array[()]

    def __repr__(self) -> str:
        return repr(np.asarray(self))

    def __reduce_ex__(self, protocol: Any) -> Any:
        return timed, (np.asarray(self), self.times)


def timed(values: Array, times: Array | None) -> TimedSeries:
    """Attach the time of each row, in seconds."""
    series = values.view(TimedSeries)
    series.times = times
    return series


def check_rate(X: Any, sfreq: float) -> None:
    """Refuse the output of a ``BeatSeriesTransformer`` whose rate is not ``sfreq``."""
    times = X.times if isinstance(X, TimedSeries) else None
    if hasattr(X, "iloc") and [X.index.name, *getattr(X, "columns", ())] == ["time", *COLUMNS]:
        times = X.index.to_numpy()
    if times is None or len(times) < 2 or times.dtype.kind != "f":
        return
    steps = np.diff(times)
    step = float(np.median(steps))
    even = np.quantile(np.abs(steps - step), 0.9) < 1e-6 * step
    # A mean heart rate is a fair sfreq for beats.
    if step > 0 and abs(sfreq * step - 1) > (0.01 if even else 0.25):
        found = f"{1 / step:g} rows a second" if even else "one row per beat"
        raise ValueError(
            f"sfreq={sfreq:g}, but X has {found}, so every lag and time would be wrong. Give "
            "BeatSeriesTransformer the same sfreq, or leave it out of both to work in beats."
        )
