"""Taking artefacts of a few epochs out of sequences, while keeping their steps.

A running median follows a step exactly and ignores a run shorter than half its window. Distances
from it are judged against the noise nearby, so that a noisy regime is not smoothed into steps.
"""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from .._utils.parallel import chunks
from .._utils.typing import Array

_LONGEST = 3
_NEIGHBOURHOOD = 25
# A local estimate of noise is itself noisy, so it counts only beyond this multiple of the whole's.
_ALLOWANCE = 1.4
# The median of |x - y| for independent standard normal x and y.
_MEDIAN_STEP = 0.954
# In standard deviations: the largest distance that is kept, and the least that is an artefact.
LIMIT, GROSS = 2.5, 4.5


def column_chunks(values: Array) -> list[slice]:
    """Cut a long table's columns, so that work on them needs little memory beside it."""
    return chunks(values.shape[1], len(values), budget=2**20)


def by_columns(function: Callable[[Array], Array], values: Array) -> Array:
    """Apply a function that gives one number for each column."""
    return np.concatenate([function(values[:, own]) for own in column_chunks(values)])


def running_median(values: Array, window: int) -> Array:
    """Filter each column. Near the ends the window stays inside, and so stays as robust."""
    half = min(window, len(values) - 1) // 2
    # scipy is far quicker on one long sequence than on a table.
    filtered = ndimage.median_filter(values.T.ravel(), 2 * half + 1).reshape(values.T.shape).T
    return filtered[np.clip(np.arange(len(values)), half, len(values) - 1 - half)]


def noise_scale(values: Array) -> Array:
    """Return each column's typical standard deviation between steps, from its differences."""
    steps = abs(np.diff(values, axis=0))
    median, mean = np.median(steps, axis=0) / _MEDIAN_STEP, steps.mean(axis=0)
    # In a feature that mostly repeats one value, the others are not artefacts.
    return np.maximum(np.where(median > 0, np.maximum(median, mean / 2), 4 * mean), 1e-6)


def _local_noise(values: Array) -> Array:
    """Look a little to both sides, so that the first rows of a noisy regime are not artefacts."""
    steps = abs(np.diff(values, axis=0))
    local = running_median(np.r_[steps[:1], steps], _NEIGHBOURHOOD) / _MEDIAN_STEP
    return np.maximum(noise_scale(values), np.maximum(*_shifted(local, (-6, 6))) / _ALLOWANCE)


def _shifted(values: Array, shifts: tuple[int, ...]) -> list[Array]:
    rows = np.arange(len(values))
    return [values[np.clip(rows + shift, 0, rows[-1])] for shift in shifts]


def despike(values: Array, min_size: int) -> Array:
    """Limit each value's distance from the running median, and put gross outliers on it."""
    out = np.empty(values.shape)
    for own in column_chunks(values):
        part = values[:, own].astype(np.float64)
        median = running_median(part, 2 * min(_LONGEST, min_size - 1) + 1)
        residuals, scale = part - median, _local_noise(part)
        limited = np.clip(residuals, -LIMIT * scale, LIMIT * scale)
        out[:, own] = median + np.where(abs(residuals) > GROSS * scale, 0, limited)
    return out


def find_artefacts(values: Array, min_size: int) -> Array:
    """Flag the rows that are unlike those before, around and after them, over all columns."""
    half, squares = min(_LONGEST, min_size - 1), np.zeros((3, len(values)))
    for own in column_chunks(values):
        part = values[:, own].astype(np.float64)
        median, scale = running_median(part, 2 * half + 1), _local_noise(part)
        around = _shifted(median, (-half, 0, half))
        squares += [np.sum(((part - m) / scale) ** 2, axis=1) for m in around]
    distance = np.sqrt(squares.min(axis=0) / values.shape[1])
    relative = distance / np.maximum(running_median(distance[:, None], _NEIGHBOURHOOD)[:, 0], 0.8)
    # Where noise is common to all columns, the distance varies far more than elsewhere.
    deviation = 1.48 * abs(relative - 1)
    local = running_median(deviation[:, None], _NEIGHBOURHOOD)
    local = np.maximum(*_shifted(local, (-6, 6)))[:, 0] / _ALLOWANCE
    return relative > 1 + GROSS * np.maximum(local, max(np.median(deviation), 0.05))


def replacements(values: Array, flagged: Array) -> Array:
    """Return for each flagged row the median of many others nearby, within reach of its neighbours.

    Copies of the neighbours alone would make a bump of their noise. They are those on the side
    that the row resembles more, so that a change which starts with a burst is not delayed.
    """
    good, out = np.flatnonzero(~flagged), np.empty((flagged.sum(), values.shape[1]))
    if not flagged.any():
        return out
    reach = by_columns(noise_scale, values)
    for index, row in enumerate(np.flatnonzero(flagged)):
        before, after = np.split(good, [np.searchsorted(good, row)])
        sides = [np.median(values[side], axis=0) for side in (before[-5:], after[:5]) if len(side)]
        local = min(sides, key=lambda side: np.sum(((values[row] - side) / reach) ** 2))
        near = np.r_[before[-_NEIGHBOURHOOD:], after[:_NEIGHBOURHOOD]]
        out[index] = np.clip(np.median(values[near], axis=0), local - reach, local + reach)
    return out
