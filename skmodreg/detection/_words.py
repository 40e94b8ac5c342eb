"""What a monitor has found, in plain words."""

from typing import Any

import numpy as np
import pandas as pd

from .._core import BoundModel, Narrator, counted, in_percent, percent
from ..solvers.sequential import Watch
from ._log import Log

#: In a shorter history, correlated noise may be fitted as a trend, which new values then leave.
_SHORT_HISTORY = 50
#: At this correlation, the mean of many values varies over twice as widely as if independent.
_WANDERING = 0.7


def describe(monitor: Any) -> list[str]:
    """Return the verdict, a line for each alarm, and what the monitor assumes."""
    model, history, alarms = monitor.regressor_, monitor.history_, monitor.alarms_
    data = BoundModel.of(model, history.index.to_frame(index=False), history).data
    say = Narrator(data, log=model.scale_ != "linear")
    end, n_new = _date(say, history.index[-1]), len(monitor.record_)
    verdict = counted(len(alarms), "alarm") if len(alarms) else "No alarm"
    lines = [f"{verdict} in {counted(n_new, 'new value')} after {end}."]
    subject = "trend of the odds" if model.scale_ == "logit" else "trend"
    values, previous = pd.concat([history, monitor.record_["observed"]]), None
    for detected, start, kind, size in alarms.itertuples(index=False):
        change = f"the {subject} {_change(say, kind, size)}"
        # No percentage describes a change from 0, or to it.
        if say.log and not values.loc[previous:start].iloc[1:].any():
            change = "the values rise from 0"
        elif say.log and not values.loc[start:detected].iloc[1:].any():
            change = "the values fall to 0"
        previous = start
        lines.append(f"  {_date(say, detected)}: after {_date(say, start)}, {change}.")
    lengths = " and ".join(map(model.scaling_.axis.length, model.periods_))
    season = f", with a season of {lengths}" if lengths else ""
    return [
        *lines,
        f"Learnt from {counted(len(history), 'value')}{season}. The chance of a false alarm "
        f"within {counted(monitor.horizon_, 'value')} is set to {percent(monitor.alpha)}.",
    ]


def cautions(monitor: Any, log: Log, watch: Watch) -> list[str]:
    """Return the cautions about the history, and about the rows that were left out."""
    notes, history = [], monitor.history_.to_numpy()
    if np.ptp(history) == 0 and monitor.regressor_.loss == "squared_error":
        notes.append("The history is constant, so any lasting departure from it is an alarm.")
    elif len(history) < _SHORT_HISTORY:
        notes.append(
            f"With under {_SHORT_HISTORY} values of history, small changes are often missed, and "
            "correlated noise raises more false alarms than stated."
        )
    if (rho := watch.tracker.rho) >= _WANDERING:
        notes.append(f"The noise has a correlation of {rho:.2g}, so a slow change may pass for it.")
    if log.n_missing:
        notes.append(f"Skipped {counted(log.n_missing, 'row')} without a value.")
    if log.n_skipped:
        notes.append(f"Skipped {counted(log.n_skipped, 'row')} whose time was late or repeated.")
    if watch.spikes.count:
        notes.append(f"Set aside {counted(watch.spikes.count, 'spike')} among the new values.")
    if watch.held is not None:
        notes.append("The last value lies far off. The next will tell a spike from a change.")
    return notes


def _change(say: Narrator, kind: str, size: float) -> str:
    """Write a size with three digits. A slope from a few values is not compounded over a year."""
    size, unit = (in_percent(size), "%") if say.log else (size, "")
    size = float(f"{size:.3g}")
    if kind == "shift":
        return say.change(size, None, unit, verbs=("shifts up", "shifts down"))
    per = f"{unit} per {say.data.scaling.axis.unit_name()}"
    return say.change(size, None, per, verbs=("turns up", "turns down"))


def _date(say: Narrator, time: Any) -> str:
    return str(time) if isinstance(time, pd.Period) else say.date(time)
