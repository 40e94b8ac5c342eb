"""The seasonal periods that the automatic choice works with."""

import warnings
from collections import Counter
from typing import Any

import numpy as np

from ..._core import Message, Parameter, ParameterError, TimeAxis, find_season, season_rules
from ..._typing import Floats, Ints
from ..engine import Panel, check_real_periods
from ._sporadic import since_launch

# The data of a panel are searched in this many of its longest series, over their latest values.
_SERIES, _VALUES = 7, 3000
#: A period counts as whole if rounding it shifts the last cycle of the data by at most this share.
_SLIP = 0.3
#: Intermittent series keep a season if at least this share of them shows it at this level.
_SEASONAL_SHARE, _LEVEL = 0.05, 0.01


def choose_periods(sp: Any, panel: Panel, instances: Ints) -> tuple[int, ...]:
    """Return the periods that `sp` names or implies, less any that the data do not hold twice.

    Of those that `sp` names, only the two shortest whole ones are returned. The calendar regression
    takes the rest.
    """
    length = int(panel.lengths[instances].max())
    if not isinstance(sp, str):
        whole = (period for period in check_real_periods(sp) or () if isinstance(period, int))
        given = tuple(whole)[:2]
        for period in (period for period in given if 2 * period > length):
            unused = f" is not used: it needs {2 * period} steps of data."
            warnings.warn(Message(Parameter("sp", period), unused), stacklevel=2)
    elif sp == "auto":
        given = tuple(period for period in panel.grid.seasons if 2 * period <= length)
        given = given or _in_data(panel, instances)
        y = panel.y[instances].reshape(-1, panel.y.shape[2])
        if given and is_intermittent(since_launch(y, 2 * given[-1])).mean() > 0.5:
            # Among rare demands, seasonal candidates win backtests by chance.
            shares = {p: np.mean(season_rules.phase_pvalues(y, p) < _LEVEL) for p in given}
            given = tuple(period for period in given if shares[period] >= _SEASONAL_SHARE)
    else:
        raise ParameterError(Parameter("sp"), f" must be 'auto' or periods, got {sp!r}.")
    return tuple(period for period in given if 2 * period <= length)


def is_intermittent(y: Floats) -> np.ndarray:
    """Tell for each series, which runs along the last axis, whether it is often zero."""
    return (y == 0).sum(axis=-1) > 0.2 * np.isfinite(y).sum(axis=-1)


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
