"""Arrays in MAT and numpy files: finding the signal, its rate and its names among the variables."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._utils.optional import require
from .._utils.typing import Array
from ._array_layout import arrange, to_recording
from ._channels import Request, check_loadable, choose_rate, require_rate
from ._files import parsing
from ._recording import Recording
from ._times import rate_from_times

_RATE = re.compile(r"fs|sr|sfreq|srate|fsample|(sampl(e|ing)|samp)_?(rate|freq|frequency)")
_NAMES = re.compile(r"labels?|(ch|chan|channel)_?(names?|labels?)|channels|names")
_TIMES = re.compile(r"t|times?|timestamps?")
_SIGNAL = re.compile(r"data?|x|signals?|trials?|eeg|lfp|epochs")
# The bookkeeping of FieldTrip and EEGLAB, which holds arrays that are no signals.
_SKIPPED = re.compile(
    r"__.*|cfg.*|hdr|grad|elec|(ur)?event|epoch|ica.*|etc|stats|reject|urchanlocs"
)


def read_npy(path: Path, request: Request) -> Recording:
    with parsing("a numpy array of numbers"):
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    return _read({request.variable or "data": array}, request, trials_last=False)


def read_npz(path: Path, request: Request) -> Recording:
    with parsing("a numpy archive"):
        archive = np.load(path, allow_pickle=False)
        size = sum(member.file_size for member in archive.zip.infolist())
    with archive:
        check_loadable(size / 8)
        with parsing("a numpy archive without pickled objects"):
            variables = dict(archive)
    return _read(variables, request, trials_last=False)


def read_mat(path: Path, request: Request) -> Recording:
    reader = require("pymatreader", "Reading MAT files")
    check_loadable(path.stat().st_size / 8, copies=4)
    with parsing("a MAT file"):
        variables = dict(_flatten(reader.read_mat(path), ""))
    return _read(variables, request, trials_last=True)


def _flatten(struct: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in struct.items():
        if not isinstance(value, dict):
            yield prefix + name, value
        elif not _SKIPPED.fullmatch(name.lower()):
            yield from _flatten(value, f"{prefix}{name}.")


def _read(variables: dict[str, Any], request: Request, *, trials_last: bool) -> Recording:
    key, value = _find_signal(variables, request.variable)
    folder = key.rpartition(".")[0]

    def beside(pattern: re.Pattern[str]) -> Iterator[tuple[str, Any]]:
        """Yield matching variables: those of the signal's own struct, and then the top level's."""
        for wanted in dict.fromkeys([folder, f"{folder}.chanlocs".lstrip("."), ""]):
            for name, found in variables.items():
                if name.rpartition(".")[0] == wanted and pattern.fullmatch(_leaf(name)):
                    yield name, found

    labels = (np.ravel(found).tolist() for _, found in beside(_NAMES) if len(np.shape(found)) < 3)
    names = next((own for own in labels if own and all(isinstance(n, str) for n in own)), None)
    if isinstance(value, dict):
        names, pieces = list(value), [np.array(list(value.values()))]
    elif isinstance(value, list):  # FieldTrip's trials, which may differ in length
        pieces = [np.atleast_2d(trial) for trial in value]
    else:
        pieces = arrange(value, request.axes, names and len(names), trials_last)
    sfreq, n_times = request.sfreq, pieces[0].shape[1]
    stated = [found for _, found in beside(_RATE) if _is_numeric(found) and np.size(found) == 1]
    if stated and 0 < (rate := float(np.ravel(stated[0])[0])) < np.inf:
        sfreq = choose_rate([rate], sfreq)
    else:
        for name, times in beside(_TIMES):
            if _is_numeric(times) and np.size(times) == n_times > 2:
                sfreq = rate_from_times(np.ravel(times).astype(np.float64), name, None, sfreq)
    return to_recording(pieces, names, require_rate(sfreq, "file"), request.exclude)


def _find_signal(variables: dict[str, Any], chosen: str | None) -> tuple[str, Any]:
    """Return one array, a list of trials, or a dict of equally long channels."""
    found = {name: value for name, value in variables.items() if _size(value) > 1}
    if chosen is not None:
        if chosen not in found:
            raise ValueError(f"it has no array {chosen!r}. It has: {', '.join(found) or 'none'}.")
        return chosen, found[chosen]
    found = {
        name: value
        for name, value in found.items()
        if not _TIMES.fullmatch(_leaf(name)) and not _SKIPPED.fullmatch(_leaf(name))
    }
    if not found:
        raise ValueError("it holds no array of real numbers. Save the signal as a plain matrix.")
    largest = max(map(_size, found.values()))
    found = {name: value for name, value in found.items() if 4 * _size(value) > largest}
    usual = [name for name in found if _SIGNAL.fullmatch(_leaf(name))]
    if all(isinstance(own, np.ndarray) and own.shape == (largest,) for own in found.values()):
        channels = {name.rpartition(".")[2]: value for name, value in found.items()}
        if len(channels) == len(found) > 1:
            return next(iter(found)), channels
    if len(found) > 1 and len(usual) != 1:
        raise ValueError(
            f"it holds several arrays: {', '.join(found)}. Choose one with variable (--variable on "
            "the command line)."
        )
    key = usual[0] if usual else next(iter(found))
    return key, found[key]


def _leaf(name: str) -> str:
    return name.rpartition(".")[2].lower()


def _is_numeric(value: Any) -> bool:
    return (
        isinstance(value, int | float | np.number | np.ndarray)
        and np.asarray(value).dtype.kind in "iuf"
    )


def _size(value: Any) -> int:
    """Count the numbers in an array, or in a list of matrices with the same number of rows."""
    parts: list[Array] = value if isinstance(value, list) else [value]
    if not all(isinstance(part, np.ndarray) and _is_numeric(part) for part in parts):
        return 0
    alike = len({np.atleast_2d(part).shape[:-1] for part in parts}) == 1
    return sum(part.size for part in parts) if alike else 0
