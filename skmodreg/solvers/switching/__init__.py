"""Regression on regimes with unrelated coefficients, in continuous or discrete time."""

from ._gradient import Descent, DescentOptions, Iteration, descend, spread_starts
from ._plain_signal import PlainSignal
from ._search import search
from ._signal import Fit, Signal, Solution
from ._spacing import Spacing

__all__ = [
    "Descent",
    "DescentOptions",
    "Fit",
    "Iteration",
    "PlainSignal",
    "Signal",
    "Solution",
    "Spacing",
    "descend",
    "search",
    "spread_starts",
]
