"""The detector's results for pairs of channels."""

from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._utils.optional import require
from .._utils.typing import Array

# What is stored of each change, coupled pair and band: two mean coherencies, and their test.
COUPLING = np.dtype([("before", "c8"), ("after", "c8"), ("pvalue", "f8"), ("affected", "?")])


def coupling_sizes(coupling: Array) -> dict[str, Array]:
    """Return the coherence on either side of each change, its change, and the turn of the phase."""
    before, after = (coupling[side].astype(np.complex128) for side in ("before", "after"))
    old, new = (np.minimum(abs(side) ** 2, 1) for side in (before, after))
    return {
        "coherence_before": old,
        "coherence_after": new,
        "coherence_change": new - old,
        "phase_change": np.angle(after * before.conj()),
    }


class CouplingMixin:
    """Spreads the stored list of pairs over square arrays only when they are read."""

    _coupling: Array
    _coupled: Array
    n_features_in_: int
    channel_names_: list[str]
    band_names_: list[str]
    changepoints_: Array
    _when: Any

    @property
    def coherence_change_(self) -> Array:
        return self._square(coupling_sizes(self._coupling)["coherence_change"], np.nan)

    @property
    def phase_change_(self) -> Array:
        return self._square(coupling_sizes(self._coupling)["phase_change"], np.nan, sign=-1)

    @property
    def affected_pairs_(self) -> Array:
        return self._square(self._coupling["affected"], False)

    def pairs_to_frame(self) -> Any:
        """Return a pandas table with one row per changepoint, pair of channels and band.

        It has the coherence before and after, the changes of coherence and phase, and their test.
        """
        check_is_fitted(self)
        change, pair, band = np.indices(self._coupling.shape).reshape(3, -1)
        first, second = np.array(self.channel_names_)[self._coupled[pair]].T
        return require("pandas", "pairs_to_frame").DataFrame(
            {
                "changepoint": self.changepoints_[change],
                "first": first,
                "second": second,
                "band": np.array(self.band_names_)[band],
                "affected": self._coupling["affected"].ravel(),
                "affected_pvalue": self._coupling["pvalue"].ravel(),
                **{name: size.ravel() for name, size in coupling_sizes(self._coupling).items()},
                **self._when(change),
            }
        )

    def _square(self, values: Array, missing: Any, sign: int = 1) -> Array:
        size, (first, second) = self.n_features_in_, self._coupled.T
        out = np.full((len(values), size, size, values.shape[2]), missing)
        out[:, np.arange(size), np.arange(size)] = 0
        out[:, second, first], out[:, first, second] = sign * values, values
        return out
