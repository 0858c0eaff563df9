"""Where a change lies, and how sure that is: its posterior as a step or as a ramp of any width."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from .._utils.jit import lean
from .._utils.typing import Array
from ._arma import whitened_products
from ._models import REGIME_MODELS, regime_prior

_PRIOR = regime_prior(white=0.5)
# The prior chance of a ramp, and the factor from each of its widths to the next.
_RAMP, _GROWTH = 0.2, 1.3
# The posterior chance from which a change counts as gradual.
_SURE = 0.95
# Two steps are one ramp if the cosine of their directions, and its gain in log-likelihood, exceed:
_ALIGNED, _MARGIN = 0.7, 1.0


class Location(NamedTuple):
    """The ends of a change's 95% interval, and its onset if it is plainly gradual.

    The noise on its two sides may be plainly ``unequal``.
    """

    first: int
    last: int
    onset: int | None
    unequal: bool


def locate(sequences: Array, row: int, min_size: int) -> Location:
    """Locate the change near ``row`` in ``(n_rows, n_columns)`` sequences that hold no other.

    The interval runs from the ramp's first row to its last, and a step is a ramp of one row.
    A gradual change's onset is where it has risen by one standard deviation of the noise before it.
    """
    contrast, n_rows = _contrast(sequences, row, row), len(sequences)
    low, high = contrast[:row].std() + 0.01, contrast[row:].std() + 0.01
    x = _equalise(contrast, row, low, high)
    widths, evidence = _ramp_evidence(x, min_size)
    evidence[1:] += math.log(_RAMP / (1 - _RAMP) / max(len(widths) - 1, 1))
    posterior = special.softmax(evidence)

    def quantile(share: float, level: float) -> int:
        """Return a quantile of the row at which ``share`` of the ramp is done."""
        rows = np.arange(n_rows) + np.rint(share * (widths[:, None] - 1)).astype(np.intp)
        mass = np.bincount(rows.ravel(), posterior.ravel())
        return int(np.searchsorted(mass.cumsum(), level))

    onset = None
    if posterior[widths > 3].sum() > _SURE:
        noise = np.diff(x[:row]).std() / math.sqrt(2)
        onset = quantile(np.clip(noise / (x[row:].mean() + 1e-9), 0.0, 0.5), 0.5)
    return Location(quantile(0, 0.025), quantile(1, 0.975), onset, not 0.5 < low / high < 2)


def is_one_ramp(sequences: Array, first: int, second: int, min_size: int) -> bool:
    """Whether steps at two rows are better explained as parts of one gradual change."""
    means = np.array([part.mean(axis=0) for part in np.split(sequences, [first, second])])
    one, other = np.diff(means, axis=0) / (np.diff(sequences, axis=0).std(axis=0) + 1e-6)
    if one @ other <= _ALIGNED * np.linalg.norm(one) * np.linalg.norm(other):
        return False
    x = _contrast(sequences, first, second)
    levels = np.array([part.mean() for part in np.split(x, [first, second])])
    stairs = np.repeat(levels / levels[2], np.diff([0, first, second, len(x)]))
    squares, cross, information, volume = whitened_products(x, stairs, REGIME_MODELS)
    rest = np.maximum(squares - cross**2 / information, 1e-6 * len(x))
    steps = _PRIOR - 0.5 * ((len(x) - 2) * np.log(rest) + volume + np.log(information))
    widths, evidence = _ramp_evidence(x, min_size)
    return bool(evidence[widths > 3].max(initial=-np.inf) > np.logaddexp.reduce(steps) + _MARGIN)


def _ramp_evidence(x: Array, min_size: int) -> tuple[Array, Array]:
    """Return some widths, and the log-likelihood of a ramp of each from each row, under drift."""
    longest = len(x) - 2 * min_size + 1
    widths = np.unique(np.rint(_GROWTH ** np.arange(math.log(longest, _GROWTH) + 1e-9)))
    widths = widths.astype(np.int64)
    evidence = np.full((len(widths), len(x)), -np.inf)
    for (ar, ma), prior in zip(REGIME_MODELS.T, _PRIOR, strict=True):
        evidence = np.logaddexp(evidence, prior + ramp_likelihood(x, ar, ma, widths, min_size))
    return widths, evidence


def _contrast(sequences: Array, stop: int, start: int) -> Array:
    """Sum the columns, each by its step over its noise, into one sequence that rises from 0.

    The step is from the rows before ``stop`` to those from ``start`` on.
    """
    before, after = sequences[:stop].astype(np.float64), sequences[start:].astype(np.float64)
    squares = len(before) * before.var(axis=0) + len(after) * after.var(axis=0)
    weights = (after.mean(axis=0) - before.mean(axis=0)) / (squares / len(sequences) + 1e-6)
    x = np.einsum("rf,f->r", sequences - before.mean(axis=0), weights)
    return x / (x.std() + 1e-12)


def _equalise(x: Array, row: int, low: float, high: float) -> Array:
    """Bend the scale between the two levels, so that the spreads ``low`` and ``high`` are equal."""
    bend = x[row:].mean() * low / (low + high)
    return np.where(x < bend, x / low, bend / low + (x - bend) / high)


def ramp_likelihood(x: Array, ar: float, ma: float, widths: Array, min_size: int) -> Array:
    """Return the restricted log-likelihood of a ramp of each width that starts at each row.

    A ramp is the mean of ``width`` successive steps, so the steps' running sums serve all widths.
    """
    n, out = len(x), np.full((len(widths), len(x)), -np.inf)
    _ramps(x, ar, ma, widths, min_size, np.empty((2, n)), np.empty(n), np.zeros((2, n + 1)), out)
    return out


@lean
def _ramps(
    x: Array,
    ar: float,
    ma: float,
    widths: Array,
    min_size: int,
    white: Array,
    precision: Array,
    sums: Array,
    out: Array,
) -> None:
    n = len(x)
    variance, next_x, next_unit = (1 + 2 * ar * ma + ma * ma) / (1 - ar * ar), 0.0, 0.0
    xx = xu = uu = volume = 0.0
    for t in range(n):
        precision[t] = 1 / variance
        white[0, t], white[1, t] = x[t] - next_x, 1 - next_unit
        xx += white[0, t] ** 2 * precision[t]
        xu += white[0, t] * white[1, t] * precision[t]
        uu += white[1, t] ** 2 * precision[t]
        volume += math.log(variance)
        next_x = ar * x[t] + ma * precision[t] * white[0, t]
        next_unit = ar + ma * precision[t] * white[1, t]
        variance = 1 + ma * ma * (1 - precision[t])
    total = max(xx - xu * xu / uu, 0.0) + 1e-6 * n
    # Filtering backwards gives the product of x, and of the constant, with a step at each row.
    for which in range(2):
        carried = step = 0.0
        for t in range(n - 1, -1, -1):
            value = white[1, t] if which else white[0, t] - xu / uu * white[1, t]
            current = (value - ma * carried) * precision[t]
            step += current - ar * carried
            sums[which, t], carried = sums[which, t + 1] + step, current
    for index, width in enumerate(widths):
        # The ramp's own energy uses the settled filter, as it starts after min_size rows.
        energy = response = previous = 0.0
        for start in range(n - 1, min_size - 1, -1):
            height = min((n - start) / width, 1.0)
            response, previous = height - ar * previous - ma * response, height
            energy += response * response
            if start + width - 1 <= n - min_size:
                fit = (sums[0, start] - sums[0, start + width]) / width
                shared = (sums[1, start] - sums[1, start + width]) / width
                information = max(energy - shared * shared / uu, 1e-9)
                rest = max(total - fit * fit / information, 1e-6 * n)
                determinant = volume + math.log(uu * information)
                out[index, start] = -0.5 * ((n - 2) * math.log(rest) + determinant)
