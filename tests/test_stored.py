"""What users have pickled must open in every later release.

The files in ``stored/`` are never regenerated. A new format, or a new estimator, adds a file.
"""

import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from spectral_dep import BandMagnitudeTransformer

FILES = sorted((Path(__file__).parent / "stored").glob("*.pickle"))


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_stored_estimators_work_as_they_did(path):
    """A file lists ``(estimator, input, {method or attribute: expected})``."""
    for estimator, X, expected in pickle.loads(path.read_bytes()):
        assert estimator.get_params()
        for name, value in expected.items():
            found = getattr(estimator, name)
            actual = np.asarray(found(X) if callable(found) else found, dtype=float)
            assert_allclose(actual, value, rtol=1e-4, atol=1e-6, err_msg=name)


def test_a_later_format_is_refused():
    estimator = BandMagnitudeTransformer()
    with pytest.raises(ValueError, match="Upgrade spectral_dep"):
        estimator.__setstate__({**estimator.__getstate__(), "_format": 99})
