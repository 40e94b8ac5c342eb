"""From values, one at a time, to alarms."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from ..._typing import Floats
from ._evidence import WATCHED, WINDOW, Evidence, column
from ._spikes import SURPRISE, Spikes, supports
from ._tracker import Miss, Row, Tracker

#: A further move in the same direction, within this many steps of an alarm, is the rest of the same
#: change. The structural model would not make a segment of so few values either.
_SETTLING = 5
#: Such a move is a new change if it is this many times the first. A steady climb reaches about 6.
_FAR_BEYOND = 10
#: A new level may bring larger noise, which is judged from so many values after the change.
_NOISE_JUDGED = range(5, 25)
#: The prior deviation of the slope after a shift, in deviations of the noise per step. A steeper
#: slope is caught within `_SETTLING` steps.
_GENTLE_TURN = 0.3


@dataclass(frozen=True)
class Alarm:
    """The last time before a change, its kind, and its size, which for a bend is per step."""

    start: float
    kind: str
    size: float


class Watch:
    """Raises an alarm when the evidence for any change passes a limit, and then starts afresh.

    A surprising value counts only if one next to it lies at least half as far off on the same
    side. So it may have to wait for the next, and is otherwise dropped as a spike.

    Attributes
    ----------
    tracker : Tracker
    spikes : Spikes
    limit : float
    held : Row or None
        A surprising value that waits for the next.
    score : float
        The greatest evidence after the last value, as a share of the limit.
    """

    _previous: float

    def __init__(self, tracker: Tracker, spikes: Spikes, limit: float) -> None:
        self.tracker, self.spikes, self.limit, self.score = tracker, spikes, limit, 0.0
        self.held: Row | None = None
        # Of the last alarm: until when its change is settling, the level before, and the move.
        self._settled, self._level_before, self._move = -np.inf, 0.0, 0.0
        self._since: list[Row] = []  # The last row before that change, and the first ones after.
        self._forget()

    def step(self, row: Row) -> tuple[Miss, Alarm | None]:
        """Take the next value. Return how it missed the prediction, and any alarm."""
        miss = first = self.tracker.miss(row)
        if self.held is not None:
            waiting = self.tracker.miss(self.held)
            if supports(_distance(miss), _distance(waiting)):
                self._accept(self.held, waiting)
                miss = self.tracker.miss(row)
            else:
                self.spikes.add(waiting.size)
        is_alone = abs(miss.size) > SURPRISE and not supports(self._previous, _distance(miss))
        self.held, self._previous = row if is_alone else None, _distance(miss)
        if not is_alone:
            self._accept(row, miss)
        self._follow_noise(row)
        self.score = float(self._evidence.ratios[0].max(initial=0.0)) / self.limit
        return first, self._alarm() if self.score >= 1 else None

    def _accept(self, row: Row, miss: Miss) -> None:
        tracker, last = self.tracker, self.tracker.last
        self._before.append((last, tracker.coef, tracker.covariance[:2, :2].copy()))
        score = self.spikes.score(miss.size)
        self._evidence.add(last.t, row.t, miss, score, tracker.learn(row, miss))
        self.spikes.add(0.0)

    def _follow_noise(self, row: Row) -> None:
        """Start afresh if the noise has grown with the last change, or it would raise alarms."""
        tracker, rows = self.tracker, self._since
        if not 0 < len(rows) < _NOISE_JUDGED.stop:
            return
        rows.append(row)
        if len(rows) > _NOISE_JUDGED.start and tracker.relearn_scale(rows[1:]):
            tracker.last, self.held = row, None
            tracker.restart(rows, _GENTLE_TURN * tracker.scale)
            self._forget()

    def _alarm(self) -> Alarm | None:
        """Measure the change against the model from before it, and go on from the new line."""
        tracker, (kind, count) = self.tracker, self._evidence.likeliest()
        since = list(self._before)[-count:]
        rows = [*(row for row, _, _ in since), tracker.last]
        _, tracker.coef, tracker.covariance[:2, :2] = since[0]
        elapsed = np.array([row.t for row in rows]) - rows[0].t
        shift, bend = (
            float(tracker.fit_change(rows, column(one, elapsed)[:, None], [0.0])[0][-1])
            for one in WATCHED
        )
        is_settling = rows[0].t < self._settled
        steepest = _GENTLE_TURN * tracker.scale if kind.keeps_slope and not is_settling else np.inf
        level = tracker.restart(rows, min(abs(bend), steepest))
        self._forget()
        moved = level - self._level_before
        if is_settling and supports(moved, self._move) and moved / self._move < _FAR_BEYOND:
            self.score = 0.0
            return None
        self._since, self._move = rows, shift if kind.keeps_slope else bend * elapsed[-1]
        self._settled, self._level_before = rows[-1].t + _SETTLING, level - self._move
        return Alarm(rows[0].t, kind.name, shift if kind.keeps_slope else bend)

    def _forget(self) -> None:
        self._evidence, self._previous = Evidence(len(self.tracker.coef)), 0.0
        # For each value in the evidence: the row before it, and what the tracker then knew.
        self._before: deque[tuple[Row, Floats, Floats]] = deque(maxlen=WINDOW)


def _distance(miss: Miss) -> float:
    """Return a miss in the units of the fit."""
    return miss.size * miss.deviation
