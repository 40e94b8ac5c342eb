"""The order in which nodes are explored.

The node with the least bound comes first, so none is expanded that the optimum would have
pruned. Now and then the search dives to a leaf instead, to have a good fit early. When its
memory is nearly full it goes depth first, which needs little more.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._typing import Floats, Ints
from ..runtime import as_variable, in_place, in_place_kernel
from ._branching import copy_memory, count_children, make_child
from ._node import LEAF, Node, Program, Series, record_type
from ._relaxation import relax
from ._splitting import choose_split

# A node is pruned once its bound reaches `cutoff`, which stays `tolerance` below the best fit.
# `unresolved` is the least bound of the nodes that had to be given up.
STATE = record_type(
    "capacity n_queued n_spare n_used n_expanded n_diving found", "cutoff tolerance unresolved"
)
RELATIVE_TOLERANCE = 1e-9
_POOL_BYTES = 2**27
_BATCH = 18  # children made at one visit; a node with more comes back for the rest


class Tree(NamedTuple):
    """The open nodes, in a heap of slots of `pool`, and the best leaf so far."""

    state: Any
    pool: Ints
    bounds: Floats  # by slot
    keys: Floats  # by place in the heap; negative to jump the queue
    slots: Ints
    spare: Ints
    best: Ints

    @classmethod
    def planted(cls, root: Node, cutoff: float, tolerance: float) -> "Tree":
        """Start from one node, with room for a few more."""
        state = np.zeros(1, STATE)[0]
        state["capacity"] = max(_POOL_BYTES // root.memory.nbytes, 8 * _BATCH)
        state["cutoff"], state["tolerance"], state["unresolved"] = cutoff, tolerance, np.inf
        state["n_queued"] = state["n_used"] = 1
        pool = np.empty((8 * _BATCH, len(root.memory)), dtype=np.int64)
        pool[0] = root.memory
        floats, ints = np.zeros((2, len(pool))), np.zeros((2, len(pool)), dtype=np.int64)
        return cls(state, pool, floats[0], floats[1], ints[0], ints[1], np.empty_like(root.memory))

    def with_room(self) -> "Tree":
        """Return this tree or, if `explore` is about to run out of slots, a larger copy."""
        size, used = len(self.pool), self.state["n_used"]
        if used + 2 * _BATCH < size or size == self.state["capacity"]:
            return self
        size = min(16 * size, self.state["capacity"])
        arrays = {}
        for name in ("pool", "bounds", "keys", "slots", "spare"):
            old = getattr(self, name)
            arrays[name] = np.empty((size, *old.shape[1:]), old.dtype)
            arrays[name][:used] = old[:used]
        return self._replace(**arrays)

    @property
    def lower_bound(self) -> float:
        """No fit under the root has a smaller loss."""
        queued = self.bounds[self.slots[: self.state["n_queued"]]]
        return float(queued.min(initial=min(self.state["cutoff"], self.state["unresolved"])))


@in_place_kernel
def explore(
    model: Any,
    loss: Any,
    series: Series,
    gap_bounds: Floats,
    tree: Tree,
    parent: Node,
    child: Node,
    program: Program,
    work_limit: float,
) -> None:
    """Expand nodes until none is left, the work is spent, or the pool needs to grow."""
    state, head = tree.state, parent.head
    while state.n_queued > 0 and program.size.work < work_limit:
        if state.n_used + 2 * _BATCH >= len(tree.pool) and len(tree.pool) < state.capacity:
            return
        diving = tree.keys[0] < 0 or 10 * state.n_diving <= state.n_expanded
        copy_memory(tree.pool[_pop(tree)], parent.memory)
        if head.bound >= state.cutoff:
            continue
        crowded = state.n_queued > 0.75 * state.capacity
        state.n_expanded += 1
        state.n_diving += diving and not crowded
        if head.split < 0 or head.excess == np.inf or not (diving or head.excess == 0):
            head.option = max(head.option, 1)  # not worth rounding
        n_children, leader = count_children(model, parent), as_variable(-1)
        stop = min(n_children, head.option + _BATCH)
        while head.option < stop and head.bound < state.cutoff:
            option = head.option
            head.option += 1
            program.size.work += 100
            if not make_child(model, series, gap_bounds, parent, child, option):
                continue
            if child.head.bound < state.cutoff:
                relax(model, loss, series, gap_bounds, child, program)
            if child.head.bound >= state.cutoff:
                continue
            choose_split(model, series, child, program)
            if child.head.split == LEAF:
                _accept(tree, child)
            elif option > 0:
                slot = _store(tree, child)
                if leader < 0 or (slot >= 0 and tree.bounds[slot] < tree.bounds[leader]):
                    slot, leader = leader, slot
                _push(tree, slot, crowded)
            if program.size.work > 2 * work_limit:
                break
        if head.option < n_children and head.bound < state.cutoff:
            _push(tree, _store(tree, parent), crowded)
        _push(tree, leader, crowded or diving)


@in_place
def _accept(tree: Tree, leaf: Node) -> None:
    state, value = tree.state, leaf.head.own_bound
    if value == -np.inf:
        state.unresolved = min(state.unresolved, leaf.head.bound)
    else:
        state.cutoff = value - RELATIVE_TOLERANCE * abs(value) - state.tolerance
        state.found = 1
        copy_memory(leaf.memory, tree.best)


@in_place
def _store(tree: Tree, node: Node) -> int:
    """Copy a node into a slot and return that; -1 if there is none, and the node is given up."""
    state = tree.state
    if state.n_spare > 0:
        state.n_spare -= 1
        slot = tree.spare[state.n_spare]
    elif state.n_used < len(tree.pool):
        slot = state.n_used
        state.n_used += 1
    else:
        state.unresolved = min(state.unresolved, node.head.bound)
        return -1
    copy_memory(node.memory, tree.pool[slot])
    tree.bounds[slot] = node.head.bound
    return slot


@in_place
def _push(tree: Tree, slot: int, urgent: bool) -> None:
    """Queue a slot. Bounds are compared in single precision, lest rounding decide a tie."""
    if slot < 0:
        return
    state, keys, slots = tree.state, tree.keys, tree.slots
    key = np.float64(np.float32(tree.bounds[slot]))
    if urgent:
        key = -state.n_expanded - 1.0 / (2.0 + key)
    place = state.n_queued
    state.n_queued += 1
    while place > 0 and keys[(place - 1) >> 1] >= key:
        keys[place], slots[place] = keys[(place - 1) >> 1], slots[(place - 1) >> 1]
        place = (place - 1) >> 1
    keys[place], slots[place] = key, slot


@in_place
def _pop(tree: Tree) -> int:
    """Take the first slot off the heap. It stays intact until the next `_store`."""
    state, keys, slots = tree.state, tree.keys, tree.slots
    first = tree.spare[state.n_spare] = slots[0]
    state.n_spare += 1
    state.n_queued -= 1
    key, slot, place = keys[state.n_queued], slots[state.n_queued], 0
    while 2 * place + 1 < state.n_queued:
        below = 2 * place + 1
        below += below + 1 < state.n_queued and keys[below + 1] < keys[below]
        if keys[below] >= key:
            break
        keys[place], slots[place], place = keys[below], slots[below], below
    keys[place], slots[place] = key, slot
    return first
