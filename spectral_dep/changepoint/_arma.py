"""Kernels for steps in ARMA(1, 1) noise, by the innovations algorithm.

``models`` is ``(2, n_models)``: the autoregressive and the moving-average coefficients.
"""

import math

import numpy as np

from .._utils.jit import kernel
from .._utils.typing import Array

RIDGE = 1e-6


@kernel
def first_variance(ar: float, ma: float) -> float:
    return (1 + 2 * ar * ma + ma * ma) / (1 - ar * ar)


@kernel
def _regress(x: Array, step: Array, models: Array, work: Array) -> None:
    """Whiten ``x`` and ``step`` under every model at once, and take a constant out of both.

    ``step`` is aligned with the end of ``x``, and 0 before. Afterwards rows 0 to 3 of ``work`` hold
    the products x'x, x'step and step'step, and the restricted likelihood's log determinant.
    """
    n_models, split = models.shape[1], len(x) - len(step)
    ars, mas = models[0], models[1]
    work[:] = 0.0
    xx, xu, xs, uu, us, ss = work[4], work[5], work[6], work[7], work[8], work[9]
    next_x, next_u, next_s, variance, volume = work[10], work[11], work[12], work[13], work[14]
    for m in range(n_models):
        variance[m], volume[m] = first_variance(ars[m], mas[m]), 1.0
    precision, ex, eu, es = work[0], work[1], work[2], work[3]
    for t in range(len(x)):
        value = np.float64(x[t])
        for m in range(n_models):
            precision[m] = 1 / variance[m]
            volume[m] *= variance[m]
            variance[m] = 1 + mas[m] * mas[m] * (1 - precision[m])
        for m in range(n_models):
            ex[m] = value - next_x[m]
            next_x[m] = ars[m] * value + mas[m] * precision[m] * ex[m]
        for m in range(n_models):
            eu[m] = 1 - next_u[m]
            next_u[m] = ars[m] + mas[m] * precision[m] * eu[m]
        for m in range(n_models):
            xx[m] += ex[m] * ex[m] * precision[m]
            xu[m] += ex[m] * eu[m] * precision[m]
            uu[m] += eu[m] * eu[m] * precision[m]
        if t >= split:
            level = step[t - split]
            for m in range(n_models):
                es[m] = level - next_s[m]
                next_s[m] = ars[m] * level + mas[m] * precision[m] * es[m]
            for m in range(n_models):
                xs[m] += ex[m] * es[m] * precision[m]
                us[m] += eu[m] * es[m] * precision[m]
                ss[m] += es[m] * es[m] * precision[m]
    for m in range(n_models):
        work[0, m] = max(xx[m] - xu[m] ** 2 / uu[m], 0.0) + RIDGE * len(x)
        work[1, m] = xs[m] - xu[m] * us[m] / uu[m]
        work[2, m] = ss[m] - us[m] ** 2 / uu[m]
        work[3, m] = math.log(volume[m] * uu[m])


def whitened_products(x: Array, regressor: Array, models: Array) -> Array:
    """Return the four ``(n_models,)`` rows of :func:`_regress` for any regressor."""
    work = np.empty((15, models.shape[1]))
    _regress(x.astype(np.float32), regressor.astype(np.float64), models, work)
    return work[:4]


@kernel
def restricted_likelihood(sequences: Array, edges: Array, models: Array) -> Array:
    """Return ``(n_sequences, n_models)`` log-likelihoods, with a free mean between ``edges``."""
    out = np.zeros((len(sequences), models.shape[1]))
    work, no_step = np.empty((15, models.shape[1])), np.empty(0)
    for index in range(len(sequences)):
        for regime in range(len(edges) - 1):
            x = sequences[index, edges[regime] : edges[regime + 1]]
            _regress(x, no_step, models, work)
            for m in range(models.shape[1]):
                out[index, m] -= 0.5 * ((len(x) - 1) * math.log(work[0, m]) + work[3, m])
    return out


@kernel
def step_fits(sequences: Array, tests: Array, models: Array) -> tuple[Array, Array]:
    """Fit a step for each ``(sequence, start, split, stop)`` row of ``tests`` under each model.

    Returns the squared statistic of the step and the restricted log-likelihood beside it.
    """
    squared = np.empty((len(tests), models.shape[1]))
    likelihood = np.empty(squared.shape)
    work, ones = np.empty((15, models.shape[1])), np.ones(sequences.shape[1])
    for index in range(len(tests)):
        x = sequences[tests[index, 0], tests[index, 1] : tests[index, 3]]
        _regress(x, ones[: tests[index, 3] - tests[index, 2]], models, work)
        for m in range(models.shape[1]):
            total, information = work[0, m], work[2, m]
            rest = max(total - work[1, m] ** 2 / information, RIDGE * len(x))
            volume = work[3, m] + math.log(information)
            squared[index, m] = (len(x) - 2.5) * math.log(total / rest)
            likelihood[index, m] = -0.5 * ((len(x) - 2) * math.log(rest) + volume)
    return squared, likelihood


@kernel
def explained_at_splits(x: Array, ar: float, ma: float) -> Array:
    """Return the share of whitened variance that a step before each row explains.

    For white noise this is the ordinary CUSUM. Under drift it weighs the jump itself more.
    """
    n = len(x)
    errors, unit, out = np.empty(n), np.empty(n), np.zeros(n)
    variance, next_x, next_unit = first_variance(ar, ma), 0.0, 0.0
    cross = information = total = 0.0
    for t in range(n):
        precision = 1 / variance
        errors[t], unit[t] = (x[t] - next_x) * precision, (1 - next_unit) * precision
        total += errors[t] * (x[t] - next_x)
        cross += errors[t] * (1 - next_unit)
        information += unit[t] * (1 - next_unit)
        next_x, next_unit = ar * x[t] + ma * errors[t], ar + ma * unit[t]
        variance = 1 + ma * ma * (1 - precision)
    mean = cross / information
    total = max(total - mean * cross, 0.0) + RIDGE * n
    # A whitened step starts at 1 and settles geometrically at `level`: sum against it backwards.
    level = (1 - ar) / (1 + ma)
    transient = 1 - level
    signal = fading_signal = overlap = fading_overlap = energy = 0.0
    for k in range(n - 1, 0, -1):
        error = errors[k] - mean * unit[k]
        signal, fading_signal = signal + error, error - ma * fading_signal
        overlap, fading_overlap = overlap + unit[k], unit[k] - ma * fading_overlap
        energy += (level + transient) ** 2
        transient = -ma * transient if abs(transient) > 1e-20 else 0.0
        fit = level * signal + (1 - level) * fading_signal
        shared = level * overlap + (1 - level) * fading_overlap
        out[k] = min(
            fit * fit / (max(energy - shared * shared / information, 1e-9) * total), 1 - 1e-9
        )
    return out


@kernel
def best_splits(sequences: Array, tests: Array, models: Array, min_size: int) -> Array:
    """Return the best split for each row of ``tests``, given one model per sequence."""
    splits = np.empty(len(tests), dtype=np.int64)
    for index in range(len(tests)):
        sequence, start, stop = tests[index, 0], tests[index, 1], tests[index, 3]
        x = sequences[sequence, start:stop]
        explained = explained_at_splits(x, models[0, sequence], models[1, sequence])
        splits[index] = start + min_size + np.argmax(explained[min_size : len(x) - min_size + 1])
    return splits
