"""A fitted detector as text, as table rows and as a figure."""

from io import BytesIO
from typing import Any

import numpy as np

from .. import CopulaChangepointDetector
from .._utils.typing import Array
from ..plot import AffectedDisplay, ChangepointDisplay
from ..plot._common import fitted_detector

_MOST_MAPS = 4


def describe(detector: CopulaChangepointDetector, epoch_step: float) -> str:
    """List each change with its time, p-value, and the affected channels by band."""
    count = len(detector.changepoints_)
    plural = "" if count == 1 else "s"
    lines = [f"{count or 'No'} changepoint{plural} at alpha = {detector.alpha:g}"]
    for index, epoch in enumerate(detector.changepoints_):
        pvalue = detector.pvalues_[index]
        lines.append(f"{epoch * epoch_step:.10g} s (epoch {epoch}), p = {pvalue:.3g}")
        for band, channels in _by_band(detector, detector.affected_[index]).items():
            lines.append(f"    {band}: {', '.join(channels)}")
    return "\n".join(lines)


def tabulate(detector: CopulaChangepointDetector, epoch_step: float) -> list[list[Any]]:
    """Return a header and one row per change."""
    rows: list[list[Any]] = [["time_s", "epoch", "pvalue", "channels", "bands", "affected"]]
    for index, epoch in enumerate(detector.changepoints_):
        affected = detector.affected_[index]
        by_band = _by_band(detector, affected)
        rows.append(
            [
                float(f"{epoch * epoch_step:.10g}"),
                int(epoch),
                float(detector.pvalues_[index]),
                "|".join(np.array(detector.series_names_)[affected.any(axis=1)]),
                "|".join(by_band),
                "|".join(f"{name}:{band}" for band, names in by_band.items() for name in names),
            ]
        )
    return rows


def _by_band(detector: CopulaChangepointDetector, affected: Array) -> dict[str, list[str]]:
    return {
        band: [detector.series_names_[index] for index in np.flatnonzero(column)]
        for band, column in zip(detector.bands_, affected.T, strict=True)
        if column.any()
    }


def render_figure(estimator: Any, X: Any, epoch_step: float) -> bytes:
    """Return a PNG of the changes over time, beside maps of those that affect the most."""
    from matplotlib.figure import Figure

    detector = fitted_detector(estimator)
    widest = np.argsort(-detector.affected_.sum(axis=(1, 2)), kind="stable")[:_MOST_MAPS]
    n_bands, n_maps = len(detector.bands_), max(len(widest), 1)
    height = max(4, min(1.5 + 1.2 * n_bands, 30), 1.5 + 0.1 * min(detector.n_features_in_, 64))
    widths = [8.5, 1.7 + 1.5 * n_maps]
    figure = Figure(figsize=(sum(widths), height), layout="constrained")
    left, right = figure.subfigures(1, 2, squeeze=False, width_ratios=widths)[0]
    ChangepointDisplay.from_estimator(
        estimator, X, epoch_step=epoch_step, ax=left.subplots(n_bands, sharex=True)
    )
    AffectedDisplay.from_estimator(
        detector, changes=sorted(widest), epoch_step=epoch_step, ax=right.subplots(1, n_maps)
    )
    buffer = BytesIO()
    figure.savefig(buffer, format="png", dpi=110)
    return buffer.getvalue()
