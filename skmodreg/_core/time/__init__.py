"""Times as users give them, and as the solvers need them."""

from . import _season_rules as season_rules
from ._axis import TimeAxis
from ._calendar import SECONDS_PER, Calendar
from ._calendar_columns import CalendarColumns, find_calendar
from ._clocks import CLOCK_RULES, guess_clock
from ._grid import MAX_ABSENT, TimeGrid
from ._holidays import Holidays, day_numbers
from ._recurring import day_keys, is_weekend, recurring_effects
from ._regular import even_steps, regularize
from ._season_rules import calendar_periods
from ._seasons import Season, find_season

__all__ = [
    "CLOCK_RULES",
    "MAX_ABSENT",
    "SECONDS_PER",
    "Calendar",
    "CalendarColumns",
    "Holidays",
    "Season",
    "TimeAxis",
    "TimeGrid",
    "calendar_periods",
    "day_keys",
    "day_numbers",
    "even_steps",
    "find_calendar",
    "find_season",
    "guess_clock",
    "is_weekend",
    "recurring_effects",
    "regularize",
    "season_rules",
]
