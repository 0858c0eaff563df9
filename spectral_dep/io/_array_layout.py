"""Which axis of an array is which, and which of its rows are signals."""

import warnings

import numpy as np

from .._utils.typing import Array
from ._channels import check_any_left, check_loadable, is_counter, leave_out, unique_names
from ._recording import Recording

_AXES = ("trials", "channels", "samples")
# With fewer samples per channel than this, the longer axis is only a guess at time.
_CLEAR_RATIO = 4


def arrange(array: Array, axes: str | None, n_names: int | None, trials_last: bool) -> list[Array]:
    """Return the ``(n_channels, n_samples)`` trials of an array, as views."""
    if array.ndim > 3:
        raise ValueError(f"its array has shape {array.shape}. Save at most 3 dimensions.")
    order = (
        _guess(array.shape, n_names, trials_last)
        if axes is None
        else axes.replace(",", " ").split()
    )
    if len(order) != array.ndim or sorted(order, key=str) != sorted(_AXES[-array.ndim :]):
        raise ValueError(
            f"axes must order {', '.join(_AXES[-array.ndim :])} for an array of shape "
            f"{array.shape}, got {axes!r}."
        )
    ordered = array.transpose([order.index(name) for name in _AXES if name in order])
    return list(ordered) if array.ndim == 3 else [np.atleast_2d(ordered)]


def _guess(shape: tuple[int, ...], n_names: int | None, trials_last: bool) -> list[str]:
    if len(shape) == 1:
        return ["samples"]
    first, second = shape[:2] if trials_last else shape[-2:]
    named = first != second and n_names in (first, second)
    channels_first = first == n_names if named else first <= second
    order = ["channels", "samples"][:: 1 if channels_first else -1]
    if len(shape) == 3:
        order = [*order, "trials"] if trials_last else ["trials", *order]
    if not named and max(first, second) < _CLEAR_RATIO * min(first, second):
        warnings.warn(
            f"The array of shape {shape} is read as {','.join(order)}. If that is wrong, pass axes "
            "(--axes on the command line).",
            stacklevel=1,
        )
    return order


def to_recording(
    pieces: list[Array], names: list[str] | None, sfreq: float, exclude: list[str]
) -> Recording:
    """Lay the pieces end to end. One piece stays a view, if the rows that are left allow it."""
    n_channels = len(pieces[0])
    if names is not None and len(names) != n_channels:
        if len(pieces) > 1 and len(names) == len(pieces):
            names = None  # they label the trials
        else:
            raise ValueError(
                f"it has {len(names)} channel names but {n_channels} channels. Check axes."
            )
    names = unique_names([name.strip() for name in names or [""] * n_channels])
    left_out = leave_out(names, exclude)
    for name, row in zip(names, pieces[0], strict=True):
        if name not in left_out and is_counter(row):
            left_out[name] = "index or time"
    rows = [index for index, name in enumerate(names) if name not in left_out]
    check_any_left(rows, left_out)
    lengths = [piece.shape[1] for piece in pieces]
    if len(pieces) == 1 and rows[-1] - rows[0] < len(rows):
        data = pieces[0][rows[0] : rows[-1] + 1]
    else:
        check_loadable(len(rows) * sum(lengths), copies=pieces[0].itemsize / 4)
        data = np.hstack([piece[rows] for piece in pieces])
    breaks = tuple(np.cumsum(lengths[:-1], dtype=int).tolist())
    return Recording(data, sfreq, [names[index] for index in rows], left_out, breaks)
