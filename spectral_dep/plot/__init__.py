"""Figures in scikit-learn's Display style: ``from_estimator`` draws, ``plot`` draws again."""

from ._affected import AffectedDisplay
from ._changepoints import ChangepointDisplay
from ._coefficient_paths import CoefficientPathDisplay
from ._connectivity import ConnectivityDisplay
from ._copula_change import CopulaChangeDisplay
from ._copula_fit import CopulaFitDisplay
from ._electrodes import ElectrodeGridDisplay
from ._granger import GrangerDisplay

__all__ = [
    "AffectedDisplay",
    "ChangepointDisplay",
    "CoefficientPathDisplay",
    "ConnectivityDisplay",
    "CopulaChangeDisplay",
    "CopulaFitDisplay",
    "ElectrodeGridDisplay",
    "GrangerDisplay",
]
