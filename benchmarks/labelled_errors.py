"""The default detector on labelled recordings, beside its peers: tables of docs/validation.md."""

import warnings

import numpy as np
import ruptures
from _labelled import commonest_states, deal, load
from _publish import publish
from joblib import Parallel, delayed
from skchange.detectors import PELT
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score

from spectral_dep import BandMagnitudeTransformer, CopulaChangepointDetector
from spectral_dep.metrics import changepoint_f1, covering

PAGE = "validation.md"
METHODS = ["spectral_dep", "ruptures l2", "ruptures rbf", "ruptures rbf, half", "skchange"]
SOURCES = {
    "dreams": "Sleep stages",
    "mitdb": "ECG rhythms",
    "myo": "Forearm EMG",
    "malow": "Seizure",
    "utsa": "Seizure and tilts (UCR)",
    "eegmat": "Arithmetic, joined",
    "eegmmidb": "Eyes, joined",
    "muse": "Headband, joined",
}


def magnitudes(X, sfreq):
    with warnings.catch_warnings(action="ignore"):  # some recordings end in flat epochs
        return BandMagnitudeTransformer(sfreq).fit_transform(X)


def log_power(X, sfreq):
    bins = magnitudes(X, sfreq)
    bands = [(bins.freqs > low) & (bins.freqs <= high) for low, high in bins.bands.values()]
    power = np.hstack([np.mean(bins[..., band] ** 2, axis=2) for band in bands])
    logs = np.log(np.where(power > 0, power, np.median(power, axis=0)))
    return (logs - logs.mean(axis=0)) / logs.std(axis=0)


def detect(X, sfreq):
    """Return the changes that each of ``METHODS`` finds."""
    with warnings.catch_warnings(action="ignore"):
        ours = CopulaChangepointDetector(random_state=0).fit(magnitudes(X, sfreq)).changepoints_
    z = log_power(X, sfreq)
    unit = np.log(len(z))
    settings = [("linear", (z.shape[1] + 1) * unit), ("rbf", unit), ("rbf", unit / 2)]
    peers = [
        ruptures.KernelCPD(kernel, min_size=8).fit(z).predict(pen=penalty)[:-1]
        for kernel, penalty in settings
    ]
    return [ours, *peers, PELT().fit_predict(z)]


def _scores(shift):
    """Return the labelled recordings, their F1 and covering by method, and the quiet alarms."""
    recordings = load(shift)
    results = Parallel(n_jobs=-1)(delayed(detect)(r.X, r.sfreq) for r in recordings)
    labelled, f1, cover, alarms = [], [], [], []
    for recording, found in zip(recordings, results, strict=True):
        truth, n_epochs = recording.changes, len(recording.X)
        if len(truth):
            labelled.append(recording)
            f1.append([changepoint_f1(truth, own, max(5, n_epochs / 100)) for own in found])
            cover.append([covering(truth, own, n_epochs) for own in found])
        else:
            alarms.append([len(own) > 0 for own in found])
    return labelled, np.array(f1), np.array(cover), np.array(alarms)


def _row(name, scores):
    return [f"{name} ({len(scores)})", *(f"{x:.2f}" for x in np.mean(scores, axis=0))]


def sources():
    labelled, f1, cover, alarms = _scores(0)
    source = np.array([recording.name.split("_")[0] for recording in labelled])
    joined = np.array([recording.joined for recording in labelled])
    rows = [_row(name, f1[source == key]) for key, name in SOURCES.items()]
    rows += [_row("**All**", f1), _row("Continuous", f1[~joined]), _row("Joined", f1[joined])]
    rows += [_row("Covering, all", cover), [f"Quiet with an alarm ({len(alarms)})", *alarms.sum(0)]]
    _, f1s, _, late = zip(*map(_scores, np.arange(1, 6) / 6), strict=True)
    rows += [
        _row("Epochs cut later: all", np.vstack(f1s)),
        _row("Epochs cut later: continuous", np.vstack([own[~joined] for own in f1s])),
        [
            f"Epochs cut later: quiet with an alarm ({len(np.vstack(late))})",
            *np.vstack(late).sum(0),
        ],
    ]
    publish(PAGE, "labelled", ["F1 (recordings)", *METHODS], rows)


def _dealt(states, sfreq, lengths, seed):
    X, truth = deal(states, *lengths, np.random.default_rng([seed, *lengths]))
    return [changepoint_f1(truth, found, 1) for found in detect(X, sfreq)]


def dealt():
    pairs = [(r.sfreq, states) for r in load() if (states := commonest_states(r))]
    accuracy = []
    for sfreq, states in pairs:
        y = np.repeat([0, 1], [len(own) for own in states])
        model = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto", priors=[0.5, 0.5])
        z = log_power(np.concatenate(states), sfreq)
        accuracy.append(cross_val_score(model, z, y, scoring="balanced_accuracy").mean())
    distinct, rows = np.array(accuracy) >= 0.9, []
    for lengths in ((8, 14), (8, 40)):
        runs = Parallel(n_jobs=-1)(
            delayed(_dealt)(states, sfreq, lengths, seed)
            for sfreq, states in pairs
            for seed in range(10)
        )
        f1 = np.reshape(runs, (len(pairs), 10, -1)).mean(axis=1)
        blocks = "blocks of {} to {}".format(*lengths)
        rows += [
            _row(f"Distinct, {blocks}", f1[distinct]),
            _row(f"Similar, {blocks}", f1[~distinct]),
        ]
    publish(PAGE, "dealt", ["F1 within one epoch (pairs)", *METHODS], sorted(rows))


SECTIONS = [sources, dealt]
