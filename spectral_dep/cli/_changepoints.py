"""``spectral-dep changepoints``."""

from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .. import CopulaChangepointDetector
from .._utils.names import abbreviate, one_line
from .._utils.typing import Array
from ..plot import AffectedDisplay, ChangepointDisplay
from . import _options, _references
from ._progress import step
from ._reading import Source, band_magnitudes, read
from ._result import Command, Plot, Result, Table
from ._wording import counted, magnitudes_method

_MOST_MAPS, _MOST_TOLD = 4, 5
_COLUMNS = ["time_s", "epoch", "pvalue", "channels", "bands", "affected"]
_COLUMNS += ["interval_first_s", "interval_last_s", "power_change_db", "tau_change"]
_HEADINGS = {
    "time_s": "Time (s)",
    "interval_first_s": "95% interval from",
    "interval_last_s": "to",
    "pvalue": "Corrected p",
    "bands": "Bands",
    "channels": "Channels",
}


def _add_options(add: _options.Add) -> None:
    _options.add_bands(add)
    _options.add_alpha(add, "changepoint")


def _analyse(paths: list[Path], options: Namespace) -> Result:
    return scan(read(paths[0], options), options)


def scan(source: Source, options: Namespace) -> Result:
    """Find the changes of a recording."""
    detector = CopulaChangepointDetector(
        alpha=options.alpha,
        random_state=options.seed,
        n_jobs=options.jobs,
        verbose=not options.quiet,
    )
    epochs, magnitudes = band_magnitudes(source, options, fewest=2 * detector.min_size)
    step("Scanning")
    detector.fit(magnitudes)
    times, count = _seconds(detector)[0], len(detector.changepoints_)
    caption = (
        "Left: the magnitude in each band over time, with a line at each change. Right: the change "
        f"in power by channel and band, at up to {_MOST_MAPS} changes that affect the most."
    )
    return Result(
        sources=[source],
        bands=detector.bands_,
        finding=_finding(detector),
        text=_describe(detector, epochs.selection),
        tables=[_tabulate(detector, epochs.selection), _sizes(detector)],
        plots=[Plot(caption, partial(_draw, detector, magnitudes))],
        methods=f"{magnitudes_method(detector.bands_, options)} Changes in each band's power, in "
        "the distribution of its magnitudes and in the copula between successive epochs were "
        "sought with a scan that builds on Fontaine et al. (arXiv:1809.08785). Each step was "
        "weighed against drift and against permutations of the epochs, with at least "
        f"{detector.min_size} epochs between changes. The chance of any false change was set to "
        f"{options.alpha:g}, over all epochs, channels and bands.",
        settings={"notch": options.notch, "alpha": options.alpha},
        summary={
            "n_changepoints": count,
            "times_s": "|".join(f"{time:.10g}" for time in times),
            "smallest_pvalue": float(detector.pvalues_.min()) if count else None,
        },
    )


def _finding(detector: CopulaChangepointDetector) -> list[str]:
    times, spans = _seconds(detector)
    if not times:
        return [
            f"No change was found at alpha = {detector.alpha:g}. That does not show that the "
            "recording is steady: a small or slow change can be missed."
        ]
    listed = abbreviate([f"{time:.10g} s" for time in times])
    lines = [f"The recording has {counted(len(times), 'change')}, at {listed}."]
    sizes = detector.affected_.sum(axis=(1, 2))
    for index in sorted(np.argsort(-sizes, kind="stable")[:_MOST_TOLD]):
        affected, (first, last) = detector.affected_[index], spans[index]
        effects = [
            f"{band} in {_some(np.array(detector.series_names_)[cells])} (power "
            f"{_span(power[cells], 1)} dB)"
            for band, cells, power in zip(
                detector.band_names_, affected.T, detector.power_change_[index].T, strict=True
            )
            if cells.any()
        ]
        lines.append(
            f"The change at {times[index]:.10g} s (95% interval {first:.10g} to {last:.10g} s, p = "
            f"{detector.pvalues_[index]:.3g}) affects "
            f"{'; '.join(effects) or 'no single channel and band significantly'}."
        )
    return lines


def _some(channels: Array) -> str:
    return ", ".join(channels) if len(channels) <= 3 else f"{len(channels)} channels"


def _sizes(detector: Any) -> Table:
    change, band, series = np.nonzero(detector.affected_.transpose(0, 2, 1))
    columns = {
        "time_s": detector.times_.round(9)[change],
        "band": np.array(detector.band_names_)[band],
        "channel": np.array(detector.series_names_)[series],
        "power_change_db": detector.power_change_[change, series, band],
        "tau_change": detector.tau_change_[change, series, band],
    }
    headings = "Time (s)", "Band", "Channel", "Change in power (dB)", "Change in tau"
    caption = (
        "The affected channels and bands. Kendall's tau says how much an epoch's spectrum "
        "resembles that of the epoch before."
    )
    return Table(caption, columns, dict(zip(columns, headings, strict=True)))


def _describe(detector: CopulaChangepointDetector, numbers: Array) -> str:
    """List each change with its time, p-value and interval, and its size in each affected band.

    ``numbers`` are those that the epochs would have if none had been left out.
    """
    count = len(detector.changepoints_)
    plural = "" if count == 1 else "s"
    times, spans = _seconds(detector)
    lines = [f"{count or 'No'} changepoint{plural} at alpha = {detector.alpha:g}"]
    for index, epoch in enumerate(detector.changepoints_):
        first, last = spans[index]
        lines.append(
            f"{times[index]:.10g} s (epoch {numbers[epoch]}), p = {detector.pvalues_[index]:.3g}, "
            f"95% interval {first:.10g} to {last:.10g} s"
        )
        affected, power = detector.affected_[index], detector.power_change_[index]
        for band in np.flatnonzero(affected.any(axis=0)):
            series = affected[:, band]
            names = ", ".join(map(one_line, np.array(detector.series_names_)[series]))
            lines.append(f"    {detector.band_names_[band]}: {names}")
            sizes = (
                _span(power[series, band], 1),
                _span(detector.tau_change_[index, series, band], 2),
            )
            lines.append(f"        power {sizes[0]} dB, tau {sizes[1]}")
        if not affected.any():
            means = zip(detector.band_names_, power.mean(axis=0), strict=True)
            lines.append("    no single channel and band is significant; mean power change:")
            lines.append("        " + ", ".join(f"{band} {size:+.1f} dB" for band, size in means))
    return "\n".join(lines)


def _tabulate(detector: CopulaChangepointDetector, numbers: Array) -> Table:
    """Return one row per change."""
    rows: list[list[Any]] = []
    times, spans = _seconds(detector)
    names, bands = np.array(detector.series_names_), np.array(detector.band_names_)
    for index, epoch in enumerate(detector.changepoints_):
        affected = detector.affected_[index]
        band, series = np.nonzero(affected.T)
        cells = [f"{name}:{own}" for name, own in zip(names[series], bands[band], strict=True)]
        sizes = (
            "|".join(f"{cell}={x:.3g}" for cell, x in zip(cells, size[series, band], strict=True))
            for size in (detector.power_change_[index], detector.tau_change_[index])
        )
        rows.append(
            [
                times[index],
                int(numbers[epoch]),
                float(detector.pvalues_[index]),
                "|".join(names[affected.any(axis=1)]),
                "|".join(bands[affected.any(axis=0)]),
                "|".join(cells),
                *spans[index],
                *sizes,
            ]
        )
    columns = {name: [row[index] for row in rows] for index, name in enumerate(_COLUMNS)}
    return Table("The changes, in time order.", columns, _HEADINGS)


def _seconds(detector: Any) -> tuple[list[float], list[list[float]]]:
    """Return the time of each change, and the two ends of its interval."""
    return detector.times_.round(9).tolist(), detector.interval_times_.round(9).tolist()


def _span(values: Array, digits: int) -> str:
    ends = (f"{round(float(x), digits) + 0.0:+.{digits}f}" for x in (values.min(), values.max()))
    return " to ".join(dict.fromkeys(ends))


def _draw(detector: CopulaChangepointDetector, X: Any, figure: Any) -> None:
    widest = np.argsort(-detector.affected_.sum(axis=(1, 2)), kind="stable")[:_MOST_MAPS]
    n_bands, n_maps = len(detector.bands_), max(len(widest), 1)
    height = max(4, min(1.5 + 1.2 * n_bands, 30), 1.5 + 0.1 * min(detector.n_features_in_, 64))
    widths = [8.5, 1.7 + 1.5 * n_maps]
    figure.set_size_inches(sum(widths), height)
    left, right = figure.subfigures(1, 2, squeeze=False, width_ratios=widths)[0]
    ChangepointDisplay.from_estimator(detector, X, ax=left.subplots(n_bands, sharex=True))
    AffectedDisplay.from_estimator(
        detector,
        changes=sorted(widest),
        measure="power",
        ax=right.subplots(1, n_maps),
    )


CHANGEPOINTS = Command(
    name="changepoints",
    purpose="find the changepoints of a recording",
    question="When did the recording change?",
    add_options=_add_options,
    analyse=_analyse,
    tables=("changepoints.csv", "affected.csv"),
    plots=("changepoints.png",),
    limits=(
        "A real change need not be the one you expected. Resting EEG has lasting shifts of its "
        "own, and an artefact of over three epochs can count as a change. Check the size and the "
        "channels.",
        "Very slow drift cannot always be told from a step, and can be reported more often than "
        "alpha says.",
        "No change is placed within 8 epochs of another, or of either end.",
        "The p-values were calibrated partly by simulation, and are approximate.",
    ),
    references=(_references.CHANGEPOINTS,),
)
