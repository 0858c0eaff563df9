"""The base of the read-only arrays that carry context from step to step."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from .clock import selected_rows
from .typing import Array


class EpochArray(NDArrayOperatorsMixin):
    """Acts as the array ``_values``. Selecting epochs keeps the context; all else is plain.

    It is not an ndarray subclass: joblib hashes those by their values alone, so
    ``Pipeline(memory=...)`` would confuse equal values that have different contexts.
    """

    _values: Any

    def _take(self, epochs: Any) -> Self:
        raise NotImplementedError

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self._values, dtype=dtype, copy=copy)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **kwargs: Any) -> Any:
        if any(isinstance(out, EpochArray) for out in kwargs.get("out", ())):
            self._refuse_writing()
        plain = (np.asarray(x) if isinstance(x, EpochArray) else x for x in inputs)
        return getattr(ufunc, method)(*plain, **kwargs)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        known = name in ("shape", "ndim", "dtype", "size")
        return getattr(self._values if known else np.asarray(self), name)

    def __len__(self) -> int:
        return len(self._values)

    def __iter__(self) -> Iterator[Array]:
        return (self._values[index] for index in range(len(self)))

    def __getitem__(self, key: Any) -> Any:
        epochs = selected_rows(key)
        return self._values[key] if epochs is None else self._take(epochs)

    def __setitem__(self, key: Any, value: Any) -> None:
        self._refuse_writing()

    def _refuse_writing(self) -> None:
        raise ValueError(
            f"{type(self).__name__} is read-only. Change its source, or edit a plain X.copy()."
        )


def read_only(array: Any) -> Any:
    """Return a view that cannot be written to. What is not an ndarray never can be."""
    if not isinstance(array, np.ndarray):
        return array
    view = np.asarray(array).view()
    view.flags.writeable = False
    return view
