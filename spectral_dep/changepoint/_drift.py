"""Discounting a step's statistic for the chance that it is only drift.

The tail probability of a step is averaged over the noise models, as Student's t averages over an
unknown variance.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from .._utils.parallel import chunks
from .._utils.typing import Array
from ._arma import best_splits, explained_at_splits, restricted_likelihood, step_fits
from ._models import MODELS

_BASE_PRIOR = np.r_[0.8, np.full(MODELS.shape[1] - 1, 0.2 / (MODELS.shape[1] - 1))]
# The chance that an interval's noise is unlike the rest of the recording's, as in a seizure.
_UNLIKE = 0.002
# Under drift a step is judged by its jump, so neighbouring splits are nearly separate tests, and
# the largest is higher than permutations show. This much is taken off; simulations set the amount.
_MARGIN = 0.6 * (MODELS[0] > 0.5)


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
        """Return three statistics of each ``(feature, start, split, stop)`` row.

        They are discounted for drift at a split that was given, discounted at one that was
        searched for, and not discounted.
        """
        out = np.empty((3, len(tests)))
        for part in chunks(len(tests), MODELS.shape[1]):
            features, start, _, stop = tests[part].T
            squared, local = step_fits(self.sequences, tests[part], MODELS)
            outside = 1 - (stop - start)[:, None] / self.sequences.shape[1]
            belief = special.softmax(self.prior[features] + outside * self.likelihood[features], 1)
            belief = np.log((1 - _UNLIKE) * belief + _UNLIKE * _BASE_PRIOR)
            weights = special.log_softmax(belief + local, axis=1)
            out[2, part] = np.sqrt(squared[:, 0])
            for index, margin in enumerate((0.0, _MARGIN)):
                tails = special.log_ndtr(-np.maximum(np.sqrt(squared) - margin, 0))
                out[index, part] = -special.ndtri_exp(special.logsumexp(weights + tails, axis=1))
        return out

    def place(
        self, features: Array, start: int, stop: int, min_size: int, favoured: int | None = None
    ) -> int:
        """Return the split of ``[start, stop)`` that is likeliest for ``features`` together.

        A row that other evidence has ``favoured`` gets a start of 2 in log-likelihood.
        """
        evidence = np.zeros(stop - start)
        if favoured is not None:
            evidence[favoured - start] = 2 / (len(evidence) / 2)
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
