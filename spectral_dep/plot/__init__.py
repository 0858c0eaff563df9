"""Figures in scikit-learn's Display style: ``from_estimator`` draws, ``plot`` draws again."""

from ._affected import AffectedDisplay
from ._changepoints import ChangepointDisplay
from ._coefficient_paths import CoefficientPathDisplay
from ._connectivity import ConnectivityDisplay
from ._copula_change import CopulaChangeDisplay
from ._copula_density import CopulaDensityDisplay
from ._copula_fit import CopulaFitDisplay
from ._coupling_change import CouplingChangeDisplay
from ._distances import DistanceDisplay
from ._electrodes import ElectrodeGridDisplay
from ._fs_ratio import FSRatioDisplay
from ._granger import GrangerDisplay
from ._lag_map import LagMapDisplay
from ._lag_profile import LagProfileDisplay
from ._magnitude_scatter import MagnitudeScatterDisplay
from ._regimes import RegimeDisplay
from ._scan import ScanDisplay
from ._signals import SignalDependenceDisplay
from ._stationarity import StationarityDisplay
from ._tails import TailConcentrationDisplay

__all__ = [
    "AffectedDisplay",
    "ChangepointDisplay",
    "CoefficientPathDisplay",
    "ConnectivityDisplay",
    "CopulaChangeDisplay",
    "CopulaDensityDisplay",
    "CopulaFitDisplay",
    "CouplingChangeDisplay",
    "DistanceDisplay",
    "ElectrodeGridDisplay",
    "FSRatioDisplay",
    "GrangerDisplay",
    "LagMapDisplay",
    "LagProfileDisplay",
    "MagnitudeScatterDisplay",
    "RegimeDisplay",
    "ScanDisplay",
    "SignalDependenceDisplay",
    "StationarityDisplay",
    "TailConcentrationDisplay",
]
