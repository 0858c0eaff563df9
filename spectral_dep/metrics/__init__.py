"""Scores of found changepoints against known ones."""

from ._changepoints import changepoint_f1, changepoint_scorer, covering

__all__ = ["changepoint_f1", "changepoint_scorer", "covering"]
