"""Ranges of switch times that a search has not ruled out, and how it refines them."""

from typing import NamedTuple

import numpy as np

from ..._stats import SAME_TIME
from ..._typing import Floats, Ints
from ._signal import Fit, Signal

#: About the number of cells on which a round's work equals its fixed cost.
FEW_CELLS = 128
_NARROWEST = 1e-8
_MAX_STATES, _MAX_SUBCELLS = 4_000_000, 50_000


class Cells(NamedTuple):
    """Disjoint ascending ranges of switch times, and which switches may still lie in each.

    Attributes
    ----------
    low, high : ndarray of shape (n_cells,)
        The ends, as indices of the signal's grid: fractional in continuous time, and with `high`
        left out in discrete time.
    alive : ndarray of shape (n_switches, n_cells)
    """

    low: Floats
    high: Floats
    alive: np.ndarray

    @property
    def width(self) -> float:
        """The widest cell's number of grid steps."""
        return float((self.high - self.low).max())

    @property
    def extent(self) -> Floats:
        """The number of grid steps over which each switch's cells are spread."""
        return np.array([self.high[alive][-1] - self.low[alive][0] for alive in self.alive])

    def halves(self) -> tuple["Cells", "Cells"]:
        """Divide the choices in two, at the middle of the most widely spread switch."""
        switch = np.argmax(self.extent)
        places = self.low[self.alive[switch]]
        early = self.low < 0.5 * (places[0] + places[-1])
        first, second = self.alive.copy(), self.alive.copy()
        first[switch] &= early
        second[switch] &= ~early
        return self.keep(first), self.keep(second)

    def find(self, signal: Signal, times: Floats) -> Ints:
        """Return the cells that hold any of these times."""
        low, high = self.times(signal)
        holds = (low - SAME_TIME <= times[:, None]) & (times[:, None] <= high + SAME_TIME)
        return np.flatnonzero(holds.any(axis=0))

    def keep(self, alive: np.ndarray) -> "Cells":
        """Return the cells where some switch stays alive."""
        used = alive.any(axis=0)
        return Cells(self.low[used], self.high[used], alive[:, used])

    def split(self, n_parts: Ints) -> "Cells":
        """Cut each cell into its number of parts; those wider than a step, on the grid."""
        steps = np.minimum(np.arange(n_parts.max() + 1), n_parts[:, None])
        edges = self.low[:, None] + (self.high - self.low)[:, None] * steps / n_parts[:, None]
        edges = np.where((self.high - self.low > 1)[:, None], np.floor(edges), edges)
        parent, part = np.nonzero(edges[:, 1:] > edges[:, :-1])
        return Cells(edges[parent, part], edges[parent, part + 1], self.alive[:, parent])

    def times(self, signal: Signal) -> tuple[Floats, Floats]:
        """Return the first and last switch time of each cell."""
        last = self.high if signal.continuous else self.high - 1
        return grid_times(signal, self.low), grid_times(signal, last)


def grid_times(signal: Signal, indices: Floats) -> Floats:
    """Return the times at some indices of the grid, which may be fractional."""
    below = indices.astype(np.int64)
    left, right = signal.grid[below], signal.grid[np.minimum(below + 1, len(signal.grid) - 1)]
    return left + (indices - below) * (right - left)


def first_cells(signal: Signal, n_switches: int) -> Cells:
    """Cover all times with a few cells, each open to every switch, that halve evenly."""
    size, most = len(signal.grid) - signal.continuous, max(2 * FEW_CELLS, 8 * n_switches)
    width = 2.0 ** max(np.ceil(np.log2(size / most)), 0)
    low = np.arange(0.0, size, width)
    return Cells(low, np.minimum(low + width, size), np.ones((n_switches, len(low)), dtype=bool))


def refine(signal: Signal, cells: Cells, best: Fit, gap: float, weakest: Floats) -> Cells | None:
    """Split the cells, or return None if they have become too many or too small.

    Parameters
    ----------
    signal : Signal
    cells : Cells
    best : Fit
        The best fit so far.
    gap : float
        By how much its loss exceeds the bound.
    weakest : ndarray
        Times on the paths that set the bound. Their cells are always split.
    """
    widths, chosen = cells.high - cells.low, np.ones(len(cells.low), dtype=bool)
    if cells.alive.size > _MAX_STATES or np.sum(widths < 1 / 16) > _MAX_SUBCELLS:
        return None
    if signal.continuous:
        # Where the signal is fitted almost exactly, a needless switch is as good in one place as
        # in another. No splitting would rule such cells out, and they cost the bound nothing.
        usual = best.loss * widths / len(signal.grid)
        negligible = np.minimum(0.05 * gap / len(best.switches), 1e-3 * usual)
        quiet = _squares_within(signal, cells, best) < negligible
        if quiet.mean() > 0.25:
            chosen = ~quiet
            chosen[cells.find(signal, weakest)] = True
    if np.any(chosen & (widths > 1)):
        chosen &= widths > 1
        parts = np.clip(FEW_CELLS // chosen.sum(), 2, 16)
    else:
        # A switch held at a corner of the limits keeps few cells however small they are, and its
        # bound is only of first order there. So each switch is refined at its own pace.
        crowd = (cells.alive * (cells.alive & chosen).sum(axis=1, keepdims=True)).max(axis=0)
        parts = np.where(crowd <= 2, 16, np.where(crowd <= 8, 4, 2))
        chosen &= widths > _NARROWEST
    return cells.split(np.where(chosen, parts, 1)) if chosen.any() else None


def _squares_within(signal: Signal, cells: Cells, fit: Fit) -> Floats:
    """Return the most that a regime of a fit, within a step of each cell, would lose over it."""
    low, high = cells.times(signal)
    starts, ends, squares = signal.end(low), signal.start(high), np.zeros(len(low))
    for place in (starts - 1, ends + 1):
        regime = fit.switches.searchsorted(signal.time_at(place))
        grams, contrasts = signal.cross_products(starts, ends, fit.anchors[regime]), fit.contrasts
        loss = np.einsum("mi,ijm,mj->m", contrasts[regime], grams, contrasts[regime])
        squares = np.maximum(squares, loss)
    return squares
