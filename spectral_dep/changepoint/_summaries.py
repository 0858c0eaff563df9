"""Each epoch's power, Kendall's tau and copula, reduced to a few numbers.

Ranks and tau take few values, so the families' densities and CDFs come from tables.
"""

from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from scipy import special

from .._utils.jit import REORDER, lean
from .._utils.parallel import Runner, chunks
from .._utils.spool import copied
from .._utils.typing import Array
from ..copula._cdf import cdf_grid
from ..copula._cells import Cells
from ..copula._density import Sample
from ..copula._families import Family
from ..copula._kendall import rank_rows, tau_of_ranks
from ..copula._selection import fit_cells
from ..copula._tau import tau_to_parameter
from ..copula._ties import heavily_tied, rank_spans
from ..spectral._power import decibels
from ._observations import Observations

_TAUS = np.linspace(-1, 1, 129)
# Up to 20 bins every rank, tied or not, has its own cell.
_MOST_CELLS = 39
_GRID = np.linspace(0.1, 0.9, 5)
_CONTRASTS = np.column_stack(
    [
        np.ones(_GRID.size**2),  # concordance
        np.add.outer(0.5 - _GRID, 0.5 - _GRID).ravel(),  # lower against upper tail
    ]
)


@dataclass(frozen=True)
class Summaries:
    """What each row says of each band.

    Attributes
    ----------
    power : ndarray of shape (n_rows, n_channels, n_bands)
        In dB about an arbitrary reference, for the channels in use.
    tau : ndarray of shape (n_rows, n_series, n_bands)
    copula : ndarray of shape (n_rows, n_series, n_bands, 2)
        Concordance and tail asymmetry of the fitted copula.
    """

    power: Array
    tau: Array
    copula: Array

    def differences(self, rows: Array, members: Array, lag: int) -> tuple[Array, Array]:
        """Return the change in power and in tau at each of ``rows``, for each series and band.

        A pair's power is the mean of its members'. Across epochs a regime's first tau straddles
        the change, and is left out.
        """
        power = regime_differences(self.power, rows)[:, members].mean(axis=2)
        return power, regime_differences(self.tau, rows, skip=lag)


def regime_differences(values: Array, rows: Array, skip: int = 0) -> Array:
    """Return the mean of the regime that starts at each of ``rows``, less the previous one's."""
    regimes = (regime[min(skip, len(regime) - 1) :] for regime in np.split(values, rows))
    means = [regime.mean(axis=0, dtype=np.float64) for regime in regimes]
    return np.diff(means, axis=0)


def summarise(
    observations: Observations, families: tuple[Family, ...], runner: Runner
) -> Summaries:
    """Summarise every row, ranking each channel once however many series it is in."""
    n_rows, n_series, n_bands = observations.shape
    channels, members = observations.channels
    lag, kept = observations.lag, observations.kept
    power = np.empty((n_rows, len(channels), n_bands))
    dependence = np.empty((n_rows, n_series, n_bands, 3), dtype=np.float32)
    parts = [
        (part, band)
        for band, n_bins in enumerate(observations.n_bins)
        for part in chunks(n_rows, len(channels) * n_bins + 32 * n_series)
    ]
    tasks = (
        (
            # Across epochs, row 0 wraps round to the last.
            copied(
                observations.bands[band].values,
                np.ix_(kept[np.arange(part.start - lag, part.stop)], channels),
            ),
            members,
            lag,
            observations.magnitudes,
            families,
        )
        for part, band in parts
    )
    results = runner.map(_summarise, tasks, len(parts), "Copulas")
    for (part, band), result in zip(parts, results, strict=True):
        power[part, :, band], dependence[part, :, band] = result
    return Summaries(floored(power, (0, 2)), dependence[..., 0], dependence[..., 1:])


def floored(power: Array, axis: int | tuple[int, ...]) -> Array:
    """Stay within 200 dB of the most along ``axis``: a synthetic signal's band can be empty."""
    return np.maximum(power, np.maximum(power.max(axis=axis, keepdims=True) - 200, -3000))


def _summarise(
    values: Array, members: Array, lag: int, magnitudes: bool, families: tuple[Family, ...]
) -> tuple[Array, Array]:
    values = values.astype(np.float64, copy=False)
    n_channels = values.shape[1]
    own = values[lag:] if magnitudes else values[lag:] - values[lag:].mean(axis=2, keepdims=True)
    power = decibels(own)

    ranks = rank_rows(values)
    pairs = n_channels * (np.arange(len(own))[:, None, None] + [0, lag]) + members
    pairs = np.ascontiguousarray(pairs.reshape(-1, 2), dtype=np.int64)
    tau = tau_of_ranks(ranks, ranks, pairs)
    both = np.column_stack([tau, copula_contrasts(ranks, pairs, tau, families)])
    if (tied := heavily_tied(ranks)[pairs].any(axis=1)).any():
        both[tied, 1:] = _censored_contrasts(ranks, pairs[tied], tau[tied], families)
    return power, both.reshape(len(own), -1, 3)


def copula_contrasts(ranks: Array, pairs: Array, tau: Array, families: tuple[Family, ...]) -> Array:
    """Average the families by Akaike weight: a hard choice from a few bins is mostly noise."""
    cells, densities = _density_table(families, ranks.shape[1])
    costs = np.array([float(family.n_parameters) for family in families])
    position = (tau + 1) / (_TAUS[1] - _TAUS[0])
    out, work = (
        np.zeros((len(pairs), 2)),
        (np.empty(len(costs)), np.empty(ranks.shape[1], np.uint32)),
    )
    _average(ranks, pairs, position, cells, densities, costs, _contrast_table(families), *work, out)
    return out


def _censored_contrasts(
    ranks: Array, pairs: Array, tau: Array, families: tuple[Family, ...]
) -> Array:
    """Do as :func:`copula_contrasts` for samples with heavy ties, which the tables do not cover."""
    spans, out = rank_spans(ranks / (2 * ranks.shape[1] + 2)), np.empty((len(pairs), 2))
    for part in chunks(len(pairs), 4 * ranks.shape[1]):
        fits = fit_cells(families, tau[part], Cells(spans, spans, pairs[part]))
        weights = special.softmax(-fits.criterion() / 2, axis=0)
        contrasts = [_contrasts(*fit) for fit in zip(families, fits.theta, strict=True)]
        out[part] = np.einsum("fs,fsc->sc", weights, contrasts)
    return out


def _contrasts(family: Family, theta: Array, once: bool = False) -> Array:
    """Return ``(n_thetas, 2)`` contrasts of the CDF's excess over independence."""
    grid = np.tile(_GRID, (len(theta), 1))
    excess = cdf_grid(family, theta, grid, grid, compiled=not once) - np.outer(_GRID, _GRID)
    return np.round(np.einsum("ti,ic->tc", excess.reshape(len(theta), -1), _CONTRASTS), 9)


@lru_cache(maxsize=8)
def _density_table(families: tuple[Family, ...], n_bins: int) -> tuple[Array, Array]:
    """Return the cell of each doubled rank, and log densities by tau, family and pair of cells."""
    u = np.arange(2, 2 * n_bins + 1) / (2 * n_bins + 2)
    cells = np.arange(len(u))
    if len(u) > _MOST_CELLS:  # finer in the tails, where the families differ
        scores = special.logit(u)
        nearest = np.rint(scores / scores[-1] * (_MOST_CELLS // 2))
        cells = np.unique(nearest, return_inverse=True)[1]
    centres = np.bincount(cells, u) / np.bincount(cells)
    first, second = (w.reshape(1, -1) for w in np.meshgrid(centres, centres, indexing="ij"))
    sample = Sample(first, second, np.zeros((len(_TAUS), 2)))
    table = np.stack([sample.log_density(f, tau_to_parameter(f, _TAUS)) for f in families], axis=1)
    return np.r_[0, 0, cells].astype(np.uint32), table.astype(np.float32)


@lru_cache(maxsize=8)
def _contrast_table(families: tuple[Family, ...]) -> Array:
    """Return the ``(n_taus, n_families, 2)`` contrasts."""
    return np.stack([_contrasts(f, tau_to_parameter(f, _TAUS), True) for f in families], axis=1)


@partial(lean, fastmath=REORDER)
def _average(
    ranks: Array,
    pairs: Array,
    position: Array,
    cells: Array,
    densities: Array,
    costs: Array,
    contrasts: Array,
    likelihood: Array,
    points: Array,
    out: Array,
) -> None:
    n_cells = cells[-1] + 1
    for index in range(len(pairs)):
        x, y = ranks[pairs[index, 0]], ranks[pairs[index, 1]]
        table = densities[int(position[index] + 0.5)]
        for i in range(len(x)):
            points[i] = cells[np.uint32(x[i])] * n_cells + cells[np.uint32(y[i])]
        top = -np.inf
        for f in range(len(costs)):
            total = np.float32(0.0)
            for i in range(len(x)):
                total += table[f, points[i]]
            likelihood[f] = total - costs[f]
            top = max(top, likelihood[f])
        low = min(int(position[index]), len(contrasts) - 2)
        share, weights = position[index] - low, 0.0
        for f in range(len(costs)):
            weight = np.exp(likelihood[f] - top)
            weights += weight
            for c in range(2):
                below, above = contrasts[low, f, c], contrasts[low + 1, f, c]
                out[index, c] += weight * (below + share * (above - below))
        for c in range(2):
            out[index, c] /= weights
