"""Opening files for the readers, with errors that name the file whatever a library raised."""

import logging
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


def existing_file(path: Path) -> Path:
    """Return ``path`` if it is a file."""
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Name a recording in it.")
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist. Check the path.")
    return path


def check_not_empty(path: Path) -> None:
    if not path.stat().st_size:
        raise ValueError(f"{path}: the file is empty, with no rows of numbers. Copy it again.")


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before a reader's complaint."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Wrap a library's parser, which fails on a damaged file with errors of any type."""
    try:
        yield
    except (MemoryError, ImportError, PermissionError):
        raise
    except FileNotFoundError as error:
        raise ValueError(
            f"a file that it refers to is missing ({error}). Keep the files of a {kind} recording "
            "together, under their original names."
        ) from error
    except Exception as error:
        detail = " ".join(str(error).split())[:200] or type(error).__name__
        raise ValueError(
            f"the file is truncated or damaged, or is not {kind} ({detail}). Copy or export it "
            "again."
        ) from error


@contextmanager
def logged_errors(library: str) -> Iterator[list[str]]:
    """Keep a library's log off the console, and collect the errors in it."""
    errors: list[str] = []

    def hold(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            errors.append(record.getMessage())
        return False

    names = [name for name in logging.root.manager.loggerDict if name.split(".")[0] == library]
    for name in names:
        logging.getLogger(name).addFilter(hold)
    try:
        yield errors
    finally:
        for name in names:
            logging.getLogger(name).removeFilter(hold)


def decode(text: bytes) -> str:
    """Read a header's text, which is UTF-8 or, from older programs, Latin-1."""
    try:
        return text.decode("utf-8-sig")
    except UnicodeDecodeError:
        return text.decode("latin1")


def in_any_case(path: Path) -> Path:
    """Find a file that a header names, as the system that wrote the header would."""
    if path.exists():
        return path
    return next(
        (own for own in path.parent.iterdir() if own.name.lower() == path.name.lower()), path
    )


@contextmanager
def lower_case(path: Path) -> Iterator[Path]:
    """The libraries insist on lower-case extensions, so show them the files under such names."""
    lower = path.with_suffix(path.suffix.lower())
    if lower.exists() and lower.samefile(path):  # as on Windows and macOS, whatever the case
        yield lower
        return
    family = path.name.lower().partition(".")[0]
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        for file in [path, *path.parent.iterdir()]:
            if file.name.lower().startswith(family) and file.is_file():
                for name in (file.name, file.stem + file.suffix.lower(), file.name.lower()):
                    _mirror(file.resolve(), Path(folder, name))
        yield Path(folder, lower.name)


def _mirror(file: Path, name: Path) -> None:
    """Link to a file or, where the system allows no links, copy it."""
    for link in (os.link, os.symlink):
        if not name.exists():
            with suppress(OSError, NotImplementedError):
                link(file, name)
    if not name.exists():
        shutil.copyfile(file, name)
