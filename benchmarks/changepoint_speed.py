"""Time and memory of the changepoint pipeline: its tables in docs/speed.md."""

import numba
import numpy as np
import pyvinecopulib as pv
import scipy
from _publish import machine, publish
from _timing import in_new_process, interleaved, peak_megabytes, timed
from scipy import fft, special, stats
from sklearn.pipeline import make_pipeline

from spectral_dep import BandMagnitudeTransformer, CopulaChangepointDetector, GammaMarginBootstrap
from spectral_dep.datasets import make_stroke

F = pv.BicopFamily
PANEL = [(F.clayton, 0), (F.gumbel, 0), (F.frank, 0), (F.joe, 0), (F.joe, 180)]
EDGES = [0, 4, 8, 12, 30, 300]


def pipeline(n_jobs=1):
    return make_pipeline(
        BandMagnitudeTransformer(1000, n_jobs=n_jobs),
        GammaMarginBootstrap(random_state=0, n_jobs=n_jobs),
        CopulaChangepointDetector(random_state=0, n_jobs=n_jobs),
    )


def warm_up():
    pipeline().fit_transform(make_stroke(60, 2, severity=2, random_state=0).data)


def bare_ffts():
    """600 x 32 batches of 100 resamples, each batch small enough to stay in cache."""
    batch = np.random.default_rng(0).normal(size=(100, 1000))
    for _ in range(600 * 32):
        fft.rfft(batch)


def plain_loop(magnitudes, shape, rate):
    """Algorithm 1 for one channel with numpy and pyvinecopulib, on the detector's grid."""
    distances = np.zeros(shape.shape)
    for band in range(5):
        x = magnitudes[:, EDGES[band] : EDGES[band + 1]]
        a, b = shape[:, band, None], rate[:, band, None]
        uniform = special.gammainc(a, b * x)
        lines = special.gammainc(a, b * np.linspace(x.min(), x.max(), 32))
        previous = None
        for epoch in range(1, len(x)):
            tau, points = (
                stats.kendalltau(x[epoch - 1], x[epoch])[0],
                uniform[epoch - 1 : epoch + 1].T,
            )
            candidates = [pv.Bicop()]
            for family, rotation in PANEL:
                if tau > 0 or (tau < 0 and family == F.frank):
                    candidates.append(pv.Bicop(family=family, rotation=rotation))
                    candidates[-1].parameters = candidates[-1].tau_to_parameters(tau)
            best = min(candidates, key=lambda copula: copula.aic(points))
            joint = best.cdf(np.stack(np.meshgrid(*lines[epoch - 1 : epoch + 1]), 2).reshape(-1, 2))
            if previous is not None:
                distances[epoch, band] = abs(joint - previous).max()
            previous = joint
    return distances


def time():
    warm_up()
    X = make_stroke(random_state=0).data
    front = pipeline()[:2]
    uniform = front.fit_transform(X)
    successive = CopulaChangepointDetector(method="successive")
    subset = uniform.magnitudes[:, 0], front[1].shape_[:, 0], front[1].rate_[:, 0]
    gap = abs(plain_loop(*subset) - successive.fit_transform(uniform)[:, :5]).max()
    short = make_pipeline(
        BandMagnitudeTransformer(1000), CopulaChangepointDetector(margins="empirical")
    )
    loop, distances, ffts, one, two, without = interleaved(
        lambda: plain_loop(*subset),
        lambda: successive.fit_transform(uniform),
        bare_ffts,
        lambda: pipeline(1).fit(X),
        lambda: pipeline(2).fit(X),
        lambda: short.fit(X),
    )
    rows = [
        [
            "Algorithm 1's distances",
            f"{distances:.1f} s",
            f"numpy and pyvinecopulib loop: {32 * loop:.0f} s",
            f"{32 * loop / distances:.1f} times faster",
            "at least 10",
        ],
        [
            "Default pipeline",
            f"{one:.1f} s",
            f"its 1.92 million FFTs in scipy.fft: {ffts:.1f} s",
            f"{one / ffts:.2f} times the cost",
            "at most 3",
        ],
        [
            "Default pipeline, 2 jobs",
            f"{two:.1f} s",
            "1 job",
            f"{one / two:.2f} times faster",
            "at least 1.6",
        ],
        [
            'No bootstrap, `margins="empirical"`',
            f"{without:.1f} s",
            "default pipeline",
            f"{one / without:.1f} times faster",
            "",
        ],
    ]
    note = f"The loop's distances differ from ours by at most {gap:.0e}.\n"
    note += machine(np, scipy, numba, pv)
    publish(
        "speed.md", "changepoint-time", ["Job", "Time", "Against", "Ratio", "Target"], rows, note
    )


def _fit(n_epochs):
    warm_up()
    X = make_stroke(n_epochs, random_state=0).data
    return timed(lambda: pipeline().fit(X)), peak_megabytes(), X.nbytes / 1e6


def scaling():
    (base, peak, size), (long, long_peak, long_size) = (
        in_new_process(_fit, n) for n in (600, 6000)
    )
    rows = [
        [600, f"{size:.0f} MB", f"{base:.1f} s", f"{peak:.0f} MB", "under 1 GB"],
        [
            6000,
            f"{long_size:.0f} MB",
            f"{long:.0f} s ({long / base:.1f} times)",
            f"{long_peak:.0f} MB ({long_peak / long_size:.2f} times the input)",
            "at most 15 times the time and 3 times the input",
        ],
    ]
    publish(
        "speed.md",
        "changepoint-scaling",
        ["Epochs", "Input", "Time", "Peak memory", "Target"],
        rows,
    )


SECTIONS = [time, scaling]
