"""Simulators that return the data and the truth."""

from ._baroreflex import Baroreflex, make_baroreflex
from ._clayton import make_clayton_epochs
from ._coupled import CoupledTrials, make_coupled_trials
from ._dimensions import (
    Mixture,
    RaggedSimulation,
    make_moving_peaks,
    make_stationary_mixture,
    make_varying_dimension,
)
from ._markov import make_markov_epochs
from ._oscillations import make_nonlinear_coupling, make_shared_oscillation
from ._paper import make_dgp1, make_dgp2, make_logistic
from ._simulation import Simulation
from ._stroke import make_stroke

__all__ = [
    "Baroreflex",
    "CoupledTrials",
    "Mixture",
    "RaggedSimulation",
    "Simulation",
    "make_baroreflex",
    "make_clayton_epochs",
    "make_coupled_trials",
    "make_dgp1",
    "make_dgp2",
    "make_logistic",
    "make_markov_epochs",
    "make_moving_peaks",
    "make_nonlinear_coupling",
    "make_shared_oscillation",
    "make_stationary_mixture",
    "make_stroke",
    "make_varying_dimension",
]
