"""Arguments, messages and exit codes."""

import argparse
import io
import math
import re
import sys
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__
from ._commands import changepoints, demo

_RANGE = re.compile(r"(?:(.+)=)?(\d+\.?\d*|\.\d+)[-:](\d+\.?\d*|\.\d+)")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit code: 0, or 1 for bad input. Bad usage exits with 2."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a console may lack the letters of a name
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = _parser().parse_args(argv)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            arguments.run(arguments)
    except (ValueError, OSError, ImportError, MemoryError) as error:
        message = " ".join(str(error).split()) or "Out of memory. Use fewer channels or bands."
        print(f"spectral-dep: error: {message}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("spectral-dep: interrupted", file=sys.stderr)
        return 130
    about_data = (w for w in caught if w.category in (UserWarning, RuntimeWarning))
    for message in dict.fromkeys(str(warning.message) for warning in about_data):
        print(f"spectral-dep: warning: {message}", file=sys.stderr)
    return 0


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"spectral-dep: error: {message}. See '{self.prog} --help'.\n")


def _number(kind: type, accept: Callable[[Any], bool], expected: str) -> Callable[[str], Any]:
    def convert(text: str) -> Any:
        try:
            if accept(value := kind(text)):
                return value
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"expected {expected}, got {text!r}")

    return convert


class _Bands(argparse.Action):
    """Collect ``alpha``, ``8-12`` and ``mu=8-12`` into the transformer's ``bands``."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option: Any = None) -> None:
        bands: dict[str, Any] = dict(namespace.bands or {})
        for text in filter(None, ",".join(values).split(",")):
            if match := _RANGE.fullmatch(text):
                name, low, high = match.groups()
                bands[name or f"{low}-{high}Hz"] = (float(low), float(high))
            else:
                bands[text.lower()] = text
        namespace.bands = bands


def _parser() -> _Parser:
    positive = _number(float, lambda x: 0 < x < float("inf"), "a positive number")
    parser = _Parser(
        prog="spectral-dep", description="Find when signals and their dependence change."
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    add = _command(commands, demo, "find the change in a simulated stroke and save a figure")
    add(
        "--out", type=Path, default=Path(), metavar="DIR", help="folder for the figure (default: .)"
    )

    add = _command(commands, changepoints, "find the changepoints of a recording")
    add(
        "file",
        type=Path,
        metavar="FILE",
        help="EDF, BDF, BrainVision, FIF, EEGLAB, WFDB, NWB, XDF, ACQ, a file or folder that Neo "
        "reads, MAT, npy, npz, or a table of channels",
    )
    add("--sfreq", type=positive, metavar="HZ", help="sampling rate, if the file does not give it")
    add("--epoch", type=positive, default=1.0, metavar="SECONDS", help="epoch length (default: 1)")
    add(
        "--bands",
        nargs="+",
        action=_Bands,
        metavar="BAND",
        help="delta, theta, alpha, beta, gamma, LOW-HIGH or NAME=LOW-HIGH (default: the five)",
    )
    add(
        "--exclude",
        nargs="+",
        action="extend",
        default=[],
        metavar="CH",
        help="channels to leave out",
    )
    add("--channels", nargs="+", action="extend", metavar="CH", help="read only these channels")
    seconds = _number(float, math.isfinite, "a time in seconds")
    add("--tmin", type=seconds, metavar="SECONDS", help="start there; times keep the file's clock")
    add("--tmax", type=seconds, metavar="SECONDS", help="stop there")
    add("--downsample", type=positive, metavar="HZ", help="filter and resample to a lower rate")
    add("--variable", metavar="NAME", help="the array, series or stream, if the file has several")
    add("--axes", metavar="ORDER", help="an array's axes, such as samples,channels,trials")
    add("--notch", type=positive, metavar="HZ", help="mains frequency to leave out, such as 50")
    add(
        "--alpha",
        type=_number(float, lambda x: 1e-4 <= x < 1, "a number from 0.0001 to below 1"),
        default=0.05,
        metavar="A",
        help="chance of any false changepoint (default: 0.05)",
    )
    add(
        "--jobs",
        type=_number(int, lambda n: n != 0, "a number of threads, or -1 for all"),
        default=1,
        metavar="N",
        help="threads; -1 uses all cores (default: 1)",
    )
    add(
        "--seed",
        type=_number(int, lambda n: 0 <= n < 2**32, "a whole number from 0"),
        default=0,
        metavar="N",
        help="seed of the permutations (default: 0)",
    )
    add("--out", type=Path, metavar="DIR", help="write a table, a figure and the settings there")
    add("--overwrite", action="store_true", help="replace earlier results in DIR")
    add("--quiet", action="store_true", help="show no progress")
    return parser


def _command(commands: Any, run: Callable[..., None], summary: str) -> Callable[..., Any]:
    parser = commands.add_parser(
        run.__name__, help=summary, description=summary, allow_abbrev=False
    )
    parser.set_defaults(run=run)
    return parser.add_argument
