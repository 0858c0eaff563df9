"""Fitting the scales and the model together, with labels or without."""

from dataclasses import dataclass, replace

import numpy as np

from .._utils.typing import Array
from ._chain import count_transitions
from ._emissions import Emissions, settled_emissions
from ._gains import FEWEST_ROWS, Gains, Scale, align, own_scale, pooled_scale, standardise
from ._model import Model, fit_hidden, fit_labelled, transition_matrix
from ._rows import Rows, recordings
from ._search import Sketch, choose_states, find_states

_STEPS = 10


@dataclass(frozen=True)
class Fit:
    """All that decodes a new recording. ``standardize`` is the parameter, or False if unusable."""

    model: Model
    gains: Gains
    standardize: bool | str


def fit_classes(rows: Rows, weights: Array, standardize: bool | str) -> Fit:
    """Fit the states that ``weights`` give."""
    scales = _first_scales(rows, standardize)
    if standardize and len(scales) > 1:
        scales = align(rows.values, weights, rows.first, scales)
    model = fit_labelled(standardise(rows.values, rows.first, scales), weights, rows.first)
    return Fit(model, Gains.fit(rows.values, weights, rows.first, scales), standardize)


def fit_clusters(
    rows: Rows, n_states: int | None, most: int, standardize: bool | str, seed: int
) -> tuple[Fit, Emissions | None, Array | None]:
    """Find states, numbered by rising level.

    Also return their band power if they were found in margins, and the evidence for each number.
    """
    first, scales = rows.first, _first_scales(rows, standardize)
    lengths = np.diff(np.flatnonzero(first), append=len(first))
    mostly_long = 2 * lengths[lengths >= FEWEST_ROWS].sum() > len(first)
    separate = bool(standardize and len(scales) > 1 and mostly_long)
    values = standardise(rows.values, first, scales)
    sketch, evidence = Sketch.of(values, first, separate), None
    if n_states is None:
        weights, evidence = choose_states(sketch, most, seed)
    else:
        weights = find_states(sketch, n_states, seed)
    if len(sketch.rows) < len(values):
        emissions = settled_emissions(values[sketch.rows], weights)
        model = Model(emissions, transition_matrix(count_transitions(weights, sketch.first)), 1.0)
        weights = model.posterior(emissions.evaluate(values), first).weights
    for _ in range(2 if separate else 0):
        scales = align(rows.values, weights, first, scales)
        values = standardise(rows.values, first, scales)
        weights = fit_hidden(values, weights, first, 2)[1]
    model, weights = fit_hidden(values, weights, first, _STEPS)

    emissions = model.emissions
    order = np.argsort(emissions.means.mean(axis=1), kind="stable")
    emissions = Emissions(emissions.means[order], emissions.whiteners[order])
    weights = weights[:, order]
    model = Model(emissions, model.transitions[np.ix_(order, order)], model.redundancy)
    observed = None
    if rows.kind == "margins":
        observed = settled_emissions(standardise(rows.observed, first, scales), weights)
    gains = Gains.fit(rows.values, weights, first, scales)
    return Fit(model, gains, standardize), observed, evidence


def calibrated(fit: Fit, values: Array, weights: Array) -> Fit:
    """Fix the scale at that of a baseline whose states are known."""
    if len(values) < FEWEST_ROWS:
        raise ValueError(
            f"The baseline has {len(values)} epochs that are not flat. Pass at least {FEWEST_ROWS}."
        )
    usual, shares = fit.gains.usual, weights.mean(axis=0)
    # A short baseline shows its level, but hardly its spread.
    centre = values.mean(axis=0) - usual.spread * (shares @ fit.gains.means)
    return Fit(fit.model, replace(fit.gains, usual=Scale(centre, usual.spread)), False)


def _first_scales(rows: Rows, standardize: bool | str) -> list[Scale]:
    pooled = pooled_scale(rows.values)
    parts = recordings(rows.first)
    return [own_scale(rows.values[own], pooled) if standardize else pooled for own in parts]
