"""Fitting margins to the pooled magnitudes of block resamples."""

import math

import numpy as np

from .._utils.typing import Array
from ._distributions import fit_gamma, fit_rayleigh, fit_weibull
from ._fourier import Analysis, centre
from ._pool import pooled_magnitudes, pooled_sums

# A resample that repeats one block has exact zeros in its spectrum. They say nothing about the
# signal, so magnitudes within this many rounding units of zero are left out of the pool.
_ZERO = 4.0


def bootstrap_margins(
    epochs: Array,
    analysis: Analysis,
    bands: list[slice],
    starts: Array,
    distributions: tuple[str, ...],
) -> Array:
    """Fit each of ``distributions`` to every epoch, channel and band.

    Returns
    -------
    ndarray of shape (n_distributions, 3, n_epochs, n_channels, n_bands)
        The shape, the rate, and the mean log-likelihood up to a term that all of them share.
    """
    n_epochs, n_channels, n_times = epochs.shape
    series = centre(epochs).reshape(-1, n_times)
    size = np.abs(series).max(axis=1)
    size[size == 0] = 1.0
    # Single precision is faster, and its error is far below that of resampling. One block
    # involves no resampling, and a filtered spectrum may then need the range of doubles.
    resampled = starts.shape[1] > 1
    series = (series / size[:, None]).astype(np.float32 if resampled else np.float64)
    weights, level = _bin_weights(analysis, n_channels)
    weights, level = np.tile(weights, (n_epochs, 1)), np.tile(level, n_epochs)

    fits = _fit_series(
        series, weights, analysis, bands, starts if resampled else starts[:1], distributions
    )
    fits[:, 1] /= (size * level / math.sqrt(n_times))[:, None]
    return fits.reshape(len(distributions), 3, n_epochs, n_channels, len(bands))


def _bin_weights(analysis: Analysis, n_channels: int) -> tuple[Array, Array]:
    """Split what ``flatten`` multiplies by into weights near 1 and a level per channel."""
    if analysis.divisor is None:
        return np.ones((n_channels, len(analysis.bins))), np.ones(n_channels)
    typical = np.exp(np.log(analysis.divisor).mean(axis=1))
    return typical[:, None] / analysis.divisor, 1 / typical


def _fit_series(
    series: Array,
    weights: Array,
    analysis: Analysis,
    bands: list[slice],
    starts: Array,
    distributions: tuple[str, ...],
) -> Array:
    zero = float(_ZERO * np.finfo(series.dtype).eps * math.sqrt(series.shape[1]))
    pool = series, starts, analysis.window, analysis.bins
    fits = np.empty((len(distributions), 3, len(series), len(bands)))
    if "weibull" in distributions:
        for part, magnitudes in pooled_magnitudes(*pool):
            fits[distributions.index("weibull"), :, part] = _fit_weibull_bands(
                magnitudes, weights[part], bands, zero
            )
    if distributions == ("weibull",):
        return fits
    mean, mean_square, mean_log = _band_means(pooled_sums(*pool, zero), weights, bands, zero)
    if "gamma" in distributions:
        fits[distributions.index("gamma")] = fit_gamma(mean, mean_log)
    if "rayleigh" in distributions:
        fits[distributions.index("rayleigh")] = fit_rayleigh(mean_square, mean_log)
    return fits


def _band_means(sums: Array, weights: Array, bands: list[slice], zero: float) -> list[Array]:
    """Pool the per-bin sums into the means of x, x^2 and log x, each ``(n_series, n_bands)``."""
    sums[:, 1] *= weights
    sums[:, 2] *= weights**2
    sums[:, 3] += sums[:, 0] * np.log(weights)
    count, *totals = np.stack([sums[..., band].sum(axis=2).T for band in bands], axis=2)
    return [
        np.where(count > 0, total / np.maximum(count, 1), if_empty)
        for total, if_empty in zip(totals, (zero, zero**2, math.log(zero)), strict=True)
    ]


def _fit_weibull_bands(pool: Array, weights: Array, bands: list[slice], zero: float) -> Array:
    """The Weibull has no sufficient statistics, so it is fitted while the pool is at hand."""
    logs = np.log(np.maximum(pool, zero) * weights[:, None])
    fits = []
    for band in bands:
        kept = (pool[..., band] > zero).reshape(len(pool), -1)
        kept[~kept.any(axis=1)] = True
        fits.append(fit_weibull(logs[..., band].reshape(len(pool), -1), kept))
    return np.stack(fits, axis=2)
