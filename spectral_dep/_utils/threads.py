"""Holding BLAS to one thread inside tasks.

Its threads change the last digits of a result, and would compete with joblib's for the cores.
"""

import os
import threading
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

R = TypeVar("R")


@cache
def _blas() -> Any:
    import scipy.linalg  # noqa: F401 (scipy brings a second BLAS)

    return ThreadpoolController().select(user_api="blas")


class _Limit:
    """The limit is process-wide, so the first task sets it and the last one lifts it."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._lock, self._n_tasks = threading.Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._n_tasks:
                self._limiter = _blas().limit(limits=1)
            self._n_tasks += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._n_tasks -= 1
            if not self._n_tasks:
                self._limiter.restore_original_limits()


_LIMIT = _Limit()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_LIMIT.reset)


def single_threaded(function: Callable[..., R], *arguments: Any) -> R:
    """Call ``function`` with BLAS on one thread."""
    with _LIMIT:
        return function(*arguments)
