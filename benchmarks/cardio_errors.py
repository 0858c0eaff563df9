"""Accuracy of beats and sliding copulas: their tables in docs/validation.md."""

import warnings

import numpy as np
import pyvinecopulib as pv
import wfdb
from _publish import DATA, percent, publish, repeat, run_example
from scipy import signal, stats
from sklearn.pipeline import make_pipeline

from spectral_dep import BeatSeriesTransformer, SlidingCopula
from spectral_dep.cardio import extract_beats
from spectral_dep.datasets import make_baroreflex
from spectral_dep.plot import LagMapDisplay

PAGE = "validation.md"


def beats_of(name):
    record = wfdb.rdrecord(DATA / "pressure" / name, channel_names=["ABP"])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Flagged")
        return extract_beats(record.p_signal, record.fs)


def beats():
    annotations = wfdb.rdann(str(DATA / "pressure" / "03700181"), "gqrsh")
    marks, times = annotations.sample / annotations.fs, beats_of("03700181").times
    transit = np.median(times[np.searchsorted(times, marks[:-2])] - marks[:-2])
    agree = np.abs(times[:, None] - marks - transit) < 0.1
    # Where the marks themselves skip a beat, they cannot confirm ours.
    steps = np.diff(marks, prepend=-np.inf, append=np.inf)[np.searchsorted(marks, times - transit)]
    judged = agree.any(axis=1) | (steps < 1.5 * np.median(np.diff(marks)))
    start, stop, reason = beats_of("3975656_0015").artefacts[0]
    try:
        dead = f"{len(beats_of('3234460_0018'))} beats"
    except ValueError as error:
        dead = f'"{str(error).split(":")[0]}"'
    rows = [
        [
            f"03700181: its {len(marks)} QRS marks with a beat {transit:.2f} ± 0.1 s later",
            percent(agree.any(axis=0).mean()),
            "98%",
        ],
        [
            "Our beats with a mark, where the marks skip none",
            percent(agree.any(axis=1)[judged].mean()),
            "98%",
        ],
        [f"All our {len(times)} beats with a mark", percent(agree.any(axis=1).mean()), ""],
        ["3975656_0015: first artefact", f"{reason}, {start:.1f} to {stop:.1f} s", "the flush"],
        ["3234460_0018", dead, "an error"],
    ]
    rat = make_baroreflex(1200, random_state=0)
    for noise in (0, 0.2, 1):
        wave = rat.pressure + np.random.default_rng(0).normal(0, noise, len(rat.pressure))
        worst = np.abs(extract_beats(wave, 1000).times - rat.beats.times).max() * 1000
        label = f"Simulated rat, noise {noise} mmHg: worst of {len(rat.beats)} beats"
        rows.append([label, f"{worst:.2f} samples", "" if noise else "1 sample"])
    publish(PAGE, "cardio-beats", ["Check", "Result", "Target"], rows)


def _blockade(seed, blockade):
    rat = make_baroreflex(blockade=blockade, random_state=seed)
    sliding = SlidingCopula(10, n_surrogates=19, random_state=seed)
    make_pipeline(BeatSeriesTransformer(10), sliding).fit(extract_beats(rat.pressure, rat.sfreq))
    return (
        sliding.lag_profile_[7],
        abs(sliding.best_lag_ - 0.7) < 0.15,
        sliding.pvalue_.min() <= 0.05,
    )


def blockades():
    rows = []
    for blockade in (None, "partial", "full", "reversed"):
        theta, *shares = np.mean(repeat(_blockade, 100, blockade), axis=0)
        rows.append([blockade or "none", f"{theta:.2f}", *map(percent, shares)])
    header = ["Blockade", "Frank's parameter at 0.7 s", "Best lag within a step", "Significant"]
    publish(PAGE, "cardio-blockades", header, rows)


def independent(name, rng):
    noise = rng.normal(size=(1700, 2))
    poles = [1, -1.9 * np.cos(0.2 * np.pi), 0.9] if name == "Shared rhythm" else [1, -0.9]
    X = stats.zscore(signal.lfilter([1], poles, noise, axis=0)[200:])
    if name == "Skewed, with ties":
        X = np.round(2 * np.exp(X))
    if name == "Spikes and gaps":
        X += 15 * (rng.random(X.shape) < 0.01)
        X[rng.integers(0, 1500, 3)] = np.nan
    return X


def _alarm(seed, name, kind):
    model = SlidingCopula(10, lags=2, n_surrogates=99, surrogate=kind, random_state=seed)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*touch a gap")
        return model.fit(independent(name, np.random.default_rng(seed))).pvalue_.min() <= 0.05


def alarms():
    kinds = {"phase": 600, "phase-permutation": 200, "shuffle": 100}
    rows = [
        [
            name,
            *(percent(np.mean(repeat(_alarm, count, name, kind))) for kind, count in kinds.items()),
        ]
        for name in ("AR(1), 0.9", "Shared rhythm", "Skewed, with ties", "Spikes and gaps")
    ]
    header = ["Series", *(f'`"{kind}"`, {count} runs' for kind, count in kinds.items())]
    publish(PAGE, "cardio-alarms", header, rows)


def _shortfall(seed, family):
    beats = make_baroreflex(40, sfreq=250, random_state=seed).data
    X = beats if seed % 2 else BeatSeriesTransformer(10).fit_transform(beats)
    model, worst = SlidingCopula(step=100, lags=24, measure=family).fit(X), -np.inf
    for i, lag in np.ndindex(model.dependence_.shape):
        u = pv.to_pseudo_obs(np.c_[X[100 * i :, 0][:100], X[100 * i + lag :, 1][:100]])
        peer = pv.Bicop(family=getattr(pv.BicopFamily, family))
        peer.fit(u)
        best, ours = peer.loglik(u), [model.dependence_[i, lag]]
        if not ours[0]:  # independence, near which pyvinecopulib's Clayton is rounding error
            worst = max(worst, best if abs(peer.parameters[0, 0]) > 1e-3 else 0)
            continue
        peer.parameters = np.c_[
            ours + ([model.degrees_of_freedom_[i, lag]] if family == "student" else [])
        ]
        worst = max(worst, best - peer.loglik(u))
    return worst


def likelihoods():
    families = "frank", "gaussian", "student", "clayton", "gumbel"
    row = [f"{max(repeat(_shortfall, 40, family)):.0e}" for family in families]
    publish(PAGE, "cardio-likelihoods", [family.title() for family in families], [row])


def tilt():
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*gap")
        example = run_example("cardiovascular.md", "pressure", DATA / "pressure")
    model, times = example["sliding"], LagMapDisplay.from_estimator(example["tilt"]).times
    edges = np.ravel(example["upright"])
    before, after = (np.searchsorted(edges, times + shift) for shift in (-15, 23))
    rows = []
    for label, parity in (("Supine", 0), ("Upright", 1)):
        own = model.dependence_[(before == after) & (before % 2 == parity)]
        profile = np.nanmean(own, axis=0)
        cells = (
            f"{profile[i]:.1f} at {model.lags_[i]:g} s"
            for i in (profile.argmax(), profile.argmin())
        )
        rows.append([label, np.isfinite(own).all(axis=1).sum(), *cells])
    note = (
        f"Over the whole recording the best lag is {model.best_lag_:g} s, with Frank's parameter "
        f"{max(model.lag_profile_, key=abs):.1f} (p = {model.pvalue_.min():.3f}).\n"
        f"{percent(np.isnan(model.dependence_).mean())} of the map touches a gap."
    )
    publish(
        PAGE, "cardio-tilt", ["Posture", "Whole windows", "Highest mean", "Lowest mean"], rows, note
    )


SECTIONS = [beats, blockades, alarms, likelihoods, tilt]
