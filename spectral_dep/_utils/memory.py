"""Refusing work that cannot fit in memory, before any of it is allocated."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_VARIABLE = "SPECTRAL_DEP_MEMORY_GB"
# Assumed where the system does not say.
_USUAL = 16e9


def memory_limit() -> float:
    """Return the bytes that one job may use: the user's limit, or most of the machine's memory."""
    if text := os.environ.get(_VARIABLE):
        with suppress(ValueError):
            if float(text) > 0:
                return float(text) * 1e9
        raise ValueError(f"{_VARIABLE} must be a positive number of gigabytes, got {text!r}.")
    return 0.75 * _machine_memory()


@cache
def _machine_memory() -> float:
    sizes = []
    with suppress(AttributeError, ValueError, OSError):
        sizes.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _CONTAINER_LIMITS:
        with suppress(ValueError, OSError):
            sizes.append(int(Path(path).read_text()))
    return min(sizes, default=_USUAL)


def check_memory(n_bytes: float, what: str, ways_out: str) -> None:
    """Raise if ``what`` needs more than :func:`memory_limit`."""
    if n_bytes > (limit := memory_limit()):
        raise ValueError(
            f"{what} needs about {_gigabytes(n_bytes)} of memory, and the limit is "
            f"{_gigabytes(limit)}. {ways_out} The variable {_VARIABLE} sets another limit."
        )


def _gigabytes(n_bytes: float) -> str:
    return f"{n_bytes / 1e9:,.0f} GB" if n_bytes >= 1e11 else f"{n_bytes / 1e9:.3g} GB"
