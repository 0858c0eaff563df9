"""The sequences that the scan searches: a few contrasts of each epoch's CDFs on a grid.

A joint CDF is its margins and its copula, so they are summarised separately. Weighted sums over
the grid keep what differs between such models, with far fewer tests than one per grid point.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from .._utils.parallel import Runner
from .._utils.typing import Array
from ._artefacts import column_chunks, find_artefacts, replacements
from ._observations import Observations, Side
from ._summaries import Summaries
from ._tails import normal_scores, tame_tails

# Margins are read at these pooled quantiles, which reach well into both tails.
_LEVELS = special.expit(np.linspace(-6.0, 6.0, 25))
_MIDDLES = special.expit(np.linspace(-6.25, 6.25, 26))
# Scores of the cells between them. Savage's are the best for a Rayleigh's gain.
_SAVAGE, _NORMAL = -np.log1p(-_MIDDLES), special.ndtri(_MIDDLES)
_MOST_POOLED = 2**14


@dataclass(frozen=True)
class Features:
    """Standardised sequences without short artefacts, and what they describe.

    Attributes
    ----------
    values : ndarray of shape (n_rows, n_features)
    groups : ndarray of shape (n_features,)
        Features of a group are the same contrast in the same band, or all means over series.
    cells : ndarray of shape (n_series, n_bands, n_per_cell)
        The features of each series and band. Pairs with a channel in common share its margins'.
    views : list of ndarray of shape (n_rows, n_columns)
        Sets of features whose combinations are searched for whole segmentations.
    """

    values: Array
    groups: Array
    cells: Array
    views: list[Array]


def scan_features(
    observations: Observations, summaries: Summaries, joint: bool, min_size: int, runner: Runner
) -> Features:
    """Describe every epoch's copula and, if ``joint``, its margins."""
    n_rows, n_series, n_bands = observations.shape
    channels, members = observations.channels
    values = np.empty((n_rows, n_series + joint * len(channels), n_bands, 2), dtype=np.float32)
    values[:, :n_series] = summaries.copula

    numbers = np.arange(values[0].size).reshape(values.shape[1:])
    groups = numbers % (2 * n_bands)
    cells, pooled = [numbers[:n_series]], [summaries.copula[..., 0]]
    views = [normal_scores(summaries.copula)]
    first = views[0]
    if joint:
        sides = (
            (side.take(observations.kept, channel[None]),)
            for channel in channels
            for side in observations.bands
        )
        keys = [np.s_[:, n_series + c, band] for c, band in np.ndindex(len(channels), n_bands)]
        runner.fill(values, keys, _margin_contrasts, sides, "Quantiles")
        groups[n_series:] += 2 * n_bands
        cells += [numbers[n_series + member] for member in members.T]
        pooled.append(values[:, n_series:, :, 0])
        first = summaries.power if observations.magnitudes else values[:, n_series:]
        views.insert(0, first if observations.magnitudes else tame_tails(first))
    artefacts = find_artefacts(_standardise(first), min_size)
    return _assemble(values, groups, np.dstack(cells), views, pooled, artefacts)


def table_features(table: Array, min_size: int) -> Features:
    """Take each column of a table, in units of its noise, as a series with one feature."""
    cells, views = np.arange(table.shape[1]).reshape(-1, 1, 1), [tame_tails(table)]
    artefacts = find_artefacts(table, min_size)
    return _assemble(table, np.zeros_like(cells), cells, views, [table[..., None]], artefacts)


def _assemble(
    values: Array,
    groups: Array,
    cells: Array,
    views: list[Array],
    pooled: list[Array],
    artefacts: Array,
) -> Features:
    """Mend the rows with artefacts, and add the means of the ``pooled`` contrasts."""

    def mended(features: Array) -> Array:
        table = features.reshape(len(features), -1)
        return _standardise(table, artefacts, replacements(table, artefacts))

    means = [mean for x in pooled for mean in series_means(mended(x).reshape(x.shape))]
    groups = np.r_[groups.ravel(), np.full(len(means), groups.max() + 1)]
    table = np.hstack([mended(values), *map(_standardise, means)])
    return Features(table, groups, cells, list(map(mended, views)))


def series_means(contrast: Array) -> list[Array]:
    """Average ``(n_rows, n_series, n_bands)`` over series, for a small change that many share."""
    _, n_series, n_bands = contrast.shape
    by_band = contrast.mean(axis=1)
    return [*by_band.T] * (n_series > 1) + [by_band.mean(axis=1)] * (n_bands > 1)


def _margin_contrasts(side: Side) -> Array:
    stride = -(-side.values.size // _MOST_POOLED)
    pooled = np.sort(side.values[::stride], axis=None)
    grid = np.interp(_LEVELS * (len(pooled) - 1), np.arange(len(pooled)), pooled)
    mass = np.diff(side.cdf(grid[None])[:, 0], prepend=0.0, append=1.0)
    level, centre, square = (np.einsum("ri,i->r", mass, s) for s in (_SAVAGE, _NORMAL, _NORMAL**2))
    # The level's noise grows with it, as a power's does; its logarithm's does not.
    return np.column_stack([np.log(level + 0.02), np.sqrt(np.maximum(square - centre**2, 1e-6))])


def _standardise(values: Array, flagged: Array | None = None, rows: Array | None = None) -> Array:
    """Return one column per feature, with mean 0 and variance 1, or 0 if it is constant.

    The ``flagged`` rows are first replaced by ``rows``.
    """
    table = values.reshape(len(values), -1)
    out = np.empty(table.shape, dtype=np.float32)
    for own in column_chunks(table):
        centred = table[:, own].astype(np.float64)
        if rows is not None:
            centred[flagged] = rows[:, own]
        centred -= centred.mean(axis=0)
        spread = np.sqrt(np.einsum("rf,rf->f", centred, centred) / len(values))
        out[:, own] = centred / np.where(spread > 1e-6, spread, np.inf)
    return out
