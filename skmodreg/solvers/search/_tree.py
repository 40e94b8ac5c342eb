"""One search in progress, run in slices between which the time can be checked."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._stats import Loss, PinballLoss
from ..._typing import Floats
from ..runtime import interpreted_if_small
from ._detrended import Detrended
from ._explore import explore
from ._moments import Moments
from ._node import GIVEN, ROOT, Node, Program, Records, Series
from ._quantile import SimplexSolver
from ._queue import Queue
from ._runnable import runnable
from ._squared import ActiveSetSolver

#: Work is counted in rough nanoseconds, so limits on it give the same result on any machine.
SLICE = 5e7
#: The work that takes the interpreter about half a second, and the seconds that it may be given.
_INTERPRETED_SLICE, _INTERPRETER_ALLOWANCE = 3e5, 6.0


@dataclass(frozen=True)
class Leaf:
    """A fit as the search leaves it: runs without gaps, and a line for each."""

    runs: Records
    outer: int
    levels: Floats  # each run's value at its `begin`
    slopes: Floats
    covariate_coef: Floats
    theta: Floats  # the model's own unknowns; `line` is to be added to their trend
    line: Floats


@dataclass
class Tree:
    """A search's working space, its queue, and the work that it has taken."""

    model: Any
    solver: Any
    series: Series
    moments: Moments | None
    parent: Node
    child: Node
    program: Program
    may_interpret: bool = False
    work: float = 0.0
    queue: Queue = field(init=False)

    @classmethod
    def allocate(cls, model: Any, series: Series, loss: Loss, moments: Moments | None) -> "Tree":
        """Make the working space for a model; `moments` are for the squared loss."""
        n_knots = min(len(series.times), 24 + 5 * model.max_runs)
        n_unknowns = model.n_unknowns + n_knots + series.covariates.shape[1]
        n_constraints = model.n_constraints + 3 * model.max_runs + n_knots
        program = Program.empty(
            len(series.y), n_unknowns, 2 * model.max_runs + n_knots, n_constraints
        )
        program.size["power"], program.size["end_row"] = loss.power, len(series.y)
        solver: SimplexSolver | ActiveSetSolver
        if isinstance(loss, PinballLoss):
            solver = SimplexSolver.of(series, program, loss.quantile)
        else:
            assert moments is not None
            solver = ActiveSetSolver.of(moments, program)
        n_basis = n_unknowns + n_knots // 2 if loss.is_robust else 0
        parent, child = (Node.empty(model.max_runs, n_knots, n_basis) for _ in range(2))
        return cls(model, solver, series, moments, parent, child, program)

    @property
    def is_open(self) -> bool:
        """Whether any node is left to expand."""
        return bool(self.queue.state["n_queued"])

    def start(self, runs: Records | None, cutoff: float, tolerance: float, outer: int = 0) -> None:
        """Begin a search of all fits, or of those with the labels of `runs`."""
        root = self.parent
        root.memory[:] = 0
        root.head["split"], root.head["outer"] = ROOT if runs is None else GIVEN, outer
        if runs is not None:
            root.head["n_runs"], root.runs[: len(runs)] = len(runs), runs
        self.queue = Queue.of(root, cutoff, tolerance)

    def explore(self, gap_bounds: Floats, until: float) -> None:
        """Go on for one slice, or less if `work` gets to `until`."""
        self.queue, self.program.size["work"] = self.queue.grown(), 0.0
        nodes = self.queue, self.parent, self.child
        seconds = 0.5 if self.may_interpret else np.inf
        run = runnable(interpreted_if_small(explore, seconds, _INTERPRETER_ALLOWANCE))
        limit = min(SLICE if run is explore else _INTERPRETED_SLICE, until - self.work)
        run(self.model, self.solver, self.series, gap_bounds, *nodes, self.program, limit)
        self.work += self.program.size["work"]

    def result(self, detrended: Detrended) -> tuple[Leaf | None, float]:
        """Return the best leaf and the lower bound, in the units of the original series."""
        bound = max(self.queue.lower_bound, 0.0) * detrended.unit
        if not self.queue.state["found"]:
            return None, bound
        if not np.array_equal(self.child.memory, self.queue.best):  # solve it again, for its lines
            self.parent.memory[:], head = self.queue.best, self.parent.head
            head["split"], head["option"], head["bound"] = GIVEN, 0, 0.0
            self.queue = Queue.of(self.parent, np.inf, 0.0)
            self.explore(np.zeros((1, 1)), until=self.work + 1.0)
        return _read_leaf(self.child, self.program, detrended), bound


def _read_leaf(node: Node, program: Program, detrended: Detrended) -> Leaf:
    n_runs, d, line = node.head["n_runs"], program.size["n_unknowns"], detrended.line
    runs, theta = node.runs[:n_runs].copy(), program.theta[:d] * detrended.scale
    slopes = program.slopes[:n_runs, :d] @ theta
    offsets = runs["begin"] - program.pieces["origin"][:n_runs]
    levels = program.levels[:n_runs, :d] @ theta + offsets * slopes
    levels += line[0] + line[1] * runs["begin"]
    covariate_coef = theta[d - len(line) + 2 :] + line[2:]
    outer = int(node.head["outer"])
    return Leaf(runs, outer, levels, slopes + line[1], covariate_coef, theta, line[:2])
