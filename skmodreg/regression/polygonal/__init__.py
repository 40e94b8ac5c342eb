"""Polygonal regression."""

from ._estimator import PolygonalRegression
from ._problem import PolygonalProblem
from ._trend import PolygonalTrend

__all__ = ["PolygonalProblem", "PolygonalRegression", "PolygonalTrend"]
