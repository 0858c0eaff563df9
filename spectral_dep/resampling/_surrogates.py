"""Surrogate series: a series' own properties without its relation to any other."""

import numpy as np
from scipy import fft

from .._utils.typing import Array

SURROGATES = ("phase", "phase-permutation", "shuffle")


def draw_surrogate(series: Array, kind: str, rng: np.random.Generator) -> Array:
    """Shuffle the samples, or keep the amplitude spectrum and replace or permute the phases."""
    if kind == "shuffle":
        return rng.permutation(series)
    spectrum = fft.rfft(series)
    inner = slice(1, (len(series) + 1) // 2)  # the terms at 0 and at Nyquist are real
    phases = np.angle(spectrum[inner])
    phases = rng.uniform(0, 2 * np.pi, len(phases)) if kind == "phase" else rng.permutation(phases)
    spectrum[inner] = np.abs(spectrum[inner]) * np.exp(1j * phases)
    return fft.irfft(spectrum, len(series))
