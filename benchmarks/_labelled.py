"""The labelled recordings, and block designs dealt from their epochs."""

from typing import NamedTuple

import numpy as np
from _publish import DATA

from spectral_dep import make_epochs

# One rhythm throughout, but changing signal quality: neither labelled nor quiet.
UNSCORED = ("mitdb_103", "mitdb_122")


class Labelled(NamedTuple):
    name: str
    X: np.ndarray
    sfreq: float
    changes: np.ndarray  # in epochs
    states: np.ndarray  # of each epoch
    joined: bool


def load(shift=0.0):
    """Cut each recording into its epochs, starting ``shift`` of an epoch late."""
    recordings = []
    for path in sorted((DATA / "labelled").glob("*.npz")):
        if path.stem not in UNSCORED:
            file = np.load(path)
            sfreq, seconds = float(file["sfreq"]), float(file["epoch_s"])
            X = make_epochs(file["data"][:, round(shift * seconds * sfreq) :], sfreq, seconds)
            changes = file["changes_s"] / seconds - shift
            states = file["states"][np.searchsorted(changes, np.arange(len(X)) + 0.5)]
            joined = bool(file["joined"])
            recordings.append(Labelled(path.stem, X, sfreq, changes.round(), states, joined))
    return recordings


def commonest_states(recording):
    """Return the epochs of the two commonest states, or None if either has under 45."""
    names, counts = np.unique(recording.states, return_counts=True)
    order = np.argsort(-counts, kind="stable")[:2]
    if len(order) < 2 or counts[order[1]] < 45:
        return None
    return [recording.X[recording.states == names[index]] for index in order]


def deal(states, shortest, longest, rng):
    """Take blocks from two states in turn, each in its own order, until one runs out."""
    blocks, taken, state = [], [0, 0], rng.integers(2)
    while len(blocks) < 20:
        length = min(rng.integers(shortest, longest + 1), len(states[state]) - taken[state])
        if length < shortest:
            break
        blocks.append(states[state][taken[state] : taken[state] + length])
        taken[state] += length
        state = 1 - state
    return np.concatenate(blocks), np.cumsum([len(block) for block in blocks])[:-1]
