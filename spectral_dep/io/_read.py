"""Choosing a reader by file extension."""

import os
from collections.abc import Sequence
from pathlib import Path

from .._utils.validation import check_positive
from ._edf import read_edf
from ._recording import Recording
from ._signal_table import read_signal_table

_READERS = {
    ".edf": read_edf,
    ".bdf": read_edf,
    ".csv": read_signal_table,
    ".tsv": read_signal_table,
    ".txt": read_signal_table,
}


def read_recording(
    path: str | os.PathLike[str], sfreq: float | None = None, *, exclude: Sequence[str] = ()
) -> Recording:
    """Read a continuous recording.

    Parameters
    ----------
    path : str or path
        An EDF, EDF+ or BDF file (needs the ``io`` extra), or a ``.csv``, ``.tsv`` or ``.txt``
        table with one row per sample and one column per channel.
    sfreq : float, optional
        Sampling rate in hertz. Required for a table without a time column. If the file states
        a rate, the two must agree.
    exclude : sequence of str, default=()
        Channels to leave out.

    Returns
    -------
    Recording
        With ``data`` of shape ``(n_channels, n_samples)``, ``sfreq`` and ``channel_names``.
        Time, index, text and trigger columns, and channels at another rate than most, are named
        in ``left_out``.

    Raises
    ------
    ValueError
        If the file is truncated, has gaps or missing values, or can be read in two ways.
    """
    path = Path(path)
    if sfreq is not None:
        sfreq = check_positive(sfreq, "sfreq", "hertz")
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Name a recording in it.")
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist. Check the path.")
    reader = _READERS.get(path.suffix.lower())
    if reader is None:
        raise ValueError(
            f"{path}: cannot read files ending in {path.suffix!r}. Convert it to one of "
            f"{', '.join(_READERS)}."
        )
    try:
        return reader(path, sfreq, [exclude] if isinstance(exclude, str) else list(exclude))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error
