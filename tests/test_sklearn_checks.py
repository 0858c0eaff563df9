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

METHODS = ("fit", "fit_transform", "fit_predict", "transform", "predict", "score")
TOO_FEW = "One epoch cannot hold two regimes; the message speaks of epochs, not samples."


def expand(X):
    """Turn each number into an epoch of noise that depends on that number alone."""
    seeds = [zlib.crc32(value.tobytes()) for value in X.astype(np.float32).ravel()]
    noise = [np.random.default_rng(seed).normal(size=SFREQ) for seed in seeds]
    return np.reshape(noise, (*X.shape, SFREQ))


def accepting_2d(case):
    base = type(case.estimator)

    def wrap(name):
        def method(self, X, y=None):
            fitting = name.startswith("fit")
            if not fitting:
                check_is_fitted(self)
            epochs = expand(validate_data(self, X, reset=fitting))
            for step in case.before:
                epochs = clone(step).fit_transform(epochs)
            result = getattr(base, name)(self, epochs)
            return np.array(result).reshape(len(epochs), -1) if "transform" in name else result

        method.__name__ = name
        return method

    def tags(self):
        tags = base.__sklearn_tags__(self)
        tags.input_tags.two_d_array = True
        return tags

    namespace = {name: wrap(name) for name in METHODS if hasattr(base, name)}
    name = base.__name__ + "_" + case.name.replace("-", "_")
    globals()[name] = type(
        name, (base,), {**namespace, "__sklearn_tags__": tags, "__module__": __name__}
    )
    return globals()[name](**case.estimator.get_params())


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_estimator_checks(case):
    expected = dict(case.expected_failures)
    if "min_size" in case.estimator.get_params():
        expected["check_fit2d_1sample"] = TOO_FEW
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        results = check_estimator(accepting_2d(case), expected_failed_checks=expected, on_fail=None)
    assert {r["check_name"]: r["exception"] for r in results if r["status"] == "failed"} == {}
    assert {r["check_name"] for r in results if r["status"] == "xfail"} == set(expected)
    assert sum(r["status"] == "passed" for r in results) >= 42
