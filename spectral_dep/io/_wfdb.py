"""WFDB records, through the wfdb package, which by default averages faster channels down."""

from pathlib import Path

import numpy as np

from .._utils.optional import require
from ._channels import Request, check_any_left, check_loadable, choose_rate, leave_out, unique_names
from ._files import lower_case, parsing
from ._recording import Recording


def read_wfdb(path: Path, request: Request) -> Recording:
    """Read the signals that share the record's most common rate. Invalid samples are NaN."""
    wfdb = require("wfdb", "Reading WFDB")
    with lower_case(path) as file:
        name = str(file.absolute().with_suffix(""))
        with parsing("WFDB"):
            header = wfdb.rdheader(name, rd_segments=True)
            layout = next(filter(None, getattr(header, "segments", [header])))
            names = unique_names([own or "" for own in layout.sig_name])
            rates = [header.fs * (count or 1) for count in layout.samps_per_frame]
        left_out = leave_out(names, request.exclude)
        wanted = [index for index, own in enumerate(names) if own not in left_out]
        check_any_left(wanted, left_out)
        rate = choose_rate([rates[index] for index in wanted], request.sfreq)
        left_out |= {names[i]: f"sampled at {rates[i]:g} Hz" for i in wanted if rates[i] != rate}
        picks = [index for index in wanted if rates[index] == rate]
        check_loadable((header.sig_len or 0) * len(picks) * rate / header.fs, copies=3)
        with parsing("WFDB"):
            data = np.array(wfdb.rdrecord(name, channels=picks, smooth_frames=False).e_p_signal)
    return Recording(data, rate, [names[index] for index in picks], left_out)
