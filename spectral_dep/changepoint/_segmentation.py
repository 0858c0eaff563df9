"""The first search: whole segmentations of the slow components, weighed against drift."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._utils.threads import one_blas_thread
from .._utils.typing import Array
from ._alternation import propose_alternation
from ._components import slow_components
from ._partition import Partitions, regime_tables
from ._proposal import NO_PROPOSAL, Proposal

# The chance of a change at each row where one may lie, if changes are many.
_RATES = (0.03, 0.3)
# Minus the prior log odds: of each of those rates, of alternation, and of a view after the first.
_RATE_COST, _ALTERNATION_COST, _VIEW_COST = 3.0, 1.0, 3.0
# Without a change, odds of B or more arise with a chance of under half of this over sqrt(B), in
# simulations. Markov's bound of 1 / B does not hold, because the data chose the components.
_TAIL = 0.16


class Segmentation(NamedTuple):
    """The best proposal, the components that show it, and whether two states alternate."""

    proposal: Proposal
    components: Array
    alternates: bool = False


def least_odds(alpha: float) -> float:
    """Return the log odds whose p-value is ``alpha``."""
    return 2 * math.log(_TAIL / alpha)


def odds_pvalues(odds: Array) -> Array:
    """Turn log odds into p-values."""
    return np.minimum(_TAIL * np.exp(-odds / 2), 1.0)


def segment(views: list[Array], min_size: int, least: float) -> Segmentation:
    """Return the likeliest segmentation in which every change has log odds of ``least`` or more."""
    tables = regime_tables(len(views[0]))
    with one_blas_thread():
        candidates = [
            candidate
            for index, view in enumerate(views)
            for candidate in _candidates(view, tables, min_size, index * _VIEW_COST, least)
        ]
    best = Segmentation(NO_PROPOSAL, views[0][:, :0])
    # More changes must be as much likelier than fewer, as one change must be than none.
    for candidate in sorted(candidates, key=lambda each: len(each.proposal.rows)):
        more = len(candidate.proposal.rows) > len(best.proposal.rows)
        if candidate.proposal.total > max(best.proposal.total, 0.0) + more * least:
            best = candidate
    return best


def _candidates(
    view: Array, tables: Array, min_size: int, cost: float, least: float
) -> Iterator[Segmentation]:
    few, many = slow_components(view, min_size)
    if not few.size:
        return
    n_rows = len(view)
    # One change is expected in the whole recording, so a long one needs more evidence for each.
    proposal = Partitions(few, tables, min_size).propose(math.log(n_rows), cost, least)
    yield Segmentation(proposal, few)
    partitions = Partitions(many, tables, min_size)
    for rate in (rate for rate in _RATES if rate * n_rows > 3):
        stay = math.log1p(-rate)
        own_cost = cost + _RATE_COST - (n_rows - min_size) * stay
        proposal = partitions.propose(min_size * stay - math.log(rate), own_cost, least)
        yield Segmentation(proposal, many)
    proposal = propose_alternation(many, min_size, cost + _ALTERNATION_COST, least)
    yield Segmentation(proposal, many, alternates=True)
