"""Finding states without labels, and choosing how many there are."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy import linalg, ndimage
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning

from .._utils.typing import Array
from ._chain import count_transitions, smoothed
from ._emissions import settled_emissions
from ._model import fit_hidden, transition_matrix
from ._rows import recordings

# The search sees evenly spread blocks of a long recording, and the leading axes of a wide one.
_MOST_ROWS, _BLOCK, _MOST_AXES = 6000, 50, 40
_WINDOW = 5
_STICKINESS = 5.0
_STEPS = 30
# Numbers of states are compared on this many axes at most, and fewer in a short recording.
_JUDGED_AXES, _ROWS_PER_AXIS = 10, 20
_ROWS_PER_STATE = 10
_PATIENCE = 2


@dataclass(frozen=True)
class Sketch:
    """Some ``rows`` of a table on its principal axes, those of the slowest variation first."""

    values: Array
    first: Array
    rows: Array
    recording: Array

    @classmethod
    def of(cls, values: Array, first: Array) -> "Sketch":
        rows = np.arange(len(values))
        if len(rows) > _MOST_ROWS:
            starts = np.linspace(0, len(rows) - _BLOCK, _MOST_ROWS // _BLOCK).astype(np.intp)
            rows = (starts[:, None] + np.arange(_BLOCK)).ravel()
        part, breaks = values[rows], first[rows] | (np.diff(rows, prepend=-1) != 1)
        slow = _running_mean(part, breaks, _WINDOW)
        variances, axes = linalg.eigh(slow.T @ slow)
        axes = axes[:, variances >= 1e-9 * variances[-1]][:, ::-1][:, :_MOST_AXES]
        return cls(part @ axes, breaks, rows, np.cumsum(first)[rows] - 1)


def find_states(sketch: Sketch, n_states: int, seed: int) -> Array:
    """Return the weights of the likeliest of several fits."""
    values, first = sketch.values, sketch.first
    if n_states == 1:
        return np.ones((len(values), 1))
    fits = []
    for view in _views(values, first):
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            labels = KMeans(n_states, n_init=3, random_state=seed % 2**32).fit_predict(view)
        model, weights = fit_hidden(values, np.eye(n_states)[labels], first, _STEPS, _STICKINESS)
        densities = model.emissions.evaluate(values) / _STICKINESS**0.5
        fits.append((smoothed(densities, model.transitions, first).likelihood, weights))
    # Fits that differ by rounding alone are one, whatever the unit of the data.
    top = max(likelihood for likelihood, _ in fits)
    return next(weights for likelihood, weights in fits if likelihood > top - 1e-6)


def choose_states(sketch: Sketch, most: int, separate: bool, seed: int) -> tuple[Array, Array]:
    """Return the weights of the best number of states, and the evidence for each number tried."""
    fits, evidence = [], []
    for n_states in range(1, max(min(most, len(sketch.rows) // _ROWS_PER_STATE), 1) + 1):
        fits.append(find_states(sketch, n_states, seed))
        evidence.append(_evidence(sketch, fits[-1].argmax(axis=1), n_states, separate))
        if n_states - 1 - np.argmax(evidence) >= _PATIENCE:
            break
    return fits[int(np.argmax(evidence))], np.array(evidence) - evidence[0]


def _views(values: Array, first: Array) -> list[Array]:
    """Starting points: states that differ in level, and states that differ in covariance."""
    leading = values[:, :4] / (values[:, :4].std(axis=0) + 1e-12)
    leading = np.tanh(leading / 2)
    one, other = np.triu_indices(leading.shape[1])
    size = np.log(np.mean(values**2, axis=1) + 1e-12) / 4
    products = np.column_stack([leading[:, one] * leading[:, other], size])
    return [
        _running_mean(values, first, _WINDOW),
        _running_mean(values, first, 3 * _WINDOW),
        _running_mean(products, first, 3 * _WINDOW),
    ]


def _running_mean(values: Array, first: Array, window: int) -> Array:
    parts = [ndimage.uniform_filter1d(values[own], window, axis=0) for own in recordings(first)]
    return np.concatenate(parts)


def _evidence(sketch: Sketch, labels: Array, n_states: int, separate: bool) -> float:
    """Return the log probability of rows and labels, less BIC's price of the parameters.

    Around its state's level a row may follow the one before, so that drift earns no states.
    ``separate`` recordings each have their own levels, so that a misfit of scale earns none.
    """
    n_rows, first = len(labels), sketch.first
    values = sketch.values[:, : int(np.clip(n_rows // _ROWS_PER_AXIS, 1, _JUDGED_AXES))]
    n_axes, weights = values.shape[1], np.eye(n_states)[labels]
    if not weights.any(axis=0).all():
        return -np.inf
    _, cells = np.unique(labels + separate * n_states * sketch.recording, return_inverse=True)
    sizes = np.bincount(cells)
    levels = np.column_stack([np.bincount(cells, column) / sizes for column in values.T])
    errors = values - levels[cells]
    past = np.roll(errors, 1, axis=0) * ~first[:, None]
    errors -= past @ np.linalg.lstsq(past, errors)[0]
    unit = values.std(axis=0) + 1e-12
    densities = settled_emissions(errors / unit, weights).evaluate(errors / unit)
    counts = count_transitions(weights, first)
    path = np.sum(counts * np.log(transition_matrix(counts))) - first.sum() * np.log(n_states)
    price = n_axes * np.log(np.maximum(sizes, 3)).sum()
    price += n_states * (n_axes * (n_axes + 1) / 2 + n_states - 1) * np.log(n_rows)
    return float(np.sum(weights * densities) + path - price / 2)
