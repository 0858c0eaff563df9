"""Which epochs train the held-out test, and which are scored."""

from dataclasses import dataclass

import numpy as np

from .._utils.typing import Array

# Blocks are as long as they can be while each condition still gives _ENOUGH of them.
_LONGEST, _ENOUGH, _FEWEST = 5, 14, 5


@dataclass(frozen=True)
class Plan:
    """The epochs of one condition.

    Attributes
    ----------
    runs : list of ndarray
        Its epochs in order, cut wherever the chain is broken.
    train, test : ndarray of shape (n_blocks, block_length)
    """

    runs: list[Array]
    train: Array
    test: Array

    @property
    def epochs(self) -> Array:
        return np.concatenate(self.runs)


def split_runs(epochs: Array, labels: Array, joined: bool) -> list[Array]:
    """Cut one condition's ``epochs`` where another comes between, unless they are ``joined``.

    ``labels`` covers all usable epochs, and ``epochs`` are positions in it.
    """
    changes = np.cumsum(np.r_[0, labels[1:] != labels[:-1]])
    return [epochs] if joined else np.split(epochs, np.flatnonzero(np.diff(changes[epochs])) + 1)


def make_plans(labels: Array, names: list[str], truncation: int) -> tuple[list[Plan], bool]:
    """Plan each condition with one block length, and say whether its runs had to be joined.

    A block holds neighbouring epochs if the conditions last long enough for that. One epoch is
    skipped after each block, and every third block trains.
    """
    members = [np.flatnonzero(labels == label) for label in range(len(names))]
    for joined in (False, True):
        runs = [split_runs(epochs, labels, joined) for epochs in members]
        for length in range(max(_LONGEST, truncation + 1), truncation, -1):
            blocks = [_cut(own, length) for own in runs]
            fewest = min(map(len, blocks))
            if fewest >= _ENOUGH:
                break
        if fewest >= _FEWEST:
            trains = [np.arange(len(own)) % 3 == 1 for own in blocks]
            parts = zip(runs, blocks, trains, strict=True)
            return [Plan(own, cut[train], cut[~train]) for own, cut, train in parts], joined
    sizes = [len(epochs) for epochs in members]
    raise ValueError(
        f"{names[np.argmin(sizes)]} has {min(sizes)} usable epochs, and truncation={truncation} "
        f"needs at least {_FEWEST * (truncation + 2) - 1}. Pass more epochs, or shorter ones."
    )


def _cut(runs: list[Array], length: int) -> Array:
    blocks = [
        run[start : start + length]
        for run in runs
        for start in range(0, len(run) - length + 1, length + 1)
    ]
    return np.array(blocks, dtype=np.intp).reshape(-1, length)
