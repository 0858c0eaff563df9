"""Result files: written whole or not at all, and never over others unasked."""

import csv
import json
import os
from collections.abc import Sequence
from io import StringIO
from pathlib import Path
from typing import Any

from .. import __version__

RESULT_FORMAT = 1
RESULT_FILES = ("changepoints.csv", "changepoints.png", "settings.json")


def check_folder(folder: Path, names: Sequence[str], overwrite: bool) -> None:
    """Fail before the analysis if its results could not be saved."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise OSError(f"{existing} is not a folder that you can write to. Choose another --out.")
    for name in names:
        if (folder / name).is_dir():
            raise IsADirectoryError(f"{folder / name} is a folder. Choose another --out.")
        if (folder / name).exists() and not overwrite:
            raise FileExistsError(
                f"{folder / name} exists. Choose another --out, or add --overwrite."
            )


def write_results(
    folder: Path, rows: list[list[Any]], figure: bytes, settings: dict[str, Any]
) -> None:
    """Save the table, the figure and the settings that made them."""
    table = "".join(map(_line, rows)).encode(errors="backslashreplace")
    record = {"format_version": RESULT_FORMAT, "spectral_dep": __version__, **settings}
    contents = (table, figure, (json.dumps(record, indent=2) + "\n").encode())
    write_files(folder, dict(zip(RESULT_FILES, contents, strict=True)))


def write_files(folder: Path, contents: dict[str, bytes]) -> None:
    """Write every file under a temporary name, and only then rename them."""
    folder.mkdir(parents=True, exist_ok=True)
    partial = {name: folder / f".{name}.{os.getpid()}.partial" for name in contents}
    try:
        for name, path in partial.items():
            with path.open("wb") as file:
                file.write(contents[name])
                file.flush()
                os.fsync(file.fileno())
        for name, path in partial.items():
            path.replace(folder / name)
    finally:
        for path in partial.values():
            path.unlink(missing_ok=True)


def _line(row: list[Any]) -> str:
    """Format one row. The csv module quotes only the line breaks that its own lines end with."""
    line = StringIO()
    csv.writer(line, lineterminator="\r\n").writerow(map(_as_text, row))
    return line.getvalue().removesuffix("\r\n") + "\n"


def _as_text(cell: Any) -> Any:
    """Keep a spreadsheet from running a channel name as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell
