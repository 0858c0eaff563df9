"""The array that the first two steps of the pipeline pass on."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from .._utils.sklearn import PICKLE_FORMAT, check_format
from .._utils.typing import Array
from ._bands import Bands, band_slices
from ._distributions import Margins
from ._fourier import Analysis


@dataclass(frozen=True)
class Context:
    """Everything a later step needs. Row ``i`` comes from the epoch ``source[rows[i]]``."""

    magnitudes: Array
    flat: Array
    freqs: Array
    bands: Bands
    channel_names: tuple[str, ...]
    sfreq: float
    analysis: Analysis
    source: Array
    rows: Array
    margins: Margins | None = None

    @property
    def band_slices(self) -> list[slice]:
        return band_slices(self.freqs, self.bands)

    def samples(self, part: slice) -> Array:
        """Return the time samples of some rows."""
        return self.source[self.rows[part]]

    def take(self, key: Any) -> "Context":
        """Select epochs, without copying their time samples."""
        return replace(
            self,
            magnitudes=self.magnitudes[key],
            flat=self.flat[key],
            rows=self.rows[key],
            margins=None if self.margins is None else self.margins[key],
        )


class BandMagnitudes(NDArrayOperatorsMixin):
    """A read-only ``(n_epochs, n_channels, n_bins)`` array that knows where it came from.

    :class:`BandMagnitudeTransformer` returns one that holds magnitudes, and
    :class:`GammaMarginBootstrap` one that holds their probability-integral transforms. Do not
    build one yourself. ``np.asarray`` gives the plain values, and array methods and arithmetic
    work. Selecting epochs, as in ``X[10:50]``, and pickling keep the context; every other result
    is a plain ndarray. It refers to the source epochs without copying them, so leave those
    unchanged while it is in use.

    Attributes
    ----------
    magnitudes : ndarray of shape (n_epochs, n_channels, n_bins)
        The magnitudes, also after the margins step.
    freqs : ndarray of shape (n_bins,)
        Frequency of each bin in hertz.
    bands : dict of str to (float, float)
        Edges ``(low, high]`` of each band.
    channel_names : list of str
    sfreq : float

    Examples
    --------
    >>> import numpy as np
    >>> from spectral_dep import BandMagnitudeTransformer
    >>> X = np.random.default_rng(0).normal(size=(20, 2, 100))
    >>> magnitudes = BandMagnitudeTransformer(100, "alpha").fit_transform(X)
    >>> magnitudes[:5].freqs
    array([ 9., 10., 11., 12.])
    >>> type(2 * magnitudes)
    <class 'numpy.ndarray'>
    """

    # Not an ndarray subclass: joblib hashes those by their values alone, so Pipeline(memory=...)
    # would confuse equal magnitudes that have different bands or time samples.

    def __init__(self, values: Array, context: Context) -> None:
        self._values = _read_only(values)
        self._context = context

    @property
    def magnitudes(self) -> Array:
        return _read_only(self._context.magnitudes)

    @property
    def freqs(self) -> Array:
        return _read_only(self._context.freqs)

    @property
    def bands(self) -> Bands:
        return dict(self._context.bands)

    @property
    def channel_names(self) -> list[str]:
        return list(self._context.channel_names)

    @property
    def sfreq(self) -> float:
        return self._context.sfreq

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self._values, dtype=dtype, copy=copy)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **kwargs: Any) -> Any:
        if any(isinstance(out, BandMagnitudes) for out in kwargs.get("out", ())):
            raise ValueError(_READ_ONLY)
        plain = (x._values if isinstance(x, BandMagnitudes) else x for x in inputs)
        return getattr(ufunc, method)(*plain, **kwargs)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(f"'BandMagnitudes' object has no attribute {name!r}")
        return getattr(self._values, name)

    def __len__(self) -> int:
        return len(self._values)

    def __iter__(self) -> Iterator[Array]:
        return iter(self._values)

    def __getitem__(self, key: Any) -> Any:
        values = self._values[key]
        epochs, *others = key if isinstance(key, tuple) and key else (key,)
        whole = all(k is ... or (isinstance(k, slice) and k == slice(None)) for k in others)
        by_epoch = epochs is ... or isinstance(epochs, slice) or np.ndim(epochs) == 1
        if whole and by_epoch:
            return BandMagnitudes(values, self._context.take(epochs))
        return values

    def __setitem__(self, key: Any, value: Any) -> None:
        raise ValueError(_READ_ONLY)

    def __repr__(self) -> str:
        what = "magnitudes" if self._context.margins is None else "uniform scores"
        return f"<BandMagnitudes {self._values.shape}: {what} in {', '.join(self._context.bands)}>"

    def __getstate__(self) -> dict[str, Any]:
        """Store plain containers only, and only the source epochs that are still referred to."""
        context = self._context
        state = _as_dict(context)
        if not np.array_equal(context.rows, np.arange(len(context.source))):
            state.update(source=context.samples(slice(None)), rows=np.arange(len(self)))
        state["analysis"] = _as_dict(context.analysis)
        if context.margins is not None:
            state.update(margins=_as_dict(context.margins), values=self._values)
        return {**state, "_format": PICKLE_FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        check_format(state.pop("_format"), "BandMagnitudes")
        self._values = _read_only(state.pop("values", state["magnitudes"]))
        state["analysis"] = Analysis(**state["analysis"])
        if state["margins"] is not None:
            state["margins"] = Margins(**state["margins"])
        self._context = Context(**state)


_READ_ONLY = "BandMagnitudes is read-only. Change the epochs instead, or edit a plain X.copy()."


def _read_only(array: Array) -> Array:
    view = np.asarray(array).view()
    view.flags.writeable = False
    return view


def _as_dict(instance: Any) -> dict[str, Any]:
    return {field.name: getattr(instance, field.name) for field in fields(instance)}
