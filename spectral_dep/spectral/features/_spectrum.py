"""Log power in sub-bands, and complex coherency in bands, from tapered Fourier coefficients.

The coherency of channels x and y in one epoch is ``sum X conj(Y) / sqrt(sum |X|^2 sum |Y|^2)``,
with sums over a band's bins. Its squared modulus is the coherence, and its angle is positive if x
leads y.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np
from scipy import fft

from ..._utils.parallel import chunks
from ..._utils.typing import Array
from .._bands import Bands, band_slices
from .._fourier import Analysis
from .._power import floored
from ._mains import find_hum

# Each sub-band reaches about this multiple of its lowest frequency, and has at least two bins.
_WIDENING = 1.5
# Hum is sought in this many epochs, spread evenly over the recording.
_SURVEYED = 64


@dataclass(frozen=True)
class Spectrum:
    """Which Fourier bins the features are read from.

    Attributes
    ----------
    analysis : Analysis
        Its bins are those of the bands, less those that mains hum reaches.
    bands, sub_bands : list of slice
        Positions among those bins.
    parents : ndarray of shape (n_sub_bands,)
        The band of each sub-band.
    lines : ndarray of shape (n_lines, 2)
        The frequency of each line of hum that was left out, and its height in dB.
    """

    analysis: Analysis
    bands: list[slice]
    sub_bands: list[slice]
    parents: Array
    lines: Array

    @classmethod
    def fit(
        cls, epochs: Array, rows: Array, sfreq: float, bands: Bands, analysis: Analysis
    ) -> Self:
        """Lay out ``bands`` for ``epochs[rows]``, with a Tukey taper unless ``analysis`` has one.

        A band that lies wholly in hum keeps its bins, since it was asked for.
        """
        n_times, bins = epochs.shape[2], analysis.bins
        window = tukey(n_times) if analysis.window is None else analysis.window
        lines, reached = _survey(epochs, rows, window, sfreq)
        slices, kept = band_slices(bins * sfreq / n_times, bands), ~reached[bins]
        for band in slices:
            kept[band] |= reached[bins[band]].all()
        step = sfreq / n_times
        lines = lines[[(abs(bins[~kept] * step - line) <= 3 * step).any() for line in lines[:, 0]]]

        position = np.r_[0, kept.cumsum()].tolist()
        parts = [
            (slice(position[start], position[stop]), index)
            for index, band in enumerate(slices)
            for start, stop in pairwise(band.start + _sub_band_edges(bins[band]))
            if position[stop] > position[start]
        ]
        divisor = None if analysis.divisor is None else analysis.divisor[:, kept]
        return cls(
            Analysis(bins[kept], window, divisor),
            [slice(position[band.start], position[band.stop]) for band in slices],
            [part for part, _ in parts],
            np.array([index for _, index in parts]),
            lines,
        )

    def of_channels(self, channels: Array) -> Self:
        """Return the same layout for some of the channels."""
        if self.analysis.divisor is None:
            return self
        divisor = self.analysis.divisor[channels]
        return replace(self, analysis=replace(self.analysis, divisor=divisor))

    def transform(self, epochs: Array) -> tuple[Array, Array]:
        """Return the ``(n_epochs, n_channels, n_bins)`` coefficients, and their squared moduli."""
        shape = (*epochs.shape[:2], len(self.analysis.bins))
        coefficients, squares = np.empty(shape, dtype=np.complex128), np.empty(shape)
        for part in chunks(len(epochs), epochs[0].size, budget=2**15):  # these stay in cache
            values = coefficients[part] = _coefficients(epochs[part], self.analysis)
            np.add(values.real**2, values.imag**2, out=squares[part])
        return coefficients, squares


def log_power(squares: Array, bands: list[slice]) -> Array:
    """Return the mean of ``squares`` in each band, in dB: ``(n_epochs, n_channels, n_bands)``."""
    with np.errstate(divide="ignore"):
        return floored(10 * np.log10(np.dstack([squares[..., b].mean(axis=2) for b in bands])), 2)


def coherency(coefficients: Array, squares: Array, bands: list[slice], pairs: Array) -> Array:
    """Return ``(n_epochs, n_pairs, 2 * n_bands)``: each band's real and then imaginary part."""
    n_epochs, n_channels, _ = coefficients.shape
    out = np.empty((n_epochs, len(pairs), len(bands)), dtype=np.complex64)
    for index, band in enumerate(bands):
        norm = np.sqrt(squares[..., band].sum(axis=2, keepdims=True))
        unit = (coefficients[..., band] * (1 / np.maximum(norm, 1e-300))).astype(np.complex64)
        products = (unit @ unit.conj().swapaxes(1, 2)).reshape(n_epochs, -1)
        out[..., index] = products.take(pairs @ [n_channels, 1], axis=1)
    return out.view(np.float32)


def tukey(n_times: int) -> Array:
    """Return a periodic window with a cosine over each outer quarter, and a mean square of 1.

    A Hann window leaks less, but wastes more of the epoch, and found fewer real changes.
    """
    edge = np.minimum(np.arange(n_times), np.arange(n_times, 0, -1)) / n_times
    window = np.sin(2 * np.pi * np.minimum(edge, 0.25)) ** 2
    return window / np.sqrt(np.mean(window**2))


def _coefficients(epochs: Array, analysis: Analysis) -> Array:
    """Remove the tapered mean: the plain one would carry a strong rhythm into the lowest bins."""
    samples, window = np.array(epochs, dtype=np.float64, order="C"), np.asarray(analysis.window)
    samples -= np.einsum("...t,t", samples, window / window.sum())[..., None]
    samples *= window
    values = fft.rfft(samples, norm="ortho").take(analysis.bins, axis=-1)
    return values if analysis.divisor is None else values / analysis.divisor


def _survey(epochs: Array, rows: Array, window: Array, sfreq: float) -> tuple[Array, Array]:
    rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), _SURVEYED)).astype(np.intp)]
    whole = Analysis(np.arange(len(window) // 2 + 1), window, None)
    total = sum(abs(_coefficients(epochs[row], whole)) ** 2 for row in rows)
    return find_hum(np.asarray(total), len(rows), window, sfreq)


def _sub_band_edges(bins: Array) -> Array:
    """Cut a band's bins into runs of about equal width in log frequency."""
    low, high = bins[0] - 0.5, bins[-1] + 0.5
    count, edges = max(round(math.log(high / low, _WIDENING)), 1), [0]
    for ideal in np.searchsorted(bins, np.geomspace(low, high, count + 1)[1:-1]):
        if (edge := max(ideal, edges[-1] + 2)) <= len(bins) - 2:
            edges.append(edge)
    return np.array([*edges, len(bins)])
