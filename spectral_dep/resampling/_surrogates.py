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


def match_values(surrogate: Array, series: Array, n_rounds: int = 10) -> Array:
    """Give a phase surrogate the series' own values, while nearly keeping the spectrum.

    This alternates between the two, as Schreiber and Schmitz (1996) do.
    """
    ordered, amplitudes, out = np.sort(series), np.abs(fft.rfft(series)), np.empty(len(series))
    for _ in range(n_rounds):
        out[np.argsort(surrogate)] = ordered
        spectrum = fft.rfft(out)
        surrogate = fft.irfft(spectrum * amplitudes / (np.abs(spectrum) + 1e-300), len(series))
    return out
