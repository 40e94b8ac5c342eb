"""The order in which nodes are explored.

- *Best first*, as a rule: the node with the least bound comes next, so none is expanded that the
  optimum would have pruned.
- *Diving*, for a tenth of the expansions: the best child comes next, down to a leaf, so that there
  is a good fit early.
- *Depth first*, when memory is nearly full: all children come next, which needs little more.
"""

from typing import Any

import numpy as np

from ..._typing import Floats
from ..runtime import as_variable, in_place, in_place_kernel
from ._branching import count_children, make_child
from ._interface import LONG_SOLVE
from ._node import GIVEN, LEAF, Node, Program, Series, coarse
from ._queue import BATCH, Queue, accept, pop, push, store
from ._relaxation import add_open_gaps, relax
from ._splitting import choose_split

_BEST_FIRST, _DIVING, _DEPTH_FIRST = 0, 1, 2


@in_place_kernel
def explore(
    model: Any,
    solver: Any,
    series: Series,
    gap_bounds: Floats,
    queue: Queue,
    parent: Node,
    child: Node,
    program: Program,
    work_limit: float,
) -> None:
    """Expand nodes until none is left, the work is spent, or the queue needs to grow.

    `parent`, `child` and `program` are working space.
    """
    state, head = queue.state, parent.head
    while program.size.work < work_limit:
        order = _take_next(queue, gap_bounds, parent)
        if order < 0:
            return
        n_children, best_child = count_children(model, parent), as_variable(-1)
        for option in range(head.option, min(n_children, head.option + BATCH)):
            head.option = option + 1
            program.size.work += 100
            if not make_child(model, series, gap_bounds, parent, child, option):
                continue
            pause = program.size.work + LONG_SOLVE
            if child.head.bound < state.cutoff:
                relax(model, solver, series, gap_bounds, child, program)
            if child.head.bound >= state.cutoff:
                continue
            if program.size.work > pause and child.head.fitted == -np.inf:
                child.head.split, child.head.option = GIVEN, 0  # to go on with in the next slice
                push(queue, store(queue, child), order == _DEPTH_FIRST)
                break
            choose_split(model, series, child, program)
            if child.head.split == LEAF:
                accept(queue, child)
            elif option > 0:
                best_child = _queue_the_worse(queue, store(queue, child), best_child, order)
            if head.bound >= state.cutoff or program.size.work > 2 * work_limit:
                break
        if head.option < n_children and head.bound < state.cutoff:
            push(queue, store(queue, parent), order == _DEPTH_FIRST)
        push(queue, best_child, order != _BEST_FIRST)


@in_place
def _take_next(queue: Queue, gap_bounds: Floats, node: Node) -> int:
    """Fetch the next node that is not pruned, and return the order for its children; or -1."""
    state, head = queue.state, node.head
    must_grow = state.n_used + 2 * BATCH >= len(queue.pool) and len(queue.pool) < state.capacity
    while state.n_queued > 0 and not must_grow:
        urgent, queued_bound = pop(queue, node), head.bound
        if head.split >= 0:  # the table may have risen while the node waited
            add_open_gaps(gap_bounds, node)
        if head.bound >= state.cutoff:
            continue
        if coarse(head.bound) > coarse(queued_bound) and not urgent:
            push(queue, store(queue, node), urgent)
            continue
        diving = urgent or 10 * state.n_diving <= state.n_expanded
        state.n_expanded += 1
        # Option 0 rounds the node to a leaf, which pays in a dive or if it loses nothing.
        if head.split < 0 or head.excess == np.inf or not (diving or head.excess == 0):
            head.option = max(head.option, 1)
        if state.n_queued > 0.75 * state.capacity:
            return _DEPTH_FIRST
        state.n_diving += diving
        return _DIVING if diving else _BEST_FIRST
    return -1


@in_place
def _queue_the_worse(queue: Queue, slot: int, best: int, order: int) -> int:
    """Of two stored children, queue the one with the higher bound, and return the other."""
    if best < 0 or (slot >= 0 and coarse(queue.bounds[slot]) < coarse(queue.bounds[best])):
        slot, best = best, slot
    push(queue, slot, order == _DEPTH_FIRST)
    return best
