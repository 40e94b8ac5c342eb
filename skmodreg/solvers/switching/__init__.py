"""Regression on regimes with unrelated coefficients, in continuous or discrete time."""

from ._gradient import Descent, DescentOptions, Iteration, descend, spread_starts
from ._search import search
from ._signal import SAME_TIME, Fit, Signal, Solution
from ._spacing import Spacing

__all__ = [
    "SAME_TIME",
    "Descent",
    "DescentOptions",
    "Fit",
    "Iteration",
    "Signal",
    "Solution",
    "Spacing",
    "descend",
    "search",
    "spread_starts",
]
