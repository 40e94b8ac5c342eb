"""Running the sweeps on one series, in slices between which the time can be checked."""

from dataclasses import dataclass

import numpy as np

from ..._typing import Floats
from ..runtime import Budget, interpreted_if_small
from ._bounds import fill_suffix_bounds
from ._candidates import BREAK, LANES, LOSS, PENALTY, RIPE, Points, Tables
from ._sweep import EXACT, OUT_OF_MEMORY, sweep
from ._trace import places_of, polygon_at

#: The most memory that a sweep may fill. All sizes get tables of one length, though few fill them,
#: so it may reserve some times as much.
MAX_BYTES, _RESERVE = 2**29, 4
#: The work of updating one candidate, in rough nanoseconds, and the updates of one slice.
_UPDATE_WORK, _SLICE = 50, 1_000_000
#: What the tables first have space for. A sweep that needs more starts again with larger ones.
_CANDIDATES_PER_TIME = 16
#: The first quick sweep breaks at about this many times.
_COARSE_STEPS = 48


@dataclass(frozen=True)
class Optimum:
    """What a sweep has shown of the polygons with up to some number of breaks.

    Attributes
    ----------
    bound : float
        None of them has a smaller loss.
    vertices : (ndarray, ndarray) or None
        The knots and values of the best one, if it has this many breaks and is below the cutoff.
    """

    bound: float
    vertices: tuple[Floats, Floats] | None = None


class Programme:
    """The dynamic programme on one series, for polygons of up to `max_breaks` breaks.

    Parameters
    ----------
    points : Points
        At least two, with y of about size 1.
    max_breaks : int
    """

    def __init__(self, points: Points, max_breaks: int) -> None:
        self._points, self._max_breaks, n = points, max_breaks, len(points.t)
        self._rounding = 1e-28 * float(points.w.sum())
        self._seconds_in_python = 2e-5 * (max_breaks + 1) * n**2
        self._block = -(-n // min(128 + 48 * max_breaks, 1024))
        self._suffixes = np.zeros((-(-n // self._block) + 2, max_breaks + 1))
        fill = interpreted_if_small(fill_suffix_bounds, self._seconds_in_python)
        fill(points.t, points.y, points.w, self._block, self._suffixes)
        self.work = 0.0  # of all sweeps so far

    def quick_losses(self, least_size: int, budget: Budget) -> Floats:
        """Return for each size a loss that a polygon with up to that many breaks attains.

        The sizes below `least_size` get the loss of that size, which is all that a tie needs.
        """
        losses, n = np.full(self._max_breaks + 1, self._suffixes[0, 0]), len(self._points.t)
        for stride in (n // _COARSE_STEPS, 1) if n >= 4 * _COARSE_STEPS else (1,):
            tables, time = self._sweep(self._padded(losses), stride, budget, np.inf)
            if time == n:
                found = [self._winner(tables, size)[1] for size in range(len(losses))]
                losses = np.minimum.accumulate(np.minimum(losses, found))
                losses[:least_size] = losses[least_size]
        return losses

    def solve(
        self, cutoffs: Floats, attained_from: int, budget: Budget, max_work: float = np.inf
    ) -> list[Optimum]:
        """Find, for each size from 0 up, the best polygon whose loss is at most its cutoff.

        From the size `attained_from` on, the cutoffs are losses of real polygons. A sweep that
        finds nothing there has been defeated by rounding, and proves nothing.
        """
        cutoffs = self._padded(cutoffs)
        tables, time = self._sweep(cutoffs, EXACT, budget, max_work)
        if time < len(self._points.t):
            return [Optimum(bound) for bound in self._bounds(tables, time, cutoffs)]
        optima, least = [], np.inf
        for size, cutoff in enumerate(cutoffs):
            last_break, loss = self._winner(tables, size)
            vertices = None
            if loss < least and loss <= cutoff:
                vertices = polygon_at(self._points, places_of(tables.history, last_break))
            least = min(least, loss)
            failed = size >= attained_from and least > cutoff
            optima.append(Optimum(0.0 if failed else min(least, cutoff), vertices))
        return optima

    def _padded(self, cutoffs: Floats) -> Floats:
        """Raise the cutoffs by more than rounding can move a loss."""
        return cutoffs * (1 + 1e-8) + 1e2 * np.sqrt(self._rounding * cutoffs) + 1e6 * self._rounding

    def _sweep(
        self, cutoffs: Floats, stride: int, budget: Budget, max_work: float
    ) -> tuple[Tables, int]:
        """Sweep until the end, the limits, or the memory stop it; return the next time."""
        points, n, top = self._points, len(self._points.t), len(cutoffs) - 1
        allowances = np.empty((len(self._suffixes), top + 1))
        for k in range(top + 1):
            allowances[:, k] = (cutoffs[k:] - self._suffixes[:, : top + 1 - k]).max(axis=1)
        allowances = allowances[np.arange(n) // self._block + 1]
        most, stop_at = Tables.blocks_within(_RESERVE * MAX_BYTES, top), self.work + max_work
        n_blocks = min(1 + _CANDIDATES_PER_TIME * (n + 32) // LANES, most)
        tables, time = Tables.at_start(points, top, n_blocks), 0
        peaks = tables.counts.copy()
        while time < n and self.work < stop_at and not budget.expired:
            updates = int(min(_SLICE, (stop_at - self.work) / _UPDATE_WORK + 1))
            time, updates = interpreted_if_small(sweep, self._seconds_in_python)(
                points, tables, allowances, self._rounding, stride, time, updates
            )
            self.work += _UPDATE_WORK * updates
            if Tables.bytes_for(np.maximum(peaks, tables.counts, out=peaks)) > MAX_BYTES:
                break
            if time == OUT_OF_MEMORY:
                if n_blocks == most:
                    break
                n_blocks = min(8 * n_blocks, most)
                tables, time = Tables.at_start(points, top, n_blocks), 0
            elif time < n and stride == EXACT:
                bound = self._bounds(tables, time, cutoffs)[-1]
                budget.report(f"{top} break(s), {time / n:.0%} of the series", cutoffs[-1], bound)
        return tables, time

    def _winner(self, tables: Tables, size: int) -> tuple[int, float]:
        """Return the last break and the loss of a size's best candidate; the oldest on ties."""
        ends = (tables.field(size, PENALTY) == 0) & (tables.field(size, RIPE) < len(self._points.t))
        losses = np.where(ends, tables.field(size, LOSS), np.inf)
        if (least := float(losses.min(initial=np.inf))) == np.inf:
            return 0, least
        oldest = np.argmax(losses <= least * (1 + 1e-11) + self._rounding)
        return int(tables.field(size, BREAK)[oldest]), least

    def _bounds(self, tables: Tables, time: int, cutoffs: Floats) -> Floats:
        """Bound each size, after a sweep that stopped before `time`."""
        sizes = range(len(cutoffs))
        bounds = self._suffixes[0, : len(cutoffs)]
        if time != OUT_OF_MEMORY:
            past = [tables.least_loss(k) for k in sizes]
            future = self._suffixes[-(-time // self._block)]
            bounds = np.maximum(bounds, [(past[: k + 1] + future[k::-1]).min() for k in sizes])
        return np.minimum(bounds, cutoffs)
