"""Numbers from a text table as people save it: any common encoding, separator and decimal mark."""

import codecs
import csv
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from .._utils.typing import Array
from ._channels import check_loadable, unique_names

_SEPARATORS = ("\t", ";", "|", ",", None)
_SNIFFED_LINES = 500
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_NUMBER_LIKE = re.compile(
    r"[+(-]?[\d.,' ]*\d[\d.,' ]*(e[+-]?\d+)?[)-]?|[+-]?(nan|inf)|", re.IGNORECASE
)
_MISSING = re.compile(r"|nan|na|#?n/a|null|none|-+|\.", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,]\d{3})+")
_TIDY = str.maketrans({"\u2212": "-", "\xa0": " ", "\u202f": " ", "\u200b": None, "\ufeff": None})


@dataclass(frozen=True)
class TextTable:
    """The layout of a table. ``is_text`` flags the columns that hold no numbers."""

    path: Path
    encoding: str
    separator: str | None
    decimal_comma: bool
    first_line: int
    names: list[str]
    is_text: list[bool]

    @classmethod
    def open(cls, path: Path) -> "TextTable":
        """Work out the layout from the first lines."""
        encoding = _detect_encoding(path)
        head = list(islice(_lines(path, encoding), _SNIFFED_LINES))
        separator = _detect_separator([line for _, line in head])
        rows = [(number, _split(line, separator)) for number, line in head]
        width = Counter(len(row) for _, row in rows if _is_data(row)).most_common(1)[0][0]
        start = _find_first_data(rows, width)
        header = _find_header([row for _, row in rows[:start]], width)
        if header is None and _counts_columns(rows[start][1]) and len(rows) > start + 1:
            header, start = rows[start][1], start + 1
        if header is None and separator is not None:
            header = _commented_header(path, encoding, rows[start][0], separator, width)
        body = [row for _, row in rows[start:] if len(row) == width]
        columns = list(zip(*body, strict=True))
        is_text = [
            not any(cell and _NUMBER_LIKE.fullmatch(cell) for cell in column) for column in columns
        ]
        cells = [
            c for column, text in zip(columns, is_text, strict=True) if not text for c in column
        ]
        comma = _detect_decimal_comma(cells, separator)
        names = unique_names(header or [""] * width)
        if encoding == "cp1252" and not "".join(names).isascii():
            warnings.warn(f"{path} is not UTF-8; its names are read as Windows-1252.", stacklevel=1)
        return cls(path, encoding, separator, comma, rows[start][0], names, is_text)

    def read(self, columns: list[int], *, missing: bool = False) -> Array:
        """Return ``(n_columns, n_rows)`` finite numbers, or name the first line without them.

        With ``missing``, a cell that is empty or says so is NaN.
        """
        lengths = [len(line) + 1 for _, line in islice(self._body(), _SNIFFED_LINES)]
        check_loadable(self.path.stat().st_size / np.mean(lengths) * len(columns), copies=3)
        try:
            values = np.loadtxt(
                self._plain_lines(),
                delimiter=self.separator,
                usecols=columns,
                comments=None,
                ndmin=2,
            )
            if np.isfinite(values).all():
                return np.ascontiguousarray(values.T)
        except ValueError:
            pass
        rows = (self._parse(number, line, columns, missing) for number, line in self._body())
        return np.ascontiguousarray(np.fromiter(rows, np.dtype((np.float64, (len(columns),)))).T)

    def _body(self) -> Iterator[tuple[int, str]]:
        return (item for item in _lines(self.path, self.encoding) if item[0] >= self.first_line)

    def _plain_lines(self) -> Iterator[str]:
        """Feed numpy's fast parser, and give up at a line that needs the careful one."""
        for _, line in self._body():
            width = line.count(self.separator) + 1 if self.separator else len(line.split())
            if width != len(self.names) or '"' in line or (self.decimal_comma and "." in line):
                raise ValueError
            yield line.replace(",", ".") if self.decimal_comma else line

    def _parse(self, number: int, line: str, columns: list[int], missing: bool) -> list[float]:
        row = _split(line, self.separator)
        if len(row) < len(self.names) or any(row[len(self.names) :]):
            raise ValueError(
                f"line {number} has {len(row)} values where the table has {len(self.names)} "
                "columns. Repair or remove that line; if it is the last, the file may be truncated."
            )
        for column in columns:
            cell, wrong_mark = row[column], "." if self.decimal_comma else ","
            if missing and _MISSING.fullmatch(cell):
                row[column] = "nan"
            elif not _NUMBER.fullmatch(cell) or wrong_mark in cell:
                what = f"has {cell!r}, not a plain number" if cell else "has no value"
                raise ValueError(
                    f"line {number}, column {self.names[column]!r} {what}. Correct it, or exclude "
                    "that channel."
                )
        return [float(row[column].replace(",", ".")) for column in columns]


def _detect_encoding(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(2**16)
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.4 * len(start):
            return encoding
    if b"\0" in start:
        raise ValueError("this is a binary file, not a text table. Export it as CSV or EDF.")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"


def _lines(path: Path, encoding: str) -> Iterator[tuple[int, str]]:
    """Yield numbered lines, without comments and empty rows."""
    with path.open(encoding=encoding, errors="replace") as file:
        for number, line in enumerate(file, start=1):
            if not line.isascii():
                line = line.translate(_TIDY)
            content = line.strip(' \t\n,;|"\x1a')
            if content and (content[0] not in "#%" or content.startswith(("#N/A", "#DIV", "#VAL"))):
                yield number, line.rstrip("\n\x1a")


def _split(line: str, separator: str | None) -> list[str]:
    if separator is None:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
    try:
        row = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise ValueError(f"a line cannot be split ({error}). Export it as CSV again.") from error
    return [cell.strip() for cell in row]


def _is_data(row: list[str]) -> bool:
    filled = [cell for cell in row if cell]
    return 0 < len(filled) <= 2 * sum(bool(_NUMBER_LIKE.fullmatch(cell)) for cell in filled)


def _detect_separator(lines: list[str]) -> str | None:
    """Take the first separator that splits most lines into numbers; None is white space."""
    for separator in _SEPARATORS:
        rows = [_split(line, separator) for line in lines]
        data = [row for row in rows if len(row) > 1 and _is_data(row)]
        if 2 * len(data) < max(len(rows), 1):
            continue
        if separator == "," and any(re.search(r"\d +[+-]?\d", cell) for cell in data[-1]):
            continue  # decimal commas between spaces
        one_name = len(rows[0]) == 1 and not _is_data(rows[0]) and rows[1] is data[0]
        if separator == "," and one_name and len(data[0]) == 2 and "." not in lines[-1]:
            continue  # one column with decimal commas
        return separator
    if not any(_is_data(_split(line, None)) for line in lines):
        raise ValueError(
            "no rows of numbers were found. A table needs one row per sample and one column per "
            "channel."
        )
    return None if 2 * sum(len(line.split()) > 1 for line in lines) > len(lines) else "\t"


def _find_first_data(rows: list[tuple[int, list[str]]], width: int) -> int:
    """Skip titles and headers, but never a row of numbers, however damaged."""
    numeric = [sum(bool(cell and _NUMBER_LIKE.fullmatch(cell)) for cell in row) for _, row in rows]
    usual = Counter(n for n in numeric if n).most_common(1)[0][0]
    first = next(i for i, n in enumerate(numeric) if n == usual)
    while first and _is_data(rows[first - 1][1]):
        row = rows[first - 1][1]
        words = [cell for cell in row if cell and not cell.isdigit()]
        has_words = words and not any(_NUMBER_LIKE.fullmatch(cell) for cell in words)
        if has_words and _find_header([row for _, row in rows[: first - 1]], width) is None:
            break  # a header in which some channels are numbered
        first -= 1
    return first


def _find_header(rows: list[list[str]], width: int) -> list[str] | None:
    """Return the first row above the data that names its columns; a row of units may follow."""
    for row in rows:
        if len(row) >= width and not any(row[width:]) and all(row[1:width]):
            return row[:width]
    if rows and width > 2 and sum(map(bool, rows[-1])) > 1 and len(rows[-1]) >= width / 2:
        if len(rows[-1]) == width:
            return rows[-1]
        raise ValueError(
            f"the header has {len(rows[-1])} names but the rows have {width} values. Give every "
            "column a name, and do not use the comma both as separator and as decimal mark."
        )
    return None


def _commented_header(
    path: Path, encoding: str, first_line: int, separator: str, width: int
) -> list[str] | None:
    """Return names from a comment right above the data, where numpy.savetxt puts them."""
    with path.open(encoding=encoding, errors="replace") as file:
        above = ["", *islice(file, first_line - 1)][-1]
    row = _split(above.lstrip("#% "), separator)
    return row if len(row) == width > 1 and all(row) and not _is_data(row) else None


def _counts_columns(row: list[str]) -> bool:
    """Is this a header of 0, 1, 2... or 1, 2, 3..., as a data frame without names writes it?"""
    cells = row if row[0] else row[1:]
    counts = ([str(i + start) for i in range(len(cells))] for start in (0, 1))
    return len(row) > 2 and cells in counts


def _detect_decimal_comma(cells: list[str], separator: str | None) -> bool:
    marked = [cell for cell in cells if "," in cell or "." in cell]
    comma = 2 * sum("," in cell for cell in marked) > len(marked)
    mixed_with_integers = any(cell.lstrip("+-").isdigit() for cell in cells)
    could_group = comma or separator == ";"
    if marked and could_group and mixed_with_integers and all(map(_GROUPED.fullmatch, marked)):
        raise ValueError(
            f"{marked[0]!r} could be a decimal or a number with a thousands separator. Save the "
            "table without thousands separators."
        )
    return comma
