"""Cutting a recording into epochs that neither cross a break nor hold missing samples."""

import warnings

import numpy as np

from .. import make_epochs
from .._utils.memory import check_memory
from .._utils.names import abbreviate
from .._utils.parallel import chunks
from .._utils.typing import Array
from ..io import Recording


def whole_epochs(recording: Recording, duration: float, least: int) -> Array:
    """Blank the epochs that are not whole, which leaves them out but keeps the others' times."""
    sfreq, n_samples = recording.sfreq, recording.data.shape[1]
    length = max(round(duration * sfreq), 1)
    longest = np.diff([0, *recording.breaks, n_samples]).max()
    if n_samples // length < least or longest < length:
        pieces = f", in pieces of at most {longest / sfreq:g} s" if recording.breaks else ""
        raise ValueError(
            f"the recording is too short: it lasts {n_samples / sfreq:g} s{pieces}, and {least} "
            f"epochs of {length / sfreq:g} s are needed. Use a longer one or a shorter --epoch."
        )
    epochs = make_epochs(recording.data, sfreq, duration)
    broken = np.zeros(len(epochs) + 1, dtype=bool)
    broken[[sample // length for sample in recording.breaks if sample % length]] = True
    broken = broken[:-1]
    missing = np.concatenate(
        [np.isnan(epochs[part]).any(axis=2) for part in chunks(len(epochs), epochs[0].size)]
    )
    if 2 * missing.any(axis=1).sum() > len(epochs):
        name = recording.channel_names[missing.sum(axis=0).argmax()]
        raise ValueError(f"most epochs have missing samples, above all in {name}. --exclude it.")
    broken |= missing.any(axis=1)
    if 2 * broken.sum() > len(epochs):
        raise ValueError(
            f"most epochs cross a break between pieces of up to {longest / sfreq:g} s. Set --epoch "
            "to the length of a trial, or to a whole fraction of it."
        )
    if broken.any():
        listed = abbreviate(np.flatnonzero(broken))
        warnings.warn(f"Set flat, for a break or missing samples: epoch {listed}.", stacklevel=1)
        check_memory(epochs.nbytes, "leaving those epochs out", "Cut the recording at its gaps.")
        epochs = epochs.copy()
        epochs[broken] = 0
    return epochs
