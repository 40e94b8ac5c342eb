"""The dynamic programme on one series: quick fits, bounds and proofs."""

from dataclasses import dataclass

import numpy as np

from ..._typing import Floats
from ..runtime import Budget
from ._bounds import unconnected_bounds
from ._candidates import Points
from ._runner import UPDATE_WORK, Sweep
from ._subsets import subset_bounds
from ._trace import polygon_at

#: The first quick sweep breaks at about this many times.
_COARSE_STEPS = 48
#: A sweep that updates more candidates than this, for each time and size, gets closer bounds.
_EASY_UPDATES = 40

Vertices = tuple[Floats, Floats]


@dataclass(frozen=True)
class Optimum:
    """What a sweep has shown of the polygons with up to some number of breaks.

    Attributes
    ----------
    bound : float
        None of them has a smaller loss.
    vertices : (ndarray, ndarray) or None
        The knots and values of the best one, if it has this many breaks and is below the cutoff.
        After a sweep that was cut short, those of a good one, if any.
    """

    bound: float
    vertices: Vertices | None = None


class Programme:
    """The dynamic programme on one series, for polygons of up to `max_breaks` breaks.

    Parameters
    ----------
    points : Points
        At least two, with y of about size 1.
    max_breaks : int

    Attributes
    ----------
    bounds : ndarray of shape (max_breaks + 1,)
        For each size a lower bound that needs no sweep: the loss of unconnected lines.
    """

    def __init__(self, points: Points, max_breaks: int) -> None:
        self._points, self._remainders = points, unconnected_bounds(points, max_breaks)
        self.bounds = self._remainders[0]

    def optimise(self, size: int, least_size: int, budget: Budget) -> list[Optimum]:
        """Find the best polygon of each size from `least_size` to `size`, without a known fit.

        Quick sweeps supply the cutoffs, and the polygons if the exact sweep is cut short.
        """
        losses, n, quick = np.full(size + 1, self.bounds[0]), len(self._points.t), None
        for stride in (n // _COARSE_STEPS, 1) if n >= 4 * _COARSE_STEPS else (1,):
            sweep = Sweep(self._points, losses, self._remainders, np.arange(n) % stride == 0)
            sweep.run(budget)
            if sweep.is_finished:
                found, quick = [sweep.winner(k)[0] for k in range(size + 1)], sweep
                losses = np.minimum.accumulate(np.minimum(losses, found))
                # A smaller size matters only if it ties.
                losses[:least_size] = losses[least_size]
        attained = np.where(np.arange(size + 1) >= least_size, losses, np.inf)
        optima = self.solve(losses, attained, budget)
        if quick is None or any(optimum.vertices is not None for optimum in optima):
            return optima
        polygons = self._polygons(quick)
        return [Optimum(optimum.bound, polygons.get(k)) for k, optimum in enumerate(optima)]

    def rough_polygons(self, size: int, hints: Floats, budget: Budget) -> dict[int, Vertices]:
        """Return a polygon for each size up to `size`, with breaks on a grid or beside `hints`."""
        t = self._points.t
        break_times = np.arange(len(t)) % max(len(t) // _COARSE_STEPS, 1) == 0
        after = np.searchsorted(t, hints)
        break_times[after] = break_times[after - 1] = True
        return self.quick_polygons(np.full(size + 1, self.bounds[0]), budget, np.inf, break_times)

    def quick_polygons(
        self,
        cutoffs: Floats,
        budget: Budget,
        max_work: float,
        break_times: np.ndarray | None = None,
    ) -> dict[int, Vertices]:
        """Return what a quick sweep finds of each size, among the polygons below the cutoffs."""
        if break_times is None:
            break_times = np.ones(len(self._points.t), dtype=bool)
        sweep = Sweep(self._points, cutoffs, self._remainders, break_times)
        sweep.run(budget, max_work)
        return self._polygons(sweep) if sweep.is_finished else {}

    def solve(
        self, cutoffs: Floats, attained: Floats, budget: Budget, max_work: float = np.inf
    ) -> list[Optimum]:
        """Find, for each size from 0 up, the best polygon whose loss is at most its cutoff.

        `attained` holds for each size the loss of a real polygon, or infinity. A sweep that should
        have found that polygon, and finds none, has been defeated by rounding and proves nothing.
        """
        sweep = self._sweep_exactly(cutoffs, budget, max_work)
        if not sweep.is_finished:
            return [Optimum(bound) for bound in sweep.bounds()]
        optima, least = [], np.inf
        for size, cutoff in enumerate(sweep.cutoffs):
            loss, places = sweep.winner(size)
            is_best = loss < least and loss <= cutoff
            least = min(least, loss)
            failed = attained[size] <= cutoffs[size] and least > cutoff
            vertices = polygon_at(self._points, places) if is_best else None
            optima.append(Optimum(0.0 if failed else min(least, cutoff), vertices))
        return optima

    def _polygons(self, sweep: Sweep) -> dict[int, Vertices]:
        """Return the winner of each size that has one, after a finished sweep."""
        winners = {size: sweep.winner(size)[1] for size in range(len(sweep.cutoffs))}
        return {k: polygon_at(self._points, places) for k, places in winners.items() if places}

    def _sweep_exactly(self, cutoffs: Floats, budget: Budget, max_work: float) -> Sweep:
        """Run a sweep; if it turns out to be hard, pause it to compute closer bounds."""
        points, stage = self._points, f"{len(cutoffs) - 1} break(s)"
        sweep = Sweep(points, cutoffs, self._remainders)
        easy_work = UPDATE_WORK * _EASY_UPDATES * len(points.t) * len(cutoffs)
        sweep.run(budget, min(easy_work, max_work), stage)
        if not sweep.is_finished and sweep.work < max_work and not budget.expired:
            remainders, work = subset_bounds(
                points, sweep.cutoffs, self._remainders, budget, max_work - sweep.work
            )
            sweep.set_remainders(remainders)
            sweep.run(budget, max_work - sweep.work - work, stage)
        return sweep
