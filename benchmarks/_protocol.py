"""How a detector is scored on real recordings. ``detect(X, sfreq)`` returns its changepoints.

Every recording is cut into epochs three ways, a third of an epoch apart. No public recording has a
known change of coupling, so those are made from resting EEG.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from _labelled import UNSCORED
from _publish import DATA
from joblib import Parallel, delayed
from scipy import fft, signal

from spectral_dep import make_epochs
from spectral_dep.metrics import changepoint_f1

CUTS = (0, 1 / 3, 2 / 3)
RESTING = ("eegmat_05rest", "eegmat_07rest", "eegmat_09rest", "malow_preictal", "rest_1")
RECOUPLINGS = ("cut", "half", "alpha", "lag", "sign")
# The size of the log gain's innovations, and its memory.
DRIFTS = {"stationary": (0.0, 0.0), "drift": (0.15, 0.8), "slow drift": (0.08, 0.95)}


class Score(NamedTuple):
    """One recording. If it has no labelled change, only ``alarms`` counts."""

    source: str
    labelled: bool
    joined: bool
    f1: float
    stability: float
    alarms: int


def score_recordings(detect):
    paths = [p for p in sorted((DATA / "labelled").glob("*.npz")) if p.stem not in UNSCORED]
    return Parallel(n_jobs=-1)(delayed(_score)(detect, path) for path in paths)


def three_cuts(path):
    """Yield the epochs, their rate, the true changes and the cut, all in epochs from the start."""
    file = np.load(path)
    sfreq = float(file["sfreq"])
    size = round(sfreq * file["epoch_s"])
    truth = file["changes_s"] * sfreq / size
    for cut in CUTS:
        X = make_epochs(file["data"][:, round(cut * size) :].astype(float), sfreq, size / sfreq)
        yield X, sfreq, truth[(cut < truth) & (truth < cut + len(X))], cut


def tolerance(X):
    return max(5, len(X) / 100)


def _score(detect, path):
    answers, f1 = [], []
    for X, sfreq, truth, cut in three_cuts(path):
        answers.append(np.asarray(detect(X, sfreq)) + cut)
        f1.append(changepoint_f1(truth, answers[-1], tolerance(X)))
    agreement = [changepoint_f1(*pair, tolerance(X)) for pair in combinations(answers, 2)]
    kind = path.stem.split("_")[0], len(truth) > 0, bool(np.load(path)["joined"])
    return Score(*kind, np.mean(f1), np.mean(agreement), sum(len(found) > 0 for found in answers))


def summarise(scores):
    """Return F1, F1 on continuous recordings, stability, and the quiet runs with an alarm."""
    labelled = [score for score in scores if score.labelled]
    return (
        np.mean([score.f1 for score in labelled]),
        np.mean([score.f1 for score in labelled if not score.joined]),
        np.mean([score.stability for score in labelled]),
        sum(score.alarms for score in scores if not score.labelled),
    )


def recouple(x, kind, sfreq, rng):
    """Return a channel with much the same spectrum, and another relation to the others."""
    elsewhere = np.roll(x, round(rng.uniform(40, 140) * sfreq))
    match kind:
        case "cut":
            return elsewhere
        case "half":
            return (x + elsewhere) / np.sqrt(2)
        case "alpha":
            alpha = abs(fft.rfftfreq(len(x), 1 / sfreq) - 10) <= 2
            return x + fft.irfft(fft.rfft(elsewhere - x) * alpha, len(x))
        case "lag":
            return np.roll(x, round(0.02 * sfreq))
    return -x


def _recoupled(detect, name, kind, n_channels, first):
    """Recouple one of two neighbouring channels at a random second, and look for that."""
    file = np.load(DATA / "labelled" / f"{name}.npz")
    sfreq, pair = int(file["sfreq"]), [first, first + 2]
    rng = np.random.default_rng([RESTING.index(name), first])
    x = file["data"][[*pair, *np.setdiff1d(range(8), pair)][:n_channels], : 180 * sfreq]
    x, change = x - x.mean(axis=1, keepdims=True, dtype=float), rng.integers(50, 130)
    x[1, change * sfreq :] = recouple(x[1], kind, sfreq, rng)[change * sfreq :]
    return np.any(abs(np.asarray(detect(make_epochs(x, sfreq), sfreq)) - change) <= 5)


def score_coupling(detect, n_channels):
    """Return the share of changes found, for each of ``RECOUPLINGS``."""
    found = Parallel(n_jobs=-1)(
        delayed(_recoupled)(detect, name, kind, n_channels, first)
        for kind in RECOUPLINGS
        for name in RESTING
        for first in (0, 2, 4, 5)
    )
    return np.reshape(found, (len(RECOUPLINGS), -1)).mean(axis=1)


def _drifting(detect, seed, size, memory):
    rng = np.random.default_rng([seed, 11])
    gain = np.exp(size * signal.lfilter([1], [1, -memory], rng.normal(size=300))[100:])
    return len(detect(rng.normal(size=(200, 4, 100)) * gain[:, None, None], 100)) > 0


def drift_alarms(detect, name, n_runs):
    """Return the share of runs with an alarm, in four channels of noise under one gain."""
    runs = (delayed(_drifting)(detect, seed, *DRIFTS[name]) for seed in range(n_runs))
    return np.mean(Parallel(n_jobs=-1)(runs))
