"""The pictures of concepts.md, which make_figures.py saves."""

import matplotlib.pyplot as plt
import numpy as np
from scipy import signal, stats

from spectral_dep import BandMagnitudeTransformer
from spectral_dep.datasets import make_stroke


def epochs():
    X = make_stroke(20, 1, sfreq=100, severity=0, random_state=0).data[:4]
    magnitudes = BandMagnitudeTransformer(100).fit_transform(X)
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 2.8), layout="constrained")
    left.plot(np.arange(400) / 100, X.ravel(), color="0.2", linewidth=0.7)
    left.axvspan(1, 2, color="C0", alpha=0.15)
    left.set(title="Four epochs", xlabel="Time (s)", xticks=range(5), xlim=(0, 4), yticks=[])
    left.grid(axis="x")
    for name, (low, high) in magnitudes.bands.items():
        inside = (magnitudes.freqs > low) & (magnitudes.freqs <= high)
        right.bar(magnitudes.freqs[inside], magnitudes[1, 0][inside], label=name)
    right.set(title="The bins of the shaded one", xlabel="Frequency (Hz)", ylabel="Magnitude")
    right.legend(frameon=False)
    return figure


def copulas():
    rng = np.random.default_rng(0)
    clayton = (1 + rng.exponential(size=(2, 500)) / rng.gamma(1 / 3, size=500)) ** (-1 / 3)
    pairs = {
        "Coupled when small": stats.rayleigh.ppf(clayton),
        "The same, at twice the gain": 2 * stats.rayleigh.ppf(clayton),
        "Coupled when large": stats.rayleigh.ppf(1 - clayton),
    }
    figure, axes = plt.subplots(2, 3, figsize=(9, 5.8), sharey="row", layout="constrained")
    for (top, bottom), (title, pair) in zip(axes.T, pairs.items(), strict=True):
        top.scatter(*pair, s=5)
        top.set(title=title, xlim=(0, 8), ylim=(0, 8), xlabel="Magnitude of channel 1")
        bottom.scatter(*stats.rankdata(pair, axis=1) / 501, s=5, color="C1")
        bottom.set(title=f"tau = {stats.kendalltau(*pair).statistic:.2f}", xlabel="Its rank")
    axes[0, 0].set_ylabel("Magnitude of channel 2")
    axes[1, 0].set_ylabel("Its rank")
    return figure


def pipeline():
    figure, panel = plt.subplots(figsize=(9, 4), layout="constrained")
    panel.set(xlim=(0, 10), ylim=(-0.6, 5.6))
    panel.set_axis_off()

    def box(x, y, name, gives, source=None, colour="C0"):
        style = {"boxstyle": "round", "facecolor": "white", "edgecolor": colour}
        text = panel.text(x, y, f"{name}\n{gives}", ha="center", va="center", size=9, bbox=style)
        if source is not None:
            ends = {"xycoords": text, "textcoords": source}
            arrow = {"arrowstyle": "->", "color": "0.4", "shrinkA": 4, "shrinkB": 4}
            panel.annotate("", (0, 0.5), (1, 0.5), arrowprops=arrow, **ends)
        return text

    start = box(0.6, 2, "Epochs", "time samples", colour="0.4")
    bands = box(2.9, 3.5, "BandMagnitudeTransformer", "magnitudes by band", start, "C1")
    margins = box(5.6, 5, "GammaMarginBootstrap", "margins (optional)", bands, "C1")
    box(8.6, 5, "CopulaChangepointDetector,\nRegimeClusterer, RegimeClassifier", "when?", margins)
    box(8.6, 3.8, "SpectralCopula, BandCoherence", "which channels go together?", bands)
    box(8.6, 2.85, "DVineClarkeComparator", "do two conditions differ?", bands)
    box(8.6, 1.9, "OnlineChangepointDetector", "is it changing now?", start)
    box(8.6, 0.95, "VBMultiscaleGranger", "which predicts which?", start)
    box(8.6, 0, "FSRatioEstimator", "how is the spectrum spread?", start)
    return figure


def haar():
    means = [np.r_[np.full(2**j, 2.0**-j), np.zeros(8 - 2**j)] for j in range(4)]
    filters = {f"Scale {j}": means[j - 1] - means[j] for j in (1, 2, 3)} | {"Smooth": means[3]}
    figure, axes = plt.subplot_mosaic(
        [[name, "gain"] for name in filters], figsize=(9, 3.8), layout="constrained"
    )
    for index, (name, weights) in enumerate(filters.items()):
        axes[name].bar(-1 - np.arange(8), weights, color=f"C{index}")
        axes[name].axhline(0, color="0.4", linewidth=0.6)
        axes[name].set(ylabel=name, yticks=[], xticks=range(-8, 0) if index == 3 else [])
        freqs, response = signal.freqz(weights, fs=128)
        axes["gain"].plot(freqs, abs(response), color=f"C{index}")
    axes["Smooth"].set_xlabel("Samples before now")
    axes["gain"].set(xlabel="Frequency (Hz), if sampled at 128 Hz", ylabel="Gain", xlim=(0, 64))
    return figure


PICTURES = [epochs, copulas, pipeline, haar]
