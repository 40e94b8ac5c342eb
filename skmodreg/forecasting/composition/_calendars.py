"""When the calendar regression joins the automatic choice, and with what prior weight."""

from typing import Any

import numpy as np

from ..._core import Parameter, ParameterError, day_numbers
from ..._typing import Ints
from ..engine import Panel, check_real_periods
from ..members import CalendarRegressionForecaster
from ._sporadic import is_sporadic

#: It adds to the other members once daily data span so many days, which shows the pattern of a
#: month, or other dates so many, which shows that of a year.
_DAYS_FOR_MONTH, _DAYS_FOR_YEAR = 105, 385
#: Its prior weight is large because the backtest, which fits it to fewer years, underrates it. It
#: is larger still for daily data and with covariates, where no other member can do what it does.
_PRIOR, _HIGH_PRIOR = 0.5, 0.8


def calendar_candidate(
    panel: Panel, instances: Ints, sp: Any, periods: tuple[int, ...], holidays: Any, horizon: int
) -> tuple[CalendarRegressionForecaster, float] | None:
    """Return the calendar regression and its prior weight, if it has anything to add."""
    stop, length = int(panel.ends[instances].max()), int(panel.lengths[instances].max())
    dates, given = panel.grid.dates(stop - length, stop + horizon), check_real_periods(sp)
    if dates is None and holidays is not None:
        raise ParameterError(Parameter("holidays"), " needs times that are dates.")
    is_asked = holidays is not None or panel.X is not None or len(given or ()) > len(periods)
    step, is_useful = np.inf, False  # The step is in days.
    if dates is not None:
        days = day_numbers(dates)
        step, span = np.ptp(days) / (len(days) - 1), days[length - 1] - days[0]
        needed = _DAYS_FOR_MONTH if 0.9 < step < 1.5 else _DAYS_FOR_YEAR
        is_useful = bool(step < 8 and span >= needed)
        if step < 0.9 and dates.tz is not None:  # Only it follows a change of the clocks.
            is_useful |= (dates.tz_localize(None) - dates.tz_convert(None)).nunique() > 1
    if is_useful and not is_asked:
        y = panel.y[instances, :, :stop].reshape(-1, stop)
        is_useful = given != () and is_sporadic(y, max((1, *periods))).mean() < 0.5
    if not (is_asked or is_useful):
        return None
    own_sp = sp if given is not None or step < 32 else periods or 1
    prior = _HIGH_PRIOR if step < 1.5 or panel.X is not None else _PRIOR
    return CalendarRegressionForecaster(own_sp, holidays), prior
