"""Opening files for the readers, with errors that name the file whatever a library raised."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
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
def lower_case(path: Path) -> Iterator[Path]:
    """The libraries insist on lower-case extensions, so show them links that have them."""
    if path.suffix.islower():
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        for file in path.parent.iterdir():
            for name in (file.name, file.stem + file.suffix.lower()):
                if file.stem.lower() == path.stem.lower() and not Path(folder, name).exists():
                    Path(folder, name).symlink_to(file.resolve())
        yield Path(folder, path.stem + path.suffix.lower())
