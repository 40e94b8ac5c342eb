"""Polygonal regression."""

from ._estimator import PolygonalRegression
from ._restrictions import read_positions

__all__ = ["PolygonalRegression", "read_positions"]
