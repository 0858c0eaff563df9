"""The displays draw what the detector found."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline

from spectral_dep import BandMagnitudeTransformer, CopulaChangepointDetector, GammaMarginBootstrap
from spectral_dep.datasets import make_clayton_epochs, make_stroke
from spectral_dep.plot import AffectedDisplay, ChangepointDisplay, CopulaChangeDisplay

X = make_stroke(100, 3, sfreq=100, severity=2, random_state=0).data


@pytest.fixture(autouse=True)
def render_and_close():
    yield
    for number in plt.get_fignums():
        plt.figure(number).canvas.draw()
    plt.close("all")


@pytest.fixture(scope="module")
def pipeline():
    return make_pipeline(
        BandMagnitudeTransformer(100),
        GammaMarginBootstrap(random_state=0),
        CopulaChangepointDetector(random_state=0),
    ).fit(X)


def test_changes_over_magnitudes(pipeline):
    display = ChangepointDisplay.from_estimator(pipeline, X, epoch_step=0.5)
    means = BandMagnitudeTransformer(100, aggregate="mean").fit_transform(X)
    assert_allclose(display.magnitudes.reshape(100, -1), means)
    assert [ax.lines[-1].get_xdata()[0] for ax in display.axes_] == [25] * 5
    assert [ax.lines[-1].get_linestyle() for ax in display.axes_] == ["-", ":", ":", "-", "-"]
    with pytest.raises(ValueError, match="data given to fit"):
        ChangepointDisplay.from_estimator(pipeline, X[:50])
    with pytest.raises(ValueError, match="5 axes"):
        display.plot(ax=plt.subplots()[1])


def test_map_marks_the_affected_cells(pipeline):
    ax = plt.subplots()[1]
    assert AffectedDisplay.from_estimator(pipeline, ax=ax).axes_[0] is ax
    assert_array_equal(
        ax.collections[0].get_offsets()[:, ::-1], np.argwhere(pipeline[-1].affected_[0])
    )


def test_copula_before_and_after(pipeline):
    data = make_clayton_epochs(rotate=True, random_state=0).data
    families = ["clayton", "clayton180", "frank"]
    detector = CopulaChangepointDetector(pairs="channels", families=families, random_state=0)
    display = CopulaChangeDisplay.from_estimator(detector.fit(data), data)
    assert display.families_ == ["clayton", "clayton180"]
    assert display.taus_ == pytest.approx([0.5, 0.5], abs=0.05)
    assert_allclose(display.axes_[0].images[0].get_array().mean(axis=0), 1)
    chosen = CopulaChangeDisplay.from_estimator(pipeline, X, series="ch2", band="theta")
    assert chosen.labels == ("ch2 theta", "ch2 theta, next epoch")


def test_without_changes():
    detector = CopulaChangepointDetector(threshold=100)
    with pytest.raises(NotFittedError):
        AffectedDisplay.from_estimator(detector)
    detector.fit(X)
    assert AffectedDisplay.from_estimator(detector).axes_[0].texts[0].get_text() == "No changepoint"
    assert len(ChangepointDisplay.from_estimator(detector, X).axes_) == 1
    with pytest.raises(ValueError, match="there are 0 changepoints"):
        CopulaChangeDisplay.from_estimator(detector, X)
