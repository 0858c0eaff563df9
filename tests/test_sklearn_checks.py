"""scikit-learn's own checks, run for real.

They skip an estimator that takes only 3-D input. So each estimator is subclassed to accept 2-D
data, which the subclass expands to valid epochs. The real validator is tested in test_contract.
"""

import warnings
import zlib

import numpy as np
import pytest
from registry import CASES, SFREQ
from sklearn.base import clone
from sklearn.utils.estimator_checks import check_estimator
from sklearn.utils.validation import check_is_fitted, validate_data

METHODS = ("fit", "fit_transform", "fit_predict", "transform", "predict", "score", "score_samples")
METHODS += ("partial_fit", "decision_function")


def expand(X, n_times):
    """Turn each number into an epoch of noise that depends on that number alone."""
    seeds = [zlib.crc32(value.tobytes()) for value in X.astype(np.float32).ravel()]
    noise = [np.random.default_rng(seed).normal(size=n_times) for seed in seeds]
    return np.reshape(noise, (*X.shape, n_times))


def accepting_2d(case):
    base = type(case.estimator)

    def prepare(X, n_copies):
        if not case.takes_epochs:
            columns = expand(X, 2 * case.rows_per_sample).mean(axis=1).reshape(-1, 2)
            return np.concatenate([800 + columns + copy for copy in range(n_copies)])
        epochs = np.tile(expand(X, SFREQ), (n_copies, 1, 1))
        for step in case.before:
            epochs = clone(step).fit_transform(epochs)
        return epochs

    def call(self, name, data, y=None):
        """Run the real class, whose methods may call one another, on this object's state."""
        real = base.__new__(base)
        real.__dict__ = self.__dict__
        return getattr(real, name)(data, *([] if y is None else [y]))

    def wrap(name):
        def method(self, X, y=None):
            fitting = name.startswith("fit")
            if name == "partial_fit" and not hasattr(self, "n_features_in_"):
                return self.fit(X, y)
            if not fitting:
                check_is_fitted(self)
            X = validate_data(self, X, reset=fitting)
            if not case.takes_epochs:
                self.n_features_in_ = 2
            if fitting:  # the checks' data is short, so fit sees it several times over
                data = prepare(X, -(-40 // len(X)))
                call(self, "fit", data, None if y is None else np.arange(len(data)) % 2)
            method_name = name.removeprefix("fit").lstrip("_")
            try:
                result = call(self, method_name, prepare(X, 1)) if method_name else self
            finally:
                self.n_features_in_ = X.shape[1]
            if name == "partial_fit":
                return self
            return np.array(result).reshape(len(X), -1) if "transform" in name else result

        method.__name__ = name
        return method

    def tags(self):
        tags = base.__sklearn_tags__(self)
        tags.input_tags.two_d_array, tags.input_tags.allow_nan = True, False
        return tags

    namespace = {name: wrap(name) for name in METHODS if hasattr(base, name)}
    name = base.__name__ + "_" + case.name.replace("-", "_")
    globals()[name] = type(
        name, (base,), {**namespace, "__sklearn_tags__": tags, "__module__": __name__}
    )
    return globals()[name](**case.estimator.get_params())


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_estimator_checks(case):
    expected = case.expected_failures
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        estimator = case.estimator if case.takes_tables else accepting_2d(case)
        results = check_estimator(estimator, expected_failed_checks=expected, on_fail=None)
    assert {r["check_name"]: r["exception"] for r in results if r["status"] == "failed"} == {}
    assert {r["check_name"] for r in results if r["status"] == "xfail"} == set(expected)
    assert sum(r["status"] == "passed" for r in results) >= 42
