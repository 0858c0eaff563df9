"""Changepoints in per-epoch copula models. Import the estimator from :mod:`spectral_dep`."""
