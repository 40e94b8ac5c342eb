"""Times as users give them, and as the solvers need them."""

from ._axis import TimeAxis
from ._calendar import SECONDS_PER, Calendar

__all__ = ["SECONDS_PER", "Calendar", "TimeAxis"]
