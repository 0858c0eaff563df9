"""The one way numba kernels are declared.

Kernels are serial and release the GIL, so joblib can run them in threads and after a fork.
A kernel calls only kernels of its own file: numba's cache does not notice edits to other files.
"""

from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import numba

P = ParamSpec("P")
R = TypeVar("R")


def kernel(function: Callable[P, R], **options: Any) -> Callable[P, R]:
    """Compile ``function`` on first use, caching it on disk if any cache folder is writable."""
    try:
        return numba.njit(function, nogil=True, error_model="numpy", cache=True, **options)
    except RuntimeError:
        return numba.njit(function, nogil=True, error_model="numpy", **options)


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """Declare scalar arithmetic that its caller's loop absorbs, so that the loop can vectorise."""
    return kernel(function, forceinline=True, fastmath={"contract"})


def summing(function: Callable[P, R]) -> Callable[P, R]:
    """Declare a kernel whose sums may be reordered, so that they can vectorise."""
    return kernel(function, fastmath={"reassoc", "contract"})
