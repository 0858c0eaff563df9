"""Error rates of the D-vine comparison: its tables in docs/validation.md."""

import warnings

import numpy as np
from _labelled import load
from _publish import DATA, percent, publish, repeat
from scipy import stats

from spectral_dep import BandMagnitudeTransformer, DVineClarkeComparator, make_epochs
from spectral_dep.datasets import make_markov_epochs, make_stroke
from spectral_dep.io import read_recording

PAGE = "validation.md"
NULL, POWER = "at most 7%", "at least 90%"
CHANNELS = {"compare": "channels"}


def successive_taus(values):
    """Kendall's tau between each of ``(n_epochs, n_channels, n_bins)`` and the next, untied."""
    first, second = np.triu_indices(values.shape[2], 1)
    taus, before = [], None
    for epoch in values:
        signs = np.sign(epoch[:, first] - epoch[:, second])
        if before is not None:
            taus.append((before * signs).mean(axis=1))
        before = signs
    return np.array(taus)


def welch(taus, y):
    """The plain test: Welch's, on each condition's taus averaged in blocks of five."""
    sides = [taus[(y[:-1] == label) & (y[1:] == label)] for label in np.unique(y)]
    means = [x[: len(x) // 5 * 5].reshape(-1, 5, *x.shape[1:]).mean(axis=1) for x in sides]
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.nan_to_num(stats.ttest_ind(*means, equal_var=False).pvalue, nan=1.0)


def _chain(seed, design):
    run = make_markov_epochs(**design, random_state=seed)
    return run.data, run.labels


def _labelled(seed, labelling):
    X = make_markov_epochs((200, 1), random_state=seed).data[:200]
    y = np.random.default_rng([seed, 1]).random(200) < 0.3
    return X, y if labelling == "random" else np.arange(200) % labelling == 0


def _spectra(seed, band):
    X = make_stroke(120, 2, severity=0, random_state=seed).data
    return BandMagnitudeTransformer(1000, band).fit_transform(X), np.arange(120) >= 60


def _two_channels(seed, design):
    first, second = np.split(make_markov_epochs(**design, random_state=seed).data, 2)
    return np.concatenate([first, second], axis=1), None


def _drifting(seed, run_length):
    """18 bins under a slope whose logarithm is AR(1), with memory 0.9 and deviation 0.15."""
    rng = np.random.default_rng(seed)
    drift = rng.normal(size=240)
    for epoch in range(1, 240):
        drift[epoch] = 0.9 * drift[epoch - 1] + np.sqrt(1 - 0.9**2) * drift[epoch]
    shape = np.exp(-np.outer(np.exp(0.15 * drift), np.linspace(0, 1.2, 18)))
    return (shape * rng.rayleigh(size=shape.shape))[:, None], np.arange(240) // run_length % 2


def _rejections(seed, make, design, parameters=None):
    X, y = make(seed, design)
    model = DVineClarkeComparator(**parameters or {}).fit(X, y)
    cell = (0, 1, 0) if model.classes_ is None else (0, 0)
    return model.pvalue_[cell] <= 0.05, model.clarke_pvalue_[cell] <= 0.05


def simulated():
    strong, narrow, longer = {"theta": (6, 6)}, {"n_observations": 4}, {"n_epochs": (300, 300)}
    rotated, stronger = {"rotate": True}, {"theta": (1, 1.3)}
    settings = [
        ("The same chain", NULL, _chain, {}),
        ("The same chain, 40 and 100 epochs", NULL, _chain, {"n_epochs": (40, 100)}),
        ("The same chain, 14 epochs each", NULL, _chain, {"n_epochs": (14, 14)}),
        ("The same chain, parameter 6", NULL, _chain, strong),
        ("The same chain, parameter 0.45 (tau 0.18)", NULL, _chain, {"theta": (0.45, 0.45)}),
        ("The same chain, 18 bins", NULL, _chain, {"n_observations": 18}),
        ("The same chain, `truncation=2`", NULL, _chain, {}, {"truncation": 2}),
        ("The same chain, 4 bins", NULL, _chain, narrow),
        ("The same chain, 4 bins, parameter 2", NULL, _chain, narrow | {"theta": (2, 2)}),
        ("The same chain, 4 bins, parameter 6", NULL, _chain, narrow | strong),
        ("The same chain, 4 bins, parameter 20", NULL, _chain, narrow | {"theta": (20, 20)}),
        (
            "The same chain, 4 bins, parameter 6, 300 epochs each",
            NULL,
            _chain,
            narrow | strong | longer,
        ),
        ("One chain of 200, conditions alternating", NULL, _labelled, 2),
        ("One chain of 200, 30% labelled at random", NULL, _labelled, "random"),
        ("Gamma magnitudes of a stationary signal", NULL, _spectra, "gamma"),
        ("Two correlated channels of that signal", NULL, _spectra, "gamma", CHANNELS),
        ("Two channels with the same chain", NULL, _two_channels, {}, CHANNELS),
        ("Two channels with the same chain, parameter 6", NULL, _two_channels, strong, CHANNELS),
        ("Two channels, 4 bins, parameter 6", NULL, _two_channels, narrow | strong, CHANNELS),
        ("A drifting slope, conditions alternating every 30 epochs", NULL, _drifting, 30),
        ("A drifting slope, one condition after the other", "", _drifting, 120),
        ("Against its 180 degree rotation", POWER, _chain, rotated),
        ("Parameter 1 against 1.3", POWER, _chain, stronger),
        (
            "Parameter 1 against 3, 4 bins, 300 epochs each",
            "",
            _chain,
            narrow | longer | {"theta": (1, 3)},
        ),
        ("Two channels, one rotated", POWER, _two_channels, rotated, CHANNELS),
        ("Two channels, parameter 1 against 1.3", POWER, _two_channels, stronger, CHANNELS),
    ]
    rows = [
        [name, *map(percent, np.mean(repeat(_rejections, 500, *rest), axis=0)), target]
        for name, target, *rest in settings
    ]
    publish(PAGE, "vines", ["Design", "`pvalue_`", "`clarke_pvalue_`", "Target"], rows)


def _prepare(X, sfreq):
    """Return the magnitudes, and their ``(n_epochs - 1, n_channels, n_bands)`` taus."""
    transformer = BandMagnitudeTransformer(sfreq)
    magnitudes, freqs = transformer.fit_transform(X), transformer.freqs_
    bands = [(freqs > low) & (freqs <= high) for low, high in transformer.bands_.values()]
    taus = [successive_taus(np.asarray(magnitudes)[..., band]) for band in bands]
    return magnitudes, np.stack(taus, axis=-1)


def _labelled_recordings():
    """Yield each name, epochs, rate and states, without the padding that ends some."""
    for recording in load():
        kept = np.ptp(recording.X, axis=2).all(axis=1)
        yield recording.name, recording.X[kept], recording.sfreq, recording.states[kept]


def _fit(magnitudes, y):
    """The test does not depend on the families, and one is quickest."""
    return DVineClarkeComparator(families="independence").fit(magnitudes, y)


def found():
    counts = {}
    for name, X, sfreq, states in _labelled_recordings():
        kept = states != "neutral"  # the headband's third state
        sizes = np.unique(states[kept], return_counts=True)[1]
        if len(sizes) == 2 and sizes.min() >= 14:
            magnitudes, taus = _prepare(X[kept], sfreq)
            ours, peer = _fit(magnitudes, states[kept]).pvalue_, welch(taus, states[kept])
            source = f"`{name.split('_')[0]}`"
            row = np.array([1, ours.size, (ours <= 0.05).sum(), (peer <= 0.05).sum()])
            counts[source] = counts.get(source, 0) + row
    counts["All"] = sum(counts.values())
    header = ["Source", "Recordings", "Channels x bands", "`pvalue_`", "Welch on tau"]
    publish(PAGE, "vine-found", header, [[name, *row] for name, row in counts.items()])


def _deals(n_epochs, length, rng):
    """Deal blocks in turn from three starts, or in four random orders if ``length`` is negative."""
    epochs = np.arange(n_epochs)
    if length is None:
        return [epochs >= n_epochs // 2]
    if length > 0:
        return [(epochs + start * length // 3) // length % 2 for start in range(3)]
    blocks = epochs // -length
    return [rng.permutation(blocks[-1] + 1)[blocks] % 2 for _ in range(4)]


def _other_eeg():
    """EEG without a change of state that played no part in the design of the test."""
    for path, n_epochs in [("trials/eeglab_data.set", None), ("seizure/seizure_eeg.csv", 330)]:
        recording = read_recording(DATA / path, sfreq=100 if "csv" in path else None)
        names = [name.upper() for name in recording.channel_names]
        data = recording.data[[name not in ("SP1", "SP2", "CZ") for name in names]]
        yield _prepare(make_epochs(data, recording.sfreq)[:n_epochs], recording.sfreq)


def quiet():
    recordings = list(_labelled_recordings())
    calm = [_prepare(X, sfreq) for _, X, sfreq, states in recordings if len(set(states)) == 1]
    restless = [
        _prepare(X, sfreq)
        for name, X, sfreq, states in recordings
        if name.startswith(("dreams", "mitdb")) and len(set(states)) > 1
    ]
    other, rng, rows = list(_other_eeg()), np.random.default_rng(0), []
    for name, group, length, target in [
        *((f"Quiet EEG, blocks of {n} in turn", calm, n, NULL) for n in (10, 15, 20, 30, 45)),
        ("Quiet EEG, blocks of 20 at random", calm, -20, NULL),
        ("Quiet EEG, first half against second", calm, None, ""),
        ("Other EEG, blocks of 30 in turn", other, 30, NULL),
        ("Other EEG, first half against second", other, None, ""),
        ("Sleep and ECG with changes, blocks of 30 at random", restless, -30, ""),
    ]:
        fits = [
            (_fit(magnitudes, y), welch(taus, y))
            for magnitudes, taus in group
            for y in _deals(len(magnitudes), length, rng)
            if np.bincount(y, minlength=2).min() >= 14
        ]
        ours = np.concatenate([model.pvalue_.ravel() for model, _ in fits])
        peer = np.concatenate([pvalues.ravel() for _, pvalues in fits])
        alarms = sum(model.pvalue_adjusted_.min() <= 0.05 for model, _ in fits)
        levels = (percent(np.mean(pvalues <= 0.05)) for pvalues in (ours, peer))
        rows.append([name, ours.size, *levels, f"{alarms} of {len(fits)}", target])
    header = [
        "Deal",
        "Tests",
        "`pvalue_`",
        "Welch on tau",
        "Deals with an adjusted alarm",
        "Target",
    ]
    publish(PAGE, "vine-quiet", header, rows)


def sizes():
    rows = [["Truth", "0.33", "0.50", "0.00"]]
    for n_bins in (270, 18, 4):
        run = make_markov_epochs(n_channels=100, n_observations=n_bins, random_state=0)
        model = DVineClarkeComparator().fit(run.data, run.labels)
        results = model.tau_, *np.moveaxis(model.tail_dependence_, -1, 0)
        rows.append([f"{n_bins} bins", *(f"{x.mean():.2f} ± {x.std():.2f}" for x in results)])
    publish(PAGE, "vine-sizes", ["", "`tau_`", "Lower tail", "Upper tail"], rows)


SECTIONS = [simulated, found, quiet, sizes]
