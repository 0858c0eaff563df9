"""Which epochs form a condition's chains, and which pairs of them the test compares."""

from typing import NamedTuple

import numpy as np

from .._utils.typing import Array

# The test pools at least this many steps in time.
_REACH = 6
_FEWEST_EPOCHS, _FEWEST_PAIRS, _FEWEST_CHAINS = 14, 2, 5


class Pairs(NamedTuple):
    """One condition's pairs of epochs at one distance, as positions among its epochs.

    ``weights`` is their share in each statistic of the test, and is the same in every condition.
    """

    earlier: Array
    later: Array
    weights: Array


def fewest_epochs(truncation: int) -> int:
    """The number of epochs that the test needs of each condition."""
    return max(_FEWEST_EPOCHS, 3 * truncation + 2)


def find_obstacle(labels: Array, classes: Array | None, truncation: int) -> str | None:
    """Say why the conditions cannot be tested, if so. Too few epochs for any vine are an error."""
    fewest = fewest_epochs(truncation)
    needs = (
        f"and truncation={truncation} needs at least {fewest}. Pass more epochs, or shorter ones."
    )
    if len(labels) < fewest:
        raise ValueError(f"X has {len(labels)} usable epochs, {needs}")
    if classes is None:
        return None
    if len(classes) == 1:
        return "y must have exactly two conditions, got 1. Pass the epochs of both."
    sizes = np.bincount(labels, minlength=2)
    if sizes.min() < fewest:
        name = classes.tolist()[sizes.argmin()]
        return f"Condition {name!r} has {sizes.min()} usable epochs, {needs}"
    if not plan_pairs(labels, truncation):
        return (
            "Too few pairs of epochs are equally far apart in both conditions. Pass more epochs, "
            "or record each condition in longer runs."
        )
    return None


def split_runs(labels: Array, label: int, joined: bool) -> list[Array]:
    """Return the epochs of one condition, cut where another comes between unless ``joined``."""
    epochs = np.flatnonzero(labels == label)
    return [epochs] if joined else np.split(epochs, np.flatnonzero(np.diff(epochs) > 1) + 1)


def must_join(labels: Array, truncation: int) -> bool:
    """Whether conditions alternate too quickly to fit a vine to unbroken runs."""
    return any(
        sum((len(run) + 1) // (truncation + 2) for run in split_runs(labels, label, False))
        < _FEWEST_CHAINS
        for label in np.unique(labels)
    )


def plan_pairs(labels: Array, truncation: int) -> list[list[Pairs]]:
    """List each condition's pairs. The statistics are one for each tree, and one of all steps.

    Dependence fades with distance, so only distances that occur in every condition are used, with
    the same weight in each. A step is one distance, or several if they have few pairs. Without a
    step for each tree, the list is empty.
    """
    members = [labels == label for label in np.unique(labels)]
    enough, n_steps = min(own.sum() for own in members) / 2, max(_REACH, truncation)
    distances, steps, counts = [], [], []
    step = filled = 0
    for distance in range(1, len(labels)):
        found = [int(np.sum(own[:-distance] & own[distance:])) for own in members]
        if min(found) < _FEWEST_PAIRS:
            continue
        distances.append(distance)
        steps.append(step)
        counts.append(found)
        filled += min(found)
        if filled >= enough:
            step, filled = step + 1, 0
        if step == n_steps:
            break
    if step < truncation:
        return []
    used = np.column_stack([np.equal.outer(steps, range(truncation)), np.ones(len(steps))])
    weights = used / (1 / np.array(counts)).sum(axis=1, keepdims=True)
    weights /= weights.sum(axis=0)
    return [
        [Pairs(*_positions(own, d), w) for d, w in zip(distances, weights, strict=True)]
        for own in members
    ]


def _positions(member: Array, distance: int) -> tuple[Array, Array]:
    position = np.cumsum(member) - 1
    starts = np.flatnonzero(member[:-distance] & member[distance:])
    return position[starts], position[starts + distance]
