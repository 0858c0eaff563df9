"""Holding BLAS to one thread while tasks run.

Its threads change the last digits of a result, and would compete with joblib's for the cores.
"""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

R = TypeVar("R")


@cache
def _blas(process: int) -> tuple[Any, Any]:
    """Return the controller and a lock. A forked process must not share its parent's."""
    import scipy.linalg  # noqa: F401 (scipy brings a second BLAS)

    return ThreadpoolController().select(user_api="blas"), threading.Lock()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The limit may be process-wide, so a thread that finds it set leaves it to whoever set it."""
    controller, lock = _blas(os.getpid())
    with ExitStack() as stack:
        with lock:
            if any(library.num_threads > 1 for library in controller.lib_controllers):
                stack.enter_context(controller.limit(limits=1))
        yield


def single_threaded(function: Callable[..., R], arguments: tuple[Any, ...]) -> R:
    """Call ``function`` with BLAS on one thread, in whichever process it finds itself."""
    with one_blas_thread():
        return function(*arguments)
