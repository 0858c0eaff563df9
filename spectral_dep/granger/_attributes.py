"""Laying out a fit as the estimator's attributes: ``[source, target]``, and NaN without a past."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import linalg

from .._utils.pairs import ordered_pairs
from .._utils.typing import Array
from . import _inference
from ._clusters import cluster_thresholds
from ._design import Statistics, Units
from ._model import Settings
from ._paths import Paths


def store_model(
    model: Any,
    settings: Settings,
    statistics: Statistics,
    units: Units,
    paths: Paths,
    conditions: list[Paths],
) -> None:
    """Set the attributes that describe the fit, in the units of the data."""
    basis, n_channels = settings.basis, model.n_features_in_
    model._basis, model._units, model._fits = basis, units, paths.fits
    model._statistics = replace(statistics, gram=statistics.gram[..., : len(units.regressors)])
    model.n_scales_, model.history_ = basis.n_scales, basis.history
    model.order_ = basis.orders if np.ndim(model.order) else basis.orders[0]
    model.regressor_scales_, model.regressor_lags_ = basis.scales, basis.lags
    model.scale_bands_ = basis.bands(model.sfreq_ or 1.0)
    bound = sum(fit.bound for fit in paths.fits)
    model.elbo_ = float(bound - statistics.count * np.log(units.targets).sum())
    noise = linalg.block_diag(*(np.linalg.inv(fit.noise) for fit in paths.fits))
    model.noise_covariance_ = noise * np.outer(units.targets, units.targets)
    decays = [fit.decay for fit in paths.fits]
    model.decay_ = np.reshape(decays, (n_channels, n_channels, -1)).swapaxes(0, 1)

    def restore(values: Array) -> Array:
        return _padded(np.swapaxes(values, 1, 2) * units.ratios()[..., None], basis.history)

    model.coef_, model.filtered_coef_ = restore(paths.means)
    model.coef_std_, model.filtered_coef_std_ = restore(paths.stds)
    model.condition_coef_ = model.condition_coef_std_ = None
    if conditions:
        model.condition_coef_ = restore(np.stack([own.means[0] for own in conditions]))
        model.condition_coef_std_ = restore(np.stack([own.stds[0] for own in conditions]))


def store_tests(model: Any, wald: Array, pvalues: _inference.PValues) -> None:
    """Set the statistics, p-values, clusters and onsets."""
    n_channels, basis = model.n_features_in_, model._basis
    pairs = ordered_pairs(n_channels)
    sources, targets = pairs.T
    smoothed, filtered = wald[:, targets, sources]

    def split(rows: Array, diagonal: float) -> tuple[Array, Array]:
        square = np.full((n_channels, n_channels, *rows.shape[1:]), diagonal)
        square[sources, targets] = rows
        return _padded(square[:, :, 0], basis.history), _padded(square[:, :, 1:], basis.history)

    model.statistic_, model.scale_statistic_ = split(smoothed, 0.0)
    model.filtered_statistic_, model.filtered_scale_statistic_ = split(filtered, 0.0)
    model.pvalue_, model.scale_pvalue_ = split(pvalues.within, 1.0)
    model.pvalue_adjusted_, model.scale_pvalue_adjusted_ = split(pvalues.adjusted, 1.0)
    pointwise = _inference.pointwise_pvalues(smoothed, basis)
    model.pointwise_pvalue_, model.scale_pointwise_pvalue_ = split(pointwise, 1.0)
    strengths = np.nansum(model.scale_statistic_ * model.statistic_[:, :, None], axis=3)
    model.peak_scale_ = (strengths / basis.orders).argmax(axis=2)
    thresholds = cluster_thresholds(basis, model.cluster_alpha)
    times = model.times_[basis.history :]
    model.clusters_ = _inference.list_clusters(smoothed, thresholds, pvalues, pairs, times)
    model.onset_ = np.full((n_channels, n_channels), np.nan)
    for cluster in reversed(model.clusters_):
        if cluster.scale is None and cluster.pvalue <= model.alpha:
            model.onset_[cluster.source, cluster.target] = cluster.onset


def _padded(values: Array, history: int) -> Array:
    widths = [(0, 0)] * (values.ndim - 1) + [(history, 0)]
    return np.pad(values, widths, constant_values=np.nan)
