"""What a stream is believed to do without a change, and the evidence that ``run_length`` asks for.

The weights were chosen on recordings and simulations together, and the limit on simulations.
``benchmarks/online_errors.py`` measures both.
"""

import math

import numpy as np
from scipy import special

from ..._utils.typing import Array
from ..search._noise import drift_in_noise

# The drift's memory, its share of the variance, and the prior weight. The last is the usual case.
_MILD = [
    (0.0, 0.0, 0.1),
    (0.85, 0.1, 0.02),
    (0.5, 0.7, 0.02),
    (0.85, 0.26, 1.0),
    (0.85, 0.64, 0.7),
    (0.94, 0.55, 1.0),
]
_STRONG = [
    (0.97, 0.82, 3e-3),
    (0.9, 0.85, 3e-4),
    (0.9, 1.0, 3e-4),
    (0.97, 0.93, 3e-4),
    (0.97, 1.0, 3e-4),
]
# A feature that drifts strongly has its false alarms before that is known, so it gets this many
# times fewer afterwards.
_CAUTION = 30.0

_TABLE = np.array([*_MILD[:-1], *_STRONG, _MILD[-1]])
_IS_STRONG = np.array([tuple(row) in _STRONG for row in _TABLE])
STREAM_MODELS = np.array([drift_in_noise(ar, share) for ar, share, _ in _TABLE]).T.copy()


def calibrate(run_length: float) -> tuple[Array, float]:
    """Return the trust in each of ``STREAM_MODELS``, and the log evidence at which to alarm.

    The trust has three rows: the log prior, the power of the likelihood ratio to the last model,
    and a factor on the tail probability. A calm minute of EEG says little about the next, so
    evidence among the mild models counts only in part. A short run leaves no time to overcome a
    prior, so then the prior is flatter, and the evidence counts in full.
    """
    relative = run_length / 1000
    prior = special.log_softmax(min(relative, 1) ** 0.6 * np.log(_TABLE[:, 2]))
    power = np.where(_IS_STRONG, 1.0, np.clip(0.3 / relative, 0.3, 1.0))
    # More than in proportion, because the log power of a few bins has a heavy lower tail.
    limit = math.log(250) + 1.3 * math.log(relative)
    return np.array([prior, power, np.where(_IS_STRONG, _CAUTION, 1.0)]), limit
