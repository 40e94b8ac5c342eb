"""What a monitor has found, in plain words."""

from typing import Any

import numpy as np
import pandas as pd

from .._core import BoundModel, Narrator, counted, in_percent, percent

#: A shorter history can pass off correlated noise as a trend, from which new values then depart.
_SHORT_HISTORY = 50


def describe(monitor: Any) -> list[str]:
    """Return the verdict, a line for each alarm, and what the monitor assumes."""
    model, history, alarms = monitor.regressor_, monitor.history_, monitor.alarms_
    data = BoundModel.of(model, history.index.to_frame(index=False), history).data
    say = Narrator(data, log=model.scale_ != "linear")
    end, n_new = _date(say, history.index[-1]), len(monitor.record_)
    verdict = counted(len(alarms), "alarm") if len(alarms) else "No alarm"
    lines = [f"{verdict} in {counted(n_new, 'new value')} after {end}."]
    subject = "trend of the odds" if model.scale_ == "logit" else "trend"
    for detected, start, kind, size in alarms.itertuples(index=False):
        change = f"the {subject} {_change(say, kind, size)}"
        lines.append(f"  {_date(say, detected)}: after {_date(say, start)}, {change}.")
    lengths = " and ".join(map(model.scaling_.axis.length, model.periods_))
    season = f", with a season of {lengths}" if lengths else ""
    return [
        *lines,
        f"Learnt from {counted(len(history), 'value')}{season}. The chance of a false alarm "
        f"within {counted(monitor.horizon_, 'value')} is set to {percent(monitor.alpha)}.",
    ]


def history_notes(history: pd.Series, n_missing: int, n_skipped: int) -> list[str]:
    """Return the cautions about the history, and about rows that were left out."""
    notes = []
    if np.ptp(history.to_numpy()) == 0:
        notes.append("The history is constant, so any lasting departure from it is an alarm.")
    elif len(history) < _SHORT_HISTORY:
        notes.append(
            f"With under {_SHORT_HISTORY} values of history, correlated noise raises more false "
            "alarms than stated."
        )
    if n_missing:
        notes.append(f"Skipped {counted(n_missing, 'row')} without a value.")
    if n_skipped:
        notes.append(f"Skipped {counted(n_skipped, 'row')} whose time was late or repeated.")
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
