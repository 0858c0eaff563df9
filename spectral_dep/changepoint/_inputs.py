"""Reading the detector's ``X`` and ``pairs``."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from .._utils.typing import Array
from .._utils.validation import check_epochs, check_flat
from ..spectral._band_magnitudes import BandMagnitudes
from ..spectral._bands import Bands
from ._observations import Observations, Side


@dataclass(frozen=True)
class Input:
    """Validated input, whether it came through the pipeline or as a plain array."""

    sides: list[Side]
    flat: Array
    bands: Bands
    n_bins: int
    channel_names: tuple[str, ...] | None

    def observe(self, pairs: Array, lag: int) -> Observations:
        """Pair the channels, leaving out each epoch in which one of them is flat."""
        kept = np.flatnonzero(~self.flat[:, np.unique(pairs)].any(axis=1))
        return Observations(self.sides, kept, pairs, lag)


def read_input(X: Any, margins: str, *, fitting: bool) -> Input:
    """Validate ``X``, and attach its fitted margins unless ``margins="empirical"``."""
    if not isinstance(X, BandMagnitudes):
        return _read_plain(X, margins, fitting)
    context = X._context
    if context.margins is None and margins != "empirical":
        raise ValueError(
            "X has magnitudes but no margins. Put GammaMarginBootstrap() before the detector, "
            "or pass margins='empirical'."
        )
    if not len(X):
        raise ValueError("X has 0 epochs. Pass at least 1.")
    check_flat(context.flat, context.channel_names, fitting=fitting)
    sides = []
    n_bins = len(context.freqs)
    overlapping = sum(band.stop - band.start for band in context.band_slices) > n_bins
    for index, band in enumerate(context.band_slices):
        values = context.magnitudes[..., band]
        if context.margins is None or margins == "empirical":
            sides.append(Side(values))
            continue
        fitted = context.margins[..., index]
        uniform = fitted.cdf(values) if overlapping else np.asarray(X)[..., band]
        sides.append(Side(values, fitted, uniform))
    return Input(sides, context.flat, dict(context.bands), n_bins, context.channel_names)


def _read_plain(X: Any, margins: str, fitting: bool) -> Input:
    steps = "BandMagnitudeTransformer(aggregate=None) and GammaMarginBootstrap(output='uniform')"
    if margins == "fitted":
        raise ValueError(f"margins='fitted' needs fitted margins. Put {steps} before the detector.")
    epochs = check_epochs(X, fitting=fitting, if_2d=f"In a pipeline, put {steps} before it.")
    bands = {"all": (0.0, float("inf"))}
    return Input(
        [Side(epochs.data)], epochs.flat, bands, epochs.data.shape[2], epochs.channel_names
    )


def resolve_pairs(pairs: Any, names: list[str]) -> tuple[Array, int]:
    """Turn the ``pairs`` parameter into ``(n_series, 2)`` channel indices and a lag in epochs."""
    channels = range(len(names))
    if isinstance(pairs, str):
        if pairs == "epochs":
            return np.array([(channel, channel) for channel in channels]), 1
        if len(names) < 2:
            raise ValueError("pairs='channels' needs at least 2 channels. Use pairs='epochs'.")
        return np.array(list(combinations(channels, 2))), 0
    resolved = []
    for pair in pairs:
        if np.ndim(pair) != 1 or len(pair) != 2:
            raise ValueError(f"pairs must be a list of pairs, such as [(0, 1)], got {pairs!r}.")
        resolved.append([_channel_index(channel, names) for channel in pair])
        if resolved[-1][0] == resolved[-1][1]:
            raise ValueError(
                f"pairs has {tuple(pair)!r}, a channel with itself. Pair two different channels, "
                "or use pairs='epochs' for one channel across epochs."
            )
    if not resolved:
        raise ValueError("pairs is empty. Give at least one pair, such as [(0, 1)].")
    return np.array(resolved), 0


def _channel_index(channel: Any, names: list[str]) -> int:
    if isinstance(channel, str) and channel in names:
        return names.index(channel)
    if isinstance(channel, int | np.integer) and 0 <= channel < len(names):
        return int(channel)
    raise ValueError(
        f"pairs names the channel {channel!r}, which X does not have. Use an index from 0 to "
        f"{len(names) - 1} or a name such as {names[0]!r}."
    )
