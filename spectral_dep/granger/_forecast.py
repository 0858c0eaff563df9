"""Applying fitted paths to trials: forecasts, per-trial evidence and predictive densities.

``path`` is ``(n_times, n_regressors, n_targets)``, in the units of the design.
"""

import numpy as np

from .._utils.typing import Array
from ._design import Design, Statistics
from ._model import Fit, new_smoother, rerun
from ._regressors import Basis


def trial_evidence(design: Design, path: Array, variances: Array, basis: Basis) -> Array:
    """Return ``(n_trials, source, target, scale)``: the log-likelihood that each term adds."""
    residuals = design.targets - design.regressors @ path
    (n_trials, n_targets), n_sources = residuals.shape[1:], path.shape[1] // basis.size
    out = np.empty((n_trials, n_sources, n_targets, len(basis.orders)))
    for source in range(n_sources):
        for scale, block in enumerate(basis.blocks[1:]):
            columns = slice(source * basis.size + block.start, source * basis.size + block.stop)
            term = design.regressors[..., columns] @ path[:, columns]
            out[:, source, :, scale] = (term * (residuals + term / 2)).sum(axis=0) / variances
    return out


def predictive_log_density(design: Design, statistics: Statistics, fit: Fit) -> float:
    """Sum one system's log density over ``design``, which ends where the training trials end."""
    smoother = new_smoother(statistics)
    rerun(statistics, fit, smoother, filtered=False)
    x, n_targets = design.regressors, len(fit.noise)
    n_times, n_trials, k = x.shape
    path = smoother.means[-n_times:].reshape(n_times, n_targets, k)
    blocks = smoother.covariances[-n_times:].reshape(n_times, n_targets, k, n_targets, k)
    errors = design.targets - x @ path.swapaxes(1, 2)
    spread = np.tile(np.linalg.inv(fit.noise), (n_times, n_trials, 1, 1))
    for i, j in np.ndindex(n_targets, n_targets):
        spread[..., i, j] += np.einsum("tnk,tnk->tn", x @ blocks[:, i, :, j], x)
    if n_targets == 1:
        terms = np.log(spread[..., 0]) + errors**2 / spread[..., 0]
    else:
        whitened = np.linalg.solve(spread, errors[..., None])[..., 0]
        terms = np.linalg.slogdet(spread)[1] + (errors * whitened).sum(axis=2)
    return float(-(terms.sum() + errors.size * np.log(2 * np.pi)) / 2)


def residual_autocorrelation(design: Design, path: Array) -> Array:
    """Return each target's lag-1 autocorrelation of residuals."""
    residuals = design.targets - design.regressors @ path
    lagged = np.einsum("tni,tni->i", residuals[1:], residuals[:-1])
    return lagged / np.maximum(np.einsum("tni,tni->i", residuals, residuals), 1e-300)
