"""The seasonal periods that the automatic choice works with."""

import warnings
from collections import Counter
from typing import Any

import numpy as np

from ..._core import Message, Parameter, ParameterError, TimeAxis, find_season
from ..._typing import Floats, Ints
from ..engine import Panel, check_periods

# The data of a panel are searched in this many of its longest series, over their latest values.
_SERIES, _VALUES = 7, 3000
#: A period counts as whole if rounding it shifts the last cycle of the data by at most this share.
_SLIP = 0.3


def choose_periods(sp: Any, panel: Panel, instances: Ints) -> tuple[int, ...]:
    """Return the periods that `sp` names or implies, less any that the data do not hold twice."""
    length = int(panel.lengths[instances].max())
    if not isinstance(sp, str):
        given = check_periods(sp)
        for period in (period for period in given if 2 * period > length):
            unused = f" is not used: it needs {2 * period} steps of data."
            warnings.warn(Message(Parameter("sp", period), unused), stacklevel=2)
    elif sp == "auto":
        given = panel.grid.seasons or _in_data(panel, instances)
    else:
        raise ParameterError(Parameter("sp"), f" must be 'auto' or one or two periods, got {sp!r}.")
    return tuple(period for period in given if 2 * period <= length)


def _in_data(panel: Panel, instances: Ints) -> tuple[int, ...]:
    """Return the two commonest periods, of those that a third of the series searched have."""
    longest = instances[np.argsort(-panel.lengths[instances], kind="stable")[:_SERIES]]
    series = [row[: panel.ends[i]][-_VALUES:] for i in longest for row in panel.y[i]][:_SERIES]
    votes = Counter(period for y in series for period in _whole_periods(y))
    return tuple(sorted(period for period, n in votes.most_common(2) if 3 * n >= len(series)))


def _whole_periods(y: Floats) -> set[int]:
    times = np.flatnonzero(~np.isnan(y))
    values = y[times] / np.abs(y[times]).max(initial=1e-300)
    if len(times) < 8 or np.ptp(values) == 0:
        return set()
    axis = TimeAxis.from_times(times, "t", "auto", None)
    standard = (values - values.mean()) / values.std()
    periods = find_season(axis.positions(times), standard, np.ones(len(times)), axis).periods
    is_whole = np.abs(axis.span / periods - axis.span / periods.round()) <= _SLIP
    return {int(period) for period in periods.round()[is_whole] if period > 1}
