"""The global search: bound cells of switch times, drop the hopeless ones, and split the rest."""

from collections import deque
from contextlib import suppress

import numpy as np

from ..._typing import Floats
from ..runtime import Budget
from ._cells import FEW_CELLS, Cells, first_cells, grid_times, refine
from ._coupling import Prices, better_paths
from ._graph import Graph, core_graph, hull_graph
from ._incumbent import Incumbent
from ._paths import Paths
from ._precision import allow_for_rounding
from ._signal import Fit, Solution
from ._spacing import Spacing

#: The relative gap at which a fit counts as proven.
CONTINUOUS_TOLERANCE, DISCRETE_TOLERANCE = 1e-6, 1e-10

#: With shared columns, choices are divided until they are this few, or this many cells across.
_MAX_ENUMERATED, _MAX_EXTENT = 1e6, 16
#: Work is counted in edges of a fit with three columns. A search with a cutoff ignores it for the
#: first amount, so that a cheap proof is finished; after the second it stops unless it has a fit
#: below the cutoff.
_WORK_BEFORE_CUTOFF, _WORK_TO_REFUTE = 1e6, 3e7
_WORK_OF_A_ROUND = 100_000


class _Stop(Exception):
    """The time, or the work allowed for a size that shows no promise, has run out."""


def search(spacing: Spacing, budget: Budget, cutoff: float = np.inf) -> Solution:
    """Find the switch times of least loss, with a true lower bound.

    Parameters
    ----------
    spacing : Spacing
        The signal and the limits, which must be feasible.
    budget : Budget
        When it runs out, the best fit so far comes back with the bound reached.
    cutoff : float
        The search may stop, unproven, if it finds no loss below this.
    """
    k = spacing.n_switches
    fit = spacing.signal.fit(spacing.repair(np.arange(1, k + 1) / (k + 1)) if k else np.empty(0))
    if k == 0:
        return allow_for_rounding(spacing, Solution(fit, fit.loss, True, 1), budget)
    state = _Search(spacing, budget, cutoff, fit)
    with suppress(_Stop):
        state.run()
    fit, bound = state.best.fit, state.lower_bound
    solution = Solution(fit, bound, bound >= fit.loss - state.tolerance, max(state.rounds, 1))
    return allow_for_rounding(spacing, solution, budget)


class _Search:
    """A branch and bound over sets of cells. Only shared columns make more than one set.

    `bound` holds for the set in hand, `settled` for those done, and `waiting` has the others with
    theirs. Switches outside all sets have a loss of at least `threshold`.
    """

    def __init__(self, spacing: Spacing, budget: Budget, cutoff: float, fit: Fit) -> None:
        self.spacing, self.signal = spacing, spacing.signal
        self.budget, self.cutoff = budget, cutoff
        self.best, self.guide = Incumbent(spacing, fit, self.spend), fit
        self.bound, self.settled = 0.0, np.inf
        self.waiting: list[tuple[float, Cells]] = []
        self.weakest = fit.switches
        self.rivals: deque[Fit] = deque(maxlen=8)
        self.rounds, self.work = 0, 0.0

    @property
    def tolerance(self) -> float:
        share = CONTINUOUS_TOLERANCE if self.signal.continuous else DISCRETE_TOLERANCE
        return share * self.best.fit.loss + self.best.fit.rounding + self.signal.floor

    @property
    def threshold(self) -> float:
        """The loss above which switches are of no interest."""
        limit = self.best.fit.loss + 10 * self.best.tie
        return min(limit, self.cutoff) if self.work > _WORK_BEFORE_CUTOFF else limit

    @property
    def lower_bound(self) -> float:
        waiting = (bound for bound, _ in self.waiting)
        return min(self.best.fit.loss, self.bound, self.settled, *waiting)

    @property
    def finished(self) -> bool:
        """Whether nothing of interest is left in the set in hand."""
        return self.bound >= min(self.best.fit.loss - self.tolerance, self.threshold)

    def run(self) -> None:
        signal, cells = self.signal, first_cells(self.signal, self.spacing.n_switches)
        if cells.width > 1 or signal.continuous or signal.n_shared:
            self.best.try_points(grid_times(signal, cells.low))
        self.waiting.append((0.0, cells))
        while self.waiting:
            self.bound, cells = self.waiting.pop()
            self.narrow(cells)
            self.settled = min(self.settled, self.bound)
        self.best.polish()

    def narrow(self, cells: Cells) -> None:
        """Raise `bound` on one set of cells, leaving parts of it to wait if need be."""
        signal, label = self.signal, f"{self.spacing.n_switches} switch(es)"
        while not self.finished:
            self.budget.report(label, self.best.fit.loss, self.lower_bound)
            self.rounds += 1
            singles = cells.width <= 1 and not signal.continuous
            if signal.n_shared:
                self.work += _WORK_OF_A_ROUND
                self.choose_guide(cells)
            elif singles:
                self.settle(cells)
                return
            cells = self.enumerate(cells) if singles else self.prune(cells)
            if self.finished:
                return
            spread = signal.n_shared and cells.extent.max() > _MAX_EXTENT * cells.width
            if singles or (spread and cells.width < 1):
                cells, others = cells.halves()
                self.waiting.append((self.bound, others))
                continue
            fit = self.best.fit
            finer = refine(signal, cells, fit, fit.loss - self.bound, self.weakest)
            if finer is None:
                return
            cells = finer

    def prune(self, cells: Cells) -> Cells:
        """Raise the bound, look for a better fit, and return the cells that may hold one."""
        core = self.bound_on(self.core(cells))
        if self.finished:
            return cells
        self.weakest = core.switches()
        width = (cells.high - cells.low)[cells.find(self.signal, self.weakest)]
        if width.min() >= 1:
            self.best.try_near(self.weakest, width.max())
            return self.survivors(cells, core)
        self.best.offer(self.weakest)
        self.best.polish()
        cells = self.survivors(cells, core)
        if self.finished or (len(cells.low) > FEW_CELLS and width.min() > 1 / 8):
            return cells
        low, high = cells.times(self.signal)
        minima = [self.best.fit, *self.rivals]
        hull = self.bound_on(hull_graph(self.spacing, low, high, cells.alive, minima))
        if not self.finished:
            self.best.offer(hull.switches())
            self.weakest = np.concatenate([self.weakest, hull.switches()])
            if len(cells.low) > FEW_CELLS:
                self.note_rival(hull.switches())
        return self.survivors(cells, hull)

    def note_rival(self, switches: Floats) -> None:
        """Find the local minimum that holds the bound down, so as to use its multipliers."""
        rival = Incumbent(self.spacing, self.signal.fit(self.spacing.repair(switches)), self.spend)
        rival.polish()
        self.best.offer(rival.fit.switches)
        self.rivals.append(rival.fit)

    def settle(self, cells: Cells) -> None:
        """Find the best choice where every cell is one time, and no column is shared."""
        paths = self.bound_on(self.core(cells))
        if paths.shortest < np.inf:
            self.best.offer(paths.switches(), wins_ties=True)
        if not self.finished:
            # That path broke its ties on the scale of a worse fit, and may not be the shortest.
            tree, graph = self.signal.tree, paths.graph
            self.best.offer(Paths(tree, graph, 0.0, self.spend).switches())
            earliest = Paths(tree, graph, self.best.tie, self.spend)
            self.best.offer(earliest.switches(), wins_ties=True)
        self.bound = self.threshold  # The shortest path of all has been tried.

    def enumerate(self, cells: Cells) -> Cells:
        """Like `prune` where every cell is one time; then try all choices, if few are left."""
        paths = self.bound_on(self.core(cells))
        if paths.shortest < np.inf:
            self.best.offer(paths.switches())
        cells = self.survivors(cells, paths)
        if self.finished or np.log(cells.alive.sum(axis=1)).sum() > np.log(_MAX_ENUMERATED):
            return cells
        paths = self.bound_on(self.core(cells))
        for switches in better_paths(self.signal, paths, lambda: self.threshold, self.spend):
            self.best.offer(switches)
        self.bound = self.threshold
        return cells

    def core(self, cells: Cells) -> Graph:
        return core_graph(self.spacing, *cells.times(self.signal), cells.alive)

    def bound_on(self, graph: Graph) -> Paths:
        """Raise the bound by a graph's shortest path; with shared columns, at the best prices."""
        tried: list[Paths] = []
        priced = Prices(self.signal, self.guide).charges(graph) if self.signal.n_shared else ()
        for choice in priced:
            tried.append(Paths(self.signal.tree, choice, self.best.tie, self.spend))
            if tried[-1].shortest > 0:
                break
        if not tried or tried[-1].shortest < self.bound:
            tried.append(Paths(self.signal.tree, graph, self.best.tie, self.spend))
        paths = max(tried, key=lambda paths: paths.shortest)
        self.bound = max(self.bound, min(paths.shortest, self.threshold))
        return paths

    def survivors(self, cells: Cells, paths: Paths) -> Cells:
        """Keep the cells that some path below the threshold passes."""
        if self.finished:
            return cells
        passed = (paths.before + paths.after() <= self.threshold)[1:-1, 1:-1]
        alive = np.logical_or.reduce(passed.reshape(*cells.alive.shape, -1), axis=2)
        if alive.any(axis=1).all():
            return cells.keep(alive)
        self.bound = self.threshold
        return cells

    def choose_guide(self, cells: Cells) -> None:
        """Take prices from the best fit if the cells hold it, and else from one that they do."""
        low, high = cells.times(self.signal)
        switches = self.best.fit.switches[:, None]
        distances = np.where(cells.alive, np.maximum(low - switches, switches - high), np.inf)
        if distances.min(axis=1).max() <= 1e-12:
            self.guide = self.best.fit
        else:
            middles = [np.median(low[alive] + high[alive]) / 2 for alive in cells.alive]
            self.guide = self.signal.fit(self.spacing.repair(np.array(middles)))

    def spend(self, edges: int) -> None:
        """Count some work about to be done. The first piece is done however late it is."""
        hopeless = self.work > _WORK_TO_REFUTE and self.best.fit.loss > self.cutoff
        if hopeless or (self.work and self.budget.expired):
            raise _Stop
        self.work += edges * max(self.signal.knots.shape[1] / 3, 1.0) ** 2
