"""Tapered log power and coherency: the one source of spectral features."""
