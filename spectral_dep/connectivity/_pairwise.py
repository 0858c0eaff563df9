"""Rank coherence and copulas for pairs of channels at one frequency or band."""

import numpy as np

from .._utils.parallel import chunks
from .._utils.typing import Array
from ..copula._density import Sample
from ..copula._empirical_margin import sample_among
from ..copula._families import FAMILIES, INDEPENDENCE, Family
from ..copula._kendall import distinct_shares, independence_pvalue, kendall_tau, pseudo_observations
from ..copula._selection import criterion_penalty, fit_copulas


def fit_pairs(
    first: Array,
    second: Array,
    symmetric: bool,
    pairs: Array,
    families: tuple[Family, ...],
    mle: bool,
    criterion: str,
    coherence: Array | None,
) -> tuple[Array, Array, Array, Array]:
    """Relate the rows of two ``(n_channels, n_epochs)`` arrays, the same one if ``symmetric``.

    Returns tau-b of all rows with all and its p-value, and for ``pairs`` the index of the best
    family and its two parameters. ``coherence``, if given, is the elliptical families' correlation.
    """
    n_channels, n_epochs = first.shape
    u = pseudo_observations(first)
    v = u if symmetric else pseudo_observations(second)
    tau = np.ones((n_channels, n_channels))
    needed = np.argwhere(np.triu(tau) if symmetric else tau)
    tau[tuple(needed.T)] = kendall_tau(u, v, needed)
    if symmetric:
        tau = np.triu(tau) + np.triu(tau, 1).T
    pvalue = independence_pvalue(tau, n_epochs, distinct_shares(u)[:, None], distinct_shares(v))

    best, parameters = np.zeros(len(pairs), dtype=np.intp), np.zeros((len(pairs), 2))
    if any(family.base != INDEPENDENCE for family in families):
        for part in chunks(len(pairs), n_epochs):
            cells = tuple(pairs[part].T)
            rho = None if coherence is None else coherence[cells]
            sample = Sample.of_ranks(u, v, pairs[part])
            fits = fit_copulas(families, tau[cells], sample, mle=mle, rho=rho)
            best[part], parameters[part] = fits.best(criterion_penalty(criterion, n_epochs))
    return tau, pvalue, best, parameters


def transposed(name: str) -> str:
    """Name the same copula with its two variables swapped."""
    family = FAMILIES[name]
    return f"{family.base_name}{360 - family.rotation}" if family.sign < 0 else name


def pair_log_densities(
    values: tuple[Array, Array],
    ordered: tuple[Array, Array],
    pairs: Array,
    names: Array,
    parameters: Array,
) -> Array:
    """Return ``(n_pairs, n_epochs)`` log densities of new values, ranked among the fitted ones."""
    sample = sample_among(ordered, values, pairs)
    out = np.empty((len(pairs), sample.n_points))
    for name, nu in set(zip(names, parameters[:, 1], strict=True)):
        rows = np.flatnonzero((names == name) & (parameters[:, 1] == nu))
        out[rows] = sample.log_density(FAMILIES[name], parameters[rows, 0], rows, nu)
    return out
