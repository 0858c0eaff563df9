"""Discounting a step's statistic for the chance that it is only drift.

The candidate explanations are a fixed grid of ARMA(1, 1) models: white noise, the one-epoch
memory of overlapping or paired epochs, and slow drift seen through noise. The tail probability
of a step is averaged over them, as Student's t averages over an unknown variance.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from .._utils.parallel import chunks
from .._utils.typing import Array
from ._arma import best_splits, explained_at_splits, restricted_likelihood, step_fits


def _drift_in_noise(ar: float, share: float) -> tuple[float, float]:
    """The ARMA(1, 1) form of an AR(1) that makes up ``share`` of the variance, plus white noise."""
    lag_one = -ar * (1 - share) / (share * (1 - ar**2) + (1 - share) * (1 + ar**2))
    return ar, 2 * lag_one / (1 + math.sqrt(1 - 4 * lag_one**2))


def _model_grid() -> Array:
    """Return ``(2, n_models)`` coefficients, from white noise to the most persistent."""
    models = [(0.0, ma) for ma in (0.0, 0.08, 0.16, 0.26, 0.4, 0.65)]
    models += [(0.4, 0.4), (0.75, 0.4)]
    models += [
        _drift_in_noise(ar, share)
        for ar in (0.4, 0.65, 0.8, 0.9, 0.97)
        for share in (0.06, 0.15, 0.3, 0.5, 0.7, 0.85, 0.94, 1.0)
    ]
    ar, ma = np.array(models).T
    long_run = (1 + ma) ** 2 * (1 + ar) / ((1 - ar) * (1 + 2 * ar * ma + ma**2))
    return np.ascontiguousarray(np.array([ar, ma])[:, np.argsort(long_run)])


MODELS = _model_grid()
_BASE_PRIOR = np.r_[0.8, np.full(MODELS.shape[1] - 1, 0.2 / (MODELS.shape[1] - 1))]
# The chance that an interval's noise is unlike the rest of the recording's, as in a seizure.
_UNLIKE = 0.002


@dataclass(frozen=True)
class Drift:
    """What a recording says about each feature's noise, apart from the steps found so far.

    Attributes
    ----------
    sequences : ndarray of shape (n_features, n_rows)
    prior, likelihood : ndarray of shape (n_features, n_models)
        Logarithms of the prior of the feature's group and of its own likelihood.
    typical : ndarray of shape (2, n_features)
        The coefficients of each feature's median model.
    """

    sequences: Array
    prior: Array
    likelihood: Array
    typical: Array

    @classmethod
    def none(cls, sequences: Array) -> "Drift":
        """Take every feature for white noise, to place changes before any drift is known."""
        unknown = np.zeros((len(sequences), MODELS.shape[1]))
        return cls(sequences, unknown, unknown, np.zeros((2, len(sequences))))

    @classmethod
    def fit(cls, sequences: Array, groups: Array, rows: Array) -> "Drift":
        """Weigh the models, allowing a new mean and variance from each of ``rows``."""
        edges = np.r_[0, rows, sequences.shape[1]].astype(np.int64)
        likelihood = restricted_likelihood(sequences, edges, MODELS)
        prior = np.empty(likelihood.shape)
        for group in np.unique(groups):
            prior[groups == group] = np.log(_shared_prior(likelihood[groups == group]))
        median = (special.softmax(prior + likelihood, axis=1).cumsum(axis=1) < 0.5).sum(axis=1)
        return cls(sequences, prior, likelihood, MODELS.take(median, axis=1))

    def best_splits(self, tests: Array, min_size: int) -> Array:
        """Return the best split of each ``(feature, start, any, stop)`` row."""
        return best_splits(self.sequences, tests, self.typical, min_size)

    def statistics(self, tests: Array) -> Array:
        """Return the discounted statistic of each ``(feature, start, split, stop)`` row."""
        out = np.empty(len(tests))
        for part in chunks(len(tests), MODELS.shape[1]):
            features, start, _, stop = tests[part].T
            squared, local = step_fits(self.sequences, tests[part], MODELS)
            outside = 1 - (stop - start)[:, None] / self.sequences.shape[1]
            belief = special.softmax(self.prior[features] + outside * self.likelihood[features], 1)
            belief = np.log((1 - _UNLIKE) * belief + _UNLIKE * _BASE_PRIOR)
            weights = special.log_softmax(belief + local, axis=1)
            tail = special.logsumexp(weights + special.log_ndtr(-np.sqrt(squared)), axis=1)
            out[part] = -special.ndtri_exp(tail)
        return out

    def place(self, features: Array, start: int, stop: int, min_size: int) -> int:
        """Return the split of ``[start, stop)`` that is likeliest for ``features`` together."""
        evidence = np.zeros(stop - start)
        for feature in features:
            ar, ma = self.typical[:, feature]
            evidence -= np.log1p(-explained_at_splits(self.sequences[feature, start:stop], ar, ma))
        return int(start + min_size + np.argmax(evidence[min_size : stop - start - min_size + 1]))


def _shared_prior(likelihood: Array) -> Array:
    """Give each feature the mixture of models among the rest of its group, estimated by EM.

    The base prior counts as one more member.
    """
    relative = special.softmax(likelihood, axis=1)
    total = _BASE_PRIOR
    for _ in range(30):
        weights = relative * total
        weights /= weights.sum(axis=1, keepdims=True)
        total = weights.sum(axis=0) + _BASE_PRIOR
    return np.maximum(total - weights, _BASE_PRIOR) / len(relative)
