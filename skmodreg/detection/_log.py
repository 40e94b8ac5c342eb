"""The values and alarms that a monitor has recorded. Adding one takes constant time."""

from bisect import bisect_left
from copy import copy
from typing import Any, Self

import numpy as np
import pandas as pd

from .._core import frame
from .._typing import Floats
from ._baseline import Baseline

#: Times this few steps apart are the same but for rounding.
_SAME = 1e-6
#: The 95% bound of a standard normal, and nearly that of Student's t(4) scaled to variance 1.
_BOUND = 1.96


class Log:
    """The times of the history and of the new values, and a line of results for each new value.

    Attributes
    ----------
    n_missing, n_skipped : int
        The numbers of rows without a value, and of those that were late or repeated.
    alarms : list of tuple
        The rows of the detection and of the start, the kind and the size.
    """

    def __init__(self, index: pd.Index, t: Floats, n_missing: int) -> None:
        self.n_missing, self.n_skipped = n_missing, 0
        self.alarms: list[tuple[int, int, str, float]] = []
        self._like, self._times, self._t = index[:0], list(index), t.tolist()
        self._lines: list[tuple[float, ...]] = []

    def copy(self) -> Self:
        """Return a log that can go on without changing this one."""
        other = copy(self)
        vars(other).update({name: copy(value) for name, value in vars(self).items()})
        return other

    def is_new(self, t: float) -> bool:
        """Tell whether a time is later than all so far."""
        return bool(t > self._t[-1] + _SAME)

    def add(self, time: Any, t: float, line: tuple[float, ...]) -> None:
        """Note a value, the centre and the deviation of its prediction, and the score."""
        self._times.append(time)
        self._t.append(t)
        self._lines.append(line)

    def add_alarm(self, start: float, kind: str, size: float) -> None:
        """Note that the last value raised an alarm."""
        self.alarms.append((len(self._t) - 1, bisect_left(self._t, start - _SAME), kind, size))

    def scores_at(self, t: Floats) -> Floats:
        """Return the score at each time, or NaN."""
        scores = np.full(len(t), np.nan)
        for i, one in enumerate(t.tolist()):
            row = bisect_left(self._t, one - _SAME) - len(self._t)
            if -len(self._lines) <= row < 0 and self._t[row] <= one + _SAME:
                scores[i] = self._lines[row][-1]
        return scores

    def alarm_table(self, first: int) -> pd.DataFrame:
        """Return the alarms from the number `first` on, indexed by their numbers."""
        detected, starts, kinds, sizes = list(zip(*self.alarms[first:], strict=True)) or [()] * 4
        columns = {
            "detected": self._index([self._times[row] for row in detected]),
            "start": self._index([self._times[row] for row in starts]),
            "kind": np.array(kinds, dtype=str),
            "size": np.array(sizes, dtype=np.float64),
        }
        table = frame(columns)
        table.index = pd.RangeIndex(first, len(self.alarms))
        return table

    def table(self, baseline: Baseline) -> pd.DataFrame:
        """Return the lines in the user's units."""
        observed, center, deviation, score = np.reshape(self._lines, (-1, 4)).T
        columns = {"observed": observed, **baseline.expected(center, _BOUND * deviation)}
        index = self._index(self._times[len(self._times) - len(score) :])
        return pd.DataFrame(columns | {"score": score}, index)

    def _index(self, times: list[Any]) -> pd.Index:
        """Return times with the history's name and zone."""
        if not times:
            return self._like
        if zone := getattr(self._like, "tz", None):
            times = [time.tz_convert(zone) if time.tz else time.tz_localize(zone) for time in times]
        return pd.Index(times, name=self._like.name)
