"""Bends and shifts in one model, with the season, the scale and the outliers."""

from ._analysis import Analysis
from ._estimator import StructuralBreakRegression

__all__ = ["Analysis", "StructuralBreakRegression"]
