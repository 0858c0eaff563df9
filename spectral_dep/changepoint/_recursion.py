"""Kernels that update the fits of ``_arma.step_fits`` one row at a time.

Only sums are kept, and old rows fade from them, so a row costs the same however many came before.
"""

import math
from typing import NamedTuple

import numpy as np

from .._utils.jit import kernel
from .._utils.typing import Array
from ._arma import RIDGE
from ._artefacts import GROSS, LIMIT

# The number of recent rows at which a step is fitted.
REACH = 64
# A step at one row is much like a step at the next, so only these are tested.
_TESTED = np.array([1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64])
# A step whose squared statistic is lower under the likeliest model is not looked at further.
_SCREEN = 3.0
# The mean of |x - y| for independent standard normal x and y, and the rows over which it is taken.
_MEAN_STEP, _NOISE_MEMORY = 1.128, 50


class Sums(NamedTuple):
    """Whitened products of the rows ``x``, a constant ``u`` and a step ``s`` at each recent row.

    Attributes
    ----------
    counts : ndarray of shape (2,)
        The number of rows, and their total weight.
    by_model : ndarray of shape (4, n_models)
        The next innovation's variance, the log determinant, the forecast of u, and u'u.
    by_step : ndarray of shape (3, n_models, REACH)
        The forecast of s, u's and s's. The step at row ``r`` is in place ``r % REACH``.
    by_feature : ndarray of shape (5, n_models, n_features)
        The forecast of x, x'x, x'u, and each model's prior and posterior probability.
    xs : ndarray of shape (n_models, REACH, n_features)
    """

    counts: Array
    by_model: Array
    by_step: Array
    by_feature: Array
    xs: Array


@kernel
def learn(sums: Sums, x: Array, models: Array, keep: float) -> None:
    """Add the row ``x``, after multiplying the weight of all earlier ones by ``keep``."""
    counts, by_model, by_step, by_feature, xs = sums
    newest, errors = int(counts[0]) % REACH, np.empty(len(x))
    counts[0] += 1
    counts[1] = keep * counts[1] + 1
    for m in range(models.shape[1]):
        ar, ma, precision = models[0, m], models[1, m], 1 / by_model[0, m]
        eu = 1 - by_model[2, m]
        by_model[0, m] = 1 + ma * ma * (1 - precision)
        by_model[1, m] = keep * by_model[1, m] - math.log(precision)
        by_model[2, m] = ar + ma * precision * eu
        by_model[3, m] = keep * by_model[3, m] + eu * eu * precision
        for f in range(len(x)):
            ex = x[f] - by_feature[0, m, f]
            errors[f] = ex * precision
            by_feature[0, m, f] = ar * x[f] + ma * errors[f]
            by_feature[1, m, f] = keep * by_feature[1, m, f] + ex * errors[f]
            by_feature[2, m, f] = keep * by_feature[2, m, f] + eu * errors[f]
        for s in range(REACH):
            es, kept = (1.0, 0.0) if s == newest else (1 - by_step[0, m, s], keep)
            by_step[0, m, s] = ar + ma * precision * es
            by_step[1, m, s] = kept * by_step[1, m, s] + eu * es * precision
            by_step[2, m, s] = kept * by_step[2, m, s] + es * es * precision
            for f in range(len(x)):
                xs[m, s, f] = kept * xs[m, s, f] + es * errors[f]


@kernel
def _total(by_feature: Array, m: int, f: int, uu: float, n: float) -> float:
    return max(by_feature[1, m, f] - by_feature[2, m, f] ** 2 / uu, 0.0) + RIDGE * n


@kernel
def weigh_models(sums: Sums, groups: Array, base: Array) -> None:
    """Update the posteriors, and give each feature the mixture among the rest of its group.

    This is one round of the EM in ``_drift._shared_prior``.
    """
    n, by_model, by_feature = sums.counts[1], sums.by_model, sums.by_feature
    shared, own = np.empty((groups[-1] + 1, len(base) + 1)), np.empty(len(base))
    volumes = np.empty(len(base))
    for m in range(len(base)):
        volumes[m] = by_model[1, m] + math.log(by_model[3, m])
    for group in range(len(shared)):
        for m in range(len(base) + 1):
            shared[group, m] = 0.0
    for f in range(len(groups)):
        top, mass = -np.inf, 0.0
        for m in range(len(base)):
            total = _total(by_feature, m, f, by_model[3, m], n)
            own[m] = -0.5 * ((n - 1) * math.log(total) + volumes[m])
            top = max(top, own[m])
        for m in range(len(base)):
            own[m] = by_feature[3, m, f] * math.exp(own[m] - top)
            mass += own[m]
        for m in range(len(base)):
            by_feature[4, m, f] = own[m] / mass
            shared[groups[f], m] += own[m] / mass
        shared[groups[f], -1] += 1
    for m in range(len(base)):
        for f in range(len(groups)):
            others = max(shared[groups[f], m] - by_feature[4, m, f], 0.0)
            by_feature[3, m, f] = (others + base[m]) / shared[groups[f], -1]


@kernel
def step_pvalues(sums: Sums, lags: Array, screen: float) -> Array:
    """Return ``(n_lags, n_features)`` p-values of a step that covers the last ``lag`` rows.

    As in ``Drift.statistics``, the tail probability is averaged over the models, by their
    likelihood beside the step. It is 1 where the squared statistic is below ``screen``.
    """
    counts, by_model, by_step, by_feature, xs = sums
    n, n_models, n_features = counts[1], xs.shape[0], xs.shape[2]
    out, work = np.empty((len(lags), n_features)), np.empty((2, n_models))
    for f in range(n_features):
        best = 0
        for m in range(n_models):
            if by_feature[4, m, f] > by_feature[4, best, f]:
                best = m
        for index in range(len(lags)):
            s, top = (int(counts[0]) - lags[index]) % REACH, -np.inf
            out[index, f] = 1.0
            for turn in range(n_models):
                m = (best + turn) % n_models if turn else best
                uu, us = by_model[3, m], by_step[1, m, s]
                total, information = _total(by_feature, m, f, uu, n), by_step[2, m, s] - us**2 / uu
                explained = (xs[m, s, f] - by_feature[2, m, f] * us / uu) ** 2 / information
                if turn == 0 and explained * n < screen * total:
                    break
                rest = max(total - explained, RIDGE * n)
                work[0, m] = total / rest
                volume = math.log(uu * information / by_feature[3, m, f] ** 2) + by_model[1, m]
                work[1, m] = -0.5 * ((n - 2) * math.log(rest) + volume)
                top = max(top, work[1, m])
            else:
                tail = mass = 0.0
                for m in range(n_models):
                    weight = math.exp(work[1, m] - top)
                    tail += weight * math.erfc(math.sqrt((n - 2.5) * math.log(work[0, m]) / 2))
                    mass += weight
                out[index, f] = max(tail / mass, 1e-300)
    return out


@kernel
def evidence(sums: Sums, weights: Array, least: int) -> float:
    """Return the mean of ``1 / p`` over features and recent steps with ``least`` rows before."""
    n_lags = 0
    while n_lags < len(_TESTED) and _TESTED[n_lags] <= sums.counts[0] - least:
        n_lags += 1
    pvalues, total = step_pvalues(sums, _TESTED[:n_lags].copy(), _SCREEN), 0.0
    for index in range(n_lags):
        for f in range(len(weights)):
            total += weights[f] / pvalues[index, f]
    return total / n_lags if n_lags else 1.0


@kernel
def despike_middle(window: Array, noise: Array) -> Array:
    """Do as ``_artefacts.despike`` for the middle row of ``window``, and update ``noise``."""
    size, middle = len(window), len(window) // 2
    out, ordered = np.empty(len(noise)), np.empty(size)
    for f in range(len(noise)):
        for i in range(size):
            value = window[i, f]
            for j in range(i):
                ordered[j], value = min(ordered[j], value), max(ordered[j], value)
            ordered[i] = value
        residual, limit = window[middle, f] - ordered[middle], LIMIT * noise[f]
        gross = abs(residual) > GROSS * noise[f]
        out[f] = ordered[middle] + (0.0 if gross else min(max(residual, -limit), limit))
        if size > 1:
            step = min(abs(window[middle, f] - window[middle - 1, f]), GROSS * noise[f])
            noise[f] += (max(step / _MEAN_STEP, 1e-6) - noise[f]) / _NOISE_MEMORY
    return out
