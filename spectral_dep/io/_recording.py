"""What a reader returns."""

from dataclasses import dataclass, field

import numpy as np

from .._utils.typing import Array


@dataclass(frozen=True)
class Recording:
    """A multichannel signal.

    Attributes
    ----------
    data : ndarray of shape (n_channels, n_samples)
        In volts from the formats that MNE reads, in the header's units from WFDB, and otherwise as
        written. A 2-D ``.npy`` file is memory-mapped.
    sfreq : float
        Sampling rate in hertz.
    channel_names : list of str
    left_out : dict of str to str
        The channels or columns of the file that are not in ``data``, each with the reason.
    breaks : tuple of int
        The samples that do not follow the one before in time, as at the start of a new trial.
    """

    data: Array
    sfreq: float
    channel_names: list[str]
    left_out: dict[str, str] = field(default_factory=dict)
    breaks: tuple[int, ...] = ()

    @property
    def pieces(self) -> list[Array]:
        """The continuous ``(n_channels, n_samples)`` stretches between the breaks."""
        return np.split(self.data, self.breaks, axis=1)

    @property
    def trials(self) -> Array:
        """The pieces as ``(n_trials, n_channels, n_times)``, which is what the estimators take."""
        lengths = np.diff([0, *self.breaks, self.data.shape[1]])
        if np.ptp(lengths):
            raise ValueError(
                f"The pieces have from {lengths.min()} to {lengths.max()} samples. Cut each of "
                "recording.pieces with make_epochs."
            )
        return self.data.reshape(len(self.data), len(lengths), -1).swapaxes(0, 1)
