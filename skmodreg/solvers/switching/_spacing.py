"""The limits on how short a regime may be."""

from functools import cached_property

import numpy as np
from scipy.optimize import nnls

from ..._stats import SAME_TIME
from ..._typing import Floats
from ._signal import Fit, Signal


class Spacing:
    """The allowed switch times for one number of regimes.

    Parameters
    ----------
    signal : Signal
    durations : ndarray of shape (n_regimes,)
        The least time from each switch to the next, where the ends of the signal count as
        switches: constraints (15) of the paper.
    min_units : float
        The least number of units, above 0, that each regime is fitted on.
    """

    def __init__(self, signal: Signal, durations: Floats, min_units: float) -> None:
        self.signal, self.durations, self.min_units = signal, durations, min_units
        self.n_switches = len(durations) - 1

    def earliest(self, previous: Floats, starts: Floats, durations: Floats) -> Floats:
        """Return the first allowed ends of regimes, given the switch and the units before each."""
        signal, times = self.signal, self.signal.times
        needed = starts + self.min_units
        if signal.continuous:
            by_count = signal.time_at(needed) + np.maximum(needed - signal.n_units - 1e-9, 0.0)
            return np.maximum(by_count, previous + durations)
        by_time = times.searchsorted(previous + durations - SAME_TIME)
        last = np.maximum(needed.astype(np.int64) - 1, by_time)
        return np.where(last < len(times), times[np.minimum(last, len(times) - 1)], 2.0)

    def earliest_ends(self, switches: Floats) -> Floats:
        """Return the first allowed end of each regime, given the switch before it."""
        starts = np.concatenate([[0.0], self.signal.start(switches)])
        return self.earliest(np.concatenate([[0.0], switches]), starts, self.durations)

    def allows(self, switches: Floats) -> bool:
        """Tell whether switches meet all limits."""
        return bool(np.all(self.earliest_ends(switches) <= np.append(switches, 1.0) + SAME_TIME))

    @cached_property
    def first(self) -> Floats:
        """The earliest place of each switch, and then of the end of the signal."""
        return self._delay(np.zeros(self.n_switches + 1))

    @cached_property
    def last(self) -> Floats:
        """The latest place of each switch."""
        signal, ends = self.signal, [np.ones(1)]
        for duration in self.durations[:0:-1]:
            start, by_time = signal.end(ends[-1]) - self.min_units, ends[-1] - duration
            if signal.continuous:
                ends.append(np.minimum(by_time, signal.time_at(start) - signal.transition))
            else:
                by_count = signal.times[int(start[0])] - max(signal.transition, 2 * SAME_TIME)
                ends.append(self._observed(np.minimum(by_time, by_count)))
        return np.concatenate(ends)[:0:-1]

    def repair(self, switches: Floats) -> Floats:
        """Return allowed switches near these, which stay as they are if they are allowed."""
        if not self.signal.continuous:
            switches = self._observed(switches)
        return switches if self.allows(switches) else self._delay(np.minimum(switches, self.last))

    def slack(self, switches: Floats) -> Floats:
        """Return by how much each regime exceeds its least duration, then its least units."""
        starts = np.concatenate([[0.0], self.signal.start(switches)])
        ends = np.concatenate([self.signal.end(switches), [self.signal.n_units]])
        lengths = np.diff(np.concatenate([[0.0], switches, [1.0]]))
        extra_units = (ends - starts - self.min_units) / self.signal.n_units
        return np.concatenate([lengths - self.durations, extra_units])

    def slack_jacobian(self, switches: Floats) -> Floats:
        """Differentiate `slack`, in continuous time."""
        signal, k = self.signal, self.n_switches
        closes, opens = np.eye(k + 1, k), np.eye(k + 1, k, -1)
        by_count = closes / signal.step_at(signal.end(switches))
        by_count -= opens / signal.step_at(signal.start(switches))
        return np.vstack([closes - opens, by_count / signal.n_units])

    def multipliers(self, fit: Fit) -> Floats:
        """Return the Lagrange multipliers (24) of each regime's two limits, a row a regime."""
        active = self.slack(fit.switches) < 1e-6 / self.signal.n_units
        values = np.zeros(len(active))
        if active.any():
            normals = self.slack_jacobian(fit.switches)[active].T
            values[active] = nnls(normals, self.signal.gradient(fit), maxiter=50 * len(active))[0]
        return values.reshape(2, -1).T

    def _observed(self, switches: Floats) -> Floats:
        """Round down to observed times."""
        return self.signal.times[np.maximum(self.signal.end(switches).astype(np.int64) - 1, 0)]

    def _delay(self, switches: Floats) -> Floats:
        """Delay each switch in turn until the regime before it is long enough."""
        switches, previous, start = switches.copy(), np.zeros(1), np.zeros(1)
        for i in range(len(switches)):
            previous = np.maximum(switches[i], self.earliest(previous, start, self.durations[i]))
            switches[i], start = previous[0], self.signal.start(previous)
        return switches
