"""Seeding."""

from collections.abc import Iterator
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.utils import check_random_state

from .typing import RandomStateLike


def draw_seed(random_state: RandomStateLike) -> int:
    """Reduce any ``random_state`` to an integer from which all later draws derive."""
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**63))
    if isinstance(random_state, int | np.integer):
        return int(random_state)
    return int(check_random_state(random_state).randint(2**63 - 1, dtype=np.int64))


MOST_DRAWS = 1_000_000


def check_draws(count: Any, name: str) -> None:
    """Refuse more resamples, surrogates or permutations than any analysis needs."""
    if isinstance(count, Integral) and int(count) > MOST_DRAWS:
        raise ValueError(
            f"{name}={count:,} is above the limit of {MOST_DRAWS:,}. Lower {name}: n draws give "
            "p-values down to 1 / (n + 1)."
        )


def make_rng(random_state: RandomStateLike) -> np.random.Generator:
    """Return a generator seeded from any ``random_state``."""
    return np.random.default_rng(draw_seed(random_state))


def replicate_rngs(seed: int, part: slice) -> Iterator[np.random.Generator]:
    """Yield a generator per replicate in ``part``, so that no draw depends on the chunking."""
    return (np.random.default_rng([seed, i]) for i in range(part.start, part.stop))
