"""Times as users give them, and as the solvers need them."""

from ._axis import TimeAxis
from ._calendar import SECONDS_PER, Calendar
from ._calendar_columns import CalendarColumns, find_calendar
from ._grid import MAX_ABSENT, TimeGrid
from ._regular import even_steps, regularize
from ._seasons import Season, calendar_periods, find_season

__all__ = [
    "MAX_ABSENT",
    "SECONDS_PER",
    "Calendar",
    "CalendarColumns",
    "Season",
    "TimeAxis",
    "TimeGrid",
    "calendar_periods",
    "even_steps",
    "find_calendar",
    "find_season",
    "regularize",
]
