"""Scores of the part of a lagged dependence that changes when time runs backwards.

However independent sources are mixed, ``x[t - l] y[t]`` has the same mean as ``y[t - l] x[t]``, and
a filter common to both channels keeps it so. Their difference is the score. It counts for
``x -> y`` where it has the sign of their sum, which is where the first is the larger in size.
"""

import numpy as np

from .._utils.typing import Array
from ._projection import decorrelating, products
from ._regressors import Basis
from ._scores import Scores, Trials
from ._whitening import even_weights, reflections, weigh, whiten


def reversal_scores(pair: Trials, basis: Basis) -> Scores:
    """Score the first of two channels as the source and the second as the target."""
    n_times, n_trials = pair.clean.shape[:2]
    sizes = [whiten(pair.clean[..., c], own).std() for c, own in enumerate(pair.lattices)]
    both = (pair.clean / np.maximum(sizes, 1e-300)).reshape(n_times, -1)
    lattice = reflections(both, 2 * pair.n_free)
    white = np.zeros(pair.clean.shape)
    white[len(lattice) :] = whiten(both, lattice).reshape(-1, n_trials, 2)
    weights = np.ones((n_times, n_trials))
    weights[len(lattice) :] = even_weights((white[len(lattice) :] ** 2).sum(axis=2))
    left = weigh(white, weights, pair.cells, pair.n_means > 0)[basis.history :]

    # Sum and difference of equally loud channels are uncorrelated, which evens out the scores.
    count = (n_times - len(lattice)) * pair.n_free
    white /= np.sqrt((white**2).sum(axis=(0, 1)) / count) + 1e-300
    apart = white @ np.array([[1.0, 1.0], [-1.0, 1.0]])
    variances = (apart**2).sum(axis=(0, 1)) / count
    apart *= (variances > 1e-10) / np.sqrt(variances + 1e-300)
    pasts = _pasts(apart, basis)
    transform = decorrelating(np.mean([products(past, past) for past in pasts], axis=0) / count)
    first, second = (past @ transform for past in pasts)
    now = apart[basis.history :]
    values = (first * now[..., 1:] - second * now[..., :1]) / np.sqrt(2)
    grams = (first.swapaxes(1, 2) @ first + second.swapaxes(1, 2) @ second) / 2
    source, target = _pasts(white, basis)
    now = white[basis.history :]
    sums = (source * now[..., 1:] + target * now[..., :1]) @ transform
    if (contrast := pair.contrast) is not None:
        values, sums = (contrast * (v - v.mean(axis=1, keepdims=True)) for v in (values, sums))
        left = left * (1 - 1 / n_trials)
    run_length = pair.run_length(max(map(len, pair.lattices)))
    return Scores(values, grams, left**-0.5, run_length, [np.eye(basis.size)], sums.sum(axis=1))


def _pasts(signal: Array, basis: Basis) -> list[Array]:
    return np.split(basis.regressors(signal, basis.history), 2, axis=2)
