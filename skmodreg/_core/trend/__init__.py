"""A fitted model as inference, plots and forecasters see it."""

from ._break_profile import BreakLosses, BreakProfile
from ._break_trend import BreakTrend, KnownEffect, NestedTest, numbered
from ._fitted_trend import FittedTrend, Profile

__all__ = [
    "BreakLosses",
    "BreakProfile",
    "BreakTrend",
    "FittedTrend",
    "KnownEffect",
    "NestedTest",
    "Profile",
    "numbered",
]
