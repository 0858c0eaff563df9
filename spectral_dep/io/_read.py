"""Choosing a reader by file extension."""

import os
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

from .._utils.names import abbreviate
from .._utils.validation import check_positive
from ._arrays import read_mat, read_npy, read_npz
from ._channels import Request
from ._edf import read_edf
from ._files import check_not_empty, existing_file, naming
from ._mne import read_brainvision, read_eeglab, read_fif
from ._recording import Recording
from ._signal_table import read_signal_table
from ._wfdb import read_wfdb

_ARRAYS = {".mat": read_mat, ".npy": read_npy, ".npz": read_npz}
_READERS: dict[str, Callable[[Path, Request], Recording]] = {
    **dict.fromkeys([".edf", ".bdf"], read_edf),
    ".vhdr": read_brainvision,
    **dict.fromkeys([".fif", ".fif.gz"], read_fif),
    ".set": read_eeglab,
    ".hea": read_wfdb,
    **_ARRAYS,
    **dict.fromkeys([".csv", ".tsv", ".txt"], read_signal_table),
}
# The other files of a format lead to its header.
_HEADERS = {".eeg": [".vhdr"], ".vmrk": [".vhdr"], ".fdt": [".set"], ".dat": [".hea", ".vhdr"]}


def read_recording(
    path: str | os.PathLike[str],
    sfreq: float | None = None,
    *,
    exclude: Sequence[str] = (),
    variable: str | None = None,
    axes: str | None = None,
) -> Recording:
    """Read a recording, leaving out whatever is not a signal.

    Parameters
    ----------
    path : str or path
        A ``.csv``, ``.tsv`` or ``.txt`` table with one column per channel, OpenBCI's among them, or
        ``.npy`` or ``.npz``. With the ``io`` extra also EDF, EDF+, BDF, BrainVision, FIF, EEGLAB,
        WFDB, and MAT up to v7.3.
    sfreq : float, optional
        Sampling rate in hertz. Required if the file does not give it; otherwise the two must agree.
        In a file of mixed rates it chooses the channels.
    exclude : sequence of str, default=()
        Channels to leave out.
    variable : str, optional
        The array to read from a ``.mat`` or ``.npz`` file that holds several, such as ``"eeg"`` or
        ``"run1.eeg"``.
    axes : str, optional
        The order of an array's axes, such as ``"samples,channels,trials"``. By default the longer
        of two axes is time, and trials come last in MAT files and first in numpy's. A table with a
        row per channel is ``"channels,samples"``.

    Returns
    -------
    Recording
        With ``data`` of shape ``(n_channels, n_samples)``, ``sfreq`` and ``channel_names``.
        Time, index, text and trigger channels, and those at another rate than most, are named in
        ``left_out``. Trials or discontinuous pieces are laid end to end, with a warning, and listed
        in ``breaks``.

    Raises
    ------
    ValueError
        If the file is truncated or damaged, or can be read in two ways.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from spectral_dep.io import read_recording
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "eeg.csv")
    ...     _ = path.write_text("time (ms);Fz;Cz\\n0;1,5;7\\n4;2,5;3\\n8;0,5;9\\n")
    ...     recording = read_recording(path)
    >>> recording.sfreq, recording.channel_names, recording.left_out
    (250.0, ['Fz', 'Cz'], {'time (ms)': 'time'})
    """
    if sfreq is not None:
        sfreq = check_positive(sfreq, "sfreq", "hertz")
    path = _header_of(Path(path))
    suffix = ".fif.gz" if path.name.lower().endswith(".fif.gz") else path.suffix.lower()
    if suffix not in _READERS:
        raise ValueError(
            f"{path}: cannot read files ending in {path.suffix!r}. Convert it to one of "
            f"{', '.join(_READERS)}."
        )
    check_not_empty(path)
    if suffix not in _ARRAYS and (variable or (axes and _READERS[suffix] is not read_signal_table)):
        raise ValueError(
            f"{path}: variable and axes apply to {', '.join(_ARRAYS)}, and axes also to tables. "
            "Leave them out."
        )
    request = Request(
        sfreq, [exclude] if isinstance(exclude, str) else list(exclude), variable, axes
    )
    with naming(path):
        recording = _READERS[suffix](path, request)
    if recording.breaks:
        times = abbreviate([f"{sample / recording.sfreq:g} s" for sample in recording.breaks], 3)
        warnings.warn(
            f"{path} is not continuous. Its {len(recording.breaks) + 1} pieces are laid end to "
            f"end, with breaks at {times}. Analyse its trials or pieces, not across the breaks.",
            stacklevel=2,
        )
    return recording


def _header_of(path: Path) -> Path:
    """Go from a data file, or a WFDB record's bare name, to the file that describes it."""
    if not path.exists() and Path(f"{path}.hea").is_file():
        return Path(f"{path}.hea")
    existing_file(path)
    wanted = _HEADERS.get(path.suffix.lower(), [])
    headers = (path.with_suffix(spelt) for suffix in wanted for spelt in (suffix, suffix.upper()))
    header = next((header for header in headers if header.is_file()), None)
    if wanted and header is None:
        raise ValueError(
            f"{path} cannot be read alone. Put its {' or '.join(wanted)} file beside it."
        )
    return header or path
