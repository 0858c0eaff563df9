"""Distances between neighbouring epochs: Algorithm 1 of Fontaine, Frostig and Ombao."""
