"""Cutting a continuous signal into epochs."""

from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from .._utils.typing import Array
from .._utils.validation import as_real_array, check_positive


def make_epochs(
    signal: ArrayLike, sfreq: float, duration: float = 1.0, overlap: float = 0.0
) -> Array:
    """Cut a continuous signal into epochs of equal length.

    Parameters
    ----------
    signal : array-like of shape (n_channels, n_samples)
        The recording. Samples after the last whole epoch are left out.
    sfreq : float
        Sampling rate in hertz.
    duration : float, default=1.0
        Length of an epoch in seconds, rounded to whole samples.
    overlap : float, default=0.0
        Seconds shared by neighbouring epochs, rounded to whole samples.

    Returns
    -------
    epochs : ndarray of shape (n_epochs, n_channels, n_times)
        A read-only view of ``signal``, so a memory-mapped recording is not loaded.
        Call ``.copy()`` on it to edit it.

    Examples
    --------
    >>> import numpy as np
    >>> from spectral_dep import make_epochs
    >>> make_epochs(np.zeros((3, 1050)), sfreq=100, duration=2.0, overlap=1.0).shape
    (9, 3, 200)
    """
    sfreq = check_positive(sfreq, "sfreq", "hertz")
    duration = check_positive(duration, "duration", "seconds")
    data = as_real_array(signal, "signal")
    if data.ndim != 2:
        fix = " For one channel, pass signal[None]." if data.ndim == 1 else ""
        raise ValueError(f"signal must be (n_channels, n_samples), got shape {data.shape}.{fix}")
    n_times = round(duration * sfreq)
    if n_times < 2:
        raise ValueError(
            f"An epoch of {duration:g} s holds fewer than 2 samples at {sfreq:g} Hz. "
            "Use a longer duration."
        )
    in_range = isinstance(overlap, Real) and 0 <= overlap < duration
    if not in_range or round(overlap * sfreq) >= n_times:
        raise ValueError(
            f"overlap must be at least 0 and less than duration ({duration:g} s), got {overlap!r}."
        )
    if data.shape[1] < n_times:
        transposed = len(data) > data.shape[1]
        fix = "If its rows are samples, pass signal.T." if transposed else "Use shorter epochs."
        raise ValueError(
            f"The signal has {data.shape[1]} samples per channel, too short for one epoch of "
            f"{n_times}. {fix}"
        )
    windows = np.lib.stride_tricks.sliding_window_view(data, n_times, axis=1)
    return windows[:, :: n_times - round(overlap * sfreq)].transpose(1, 0, 2)
