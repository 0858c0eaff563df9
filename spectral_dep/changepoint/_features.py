"""The sequences that the scan searches: a few contrasts of each epoch's CDFs on a grid.

A joint CDF is its margins and its copula, so they are summarised separately. Weighted sums over
the grid keep what differs between such models, with far fewer tests than one per grid point.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from .._utils.parallel import Runner
from .._utils.typing import Array
from ..copula._cdf import cdf_grid
from ..copula._families import Family
from ._observations import Observations, Side, fit_samples

# Margins are read at these pooled quantiles, which reach well into both tails.
_LEVELS = special.expit(np.linspace(-6.0, 6.0, 25))
_MIDDLES = special.expit(np.linspace(-6.25, 6.25, 26))
# Scores of the cells between them. Savage's are the best for a Rayleigh's gain.
_SAVAGE, _NORMAL = -np.log1p(-_MIDDLES), special.ndtri(_MIDDLES)
_GRID = np.linspace(0.1, 0.9, 5)
_COPULA_CONTRASTS = np.column_stack(
    [
        np.ones(_GRID.size**2),  # concordance
        np.add.outer(0.5 - _GRID, 0.5 - _GRID).ravel(),  # lower against upper tail
    ]
)
_MOST_POOLED = 2**16


@dataclass(frozen=True)
class Features:
    """Standardised sequences and what they describe.

    Attributes
    ----------
    values : ndarray of shape (n_rows, n_features)
    groups : ndarray of shape (n_features,)
        Features of a group are the same contrast in the same band.
    cells : ndarray of shape (n_series, n_bands, n_per_cell)
        The features of each series and band. Pairs with a channel in common share its margins'.
    """

    values: Array
    groups: Array
    cells: Array


def scan_features(
    observations: Observations, families: tuple[Family, ...], joint: bool, runner: Runner
) -> Features:
    """Summarise every epoch's copula and, if ``joint``, its margins."""
    n_rows, n_series, n_bands = observations.shape
    channels, members = np.unique(observations.pairs, return_inverse=True)
    values = np.empty((n_rows, n_series + joint * len(channels), n_bands, 2), dtype=np.float32)

    blocks = list(observations.blocks(extra=4 * _GRID.size**2))
    tasks = ((*observations.sides(*block), families) for block in blocks)
    runner.fill(values, blocks, _copula_contrasts, tasks, "Copulas")

    numbers = np.arange(values[0].size).reshape(values.shape[1:])
    groups = numbers % (2 * n_bands)
    cells = [numbers[:n_series]]
    if joint:
        sides = (
            (side.take(observations.kept, channel[None]),)
            for channel in channels
            for side in observations.bands
        )
        keys = [np.s_[:, n_series + c, band] for c, band in np.ndindex(len(channels), n_bands)]
        runner.fill(values, keys, _margin_contrasts, sides, "Quantiles")
        groups[n_series:] += 2 * n_bands
        cells += [numbers[n_series + member] for member in members.reshape(-1, 2).T]
    return Features(_standardise(values.reshape(n_rows, -1)), groups.ravel(), np.dstack(cells))


def _copula_contrasts(first: Side, second: Side, families: tuple[Family, ...]) -> Array:
    """Average the families by Akaike weight: a hard choice from a few bins is mostly noise."""
    fits = fit_samples(first, second, families)
    weights = special.softmax(-0.5 * fits.criterion(), axis=0)
    contrasts = np.zeros((weights.shape[1], 2))
    for family, theta, weight in zip(families, fits.theta, weights, strict=True):
        distinct, inverse = np.unique(theta, return_inverse=True)
        grid = np.tile(_GRID, (len(distinct), 1))
        excess = cdf_grid(family, distinct, grid, grid) - np.outer(_GRID, _GRID)
        summary = np.einsum("ri,ic->rc", excess.reshape(len(distinct), -1), _COPULA_CONTRASTS)
        contrasts += weight[:, None] * summary[inverse]
    return np.round(contrasts, 9).reshape(*first.values.shape[:2], 2)


def _margin_contrasts(side: Side) -> Array:
    stride = -(-side.values.size // _MOST_POOLED)
    pooled = np.sort(side.values[::stride], axis=None)
    grid = np.interp(_LEVELS * (len(pooled) - 1), np.arange(len(pooled)), pooled)
    mass = np.diff(side.cdf(grid[None])[:, 0], prepend=0.0, append=1.0)
    level, centre, square = (np.einsum("ri,i->r", mass, s) for s in (_SAVAGE, _NORMAL, _NORMAL**2))
    # The level's noise grows with it, as a power's does; its logarithm's does not.
    return np.column_stack([np.log(level + 0.02), np.sqrt(np.maximum(square - centre**2, 1e-6))])


def _standardise(values: Array) -> Array:
    values -= values.mean(axis=0, dtype=np.float64).astype(np.float32)
    spread = np.sqrt(np.einsum("rf,rf->f", values, values, dtype=np.float64) / len(values))
    values /= np.where(spread > 1e-6, spread, np.inf).astype(np.float32)
    return values
