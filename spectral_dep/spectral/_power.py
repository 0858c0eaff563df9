"""Band power."""

import numpy as np

from .._utils.typing import Array


def decibels(magnitudes: Array) -> Array:
    """Return the mean square over the bins of ``(n_epochs, n_channels, n_bins)``, in dB."""
    squares = np.einsum("rcb,rcb->rc", magnitudes, magnitudes)
    with np.errstate(divide="ignore"):
        return 10 * np.log10(squares / magnitudes.shape[2])
