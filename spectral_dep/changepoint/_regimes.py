"""Kernels for the likelihood of a regime, and for the best partition into regimes.

In a regime each sequence is a level plus ARMA(1, 1) noise. The level, the scale and the model are
the regime's own, and are integrated out. Sequences have mean 0, and the unit of their noise is 1.
The likelihood leaves out a constant factor per row. ``tables`` come from ``regime_tables``.
"""

import math

import numpy as np

from .._utils.jit import helper, lean
from .._utils.typing import Array

# Beside the regimes that are still too short, a row may continue this many: the first, the newest
# few, and the likeliest of the rest.
_BEAM = 16


@helper
def _extend(row: Array, tables: Array, age: int, state: Array) -> None:
    """Add a row to a regime's forecast, sum of squares and sum against a constant."""
    for k in range(len(row)):
        for m in range(tables.shape[1]):
            ar, ma = tables[age, m, 0], tables[age, m, 1]
            precision, unit = tables[age, m, 2], tables[age, m, 3]
            error = row[k] - state[k, m, 0]
            state[k, m, 0] = ar * row[k] + ma * error
            state[k, m, 1] += error * error * precision
            state[k, m, 2] += error * unit * precision


@helper
def _evidence(state: Array, tables: Array, age: int, spreads: Array, belief: float) -> float:
    """Return the log marginal likelihood of a regime of ``age + 1`` rows."""
    out = 0.0
    for k in range(len(spreads)):
        top, total = -np.inf, 0.0
        for m in range(tables.shape[1]):
            uncertainty, constant = tables[age, m, 4], tables[age, m, 5]
            level = state[k, m, 2] * uncertainty
            squares = belief + max(state[k, m, 1] - level * state[k, m, 2], 0.0)
            variance = spreads[k] + squares / (belief + age) * uncertainty
            # The level's prior is Student's t with 3 degrees of freedom, times sqrt(2 pi).
            density = 0.921 / (math.sqrt(variance) * (1 + level * level / (3 * variance)) ** 2)
            noise = constant - 0.5 * (belief + age) * math.log(squares)
            if noise > top:
                top, total = noise, total * math.exp(top - noise) + density
            elif noise > top - 30:
                total += math.exp(noise - top) * density
        out += top + math.log(total)
    return out


def prefix_evidence(values: Array, tables: Array, spreads: Array, belief: float) -> Array:
    """Return the log marginal likelihood of ``values[:k]`` as one regime, for every ``k``."""
    out, state = np.zeros(len(values) + 1), np.zeros((values.shape[1], tables.shape[1], 3))
    _prefix_evidence(values, tables, spreads, belief, state, out)
    return out


@lean
def _prefix_evidence(
    values: Array, tables: Array, spreads: Array, belief: float, state: Array, out: Array
) -> None:
    for age in range(len(values)):
        _extend(values[age], tables, age, state)
        out[age + 1] = _evidence(state, tables, age, spreads, belief)


def best_partition(
    values: Array, tables: Array, spreads: Array, belief: float, penalty: float, min_size: int
) -> Array:
    """Return, for each ``k``, where the last regime starts in the best partition of ``k`` rows.

    This is optimal partitioning with a beam, so its time is linear in the rows.
    """
    n_rows, n_lanes = len(values), _BEAM + min_size
    best, last = np.zeros(n_rows + 1), np.zeros(n_rows + 1, dtype=np.int64)
    starts, scores = np.zeros(n_lanes, dtype=np.int64), np.zeros(n_lanes)
    states = np.zeros((n_lanes, values.shape[1], tables.shape[1], 3))
    _partition(
        values, tables, spreads, belief, penalty, min_size, best, last, starts, scores, states
    )
    return last


@lean
def _partition(
    values: Array,
    tables: Array,
    spreads: Array,
    belief: float,
    penalty: float,
    min_size: int,
    best: Array,
    last: Array,
    starts: Array,
    scores: Array,
    states: Array,
) -> None:
    n_rows, n_lanes, used = len(values), len(starts), 1
    for row in range(n_rows):
        if min_size <= row <= n_rows - min_size:
            lane = used
            if used < n_lanes:
                used += 1
            else:
                for other in range(1, n_lanes):
                    settled = row - starts[other] > min_size + _BEAM // 4
                    if settled and (lane == used or scores[other] < scores[lane]):
                        lane = other
            starts[lane] = row
            states[lane] = 0.0
        best[row + 1] = -np.inf
        for lane in range(used):
            start = starts[lane]
            _extend(values[row], tables, row - start, states[lane])
            if row + 1 - start >= min_size:
                evidence = _evidence(states[lane], tables, row - start, spreads, belief)
                scores[lane] = best[start] + evidence - penalty
                if scores[lane] > best[row + 1]:
                    best[row + 1], last[row + 1] = scores[lane], start
