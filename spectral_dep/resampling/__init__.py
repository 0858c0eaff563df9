"""Bootstraps and permutations. Private: the estimators are the interface."""
