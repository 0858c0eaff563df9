"""Reading the detector's ``X`` and ``pairs``."""

from typing import Any

import numpy as np

from .._utils.memory import check_memory
from .._utils.pairs import all_pairs, listed_pairs
from .._utils.typing import Array
from ..copula._kendall import row_pairs
from ..spectral._banded import Banded
from ._observations import Observations, Side

STEPS = "BandMagnitudeTransformer(aggregate=None) and GammaMarginBootstrap(output='uniform')"


def observe(X: Any, banded: Banded, margins: str, pairs: Array, lag: int) -> Observations:
    """Pair the channels, leaving out each epoch in which one of them is flat.

    The fitted margins come along unless ``margins="empirical"`` or ``X`` is a plain array.
    """
    kept = np.flatnonzero(~banded.flat[:, np.unique(pairs)].any(axis=1))
    check_memory(
        64 * len(banded.values) * len(pairs) * len(banded.slices),
        f"Following {len(pairs):,} series through {len(banded.values):,} epochs",
        "List fewer pairs or bands, or use longer epochs.",
    )
    values = [banded.values[..., band] for band in banded.slices]
    if banded.context is None and margins == "fitted":
        raise ValueError(f"margins='fitted' needs fitted margins. Put {STEPS} before the detector.")
    if banded.context is None or margins == "empirical":
        return Observations([Side(band) for band in values], kept, pairs, lag)
    if banded.context.margins is None:
        raise ValueError(
            "X has magnitudes but no margins. Put GammaMarginBootstrap() before the detector, "
            "or pass margins='empirical'."
        )
    overlapping = sum(band.shape[2] for band in values) > banded.values.shape[2]
    sides = []
    for index, band in enumerate(banded.slices):
        fitted = banded.context.margins[..., index]
        uniform = fitted.cdf(values[index]) if overlapping else np.asarray(X)[..., band]
        sides.append(Side(values[index], fitted, uniform))
    return Observations(sides, kept, pairs, lag)


def resolve_pairs(pairs: Any, names: list[str]) -> tuple[Array, int]:
    """Turn the ``pairs`` parameter into ``(n_series, 2)`` channel indices and a lag in epochs."""
    if not isinstance(pairs, str):
        return listed_pairs(pairs, names, ", or use pairs='epochs' for one across epochs"), 0
    if pairs == "epochs":
        return row_pairs(len(names)), 1
    return all_pairs(len(names), "pairs='channels'"), 0
