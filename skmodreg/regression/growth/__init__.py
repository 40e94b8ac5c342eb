"""Curves of bounded growth."""

from ._component import GrowthComponent
from ._estimator import BoundedGrowthTrend
from ._parameters import TIME_PARAMETERS
from ._problem import growth_sample
from ._profile import LimitProfile, OpenBounds, weigh_forms
from ._text import NO_LIMIT

__all__ = [
    "NO_LIMIT",
    "TIME_PARAMETERS",
    "BoundedGrowthTrend",
    "GrowthComponent",
    "LimitProfile",
    "OpenBounds",
    "growth_sample",
    "weigh_forms",
]
