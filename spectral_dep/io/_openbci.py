"""The text files of the OpenBCI GUI.

Their timestamps are those of radio packets and come in bursts, so the rate is read from the header
and lost samples from the counter in the first column.
"""

import re
from itertools import islice

import numpy as np

from .._utils.typing import Array
from ._channels import Request, check_any_left, choose_rate, leave_out
from ._recording import Recording
from ._text_table import TextTable


def read_openbci(table: TextTable, request: Request) -> Recording | None:
    """Read the EXG channels, or return None for another kind of table."""
    with table.path.open(encoding=table.encoding, errors="replace") as file:
        header = "".join(islice(file, min(table.first_line - 1, 20)))
    rate = re.search(r"Sample Rate *= *(\d+\.?\d*)", header)
    count = re.search(r"Number of channels *= *(\d+)", header)
    if "OpenBCI" not in header or not rate or not count:
        return None
    sfreq, n_signals = choose_rate([float(rate[1])], request.sfreq), int(count[1])
    left_out = {table.names[0]: "index"} | dict.fromkeys(table.names[1 + n_signals :], "auxiliary")
    left_out |= leave_out(table.names, request.exclude)
    columns = [index for index, name in enumerate(table.names) if name not in left_out]
    check_any_left(columns, left_out)
    values = table.read([0, *columns])
    return Recording(
        values[1:], sfreq, [table.names[i] for i in columns], left_out, _lost(values[0])
    )


def _lost(counter: Array) -> tuple[int, ...]:
    """Boards differ in the counter's step and in where it wraps round."""
    steps = np.diff(counter)
    if not (steps > 0).any():
        return ()
    step = np.median(steps[steps > 0])
    wraps = (counter[:-1] == counter.max()) & (
        counter[1:] <= counter.min() + step * (counter.max() <= 200)
    )
    return tuple((1 + np.flatnonzero((steps != step) & (steps != 0) & ~wraps)).tolist())
