"""Curves of bounded growth."""

from ._estimator import BoundedGrowthTrend
from ._problem import GrowthProblem, growth_sample

__all__ = ["BoundedGrowthTrend", "GrowthProblem", "growth_sample"]
