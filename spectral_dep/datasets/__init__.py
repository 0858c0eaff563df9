"""Simulators that return the data and the truth."""

from ._clayton import make_clayton_epochs
from ._coupled import CoupledTrials, make_coupled_trials
from ._markov import make_markov_epochs
from ._oscillations import make_nonlinear_coupling, make_shared_oscillation
from ._paper import make_dgp1, make_dgp2, make_logistic
from ._simulation import Simulation
from ._stroke import make_stroke

__all__ = [
    "CoupledTrials",
    "Simulation",
    "make_clayton_epochs",
    "make_coupled_trials",
    "make_dgp1",
    "make_dgp2",
    "make_logistic",
    "make_markov_epochs",
    "make_nonlinear_coupling",
    "make_shared_oscillation",
    "make_stroke",
]
