"""Times as users give them, and as the solvers need them."""

from ._axis import TimeAxis
from ._calendar import SECONDS_PER, Calendar
from ._seasons import Season, calendar_periods, find_season

__all__ = ["SECONDS_PER", "Calendar", "Season", "TimeAxis", "calendar_periods", "find_season"]
