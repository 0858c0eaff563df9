"""A fitted detector as text, as table rows and as a figure."""

from io import BytesIO
from typing import Any

import numpy as np

from .. import CopulaChangepointDetector
from .._utils.names import one_line
from .._utils.typing import Array
from ..plot import AffectedDisplay, ChangepointDisplay
from ..plot._common import fitted_detector
from ._fonts import fonts_for

_MOST_MAPS = 4
_COLUMNS = ["time_s", "epoch", "pvalue", "channels", "bands", "affected"]
_COLUMNS += ["interval_first_s", "interval_last_s", "power_change_db", "tau_change"]


def describe(detector: CopulaChangepointDetector, numbers: Array) -> str:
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


def tabulate(detector: CopulaChangepointDetector, numbers: Array) -> list[list[Any]]:
    """Return a header and one row per change."""
    rows: list[list[Any]] = [list(_COLUMNS)]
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
    return rows


def _seconds(detector: Any) -> tuple[list[float], list[list[float]]]:
    """Return the time of each change, and the two ends of its interval."""
    return detector.times_.round(9).tolist(), detector.interval_times_.round(9).tolist()


def _span(values: Array, digits: int) -> str:
    ends = (f"{round(float(x), digits) + 0.0:+.{digits}f}" for x in (values.min(), values.max()))
    return " to ".join(dict.fromkeys(ends))


def render_figure(estimator: Any, X: Any) -> bytes:
    """Return a PNG of the changes over time, beside maps of those that affect the most."""
    detector = fitted_detector(estimator)
    with fonts_for([*detector.channel_names_, *detector.bands_]):
        return _draw(estimator, detector, X)


def _draw(estimator: Any, detector: CopulaChangepointDetector, X: Any) -> bytes:
    from matplotlib.figure import Figure

    widest = np.argsort(-detector.affected_.sum(axis=(1, 2)), kind="stable")[:_MOST_MAPS]
    n_bands, n_maps = len(detector.bands_), max(len(widest), 1)
    height = max(4, min(1.5 + 1.2 * n_bands, 30), 1.5 + 0.1 * min(detector.n_features_in_, 64))
    widths = [8.5, 1.7 + 1.5 * n_maps]
    figure = Figure(figsize=(sum(widths), height), layout="constrained")
    left, right = figure.subfigures(1, 2, squeeze=False, width_ratios=widths)[0]
    ChangepointDisplay.from_estimator(estimator, X, ax=left.subplots(n_bands, sharex=True))
    AffectedDisplay.from_estimator(
        detector,
        changes=sorted(widest),
        measure="power",
        ax=right.subplots(1, n_maps),
    )
    buffer = BytesIO()
    figure.savefig(buffer, format="png", dpi=110)
    return buffer.getvalue()
