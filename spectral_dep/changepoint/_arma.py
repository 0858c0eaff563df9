"""Kernels for steps in ARMA(1, 1) noise, by the innovations algorithm.

``models`` is ``(2, n_models)``: the autoregressive and the moving-average coefficients.
"""

import math
from itertools import pairwise

import numpy as np

from .._utils.jit import helper, lean
from .._utils.typing import Array

RIDGE = 1e-6


@helper
def first_variance(ar: float, ma: float) -> float:
    return (1 + 2 * ar * ma + ma * ma) / (1 - ar * ar)


@lean
def _regress(
    sequences: Array, tests: Array, step: Array, models: Array, work: Array, out: Array
) -> None:
    n_models = models.shape[1]
    ars, mas = models[0], models[1]
    xx, xu, xs, uu, us, ss = work[4], work[5], work[6], work[7], work[8], work[9]
    next_x, next_u, next_s, variance, volume = work[10], work[11], work[12], work[13], work[14]
    precision, ex, eu, es = work[0], work[1], work[2], work[3]
    for index in range(len(tests)):
        x = sequences[tests[index, 0], tests[index, 1] : tests[index, 3]]
        split = tests[index, 2] - tests[index, 1]
        for m in range(n_models):
            for row in range(4, 13):
                work[row, m] = 0.0
            variance[m], volume[m] = first_variance(ars[m], mas[m]), 1.0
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
            out[0, index, m] = max(xx[m] - xu[m] ** 2 / uu[m], 0.0) + RIDGE * len(x)
            out[1, index, m] = xs[m] - xu[m] * us[m] / uu[m]
            out[2, index, m] = ss[m] - us[m] ** 2 / uu[m]
            out[3, index, m] = math.log(volume[m] * uu[m])


def _products(sequences: Array, tests: Array, step: Array, models: Array) -> Array:
    """Whiten a stretch x and a step under every model at once, and take a constant out of both.

    ``tests`` are ``(sequence, start, split, stop)`` rows; the step is 0 before ``split``, and then
    follows ``step``. Returns, each as ``(n_tests, n_models)``, the products x'x, x'step and
    step'step, and the restricted likelihood's log determinant.
    """
    out, work = np.empty((4, len(tests), models.shape[1])), np.empty((15, models.shape[1]))
    _regress(sequences, np.ascontiguousarray(tests), step, models, work, out)
    return out


def whitened_products(x: Array, regressor: Array, models: Array) -> Array:
    """Return the four ``(n_models,)`` rows of :func:`_products` for any regressor."""
    test = np.array([[0, 0, len(x) - len(regressor), len(x)]])
    return _products(x.astype(np.float32)[None], test, regressor.astype(np.float64), models)[:, 0]


def restricted_likelihood(sequences: Array, edges: Array, models: Array) -> Array:
    """Return ``(n_sequences, n_models)`` log-likelihoods, with a free mean between ``edges``."""
    out = np.zeros((len(sequences), models.shape[1]))
    for start, stop in pairwise(edges):
        tests = np.tile([0, start, stop, stop], (len(sequences), 1))
        tests[:, 0] = np.arange(len(sequences))
        total, _, _, volume = _products(sequences, tests, np.empty(0), models)
        out -= 0.5 * ((stop - start - 1) * np.log(total) + volume)
    return out


def step_fits(sequences: Array, tests: Array, models: Array) -> tuple[Array, Array]:
    """Fit a step for each ``(sequence, start, split, stop)`` row of ``tests`` under each model.

    Returns the squared statistic of the step and the restricted log-likelihood beside it.
    """
    ones, n = np.ones(sequences.shape[1]), (tests[:, 3] - tests[:, 1])[:, None]
    total, cross, information, volume = _products(sequences, tests, ones, models)
    rest = np.maximum(total - cross**2 / information, RIDGE * n)
    likelihood = -0.5 * ((n - 2) * np.log(rest) + volume + np.log(information))
    return (n - 2.5) * np.log(total / rest), likelihood


def explained_at_splits(x: Array, ar: float, ma: float) -> Array:
    """Return the share of whitened variance that a step before each row explains.

    For white noise this is the ordinary CUSUM. Under drift it weighs the jump itself more.
    """
    errors, unit, out = np.zeros((3, len(x)))
    _explain(x, ar, ma, errors, unit, out)
    return out


@lean
def _explain(x: Array, ar: float, ma: float, errors: Array, unit: Array, out: Array) -> None:
    n = len(x)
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


def best_splits(sequences: Array, tests: Array, models: Array, min_size: int) -> Array:
    """Return the best split for each row of ``tests``, given one model per sequence."""
    splits = np.empty(len(tests), dtype=np.int64)
    _best_splits(sequences, tests, models, min_size, np.empty((3, sequences.shape[1])), splits)
    return splits


@lean
def _best_splits(
    sequences: Array, tests: Array, models: Array, min_size: int, work: Array, splits: Array
) -> None:
    for index in range(len(tests)):
        sequence, start, stop = tests[index, 0], tests[index, 1], tests[index, 3]
        ar, ma, best = models[0, sequence], models[1, sequence], min_size
        _explain(sequences[sequence, start:stop], ar, ma, work[0], work[1], work[2])
        for split in range(min_size, stop - start - min_size + 1):
            best = split if work[2, split] > work[2, best] else best
        splits[index] = start + best
