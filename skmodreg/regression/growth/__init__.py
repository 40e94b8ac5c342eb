"""Curves of bounded growth."""

from ._estimator import BoundedGrowthTrend, growth_sample
from ._text import MISFITS

__all__ = ["MISFITS", "BoundedGrowthTrend", "growth_sample"]
