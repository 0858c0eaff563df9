"""Pairs of channels, and choices given by index or by name."""

from collections.abc import Sequence
from itertools import combinations, permutations
from typing import Any

import numpy as np

from .typing import Array


def all_pairs(n_channels: int, purpose: str) -> Array:
    """Return every ``(i, j)`` with ``i < j``."""
    if n_channels < 2:
        raise ValueError(f"{purpose} needs at least 2 channels, but X has 1. Pass more channels.")
    return np.array(list(combinations(range(n_channels), 2)))


def ordered_pairs(n_channels: int) -> Array:
    """Return every ``(i, j)`` with ``i != j``."""
    return np.array(list(permutations(range(n_channels), 2)))


def listed_pairs(pairs: Any, names: Sequence[str], if_same: str | None) -> Array:
    """Resolve a ``pairs`` list. ``if_same`` ends the refusal of a self-pair; None allows one."""
    resolved = []
    for pair in pairs:
        if np.ndim(pair) != 1 or len(pair) != 2:
            raise ValueError(f"pairs must be a list of pairs, such as [(0, 1)], got {pairs!r}.")
        first, second = (find(channel, names, "channel") for channel in pair)
        if first == second and if_same is not None:
            raise ValueError(
                f"pairs has {tuple(pair)!r}, a channel with itself. Pair two different "
                f"channels{if_same}."
            )
        resolved.append((first, second))
    if not resolved:
        raise ValueError("pairs is empty. Give at least one pair, such as [(0, 1)].")
    return np.array(resolved)


def pair_names(pairs: Array, names: Sequence[str]) -> list[str]:
    """Name each pair ``first~second``, and a channel paired with itself by its own name."""
    return [names[a] if a == b else f"{names[a]}~{names[b]}" for a, b in pairs]


def find(choice: Any, names: Sequence[str], what: str) -> int:
    """Return the index of a channel, series or band given by index or by name."""
    if isinstance(choice, str) and choice in names:
        return list(names).index(choice)
    if isinstance(choice, int | np.integer) and 0 <= choice < len(names):
        return int(choice)
    raise ValueError(
        f"There is no {what} {choice!r}. Use an index from 0 to {len(names) - 1} or a name such "
        f"as {names[0]!r}."
    )
