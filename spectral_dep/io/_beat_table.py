"""A text table as beats."""

import os
from pathlib import Path

import numpy as np

from .._utils.beat_columns import find_beat_columns
from ..cardio._beats import Beats
from ..cardio._table import timed_beats
from ._files import existing_file, naming
from ._text_table import TextTable


def read_beats(path: str | os.PathLike[str], *, interval_unit: str | None = None) -> Beats:
    """Read a text table with one row per heartbeat.

    Parameters
    ----------
    path : str or path
        With columns named like ``sbp``, ``pi`` or ``rr``, and optionally ``time``; or just two,
        pressure and then interval. An empty cell, ``NaN`` or ``NA`` is a missing value.
    interval_unit : {"s", "ms"}, optional
        By default from the column's name or from the values, with an error if neither tells.

    Returns
    -------
    Beats
        With times and intervals in seconds.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from spectral_dep.io import read_beats
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "beats.csv")
    ...     _ = path.write_text("SBP,RR (ms)\\n120,800\\n,850\\n118,820\\n")
    ...     beats = read_beats(path)
    >>> beats.times, beats.systolic
    (array([0.  , 0.8 , 1.65]), array([120.,  nan, 118.]))
    """
    file = existing_file(Path(path))
    with naming(file):
        table = TextTable.open(file)
        columns = [column for column in find_beat_columns(table.names) if column is not None]
        values = table.read(columns, missing=True)
        times = values[2] if len(values) > 2 else None
        beats = timed_beats(
            values[:2].T, times, interval_unit, table.names[columns[1]], fitting=True
        )
    flags = np.where(np.isnan(beats.values).any(axis=1), "missing", "")
    return Beats(beats.times, beats.values[:, 0], beats.values[:, 1], flags)
