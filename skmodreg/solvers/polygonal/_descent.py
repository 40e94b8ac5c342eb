"""Good least-squares polygons in near-linear time: a programme on a grid, then local moves."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import solveh_banded

from ..._stats import TimeGroups
from ..._typing import Floats, Ints
from ..dynamic import Points
from ..piecewise import Polyline
from ..runtime import Budget
from ._chain import place_on_grid, sweep


class Layout(NamedTuple):
    """Where a polygon's segments lie, as in `_chain`, and its loss less the sum of squares."""

    cuts: Ints
    knots: Floats
    loss: float


def points_of(groups: TimeGroups, t: Floats, y: Floats, min_segment: int, observed: bool) -> Points:
    """Replace each group of rows by its means and its total weight."""
    return Points(groups.means(t), groups.means(y), groups.totals, min_segment, observed)


def fit_at_knots(knots: Floats, t: Floats, targets: Floats, w: Floats) -> Floats:
    """Return the least-squares values at given knots, a row for each row of `targets`.

    The normal equations are tridiagonal. A value that no time determines comes out as 0.
    """
    segment = np.minimum(np.searchsorted(knots, t, side="right"), len(knots) - 1) - 1
    far = (t - knots[segment]) / np.diff(knots)[segment]

    def by_knot(near_terms: Floats, far_terms: Floats) -> Floats:
        near = np.bincount(segment, w * near_terms, len(knots))
        return np.add(near, np.bincount(segment + 1, w * far_terms, len(knots)), dtype=float)

    upper = np.bincount(segment + 1, w * far * (1 - far), len(knots))
    diagonal = by_knot((1 - far) ** 2, far**2) * (1 + 1e-14) + 1e-14
    totals = np.transpose([by_knot((1 - far) * y, far * y) for y in targets])
    return solveh_banded([upper, diagonal], totals, check_finite=False).T


class LocalSearch:
    """Local search for polygons of up to `max_breaks` breaks on one series.

    A `rough` one has a coarser grid and moves no break far: it only starts an easy exact search.
    """

    def __init__(self, points: Points, max_breaks: int, rough: bool = False) -> None:
        self.points, self._max_breaks, self._rough = points, max_breaks, rough
        self._scratch = np.empty((len(points.t), 5))
        self._squares = float(points.w @ points.y**2)

    def find(self, size: int, budget: Budget) -> Layout:
        """Return a layout with exactly `size` breaks, for which there must be enough times."""
        n = len(self.points.t)
        if self._coarse is not None and (size + 1) * self._coarse.points.min_segment <= len(
            self._coarse.points.t
        ):
            binned = self._coarse.find(size, budget)
            return self.settle(self._at_cuts(binned.cuts * n // len(self._coarse.points.t)), budget)
        best = self.settle(self._from_programme(size), budget)
        idle, j = 0, 0
        while idle < size and size > 1 and not (self._rough or budget.expired):
            budget.report(f"{size} break(s): moving breaks")
            j = j % size + 1
            moved = self.with_another(self.settle(without(best, j), budget, max_sweeps=2))
            moved = best if moved is None else self.settle(moved, budget)
            better = moved.loss < best.loss - self._worthwhile(best.loss) * 10
            best, idle = (moved, 0) if better else (best, idle + 1)
        return best

    def settle(self, layout: Layout, budget: Budget, max_sweeps: int = 60) -> Layout:
        """Move the knots one at a time, until that no longer pays."""
        cuts, knots, loss = layout.cuts.copy(), layout.knots.copy(), np.inf
        behind = np.empty((len(cuts), 3))
        for _ in range(max_sweeps):
            before, loss = loss, sweep(self.points, cuts, knots, behind, self._scratch, False)[0]
            if not before - loss > self._worthwhile(loss) or budget.expired:
                break
        return Layout(cuts, knots, loss)

    def with_another(self, layout: Layout) -> Layout | None:
        """Add the best single knot, if any segment has enough times for one."""
        behind = np.empty((len(layout.cuts), 3))
        loss, cut, knot = sweep(self.points, layout.cuts, layout.knots, behind, self._scratch, True)
        if cut < 0:
            return None
        return Layout(
            np.sort(np.append(layout.cuts, cut)), np.sort(np.append(layout.knots, knot)), loss
        )

    def polyline(self, knots: Floats) -> Polyline:
        """Fit the values at given knots."""
        t, y, w = self.points[:3]
        return Polyline(knots, fit_at_knots(knots, t, y[None], w)[0])

    def _worthwhile(self, loss: float) -> float:
        """Return the gain below which a move is not worth another: a sliver of one row's loss."""
        n = len(self.points.t)
        return max((loss + self._squares) * max(0.01 / n, 1e-6), 1e-13 * n)

    def _at_cuts(self, cuts: Ints) -> Layout:
        t = self.points.t
        knots = t[np.maximum(cuts - 1, 0)]
        knots[1:-1] = np.where(cuts[1:-1] > 1, knots[1:-1], (t[0] + t[1]) / 2)
        return Layout(cuts, knots, np.inf)

    @cached_property
    def _coarse(self) -> "LocalSearch | None":
        """The same search on a long series' means over bins, where moves are cheap."""
        t, y, w, min_segment, _ = self.points
        n_bins = max(2048, 60 * self._max_breaks)
        if len(t) < 2 * n_bins:
            return None
        bins = TimeGroups(w, np.arange(n_bins + 1) * len(t) // n_bins)
        per_segment = max(2, -(-min_segment // (len(t) // n_bins)))
        return LocalSearch(points_of(bins, t, y, per_segment, False), self._max_breaks, self._rough)

    @cached_property
    def _programme(self) -> tuple[Ints, Ints]:
        n = len(self.points.t)
        size = min(n, 64 if self._rough else max(200, 8 * self._max_breaks))
        grid = np.arange(size) * (n - 1) // (size - 1)
        parents = np.full((self._max_breaks + 1, size), -1)
        place_on_grid(
            self.points, grid, np.empty((*parents.shape, 4)), parents, np.empty((size, 5))
        )
        return grid, parents

    def _from_programme(self, size: int) -> Layout:
        (grid, parents), n = self._programme, len(self.points.t)
        if parents[size, -1] < 0:  # the grid is too coarse for so many breaks
            return self._at_cuts(np.arange(size + 2) * n // (size + 1))
        path = [len(grid) - 1]
        for k in range(size, 0, -1):
            path.append(parents[k, path[-1]])
        return self._at_cuts(np.append(0, grid[path[::-1]] + 1))


def without(layout: Layout, j: int) -> Layout:
    """Drop knot j."""
    kept = np.arange(len(layout.cuts)) != j
    return Layout(layout.cuts[kept], layout.knots[kept], np.inf)
