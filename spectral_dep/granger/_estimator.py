"""VBMultiscaleGranger."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import permutations
from numbers import Integral, Real
from typing import Any, ClassVar, Self

import numpy as np
from joblib import effective_n_jobs
from scipy import stats
from sklearn.base import TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._utils.labels import encode_labels
from .._utils.names import default_channel_names, feature_names, resolve_input_features
from .._utils.pairs import all_pairs, ordered_pairs
from .._utils.parallel import chunks
from .._utils.random import draw_seed
from .._utils.sklearn import (
    PARALLEL_CONSTRAINTS,
    POSITIVE_OR_NONE,
    PROBABILITY,
    RANDOM_STATE_CONSTRAINT,
    EpochsEstimator,
    Interval,
    StrOptions,
)
from .._utils.typing import Array, RandomStateLike
from .._utils.validation import agreed_sfreq, check_epochs, check_like_fitted, check_same_timing
from . import _checks
from ._attributes import store_model, store_tests
from ._design import Design, centred_signal, make_design, time_major
from ._forecast import predictive_log_density, residual_autocorrelation, trial_evidence
from ._model import Settings
from ._paths import Paths, compare_paths, fit_paths
from ._selection import candidate_bases, candidate_bounds
from ._significance import Significance
from ._smoother import padded
from ._surrogates import Resampling
from ._tables import cluster_table, sample_table

_AUTO = StrOptions({"auto"})


class VBMultiscaleGranger(TransformerMixin, EpochsEstimator):
    """Find when, and at which time scale, one channel's past helps to predict another.

    Each channel is regressed on the past of all channels, with coefficients that drift over time
    and are shared by the trials. The fit is variational Bayes. Epochs are trials, aligned in time;
    pass one continuous ``(n_channels, n_times)`` recording as ``X[None]``.

    Results are indexed ``[source, target]``, and are conditional on all other channels. The first
    ``history_`` samples have no full past and are NaN in every result over time. A channel has
    statistic 0 and p-value 1 against itself.

    Parameters
    ----------
    sfreq : float, optional
        Sampling rate in hertz. ``mne.Epochs`` supply it. Without it, times are in samples and
        frequencies in cycles per sample.
    n_scales : int or "auto", default=4
        Number of Haar wavelet scales beside the smooth; 0 regresses on plain lags.
    order : int, sequence of int or "auto", default=2
        Regressors per channel and scale, or ``n_scales + 1`` such numbers, the smooth's last.
    max_scales : int, default=5
        The most that ``n_scales="auto"`` tries.
    max_order : int, optional
        The most that ``order="auto"`` tries: by default 10 plain lags, or 4 per scale. Candidates
        that reach back over a third of a trial are not tried.
    model : {"separate", "joint"}, default="separate"
        One regression per target, with random-walk coefficients; or one state for all targets,
        with a full noise covariance, one rate of drift and a learned decay towards zero.
    drift : {"source", "coefficient", "shared"}, default="source"
        Which of a target's coefficients drift at the same rate in the separate model.
    center : bool, default=True
        Remove the evoked response, which is the mean across trials, or one trial's own mean.
        Switch it off only for signals whose mean is known to be zero.
    compare : {"conditions"}, optional
        Test the difference between the two conditions in ``y`` instead of the coupling itself.
    correction : {"cluster", "bonferroni", "duration"} or None, default="cluster"
        The correction over time. ``"duration"`` only discards brief effects, and controls no rate.
    n_permutations : int, default=199
        Number of surrogates for ``"cluster"``, each a new fit for every pair. 0 is the same as
        ``correction=None``, and suits grid searches and feature extraction.
    surrogate : {"signs", "trials", "shift"}, default="signs"
        Flip the signs of residuals, permute the source's trials, or shift the source in time.
        Conditions are always compared by permuting their labels.
    alpha : float, default=0.05
        The level for ``onset_`` and for ``"duration"``.
    cluster_alpha : float, default=0.05
        The pointwise level at which samples form clusters.
    min_duration : float, optional
        The shortest effect that ``"duration"`` keeps, in seconds; by default 5% of a trial.
    score_start : float, optional
        The time from which :meth:`score` counts samples. By default it skips a quarter of a trial
        or, if that is under 128 samples, 128 samples or half a trial.
    tol : float, default=0.01
        A fit ends when no precision would change by more than this fraction.
    max_iter : int, default=200
        The most passes of the smoother from each start.
    channel_names : sequence of str, optional
        Names for an array's channels.
    random_state : int, RandomState or Generator, optional
    n_jobs : int, optional
        Number of joblib workers.
    verbose : bool or int, default=0
        Show a progress bar.

    Attributes
    ----------
    statistic_ : ndarray of shape (n_channels, n_channels, n_times)
        The Wald statistic of all the source's coefficients.
    pvalue_ : ndarray of the same shape
        Corrected over time within the pair. Under ``"cluster"`` a sample has its cluster's p-value.
    pvalue_adjusted_ : ndarray of the same shape
        Corrected over pairs as well.
    pointwise_pvalue_ : ndarray of the same shape
        From the chi-square distribution, uncorrected.
    scale_statistic_, scale_pvalue_, scale_pvalue_adjusted_, scale_pointwise_pvalue_ : ndarray
        The same by scale, ``(n_channels, n_channels, n_scales + 1, n_times)``, finest first. The
        correction covers scales too, and no scale has a p-value below the overall one.
    clusters_ : list of :class:`spectral_dep.granger.Cluster`
        Every cluster, significant or not.
    onset_ : ndarray of shape (n_channels, n_channels)
        The half-height onset of the pair's largest significant cluster; NaN if there is none.
    peak_scale_ : ndarray of int of shape (n_channels, n_channels)
        The scale with the largest statistic per coefficient, averaged over time with the overall
        statistic as the weight.
    coef_, coef_std_ : ndarray of shape (n_channels, n_channels, n_regressors, n_times)
        Posterior means and standard deviations, in the units of ``X``.
    filtered_coef_, filtered_coef_std_, filtered_statistic_, filtered_scale_statistic_ : ndarray
        The same from the samples up to each time, so that nothing leaks backwards.
    condition_coef_, condition_coef_std_ : ndarray or None
        Those of each condition, on a new first axis. ``coef_`` is then the fit to both together.
    classes_ : ndarray of shape (2,) or None
        The conditions, sorted.
    regressor_scales_, regressor_lags_ : ndarray of int of shape (n_regressors,)
        Each regressor's scale index, and the lag in samples of the newest sample in it.
    scale_bands_ : ndarray of shape (n_scales + 1, 2)
        Each scale's nominal band in hertz. Neighbouring scales overlap.
    n_scales_ : int
    order_ : int or tuple of int
    selection_ : dict of (int, int) to float
        The bound of each ``(n_scales, order)`` tried, on common samples; empty if none was.
    elbo_ : float
        The evidence lower bound in nats. It compares only fits with the same ``history_``.
    noise_covariance_ : ndarray of shape (n_channels, n_channels)
        Diagonal in the separate model.
    decay_ : ndarray of shape (n_channels, n_channels, n_regressors)
        The share of each coefficient that carries over to the next sample; 1 unless joint.
    residual_autocorrelation_ : ndarray of shape (n_channels,)
    history_ : int
    times_ : ndarray of shape (n_times,)
    sfreq_ : float or None
    n_iter_ : int
        The most passes that any target took.
    channel_names_ : list of str
    n_features_in_ : int
        Number of channels.

    Examples
    --------
    >>> from spectral_dep import VBMultiscaleGranger
    >>> from spectral_dep.datasets import make_coupled_trials
    >>> X = make_coupled_trials(20, n_times=300, random_state=0).data
    >>> granger = VBMultiscaleGranger(n_scales=0, n_permutations=99, random_state=0).fit(X)
    >>> granger.pvalue_[:, :, 150]
    array([[1.  , 0.01],
           [1.  , 1.  ]])
    """

    _parameter_constraints: ClassVar = {
        "sfreq": POSITIVE_OR_NONE,
        "n_scales": [Interval(Integral, 0, None, closed="left"), _AUTO],
        "order": [Interval(Integral, 1, None, closed="left"), _AUTO, list, tuple, np.ndarray],
        "max_scales": [Interval(Integral, 0, 30, closed="both")],
        "max_order": [Interval(Integral, 1, 1000, closed="both"), None],
        "model": [StrOptions({"separate", "joint"})],
        "drift": [StrOptions({"source", "coefficient", "shared"})],
        "center": ["boolean"],
        "compare": [StrOptions({"conditions"}), None],
        "correction": [StrOptions({"cluster", "bonferroni", "duration"}), None],
        "n_permutations": [Interval(Integral, 0, None, closed="left")],
        "surrogate": [StrOptions({"signs", "trials", "shift"})],
        "alpha": PROBABILITY,
        "cluster_alpha": PROBABILITY,
        "min_duration": POSITIVE_OR_NONE,
        "score_start": [Interval(Real, -np.inf, np.inf, closed="neither"), None],
        "tol": [Interval(Real, 0, None, closed="neither")],
        "max_iter": [Interval(Integral, 1, None, closed="left")],
        "channel_names": ["array-like", None],
        "random_state": RANDOM_STATE_CONSTRAINT,
        **PARALLEL_CONSTRAINTS,
    }

    def __init__(
        self,
        sfreq: float | None = None,
        *,
        n_scales: int | str = 4,
        order: int | Sequence[int] | str = 2,
        max_scales: int = 5,
        max_order: int | None = None,
        model: str = "separate",
        drift: str = "source",
        center: bool = True,
        compare: str | None = None,
        correction: str | None = "cluster",
        n_permutations: int = 199,
        surrogate: str = "signs",
        alpha: float = 0.05,
        cluster_alpha: float = 0.05,
        min_duration: float | None = None,
        score_start: float | None = None,
        tol: float = 0.01,
        max_iter: int = 200,
        channel_names: Sequence[str] | None = None,
        random_state: RandomStateLike = None,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.sfreq = sfreq
        self.n_scales = n_scales
        self.order = order
        self.max_scales = max_scales
        self.max_order = max_order
        self.model = model
        self.drift = drift
        self.center = center
        self.compare = compare
        self.correction = correction
        self.n_permutations = n_permutations
        self.surrogate = surrogate
        self.alpha = alpha
        self.cluster_alpha = cluster_alpha
        self.min_duration = min_duration
        self.score_start = score_start
        self.tol = tol
        self.max_iter = max_iter
        self.channel_names = channel_names
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit and test the trials. ``y`` is read only with ``compare="conditions"``."""
        self._check_parameters()
        epochs = check_epochs(
            X,
            fitting=True,
            channel_names=self.channel_names,
            if_2d="For one trial of (n_channels, n_times), pass X[None].",
        )
        n_channels, n_times = epochs.data.shape[1:]
        all_pairs(n_channels, "Granger causality")
        names = list(epochs.channel_names or default_channel_names(n_channels))
        sfreq = agreed_sfreq(self.sfreq, epochs.sfreq)
        kept = epochs.usable
        classes, labels = None, np.zeros(kept.sum(), dtype=np.intp)
        if self.compare:
            classes, labels = encode_labels(y, len(kept))
            labels = labels[kept]
        _checks.check_trials(labels, classes, self.surrogate if self._resamples else None)
        candidates = self._candidates((len(labels), n_channels, n_times))

        trials = epochs.data if kept.all() else epochs.data[kept]
        signal, mean, n_means = centred_signal(trials, labels, self.center)
        _checks.check_variation(signal, mean, max(c.basis.history for c in candidates), names)
        settings, selection = candidates[0], {}
        if isinstance(self.order, str) or isinstance(self.n_scales, str):
            bounds = candidate_bounds(signal, n_means, candidates, self._runner)
            keys = [(c.basis.n_scales, c.basis.orders[0]) for c in candidates]
            settings = candidates[bounds.argmax()]
            selection = dict(zip(keys, bounds.tolist(), strict=True))
        design, units = make_design(signal, settings.basis, settings.basis.history, n_means)
        statistics = design.statistics()
        paths = fit_paths(statistics, settings, self._runner)
        conditions: list[Paths] = []
        wald = paths.wald
        if self.compare:
            conditions, wald = compare_paths(design, labels, settings, paths, self._runner)
        fits = [fit for each in (paths, *conditions) for fit in each.fits]
        _checks.check_convergence(fits, self.max_iter)
        path = paths.means[0].reshape(n_channels, -1, len(design.targets)).T
        autocorrelation = residual_autocorrelation(design, path)
        _checks.check_residuals(autocorrelation, design.count, names)
        length = n_times / 20 if self.min_duration is None else self.min_duration * (sfreq or 1.0)
        test = Significance(
            self.correction,
            Resampling(
                self.surrogate,
                self.n_permutations,
                draw_seed(self.random_state),
                self.cluster_alpha,
            ),
            self.alpha,
            int(np.ceil(length - 1e-9)),
        )
        compared = labels if self.compare else None
        pvalues = test.run(
            wald[0], design, statistics.gram, compared, settings, paths, self._runner
        )

        self.n_features_in_, self.channel_names_, self.classes_ = n_channels, names, classes
        self.sfreq_, self.times_ = sfreq, epochs.tmin + np.arange(n_times) / (sfreq or 1.0)
        self.selection_, self.residual_autocorrelation_ = selection, autocorrelation
        self.n_iter_ = max(fit.n_passes for fit in fits)
        self._mean = mean
        store_model(self, settings, statistics, units, paths, conditions)
        store_tests(self, wald, pvalues)
        return self

    def predict(self, X: Any) -> Array:
        """Forecast each sample from the trial's own past, with the smoothed coefficients.

        Returns
        -------
        ndarray of shape (n_trials, n_channels, n_times)
            NaN in the first ``history_`` samples.
        """
        trials = self._read(X)[0]
        out, path = np.full(trials.shape, np.nan), self._path()
        for part, design in self._designs(trials, self.history_):
            forecasts = design.regressors @ path * self._units.targets
            out[part, :, self.history_ :] = forecasts.transpose(1, 2, 0)
        return out + self._mean

    def transform(self, X: Any) -> Array:
        """Return how far each trial follows the fitted coupling, by pair and scale.

        Returns
        -------
        ndarray of shape (n_trials, n_pairs * (n_scales + 1))
            The log-likelihood, in nats, that the source's term at that scale adds to the target in
            that trial. 0 for flat trials.
        """
        trials, kept = self._read(X)
        variances = self.noise_covariance_.diagonal() / self._units.targets**2
        path, (sources, targets) = self._path(), ordered_pairs(self.n_features_in_).T
        designs = (design for _, design in self._designs(trials, self.history_))
        parts = [trial_evidence(design, path, variances, self._basis) for design in designs]
        evidence = np.concatenate(parts)[:, sources, targets].reshape(len(trials), -1)
        return np.where(kept[:, None], evidence, 0.0)

    def score(self, X: Any, y: Any = None) -> float:
        """Return the mean predictive log density per sample of new trials, summed over channels.

        Samples count from ``score_start``, whatever the history, so that all settings are scored
        on the same ones. A change of units shifts every setting's score alike.
        """
        trials, kept = self._read(X)
        if not kept.any():
            raise ValueError("Every trial of X is flat. Pass trials with a signal.")
        trials, start = trials if kept.all() else trials[kept], self._first_scored()
        statistics = replace(self._statistics, gram=padded(self._statistics.gram))
        systems = Settings(self._basis, len(self._fits) == 1).systems(self.n_features_in_)
        total = sum(
            predictive_log_density(design.of(system), statistics.of(system), fit)
            for _, design in self._designs(trials, start, budget=2**24)
            for system, fit in zip(systems, self._fits, strict=True)
        )
        n_samples = len(trials) * (len(self.times_) - start)
        return float(total / n_samples - np.log(self._units.targets).sum())

    def credible_interval(
        self, confidence: float = 0.95, *, filtered: bool = False
    ) -> tuple[Array, Array]:
        """Return the lower and the upper pointwise limit of ``coef_`` or ``filtered_coef_``."""
        check_is_fitted(self)
        if not isinstance(confidence, Real) or not 0 < confidence < 1:
            raise ValueError(f"confidence must lie between 0 and 1, got {confidence!r}.")
        mean = self.filtered_coef_ if filtered else self.coef_
        std = self.filtered_coef_std_ if filtered else self.coef_std_
        reach = stats.norm.ppf((1 + confidence) / 2) * std
        return mean - reach, mean + reach

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Name the columns of :meth:`transform`, such as ``Fz->Cz_scale1``."""
        check_is_fitted(self)
        names = resolve_input_features(self, input_features)
        return feature_names([f"{a}->{b}" for a, b in permutations(names, 2)], self._basis.names)

    def to_frame(self, *, clusters: bool = False) -> Any:
        """Return a pandas table with a row per pair, scale and time, or one per cluster.

        The scale ``"overall"`` holds the statistic of all scales together.
        """
        check_is_fitted(self)
        table = cluster_table if clusters else sample_table
        return table(self, ["overall", *self._basis.names])

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = self.compare is not None
        return tags

    @property
    def _resamples(self) -> bool:
        return self.correction == "cluster" and self.n_permutations > 0

    def _candidates(self, shape: tuple[int, int, int]) -> list[Settings]:
        bases = candidate_bases(
            self.n_scales, self.order, self.max_scales, self.max_order, shape[2]
        )
        candidates = [
            Settings(basis, self.model == "joint", self.drift, self.tol, self.max_iter)
            for basis in bases
        ]
        n_refits = self.n_permutations * self._resamples * (2 if self.compare else shape[1] - 1)
        _checks.check_size(shape, candidates, effective_n_jobs(self.n_jobs), n_refits)
        return candidates

    def _path(self) -> Array:
        """Return ``coef_`` as the forecasts need it."""
        scaled = self.coef_[..., self.history_ :] / self._units.ratios()[..., None]
        return scaled.transpose(3, 0, 2, 1).reshape(scaled.shape[3], -1, len(scaled))

    def _read(self, X: Any) -> tuple[Array, Array]:
        check_is_fitted(self)
        epochs = check_epochs(X, fitting=False, if_2d="For one trial, pass X[None].")
        check_like_fitted(self, epochs.data.shape[1], epochs.channel_names)
        check_same_timing(epochs.data.shape[2], epochs.sfreq, len(self.times_), self.sfreq_)
        return epochs.data, epochs.usable

    def _designs(
        self, trials: Array, start: int, budget: int = 2**21
    ) -> Iterator[tuple[slice, Design]]:
        for part in chunks(len(trials), trials[0].size * self._basis.size, budget):
            signal = time_major(trials[part], self._mean)
            yield part, make_design(signal, self._basis, start, 0, self._units)[0]

    def _first_scored(self) -> int:
        n_times = len(self.times_)
        start = max(n_times // 4, min(n_times // 2, 128))
        if self.score_start is not None:
            start = int(np.searchsorted(self.times_, self.score_start - 1e-9))
        if not self.history_ <= start < n_times:
            raise ValueError(
                f"score would start at sample {start} of {n_times}, and these settings need "
                f"{self.history_} samples of history. Set score_start from "
                f"{self.times_[self.history_]:g} to {self.times_[-1]:g}, the same for every "
                "setting that you compare."
            )
        return start
