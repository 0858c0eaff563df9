"""The detector's results for each recording, and for all of them together."""

from typing import NamedTuple

import numpy as np

from .._utils.clock import Clock
from .._utils.typing import Array
from ._changes import Changes
from ._observations import Observations
from ._summaries import Summaries, regime_differences
from ._table import table_values


class Report(NamedTuple):
    """The fitted attributes that have one entry per change."""

    changepoints: Array
    pvalues: Array
    intervals: Array
    affected: Array
    affected_pvalues: Array
    power_change: Array
    tau_change: Array
    level_change: Array | None
    times: Array | None
    interval_times: Array | None


def report(
    recording: Observations,
    epochs: Array,
    summaries: Summaries | None,
    changes: Changes,
    clock: Clock | None,
) -> Report:
    """Describe the changes of the recording that consists of these ``epochs``."""
    level = None
    if summaries is None:
        level = regime_differences(table_values(recording)[..., None], changes.rows)
        power, tau = np.full((2, *changes.affected.shape), np.nan)
    else:
        power, tau = summaries.differences(changes.rows, recording.channels[1], recording.lag)
    # A change may lie in the flat epochs before a row.
    kept = np.searchsorted(epochs, recording.kept)
    bounds = np.column_stack([kept[changes.bounds[:, 0] - 1] + 1, kept[changes.bounds[:, 1]]])
    changepoints = recording.kept[changes.rows]
    return Report(
        changepoints,
        changes.pvalues,
        epochs[bounds],
        changes.affected,
        changes.cell_pvalues,
        power,
        tau,
        level,
        None if clock is None else clock.starts[changepoints],
        None if clock is None else clock[epochs].spans(bounds),
    )


def merged(reports: list[Report]) -> dict[str, Array | None]:
    """Return the fitted attributes, with the changes of all recordings in the order of X."""
    order = np.argsort(np.concatenate([own.changepoints for own in reports]))
    return {
        f"{name}_": None if parts[0] is None else np.concatenate(parts)[order]
        for name, parts in zip(Report._fields, zip(*reports, strict=True), strict=True)
    }


def regime_labels(changepoints: Array, members: list[Array]) -> Array:
    """Number the regime of every epoch, from 0 in each recording."""
    labels = np.zeros(sum(map(len, members)), dtype=np.intp)
    for epochs in members:
        labels[epochs] = np.isin(epochs, changepoints).cumsum()
    return labels
