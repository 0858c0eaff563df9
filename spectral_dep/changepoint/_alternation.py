"""Two states that take turns, as in a block design.

A partition pays for a new level at every change. Here all changes share two levels, so many weak
ones can outweigh drift together.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy import ndimage, special

from .._utils.jit import lean
from .._utils.typing import Array
from ._arma import whitened_products
from ._models import REGIME_MODELS, regime_prior, unit_scale
from ._proposal import NO_PROPOSAL, Proposal

# Fewer changes than this are left to the partition.
_FEWEST = 3
_PRIOR = regime_prior(white=0.3)
# The prior of the states' difference in a component, in units of its noise: none, or this variance.
_IDLE, _VARIANCE = 0.3, 9.0
# The log of the number of rows at which a change fits about as well as at the best one.
_FREEDOM = 0.7
_WINDOW = 5


def propose_alternation(components: Array, min_size: int, cost: float, least: float) -> Proposal:
    """Return the best switches between two states whose every block has log odds ``least``.

    The prior log odds that the recording alternates are ``-cost``.
    """
    best, seen = NO_PROPOSAL, set()
    for rows in _first_guesses(components, min_size):
        for _ in range(3):
            if len(rows) < _FEWEST or rows.tobytes() in seen:
                break
            seen.add(rows.tobytes())
            rows, odds = _refine(components, rows, min_size, least)
            if len(rows) >= _FEWEST:
                total = _log_odds(components, rows, min_size) - cost
                if total > best.total:
                    best = Proposal(rows, total, np.minimum(odds, total))
    return best


def _first_guesses(components: Array, min_size: int) -> Iterator[Array]:
    """Cut each component's running mean into its two best clusters, and follow them."""
    sizes = np.arange(1, len(components))
    for column in components.T:
        ordered = np.sort(ndimage.uniform_filter1d(column, _WINDOW))
        between = np.cumsum(ordered - ordered.mean())[:-1] ** 2 / (sizes * sizes[::-1])
        low, high = (part.mean() for part in np.split(ordered, [np.argmax(between) + 1]))
        ratios = (column - (low + high) / 2) * (high - low) / (np.diff(column).var() / 2 + 1e-12)
        for penalty in (2.0, 6.0, 18.0):
            yield two_states(ratios, penalty, min_size)


def _refine(components: Array, rows: Array, min_size: int, least: float) -> tuple[Array, Array]:
    """Learn the states from ``rows``, and return new switches with the log odds of each."""
    odd = _parity(rows, len(components))
    high, low = components[odd].mean(axis=0), components[~odd].mean(axis=0)
    residuals = components - np.where(odd[:, None], high, low)
    noise = residuals.T @ residuals / len(components) + 1e-9 * np.eye(len(high))
    weights = np.linalg.solve(noise, high - low)
    own = residuals @ weights
    persistence = _WINDOW * ndimage.uniform_filter1d(own, _WINDOW).var() / (own.var() + 1e-12)
    ratios = (components - (high + low) / 2) @ weights / max(persistence, 1.0)

    penalty = math.log1p((len(components) - (len(rows) + 1) * min_size) / len(rows))
    rows = two_states(ratios, penalty + least / 2, min_size)
    while len(rows):
        # A block inside costs two changes, and one at either end costs one.
        blocks = abs(np.add.reduceat(ratios, np.r_[0, rows])) - 2 * penalty
        blocks[[0, -1]] += penalty
        if min(blocks[0], blocks[-1]) >= least:
            return rows, np.maximum(np.minimum(blocks[1:], blocks[:-1]), least)
        rows = rows[1:] if blocks[0] < blocks[-1] else rows[:-1]
    return rows, np.empty(0)


def _parity(rows: Array, n_rows: int) -> Array:
    return np.searchsorted(rows, np.arange(n_rows), side="right") % 2 == 1


def _log_odds(components: Array, rows: Array, min_size: int) -> float:
    """Weigh two levels under drift against drift alone. Equal counts are equally likely."""
    n_rows, count = len(components), len(rows)
    room = n_rows - (count + 1) * min_size + count
    total = math.log(room + 1) + special.betaln(count + 1, room - count + 1) + _FREEDOM * count
    state, variance = _parity(rows, n_rows), _VARIANCE / unit_scale(REGIME_MODELS)
    for column in components.T:
        squares, cross, information, volume = whitened_products(column, state, REGIME_MODELS)
        rest = squares - cross**2 / (information + 1 / variance)
        without = _PRIOR - 0.5 * (volume + (n_rows - 1) * np.log(squares))
        gain = -0.5 * (np.log1p(variance * information) + (n_rows - 1) * np.log(rest / squares))
        factor = np.logaddexp.reduce(without + gain) - np.logaddexp.reduce(without)
        total += np.logaddexp(math.log(_IDLE), math.log(1 - _IDLE) + factor)
    return float(total)


def two_states(ratios: Array, penalty: float, min_size: int) -> Array:
    """Return the best switches, given each row's log-likelihood ratio of one state to the other."""
    last, state = _last_switches(np.r_[0.0, np.cumsum(ratios)], penalty, min_size)
    rows = [len(ratios)]
    while rows[-1]:
        rows.append(last[rows[-1], state])
        state = 1 - state
    return np.array(rows[-2:0:-1], dtype=np.intp)


def _last_switches(sums: Array, penalty: float, min_size: int) -> tuple[Array, int]:
    """Viterbi's recursion: where each state's last block starts, and the best final state."""
    n_rows = len(sums) - 1
    score, last = np.zeros((n_rows + 1, 2)), np.zeros((n_rows + 1, 2), dtype=np.int64)
    _viterbi(sums, penalty, min_size, score, last, np.zeros(2), np.zeros(2, dtype=np.int64))
    return last, int(score[n_rows, 1] > score[n_rows, 0])


@lean
def _viterbi(
    sums: Array,
    penalty: float,
    min_size: int,
    score: Array,
    last: Array,
    entry: Array,
    start: Array,
) -> None:
    for stop in range(min_size, len(sums)):
        row = stop - min_size
        for state in range(2):
            sign = state - 0.5
            value = score[row, 1 - state] - penalty - sign * sums[row]
            if row >= min_size and value > entry[state]:
                entry[state], start[state] = value, row
            score[stop, state], last[stop, state] = entry[state] + sign * sums[stop], start[state]
