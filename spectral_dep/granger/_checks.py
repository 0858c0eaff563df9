"""What is refused before a Granger fit, and what is warned of."""

import warnings
from collections.abc import Sequence

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from .._utils.memory import check_memory
from .._utils.names import list_channels
from .._utils.typing import Array
from ._model import Fit, Settings
from ._smoother import padded_width

# A climb takes about ten passes, and a sample of a pass costs the cube of the state's size.
_PASSES, _CUBES_PER_HOUR = 10, 1.5e13


def check_trials(labels: Array, classes: Array | None, surrogate: str | None) -> None:
    """Refuse too few trials for a comparison or for the surrogates."""
    if classes is not None:
        sizes = np.bincount(labels, minlength=2)
        if sizes.min() < 2:
            raise ValueError(
                f"Condition {classes.tolist()[sizes.argmin()]!r} has {sizes.min()} usable trials. "
                "Pass at least 2 of each."
            )
    elif surrogate == "trials" and len(labels) < 2:
        raise ValueError(
            "surrogate='trials' needs several trials. For one, use 'signs' or 'shift'."
        )


def check_size(
    shape: tuple[int, ...], candidates: Sequence[Settings], n_workers: int, n_refits: int
) -> None:
    """Refuse a state that memory cannot hold, and warn of one whose fits will take hours."""
    n_trials, n_channels, n_times = shape
    joint = candidates[0].joint
    sizes = [settings.basis.size * n_channels for settings in candidates]
    states = [size * (n_channels if joint else 1) for size in sizes]
    k, state = max(sizes), max(states)
    shared = 2 * k * padded_width(k) + 2 * n_trials * k + 12 * n_channels * k
    per_worker = (2 + joint + 2 * bool(n_refits)) * state * padded_width(state) + n_trials * k
    what = f"A state of {state:,} coefficients at {n_times:,} samples"
    ways = "Pick fewer channels, lower n_scales or order, downsample, or cut shorter trials."
    ways += " model='separate' has a far smaller state." if joint else ""
    fewer_jobs = " A lower n_jobs needs less too." if n_workers > 1 else ""
    check_memory(8 * n_times * (shared + n_workers * per_worker), what, ways + fewer_jobs)
    cubes = 2 * sum(each**3 for each in states) + n_refits * min(states) ** 3
    hours = _PASSES * n_times * cubes * (1 if joint else n_channels) / _CUBES_PER_HOUR
    if hours > 1:
        ways += " n_permutations=0 skips the surrogates." if n_refits else ""
        warnings.warn(
            f"{what} will take on the order of {hours:,.0f} h on one core. {ways}",
            UserWarning,
            stacklevel=4,
        )


def check_variation(signal: Array, mean: Array, start: int, names: Sequence[str]) -> None:
    """Refuse channels that centring leaves empty, and warn of linearly dependent ones."""
    flat = signal[start:].reshape(-1, signal.shape[2])
    products = flat.T @ flat / len(flat)
    sizes = np.sqrt(products.diagonal())
    empty = np.flatnonzero(sizes <= 1e-14 * np.abs(mean).max(axis=1))
    if empty.size:
        raise ValueError(
            f"Nothing is left of channel {list_channels(empty, names)} after its mean is removed: "
            "it is the same in every trial, or flat after its first samples. Remove it, or pass "
            "repeated trials once."
        )
    variances, vectors = np.linalg.eigh(products / np.outer(sizes, sizes))
    tied = np.flatnonzero((vectors[:, variances < 1e-10] ** 2).sum(axis=1) > 1e-6)
    if tied.size:
        warnings.warn(
            f"Channels {list_channels(tied, names)} are linearly dependent, as with a duplicate or "
            "an average reference. None adds anything to the rest, so none can be found to be a "
            "source. Drop one of them.",
            UserWarning,
            stacklevel=3,
        )


def check_convergence(fits: Sequence[Fit], max_iter: int) -> None:
    if failed := sum(not fit.converged for fit in fits):
        warnings.warn(
            f"{failed} of {len(fits)} fits did not converge in max_iter={max_iter} passes. Raise "
            "max_iter or tol.",
            ConvergenceWarning,
            stacklevel=3,
        )


def check_residuals(autocorrelation: Array, count: int, names: Sequence[str]) -> None:
    bad = np.flatnonzero(np.abs(autocorrelation) > max(0.1, 3.5 / np.sqrt(count)))
    if bad.size:
        worst = autocorrelation[np.abs(autocorrelation).argmax()]
        warnings.warn(
            f"The residuals of channel {list_channels(bad, names)} are autocorrelated ({worst:.2f} "
            "at lag 1), so p-values may be too small. Raise order, use order='auto', or "
            "downsample.",
            UserWarning,
            stacklevel=3,
        )
