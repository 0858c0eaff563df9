"""Band magnitudes and their margins. Import the estimators from :mod:`spectral_dep`."""
