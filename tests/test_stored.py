"""What users have pickled must open in every later release.

The files in ``stored/`` are never regenerated. A new format, or a new estimator, adds a file.
"""

import pickle
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose

from spectral_dep import BandMagnitudeTransformer
from spectral_dep._compat import MOVED
from spectral_dep.plot import ChangepointDisplay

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


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_a_format_1_detector_has_no_sizes_but_reports_and_draws():
    stored = pickle.loads((FILES[0].parent / "format1-changepoints.pickle").read_bytes())
    for detector, X, _ in stored[2:]:
        table = pickle.loads(pickle.dumps(detector)).to_frame()
        assert table.changepoint.tolist() == [16] * 4
        assert table[["interval_first", "power_change", "tau_change"]].isna().all(axis=None)
        assert detector.get_feature_names_out()[0] == "ch0_theta"
        assert ChangepointDisplay.from_estimator(detector, X).changepoints.tolist() == [16]
        plt.close("all")


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("version", [1, 2, 3])
def test_an_earlier_detector_has_no_strengths_or_pairs_until_it_is_fitted_again(version):
    stored = pickle.loads((FILES[0].parent / f"format{version}-changepoints.pickle").read_bytes())
    detector, X, _ = next(row for row in stored if hasattr(row[0], "changepoints_"))
    assert detector.to_frame().strength.isna().all()
    assert detector.pairs_to_frame().empty
    assert np.isnan(detector.coherence_change_[0, 0, 1]).all()
    assert not detector.affected_pairs_.any()
    assert np.isfinite(detector.fit(X).coherence_change_).all()


def test_an_old_name_resolves_before_the_package_is_imported():
    for old, new in MOVED.items():
        module, name = old.split(":")
        found = pickle.loads(f"cspectral_dep.{module}\n{name}\n.".encode())
        assert f"{found.__module__}:{found.__name__}" == f"spectral_dep.{new}"
    code = "import pickle; pickle.loads(b'cspectral_dep.changepoint._stream\\nStream\\n.')"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_later_format_is_refused():
    estimator = BandMagnitudeTransformer()
    with pytest.raises(ValueError, match="Upgrade spectral_dep"):
        estimator.__setstate__({**estimator.__getstate__(), "_format": 99})
