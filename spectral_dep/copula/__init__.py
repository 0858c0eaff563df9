"""Copula families, fitting and selection. Private: the estimators are the interface."""
