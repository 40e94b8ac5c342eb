"""One sweep in progress, run in slices between which time, memory and Ctrl-C are checked."""

import numpy as np

from ..._typing import Floats
from ..runtime import Budget, interpreted_if_small
from ._candidates import BREAK, ELIGIBLE, LANES, LOSS, VIOLATION, Points, Tables
from ._sweep import OUT_OF_MEMORY, sweep
from ._trace import places_of

#: The most memory that a sweep may fill. All sizes get tables of one length, though few fill them,
#: so it may reserve some times as much.
MAX_BYTES, _RESERVE = 2**29, 4
#: The work of updating one candidate, in rough nanoseconds, and the updates of one slice.
UPDATE_WORK, _SLICE = 50, 1_000_000
#: What the tables of an exact sweep first have space for.
_CANDIDATES_PER_TIME = 16


class Sweep:
    """A search for the best polygon of each size whose loss is at most that size's cutoff.

    Parameters
    ----------
    points : Points
    cutoffs : ndarray of shape (max_breaks + 1,)
    remainders : ndarray of shape (n + 1, at least max_breaks + 1)
        Entry [i, k] is a lower bound on the loss of the points from i on, with up to k breaks.
        It need hold only for the polygons that are within the cutoffs.
    break_times : ndarray of bool, optional
        Makes the sweep a quick heuristic, in which only the best candidates break, and only at
        these times.

    Attributes
    ----------
    cutoffs : ndarray
        Those given, raised by more than rounding can move a loss.
    work : float
        That of all slices so far.
    """

    def __init__(
        self,
        points: Points,
        cutoffs: Floats,
        remainders: Floats,
        break_times: np.ndarray | None = None,
    ) -> None:
        n, top = len(points.t), len(cutoffs) - 1
        self._points, self._exact = points, break_times is None
        self._break_times = np.ones(n, dtype=bool) if break_times is None else break_times
        self._rounding = rounding = 1e-28 * float(points.w.sum())
        self.cutoffs = cutoffs * (1 + 1e-8) + 1e2 * np.sqrt(rounding * cutoffs) + 1e6 * rounding
        self.set_remainders(remainders)
        self._max_blocks = Tables.blocks_within(_RESERVE * MAX_BYTES, top)
        n_candidates = _CANDIDATES_PER_TIME * (n + 32) if self._exact else 4 * n
        n_blocks = min(1 + n_candidates // LANES, self._max_blocks)
        self._tables, self._time = Tables.at_start(points, top, n_blocks), 0
        self._peaks = self._tables.counts.copy()
        self._prefixes = np.empty((0, top + 1))
        self.work = 0.0

    @property
    def is_finished(self) -> bool:
        """Whether it has passed the last time."""
        return self._time == len(self._points.t)

    def set_remainders(self, remainders: Floats) -> None:
        """Use other bounds for the points to come, from now on."""
        self._remainders, covered = remainders, -np.inf
        self._ceilings = np.full((len(remainders) - 1, len(self.cutoffs)), -np.inf)
        for size, cutoff in reversed(list(enumerate(self.cutoffs))):
            if cutoff > covered:  # otherwise a larger size keeps all that this one needs
                own, covered = self._ceilings[:, : size + 1], cutoff
                np.maximum(own, cutoff - remainders[1:, size::-1], out=own)

    def record_prefixes(self) -> None:
        """Have the sweep, which must not have begun, keep what `prefix_bounds` returns."""
        self._prefixes = np.zeros((len(self._points.t) + 1, len(self.cutoffs)))

    def run(self, budget: Budget, max_work: float = np.inf, stage: str = "") -> None:
        """Go on until the end, the limits or the memory stop it. A `stage` is shown as progress."""
        n, top, stop_at = len(self._points.t), len(self.cutoffs) - 1, self.work + max_work
        while 0 <= self._time < n and self.work < stop_at and not budget.expired:
            if Tables.bytes_for(self._peaks) > MAX_BYTES:
                return
            updates = int(min(_SLICE, (stop_at - self.work) / UPDATE_WORK + 1))
            rules = self._ceilings, self._break_times, self._exact, self._rounding
            kernel = interpreted_if_small(sweep, self._points.seconds_in_python(top))
            self._time, updates = kernel(
                self._points, self._tables, *rules, self._prefixes, self._time, updates
            )
            self.work += UPDATE_WORK * updates
            np.maximum(self._peaks, self._tables.counts, out=self._peaks)
            if not self.is_finished:
                self._make_space()
            if stage and budget.is_shown and 0 <= self._time < n:
                progress = f"{stage}, {self._time / n:.0%} of the series"
                budget.report(progress, self.cutoffs[-1], self.bounds()[-1])

    def winner(self, size: int) -> tuple[float, list[int]]:
        """Return the loss and the places of a size's best polygon; the oldest on ties."""
        if not self._tables.counts[size]:
            return np.inf, []
        eligible, violations, losses, breaks = self._tables.fields(
            size, ELIGIBLE, VIOLATION, LOSS, BREAK
        )
        losses[(violations != 0) | (eligible >= len(self._points.t))] = np.inf
        if (least := float(losses.min(initial=np.inf))) == np.inf:
            return least, []
        oldest = np.argmax(losses <= least * (1 + 1e-11) + self._rounding)
        return least, places_of(self._tables.history, int(breaks[oldest]))

    def bounds(self) -> Floats:
        """Return for each size a lower bound on the polygons with up to that many breaks."""
        sizes = range(len(self.cutoffs))
        if self.is_finished:
            bounds = np.minimum.accumulate([self.winner(size)[0] for size in sizes])
        else:
            bounds = self._remainders[0, : len(sizes)]
        if 0 <= self._time < len(self._points.t):
            past = np.array([self._tables.least_loss(size) for size in sizes])
            future = self._remainders[self._time]
            bounds = np.maximum(bounds, [(past[: k + 1] + future[k::-1]).min() for k in sizes])
        return np.minimum(bounds, self.cutoffs)

    def prefix_bounds(self) -> Floats:
        """Return an array whose entry [i, k] bounds the first i points, with up to k breaks.

        That holds for the polygons within the cutoffs, and is infinite where there is none.
        """
        return np.minimum.accumulate(self._prefixes, axis=1)

    def _make_space(self) -> None:
        """Enlarge the tables before they fill up. If one has filled up already, start again."""
        n_blocks = min(4 * self._tables.n_blocks, self._max_blocks)
        if n_blocks <= self._tables.n_blocks:
            return
        if self._time == OUT_OF_MEMORY:
            self._tables = Tables.at_start(self._points, len(self.cutoffs) - 1, n_blocks)
            self._time = 0
        elif self._tables.is_crowded:
            self._tables = self._tables.grown(n_blocks)
