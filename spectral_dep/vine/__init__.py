"""Tests of two models on one sample. Import the comparator from :mod:`spectral_dep`."""

from ._model_tests import ModelComparison, clarke_test, vuong_test

__all__ = ["ModelComparison", "clarke_test", "vuong_test"]
