"""Simulators that return the data and the truth."""

from ._clayton import make_clayton_epochs
from ._paper import make_dgp1, make_dgp2, make_logistic
from ._simulation import Simulation
from ._stroke import make_stroke

__all__ = [
    "Simulation",
    "make_clayton_epochs",
    "make_dgp1",
    "make_dgp2",
    "make_logistic",
    "make_stroke",
]
