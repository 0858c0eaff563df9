"""Figures in scikit-learn's Display style: ``from_estimator`` draws, ``plot`` draws again."""

from ._affected import AffectedDisplay
from ._changepoints import ChangepointDisplay
from ._copula import CopulaChangeDisplay

__all__ = ["AffectedDisplay", "ChangepointDisplay", "CopulaChangeDisplay"]
