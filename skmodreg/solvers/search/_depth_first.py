"""A depth-first search of many layers on a short series, under the quantile loss.

There the nodes are very many, and three in four are pruned as soon as they are solved. This search
has the same children as `_explore`, but bounds them by a program in the formula's coefficients
alone, which a child takes over from its parent and extends by a few rows. That bound is weaker than
the curves of `_relaxation`, and several times cheaper.

It only rules nodes out. It hands over each leaf that beats the cutoff, and each node whose bound
fails the check for rounding error, to a best-first search of that node.

It has no bound until it ends, and is slow to find good fits. So it takes turns with the best-first
search of the whole tree. The two share their best fit, and the first to end has the proof.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._stats import Loss, PinballLoss
from ..._typing import Floats, Ints
from ..runtime import in_place, in_place_kernel, inlined
from ._branching import copy_memory, count_children, make_child
from ._dual_simplex import CAPACITY, TARGET, allocate, check_bound, copy_state, raise_bound, restart
from ._interface import label_range
from ._modular import ModularModel, first_difference
from ._modular_rows import Cuts, Observed, add_cuts, add_loss, add_signs, rows_needed
from ._node import LEAF, ROOT, Node, Records, Series, coarse
from ._runnable import runnable
from ._tree import SLICE, Tree

#: With fewer layers, the best-first search ends sooner than this one is compiled.
_MANY_LAYERS = 4
#: Times that are closer allow slopes so steep that an imbalance of the duals could matter.
_LEAST_STEP = 1e-3
#: A cut that adds a smaller share of the cutoff is not worth its row.
_LEAST_GAIN = 0.01
#: The work that the best-first search has to itself. Easy searches end within it.
_HEAD_START = 5e7
#: After that, the work of the two searches is as the times to this number, since curves pay on long
#: series. On 22 to 32 times this search alone is about ten times as fast as the other.
_TIMES_FOR_EQUAL_WORK = 200
#: What `descend` returns.
_DONE, _PAUSED, _HANDS_OVER = range(3)


class DepthFirst:
    """The depth-first search beside a best-first `tree`, which it closes if it ends first."""

    def __init__(self, tree: Tree, loss: Loss) -> None:
        self.work = 0.0
        self._tree, self._loss = tree, loss
        self._can_prove = isinstance(loss, PinballLoss) and _suits(tree.model, tree.series)
        self._has_handed_over = False

    @property
    def is_due(self) -> bool:
        """Whether it is this search's turn."""
        ratio = _TIMES_FOR_EQUAL_WORK / len(self._tree.series.times)
        return self._can_prove and self.work < ratio * (self._tree.work - _HEAD_START)

    def advance(self, gap_bounds: Floats) -> None:
        """Go on for one slice at most."""
        if self._has_handed_over:
            self._settle(gap_bounds)
            return
        tree, stack, state = self._tree, self._stack, self._tree.queue.state
        stack.rows["work"] = 0.0
        status = runnable(descend)(
            tree.model, tree.series, gap_bounds, stack, state["cutoff"], SLICE
        )
        self.work += stack.rows["work"]
        if status == _DONE:
            state["n_queued"] = 0
        elif status == _HANDS_OVER:
            head, self._has_handed_over = stack.child.head, True
            runs = stack.child.runs[: head["n_runs"]]
            self._helper.start(runs, state["cutoff"], state["tolerance"], head["outer"])

    def _settle(self, gap_bounds: Floats) -> None:
        helper, queue = self._helper, self._tree.queue
        helper.work = 0.0
        helper.explore(gap_bounds, until=SLICE)
        self.work += helper.work
        queue.take_best(helper.queue)
        if not helper.is_open:
            self._has_handed_over = False
            self._can_prove = helper.queue.lower_bound >= queue.state["cutoff"]

    @cached_property
    def _stack(self) -> "Stack":
        assert isinstance(self._loss, PinballLoss)
        return Stack.of(self._tree.model, self._tree.series, self._loss.quantile)

    @cached_property
    def _helper(self) -> Tree:
        return Tree.allocate(self._tree.model, self._tree.series, self._loss, None)


def _suits(model: Any, series: Series) -> bool:
    """Tell whether a search is long enough, and its programs small enough with room for cuts."""
    return (
        isinstance(model, ModularModel)
        and model.n_layers >= _MANY_LAYERS
        and model.n_unknowns + series.covariates.shape[1] <= TARGET
        and rows_needed(model.n_layers, len(series.y)) <= 0.7 * CAPACITY
        and np.diff(series.times).min() >= _LEAST_STEP
    )


def warm_up_depth_first(t: Floats, y: Floats) -> Floats:
    """Take the first steps on a series; return their bounds. A fit gets here only if it is long."""
    series = Series.of(t, y, np.ones(len(t)), np.empty((len(t), 0)))
    model = ModularModel.of(_MANY_LAYERS, 0, len(t))
    stack = Stack.of(model, series, 0.5)
    runnable(descend)(model, series, np.zeros((1, 1)), stack, float(np.abs(y).sum()), 3e4)
    return stack.states["bound"].round(9)


class Stack(NamedTuple):
    """The path from the root to the node in hand, with an entry for each depth."""

    depth: Ints  # one number
    nodes: Ints
    states: Records
    cuts: Cuts
    rows: Any
    observed: Observed
    parent: Node
    child: Node

    @classmethod
    def of(cls, model: ModularModel, series: Series, quantile: float) -> "Stack":
        """Start at the root."""
        n, n_unknowns = len(series.y), model.n_unknowns + series.covariates.shape[1]
        parent, child = (Node.empty(model.max_runs, 0, 0) for _ in range(2))
        parent.head["split"], parent.head["option"] = ROOT, 1
        nodes, cuts = np.tile(parent.memory, (n, 1)), np.full((n + 1, n, 2), -1, np.int16)
        states, rows = allocate(n + 1, n_unknowns)
        observed = Observed.of(series, model.n_unknowns, quantile)
        return cls(np.zeros(1, np.int64), nodes, states, cuts, rows, observed, parent, child)


@in_place_kernel
def descend(
    model: ModularModel,
    series: Series,
    gap_bounds: Floats,
    stack: Stack,
    cutoff: float,
    work_limit: float,
) -> int:
    """Go on until no node is left, the work is spent, or ``stack.child`` is to be handed over."""
    depth, nodes, states, cuts, rows, _, parent, child = stack
    while rows.work < work_limit:
        level, option = depth[0], parent.head.option
        if option == count_children(model, parent):
            if level == 0:
                return _DONE
            depth[0] -= 1
            copy_memory(nodes[level - 1], parent.memory)
            continue
        parent.head.option += 1
        rows.work += 200
        if not make_child(model, series, gap_bounds, parent, child, option):
            continue
        state, own = states[level + 1], cuts[level + 1]
        copy_state(states[level], state)
        for i in range(len(own)):
            own[i, 0], own[i, 1] = cuts[level, i, 0], cuts[level, i, 1]
        _add_labels(model, series, stack, state, own, option)
        is_sound = _bound_child(model, series, stack, state, own, cutoff)
        if is_sound and state.bound >= cutoff:
            continue
        _choose_time(model, series, child, state.theta, cutoff / len(own))
        if not is_sound or child.head.split == LEAF:
            return _HANDS_OVER
        copy_memory(parent.memory, nodes[level])
        copy_memory(child.memory, parent.memory)
        depth[0] += 1
    return _PAUSED


@inlined
def _bound_child(
    model: ModularModel, series: Series, stack: Stack, state: Any, cuts: Cuts, cutoff: float
) -> bool:
    """Solve the child's program, with a round of cuts; False if rounding has spoilt the bound."""
    rows, least_gain = stack.rows, _LEAST_GAIN * cutoff
    raise_bound(state, rows, cutoff)
    if state.bound < cutoff:
        add_cuts(state, rows, cuts, stack.observed, model, series, stack.child, least_gain)
        raise_bound(state, rows, cutoff)
    if check_bound(state, rows):
        return True
    restart(state, rows)
    raise_bound(state, rows, cutoff)
    return check_bound(state, rows)


@inlined
def _add_labels(
    model: ModularModel, series: Series, stack: Stack, state: Any, cuts: Cuts, option: int
) -> None:
    """Add the rows of the times that the child has labelled, and its parent has not."""
    p, head, runs = model.n_layers, stack.parent.head, stack.parent.runs
    for end in range(2 if head.split == ROOT else 1):
        if head.split == ROOT:
            label, time, inner = stack.child.runs[end].label, stack.child.runs[end].first, 0
            start, stop = time, time + 1
        else:
            run, after, time = runs[head.split], runs[head.split + 1], head.time
            label = label_range(model, run.label, after.label)[0] + option - 1
            inner = first_difference(run.label, after.label, p)
            start = run.last + 1 if label == run.label else time
            stop = after.first if label == after.label else time + 1
        add_signs(state, stack.rows, p, label, series.times[time], inner)
        for i in range(series.starts[start], series.starts[stop]):
            piece = p, stack.child.head.outer, label, series.t[i]
            add_loss(state, stack.rows, cuts, stack.observed, i, piece)


@in_place
def _choose_time(
    model: ModularModel, series: Series, node: Node, theta: Floats, typical: float
) -> None:
    """Split where the formula is most wrong, favouring the middles of gaps with few folds.

    Those have few children. `typical` is added to each error, for when the formula fits all times.
    """
    head, p, best = node.head, model.n_layers, 0.0
    head.split, head.option = LEAF, 1
    for r in range(head.n_runs - 1):
        run, after = node.runs[r], node.runs[r + 1]
        run.needs_shape = 0
        for time in range(run.last + 1, after.first):
            row, t, z = series.starts[time], series.times[time], 0.0
            for k in range(p + 1):
                z = theta[2 * k] + theta[2 * k + 1] * t + abs(z) * (head.outer if k == p else 1)
            for j in range(series.covariates.shape[1]):
                z += theta[2 * p + 2 + j] * series.covariates[row, j]
            middle = (time - run.last) * (after.first - time) / (after.first - run.last)
            score = coarse((abs(z - series.y[row]) + typical) * middle / run.n_breaks)
            if score > best or head.split == LEAF:
                best, head.split, head.time = score, r, time
