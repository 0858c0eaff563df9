"""Epochs that know their rate, channels and times."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .array_like import EpochArray, read_only
from .clock import Clock
from .memory import check_memory
from .parallel import chunks
from .typing import Array


@dataclass(frozen=True, eq=False)
class Windows:
    """Epochs of a ``(n_channels, n_samples)`` signal, which is read only when they are indexed."""

    signal: Any
    firsts: Array
    n_times: int
    ndim = 3

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.firsts), self.signal.shape[0], self.n_times

    @property
    def size(self) -> int:
        return int(np.prod(self.shape))

    @property
    def dtype(self) -> Any:
        return self.signal.dtype

    def __len__(self) -> int:
        return len(self.firsts)

    def __getitem__(self, key: Any) -> Array:
        epochs, *others = key if isinstance(key, tuple) else (key,)
        if epochs is ... or epochs is None or any(np.ndim(other) for other in others):
            return np.asarray(self)[key]
        firsts = self.firsts[epochs]
        values = self._read(firsts.ravel()).reshape(*firsts.shape, *self.shape[1:])
        return values[(slice(None),) * firsts.ndim + tuple(others)]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.asarray(self[:], dtype=dtype)

    def __reduce__(self) -> Any:
        return np.asarray, (self[:],)

    def _read(self, firsts: Array) -> Array:
        shape = len(firsts), *self.shape[1:]
        check_memory(
            np.prod(shape, dtype=float) * self.dtype.itemsize,
            f"Loading {len(firsts):,} epochs",
            "Select fewer epochs or channels.",
        )
        out = np.empty(shape, dtype=self.dtype)
        for part in chunks(len(firsts), shape[1] * shape[2], budget=2**22):
            apart = np.flatnonzero(abs(np.diff(firsts[part])) > 2 * self.n_times) + 1
            for run in np.split(np.arange(part.start, part.stop), apart):
                low, high = int(firsts[run].min()), int(firsts[run].max()) + self.n_times
                out[run] = sliding(self.signal[:, low:high], self.n_times)[firsts[run] - low]
        return out


def sliding(signal: Array, n_times: int) -> Array:
    """View a signal as the epochs that start at each of its samples."""
    return np.lib.stride_tricks.sliding_window_view(signal, n_times, axis=1).transpose(1, 0, 2)


class TimedEpochs(EpochArray):
    """A read-only ``(n_epochs, n_channels, n_times)`` array with its rate, channels and times.

    ``recording.epochs()`` and :func:`make_epochs` on an ``mne.Raw`` return one, and every estimator
    of epochs takes it. Do not build one yourself. ``np.asarray`` gives the plain samples.
    Selecting epochs, as in ``X[10:50]``, and pickling keep the rest. It refers to the recording
    without copying it, so leave that unchanged while it is in use.

    Attributes
    ----------
    sfreq : float
    channel_names : list of str
    times : ndarray of shape (n_epochs,)
        The start of each epoch, in seconds from the start of the recording.
    selection : ndarray of int of shape (n_epochs,)
        Each epoch's number if none had been left out.
    groups : ndarray of shape (n_epochs,) or None
        Each epoch's recording, after :func:`join_epochs`.
    """

    def __init__(
        self,
        values: Array | Windows,
        sfreq: float,
        channel_names: list[str],
        clock: Clock,
        selection: Array,
        flat: Array,
    ) -> None:
        self._values, self._clock, self._flat = read_only(values), clock, flat
        self.sfreq, self.channel_names, self.selection = sfreq, channel_names, selection

    @property
    def times(self) -> Array:
        return self._clock.starts.copy()

    @property
    def groups(self) -> Array | None:
        return None if self._clock.groups is None else self._clock.groups.copy()

    def _take(self, epochs: Any) -> "TimedEpochs":
        values = self._values
        lazy = isinstance(values, Windows)
        return TimedEpochs(
            replace(values, firsts=values.firsts[epochs]) if lazy else values[epochs],
            self.sfreq,
            list(self.channel_names),
            self._clock[epochs],
            self.selection[epochs],
            self._flat[epochs],
        )

    def __repr__(self) -> str:
        return f"<TimedEpochs {self.shape} at {self.sfreq:g} Hz>"
