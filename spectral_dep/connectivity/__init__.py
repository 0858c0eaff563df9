"""Dependence between channels. Import the estimators from :mod:`spectral_dep`."""
