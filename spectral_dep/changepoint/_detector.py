"""CopulaChangepointDetector."""

import copy
from collections.abc import Sequence
from dataclasses import asdict
from numbers import Integral, Real
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._utils.clock import ClockMixin
from .._utils.mne_objects import annotations_at
from .._utils.names import feature_names, resolve_input_features
from .._utils.optional import require
from .._utils.pairs import pair_names
from .._utils.random import draw_seed
from .._utils.sklearn import (
    PARALLEL_CONSTRAINTS,
    PROBABILITY,
    RANDOM_STATE_CONSTRAINT,
    EpochsEstimator,
    Interval,
    StrOptions,
)
from .._utils.typing import Array, RandomStateLike
from ..copula._families import Family
from ..spectral._banded import Banded
from ._changes import Changes
from ._distances import successive_distances
from ._features import scan_features, table_features
from ._inputs import name_bands, observe, read_input, resolve_pairs
from ._observations import Observations, epoch_families
from ._scan import scan
from ._score import one_step_score
from ._settings import check_enough, check_level, given_thresholds, resolve_permutations
from ._successive import Tail, add_intervals, pick_changes
from ._summaries import Summaries, regime_differences, summarise
from ._table import table_noise, table_score, table_values


class CopulaChangepointDetector(ClockMixin, TransformerMixin, EpochsEstimator):
    """Find the epochs at which the joint distribution of band magnitudes changes.

    Each epoch gives a bivariate sample with one point per frequency bin, modelled by two margins
    and a copula. Put this step after :class:`BandMagnitudeTransformer`, with or without
    :class:`GammaMarginBootstrap` between them. A plain ``(n_epochs, n_channels, n_observations)``
    array is read as one band with empirical margins.

    Parameters
    ----------
    method : {"scan", "successive"}, default="scan"
        ``"scan"`` weighs whole segmentations against drift, and then tests every series and band
        between their changes. ``"successive"`` compares neighbouring epochs only (Algorithm 1 of
        Fontaine, Frostig and Ombao), so it sees only large changes.
    pairs : {"epochs", "channels", "bands"} or list of pairs, default="epochs"
        What a series is: one channel in successive epochs, every pair of channels, two bands of
        one channel, or the listed pairs of channel indices or names. With ``"bands"``, the band
        axis of every result runs over the pairs of bands.
    target : {"joint", "copula", "level"}, default="joint"
        ``"joint"`` sees changes in power and in dependence; ``"copula"`` ignores a gain.
        ``"level"`` takes a table ``(n_epochs, n_features)``, and each feature is a series.
    families : str or sequence of str, optional
        Among ``"independence"``, ``"frank"``, ``"clayton"``, ``"gumbel"`` and ``"joe"``, the last
        three also rotated, as in ``"joe90"``, ``"joe180"`` or ``"joe270"``. By default the five
        unrotated ones and ``"joe180"``.
    margins : {"auto", "fitted", "empirical"}, default="auto"
        ``"fitted"`` always uses the bootstrap's margins. ``"empirical"`` never does, and needs no
        bootstrap step. ``"auto"`` uses them, if there is such a step, wherever one epoch stands
        alone (``"successive"``, ``transform``, ``score``). It scans each band's own magnitudes,
        because resampling leaks a change into bands that did not change.
    alpha : float, default=0.05
        The chance of any false changepoint in the whole recording, over all series and bands.
    min_size : int, default=8
        The fewest epochs in a regime. 1 acts as 2. The scan takes a disturbance of up to three
        epochs for an artefact, unless it is this long.
    n_permutations : int, optional
        Permutations for ``"scan"``. The smallest p-value is ``1 / (n_permutations + 1)``.
        By default 999, or more if ``alpha`` is below 0.01.
    threshold : float or array-like, optional
        Replaces ``alpha``. For ``"successive"`` a distance: one, one per band, or
        ``(n_series, n_bands)``. For ``"scan"`` one value of its statistic, a z score.
    random_state : int, RandomState or Generator, optional
    n_jobs : int, optional
        Number of joblib workers.
    verbose : bool or int, default=0
        Show a progress bar.

    Attributes
    ----------
    changepoints_ : ndarray of shape (n_changepoints,)
        The first epoch of each new regime, ascending. Flat epochs keep their numbers.
    times_ : ndarray of shape (n_changepoints,) or None
        When those epochs start, in seconds from the start of the recording. The epochs of a plain
        array are taken to follow one another. None if no step knew the sampling rate.
    epoch_times_ : ndarray of shape (n_epochs,) or None
        The same for every epoch.
    pvalues_ : ndarray of shape (n_changepoints,)
        Corrected for the search over all epochs, series and bands.
    intervals_ : ndarray of shape (n_changepoints, 2)
        The first and last epoch of a 95% interval for each change. It spans a gradual onset.
    affected_ : ndarray of bool of shape (n_changepoints, n_series, n_bands)
        Where each change is significant. A small change that many channels share may be
        significant in none of them alone.
    affected_pvalues_ : ndarray of shape (n_changepoints, n_series, n_bands)
        The corrected p-values behind ``affected_``.
    power_change_ : ndarray of shape (n_changepoints, n_series, n_bands)
        Mean power in dB in the regime after each change, minus that in the regime before. For a
        pair, the mean of its two members. For a plain array, power is the variance in an epoch.
    tau_change_ : ndarray of shape (n_changepoints, n_series, n_bands)
        Mean Kendall's tau, after minus before. This and the power are NaN for ``"level"``.
    level_change_ : ndarray of shape (n_changepoints, n_series, 1) or None
        For ``"level"``, each feature's mean after minus before, in its own unit.
    labels_ : ndarray of shape (n_epochs,)
        The regime of each epoch.
    threshold_ : ndarray of shape (n_series, n_bands) or None
        The distance thresholds of ``"successive"``.
    pairs_ : ndarray of shape (n_series, 2)
        The channels of each series.
    series_names_ : list of str
    band_names_ : list of str
        The names along the results' last axis: the bands, or their pairs.
    bands_ : dict of str to (float, float)
    channel_names_ : list of str
    n_features_in_ : int
        Number of channels, or of a table's columns.

    Examples
    --------
    >>> from spectral_dep import CopulaChangepointDetector
    >>> from spectral_dep.datasets import make_clayton_epochs
    >>> X = make_clayton_epochs(gain=2.0, random_state=0).data
    >>> CopulaChangepointDetector(pairs=[(0, 1)], random_state=0).fit(X).changepoints_
    array([120])
    """

    _parameter_constraints: ClassVar = {
        "method": [StrOptions({"scan", "successive"})],
        "pairs": [StrOptions({"epochs", "channels", "bands"}), "array-like"],
        "target": [StrOptions({"joint", "copula", "level"})],
        "families": [str, "array-like", None],
        "margins": [StrOptions({"auto", "fitted", "empirical"})],
        "alpha": PROBABILITY,
        "min_size": [Interval(Integral, 1, None, closed="left")],
        "n_permutations": [Interval(Integral, 1, None, closed="left"), None],
        "threshold": [Interval(Real, 0, None, closed="left"), "array-like", None],
        "random_state": RANDOM_STATE_CONSTRAINT,
        **PARALLEL_CONSTRAINTS,
    }

    def __init__(
        self,
        *,
        method: str = "scan",
        pairs: str | Sequence[tuple[int | str, int | str]] = "epochs",
        target: str = "joint",
        families: str | Sequence[str] | None = None,
        margins: str = "auto",
        alpha: float = 0.05,
        min_size: int = 8,
        n_permutations: int | None = None,
        threshold: ArrayLike | None = None,
        random_state: RandomStateLike = None,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.method = method
        self.pairs = pairs
        self.target = target
        self.families = families
        self.margins = margins
        self.alpha = alpha
        self.min_size = min_size
        self.n_permutations = n_permutations
        self.threshold = threshold
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(self, X: Any, y: Any = None) -> Self:
        """Find the changepoints of ``X``. ``"successive"`` also learns its thresholds from it."""
        self._fit(X)
        return self

    def fit_predict(self, X: Any, y: Any = None) -> Array:
        """Fit, and return the regime of each epoch."""
        self._fit(X)
        return self.labels_.copy()

    def fit_transform(self, X: Any, y: Any = None) -> Array:
        """Fit, and return the successive distances as :meth:`transform` does."""
        observations, distances = self._fit(X)
        return observations.to_epochs(
            self._distances(observations) if distances is None else distances
        )

    def predict(self, X: Any) -> Array:
        """Segment ``X`` and return the regime of each of its epochs, counted from 0.

        ``X`` may be a new recording. ``"successive"`` applies the thresholds learnt in ``fit``;
        ``"scan"`` calibrates on ``X``. Fewer than ``2 * min_size`` epochs are one regime.
        """
        observations = self._observe(X)
        return observations.labels(self._segment(observations))

    def transform(self, X: Any) -> Array:
        """Return the Kolmogorov-Smirnov distance from each epoch's model to the one before.

        For ``"level"`` it is each feature's absolute difference, in units of its noise in ``fit``.

        Returns
        -------
        ndarray of shape (n_epochs, n_series * n_bands)
            0 for flat epochs and where there is no earlier model: the first epoch, and with
            ``pairs="epochs"`` the second.
        """
        observations = self._observe(X)
        return observations.to_epochs(self._distances(observations))

    def score(self, X: Any, y: Any = None) -> float:
        """Return the mean one-step-ahead log density of ``X``. Higher is better.

        It is :meth:`GammaMarginBootstrap.score` plus the log density of a copula pooled over the
        regime without the scored epoch. Magnitudes without the bootstrap's margins are scored
        under a Gamma fitted to the previous epoch's own bins, so candidates that differ in
        ``margins`` are comparable. A plain array has the copula term alone, and a table is scored
        around the mean of its regime so far.
        """
        observations = self._observe(X)
        if len(observations.kept) < 2:
            raise ValueError("score needs at least 2 epochs that are not flat. Pass more epochs.")
        rows = self._segment(observations)
        if self._noise is not None:
            return table_score(table_values(observations) / self._noise, rows)
        return one_step_score(observations, rows, self._families, self._runner)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Name the columns of :meth:`transform` ``series_band``."""
        check_is_fitted(self)
        series = pair_names(self.pairs_, resolve_input_features(self, input_features))
        return feature_names(series, self.band_names_)

    def to_frame(self) -> Any:
        """Return a pandas table with one row per changepoint, series and band."""
        check_is_fitted(self)
        change, series, band = np.indices(self.affected_.shape).reshape(3, -1)
        sizes = {"power_change": self.power_change_, "tau_change": self.tau_change_}
        if self.level_change_ is not None:
            sizes = {"level_change": self.level_change_}
        times = self._time_column(self.changepoints_[change])
        if self._clock is not None:
            times["time_first"], times["time_last"] = self._clock.spans(self.intervals_)[change].T
        return require("pandas", "to_frame").DataFrame(
            {
                "changepoint": self.changepoints_[change],
                "pvalue": self.pvalues_[change],
                "series": np.array(self.series_names_)[series],
                "band": np.array(self.band_names_)[band],
                "affected": self.affected_.ravel(),
                "affected_pvalue": self.affected_pvalues_.ravel(),
                "interval_first": self.intervals_[change, 0],
                "interval_last": self.intervals_[change, 1],
                **{name: size.ravel() for name, size in sizes.items()},
                **times,
            }
        )

    def to_annotations(self, raw: Any) -> Any:
        """Return the changes as ``mne.Annotations`` named "changepoint", for ``raw``.

        ``raw`` is the ``mne.Raw`` that the epochs were cut from. Pass the result to
        ``raw.set_annotations``.
        """
        check_is_fitted(self)
        if self._clock is None:
            raise ValueError(
                "The detector does not know the times of its epochs. Fit it directly after "
                "BandMagnitudeTransformer, or on a pandas table whose index is named 'time'."
            )
        return annotations_at(self._clock[self.changepoints_], raw, "changepoint")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = self.target == "level"
        tags.input_tags.three_d_array = self.target != "level"
        return tags

    @property
    def _families(self) -> tuple[Family, ...]:
        return epoch_families(self.families)

    @property
    def _min_size(self) -> int:
        return max(int(self.min_size), 2)

    def _fit(self, X: Any) -> tuple[Observations, Array | None]:
        self._check_parameters()
        if self.target == "level":
            check_level(self.method, self.pairs, self.margins)
        banded = read_input(X, self.target, fitting=True)
        pairs, lag = resolve_pairs(self.pairs, banded.channel_names)
        observations = observe(X, banded, self.margins, pairs, lag)
        check_enough(observations, self.target, self._min_size)
        seed = draw_seed(self.random_state)

        distances = tail = None
        thresholds = given_thresholds(self.threshold, self.method, observations.shape[1:])
        summaries = self._summarise(observations)
        if self.method == "scan":
            changes = self._scan(observations, summaries, seed)
        else:
            distances = self._distances(observations)
            baseline = distances[lag + 1 :]
            fitted = observations.bands[0].margins is not None
            tail = Tail.fit(baseline, observations.n_bins, self.target == "joint", fitted)
            if thresholds is None:
                thresholds = tail.thresholds(self.alpha, len(baseline))
            changes = pick_changes(distances, tail, thresholds, lag, self._min_size)

        self.threshold_, self.pairs_ = thresholds, pairs
        self.series_names_ = pair_names(pairs, banded.channel_names)
        self.band_names_ = name_bands(list(banded.bands), pairs, lag)
        banded.remember(self)
        self._lag, self._seed = lag, seed
        self._tail = None if tail is None else asdict(tail)
        self._noise = table_noise(table_values(observations)) if summaries is None else None
        self._report(banded, observations, summaries, changes)
        return observations, distances

    def _report(
        self,
        banded: Banded,
        observations: Observations,
        summaries: Summaries | None,
        changes: Changes,
    ) -> None:
        """Store the attributes that describe one recording."""
        members = observations.channels[1]
        self.level_change_: Array | None = None
        if summaries is None:
            table = table_values(observations)[..., None]
            self.level_change_ = regime_differences(table, changes.rows)
            self.power_change_, self.tau_change_ = np.full((2, *changes.affected.shape), np.nan)
        else:
            sizes = summaries.differences(changes.rows, members, self._lag)
            self.power_change_, self.tau_change_ = sizes
            if self._tail is not None:
                joint = self.target == "joint"
                changes = add_intervals(changes, summaries, members, joint, self._min_size)
        self.changepoints_, self.pvalues_ = observations.kept[changes.rows], changes.pvalues
        self._set_clock(banded.clock)
        self.times_ = None if banded.clock is None else banded.clock.starts[self.changepoints_]
        self.intervals_ = observations.intervals(changes.bounds)
        self.affected_, self.affected_pvalues_ = changes.affected, changes.cell_pvalues
        self.labels_ = observations.labels(changes.rows)
        self._fingerprint: int | None = banded.fingerprint

    def _applied_to(self, X: Any) -> Self:
        """Return a copy whose results describe ``X``, segmented as :meth:`predict` does."""
        observations, other = self._observe(X), copy.copy(self)
        summaries = self._summarise(observations)
        other._report(self._read(X), observations, summaries, self._detect(observations, summaries))
        return other

    def _migrate(self, version: int) -> None:
        """Times, and in format 1 intervals and sizes, cannot be had without the recording."""
        super()._migrate(version)
        if version < 3 and hasattr(self, "changepoints_"):
            self.times_ = None
        if version < 2 and hasattr(self, "changepoints_"):
            self.intervals_ = np.full((len(self.changepoints_), 2), np.nan)
            self.power_change_, self.tau_change_ = np.full((2, *self.affected_.shape), np.nan)
            self.band_names_ = list(self.bands_)
            self.level_change_ = self._noise = self._fingerprint = None

    def _read(self, X: Any) -> Banded:
        check_is_fitted(self)
        banded = read_input(X, self.target, fitting=False)
        banded.check_like(self)
        return banded

    def _observe(self, X: Any) -> Observations:
        observations = observe(X, self._read(X), self.margins, self.pairs_, self._lag)
        fitted = observations.bands[0].margins is not None
        if self._tail is not None and Tail(**self._tail).fitted_margins != fitted:
            raise ValueError(
                f"The thresholds were learnt {'without' if fitted else 'with'} "
                "GammaMarginBootstrap. Prepare X with the same steps as in fit, or fit again."
            )
        return observations

    def _summarise(self, observations: Observations) -> Summaries | None:
        if self.target == "level":
            return None
        return summarise(observations, self._families, self._runner)

    def _segment(self, observations: Observations) -> Array:
        scanning = self._tail is None and len(observations.kept) >= 2 * self._min_size
        return self._detect(observations, self._summarise(observations) if scanning else None).rows

    def _detect(self, observations: Observations, summaries: Summaries | None) -> Changes:
        if len(observations.kept) < 2 * self._min_size:
            return Changes.none(*observations.shape[1:])
        if self._tail is None or self.threshold_ is None:
            return self._scan(observations, summaries, self._seed)
        distances, tail = self._distances(observations), Tail(**self._tail)
        return pick_changes(distances, tail, self.threshold_, self._lag, self._min_size)

    def _distances(self, observations: Observations) -> Array:
        if self.target == "level":
            table = table_values(observations)
            return abs(np.diff(table, axis=0, prepend=table[:1]) / self._noise)[..., None]
        joint = self.target == "joint"
        return successive_distances(observations, self._families, joint, self._runner)

    def _scan(self, observations: Observations, summaries: Summaries | None, seed: int) -> Changes:
        n_rows, min_size = len(observations.kept), self._min_size
        count = resolve_permutations(self.n_permutations, self.alpha, self.threshold, n_rows)
        if summaries is None:
            table = table_values(observations)
            features = table_features(table / table_noise(table), min_size)
        else:
            scanned = observations if self.margins == "fitted" else observations.empirical()
            joint = self.target == "joint"
            features = scan_features(scanned, summaries, joint, min_size, self._runner)
        return scan(
            features,
            alpha=self.alpha,
            threshold=None if self.threshold is None else float(np.asarray(self.threshold)),
            min_size=min_size,
            n_permutations=count,
            rng=np.random.default_rng(seed),
            runner=self._runner,
        )
