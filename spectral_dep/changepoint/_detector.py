"""CopulaChangepointDetector."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from numbers import Integral, Real
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._utils.memory import check_memory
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
from ..spectral._banded import read_banded
from ._changes import Changes
from ._distances import successive_distances
from ._features import scan_features
from ._inputs import STEPS, observe, resolve_pairs
from ._observations import Observations, epoch_families
from ._scan import scan
from ._score import one_step_score
from ._successive import Tail, pick_changes


class CopulaChangepointDetector(TransformerMixin, EpochsEstimator):
    """Find the epochs at which the joint distribution of band magnitudes changes.

    Each epoch gives a bivariate sample with one point per frequency bin, modelled by two margins
    and a copula. Put this step after :class:`GammaMarginBootstrap`. A plain
    ``(n_epochs, n_channels, n_observations)`` array is read as one band with empirical margins.

    Parameters
    ----------
    method : {"scan", "successive"}, default="scan"
        ``"scan"`` pools the epochs on either side of each split, and is calibrated by
        permutations and against drift. ``"successive"`` compares neighbouring epochs only
        (Algorithm 1 of Fontaine, Frostig and Ombao), so it sees only large changes.
    pairs : {"epochs", "channels"} or list of pairs, default="epochs"
        What a series is: one channel in successive epochs, every pair of channels, or the
        listed pairs of channel indices or names.
    target : {"joint", "copula"}, default="joint"
        ``"joint"`` sees changes in power and in dependence; ``"copula"`` ignores a gain.
    families : str or sequence of str, optional
        Among ``"independence"``, ``"frank"``, ``"clayton"``, ``"gumbel"`` and ``"joe"``, the last
        three also rotated, as in ``"joe90"``, ``"joe180"`` or ``"joe270"``. By default the five
        unrotated ones and ``"joe180"``.
    margins : {"auto", "fitted", "empirical"}, default="auto"
        ``"fitted"`` always uses the bootstrap's margins. ``"empirical"`` never does, and needs no
        bootstrap step. ``"auto"`` uses them wherever one epoch stands alone (``"successive"``,
        ``transform``, ``score``) but scans each band's own magnitudes, because resampling leaks a
        change into bands that did not change.
    alpha : float, default=0.05
        The chance of any false changepoint in the whole recording, over all series and bands.
    min_size : int, default=8
        The fewest epochs in a regime. 1 acts as 2.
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
    pvalues_ : ndarray of shape (n_changepoints,)
        Corrected for the search over all epochs, series and bands.
    affected_ : ndarray of bool of shape (n_changepoints, n_series, n_bands)
        Where each change is significant.
    affected_pvalues_ : ndarray of shape (n_changepoints, n_series, n_bands)
        The corrected p-values behind ``affected_``.
    labels_ : ndarray of shape (n_epochs,)
        The regime of each epoch.
    threshold_ : ndarray of shape (n_series, n_bands) or None
        The distance thresholds of ``"successive"``.
    pairs_ : ndarray of shape (n_series, 2)
        The channels of each series.
    series_names_ : list of str
    bands_ : dict of str to (float, float)
    channel_names_ : list of str
    n_features_in_ : int
        Number of channels.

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
        "pairs": [StrOptions({"epochs", "channels"}), "array-like"],
        "target": [StrOptions({"joint", "copula"})],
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
        regime without the scored epoch. With empirical margins it is the copula term alone.
        """
        observations = self._observe(X)
        rows = self._segment(observations)
        return one_step_score(observations, rows, self._families, self._runner)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Name the columns of :meth:`transform` ``series_band``."""
        check_is_fitted(self)
        series = pair_names(self.pairs_, resolve_input_features(self, input_features))
        return feature_names(series, self.bands_)

    def to_frame(self) -> Any:
        """Return a pandas table with one row per changepoint, series and band."""
        check_is_fitted(self)
        change, series, band = np.indices(self.affected_.shape).reshape(3, -1)
        return require("pandas", "to_frame").DataFrame(
            {
                "changepoint": self.changepoints_[change],
                "pvalue": self.pvalues_[change],
                "series": np.array(self.series_names_)[series],
                "band": np.array(list(self.bands_))[band],
                "affected": self.affected_.ravel(),
                "affected_pvalue": self.affected_pvalues_.ravel(),
            }
        )

    @property
    def _families(self) -> tuple[Family, ...]:
        return epoch_families(self.families)

    @property
    def _min_size(self) -> int:
        return max(int(self.min_size), 2)

    def _fit(self, X: Any) -> tuple[Observations, Array | None]:
        self._check_parameters()
        banded = read_banded(X, fitting=True, steps=STEPS)
        names = banded.channel_names
        observations = observe(X, banded, self.margins, *resolve_pairs(self.pairs, names))
        self._check_enough(observations)
        seed = draw_seed(self.random_state)

        distances = tail = None
        thresholds = self._given_thresholds(observations.shape[1:])
        if self.method == "scan":
            changes = self._scan(observations, seed)
        else:
            distances = self._distances(observations)
            baseline = distances[observations.lag + 1 :]
            fitted = observations.bands[0].margins is not None
            tail = Tail.fit(baseline, observations.n_bins, self.target == "joint", fitted)
            if thresholds is None:
                thresholds = tail.thresholds(self.alpha, len(baseline))
            changes = pick_changes(distances, tail, thresholds, observations.lag, self._min_size)

        self.changepoints_ = observations.kept[changes.rows]
        self.labels_ = observations.labels(changes.rows)
        self.affected_, self.affected_pvalues_ = changes.affected, changes.pvalues
        self.pvalues_ = changes.pvalues.min(axis=(1, 2))
        self.threshold_ = thresholds
        self.pairs_ = observations.pairs
        self.series_names_ = pair_names(self.pairs_, names)
        banded.remember(self)
        self._lag, self._seed = observations.lag, seed
        self._tail = None if tail is None else asdict(tail)
        return observations, distances

    def _check_enough(self, observations: Observations) -> None:
        if len(observations.kept) < 2 * self._min_size:
            raise ValueError(
                f"X has {len(observations.kept)} usable epochs, too few for two regimes of "
                f"min_size={self._min_size}. Pass at least {2 * self._min_size} epochs, or lower "
                "min_size."
            )
        if self.target == "copula" and observations.n_bins.max() < 2:
            raise ValueError(
                "target='copula' needs a band with at least 2 bins. Use longer epochs or wider "
                "bands."
            )

    def _given_thresholds(self, shape: tuple[int, ...]) -> Array | None:
        if self.method == "scan" and np.asarray(self.threshold).ndim:
            raise ValueError("method='scan' takes one threshold. Pass a number, or None.")
        if self.method == "scan" or self.threshold is None:
            return None
        given = np.asarray(self.threshold, dtype=np.float64)
        if given.shape not in ((), shape[1:], shape) or not (given >= 0).all():
            raise ValueError(
                f"threshold must be a distance of at least 0, one for each of the {shape[1]} "
                f"bands, or an array of shape {shape}; got {self.threshold!r}."
            )
        return np.broadcast_to(given, shape).copy()

    def _observe(self, X: Any) -> Observations:
        check_is_fitted(self)
        banded = read_banded(X, fitting=False, steps=STEPS)
        banded.check_like(self)
        return observe(X, banded, self.margins, self.pairs_, self._lag)

    def _segment(self, observations: Observations) -> Array:
        if len(observations.kept) < 2 * self._min_size:
            return np.empty(0, dtype=np.intp)
        if self._tail is None or self.threshold_ is None:
            return self._scan(observations, self._seed).rows
        distances, tail = self._distances(observations), Tail(**self._tail)
        return pick_changes(distances, tail, self.threshold_, self._lag, self._min_size).rows

    def _distances(self, observations: Observations) -> Array:
        joint = self.target == "joint"
        return successive_distances(observations, self._families, joint, self._runner)

    def _scan(self, observations: Observations, seed: int) -> Changes:
        n_permutations = _resolve_permutations(self.n_permutations, self.alpha, self.threshold)
        what = f"{n_permutations:,} permutations of {len(observations.kept):,} epochs"
        ways = "Lower n_permutations, raise alpha, or use longer epochs."
        check_memory(8 * n_permutations * len(observations.kept), f"Drawing {what}", ways)
        if self.margins == "auto":
            observations = observations.empirical()
        return scan(
            scan_features(observations, self._families, self.target == "joint", self._runner),
            alpha=self.alpha,
            threshold=None if self.threshold is None else np.asarray(self.threshold).item(),
            min_size=self._min_size,
            n_permutations=n_permutations,
            rng=np.random.default_rng(seed),
            runner=self._runner,
        )


def _resolve_permutations(n_permutations: int | None, alpha: float, threshold: Any) -> int:
    if n_permutations is None:
        if alpha < 1e-4:
            raise ValueError(
                f"alpha={alpha:g} would take over 100,000 permutations. Raise alpha, or set "
                "n_permutations to accept the cost."
            )
        return max(999, math.ceil(10 / alpha) - 1)
    if threshold is None and 1 / (n_permutations + 1) > alpha:
        raise ValueError(
            f"n_permutations={n_permutations} can never reach alpha={alpha:g}. Use at least "
            f"{math.ceil(1 / alpha) - 1}."
        )
    return int(n_permutations)
