"""The nodes that wait to be expanded, and the best leaf so far."""

from typing import Any, NamedTuple

import numpy as np

from ..._typing import Floats, Ints
from ..runtime import in_place
from ._branching import copy_memory
from ._node import Node, Records, coarse, record_type

RELATIVE_TOLERANCE = 1e-9
#: The children made at one visit of a node; one with more comes back for the others.
BATCH = 18
_POOL_BYTES = 2**27

# A node is pruned once its bound reaches `cutoff`, which stays `tolerance` below the best fit.
# `unresolved` is the least bound of the nodes that had to be given up.
_STATE = record_type(
    "capacity n_queued n_free n_used n_expanded n_diving found", "cutoff tolerance unresolved"
)
# The highest `priority` comes first, and among equals the least `key`, which is the node's bound.
_ENTRY = record_type("priority slot", "key")


class Queue(NamedTuple):
    """Nodes in the slots of `pool`, and a binary heap that orders those slots."""

    state: Any
    pool: Ints
    bounds: Floats  # by slot
    heap: Records
    free_slots: Ints
    best: Ints

    @classmethod
    def of(cls, root: Node, cutoff: float, tolerance: float) -> "Queue":
        """Start from one node, with slots for a few more."""
        state, size = np.zeros(1, _STATE)[0], 8 * BATCH
        state["capacity"] = max(_POOL_BYTES // root.memory.nbytes, size)
        state["cutoff"], state["tolerance"], state["unresolved"] = cutoff, tolerance, np.inf
        state["n_queued"] = state["n_used"] = 1
        pool = np.empty((size, len(root.memory)), dtype=np.int64)
        pool[0] = root.memory
        heap, free_slots = np.zeros(size, _ENTRY), np.zeros(size, dtype=np.int64)
        return cls(state, pool, np.zeros(size), heap, free_slots, np.empty_like(root.memory))

    def grown(self) -> "Queue":
        """Return this queue or, if it is about to run out of slots, a larger copy."""
        size, used = len(self.pool), self.state["n_used"]
        if used + 2 * BATCH < size or size == self.state["capacity"]:
            return self
        size = min(16 * size, self.state["capacity"])
        arrays = {}
        for name in ("pool", "bounds", "heap", "free_slots"):
            old = getattr(self, name)
            arrays[name] = np.empty((size, *old.shape[1:]), old.dtype)
            arrays[name][:used] = old[:used]
        return self._replace(**arrays)

    def take_best(self, other: "Queue") -> None:
        """Take over the best leaf of another search of the same model, if it is better."""
        if other.state["found"] and other.state["cutoff"] < self.state["cutoff"]:
            self.state["cutoff"], self.state["found"] = other.state["cutoff"], 1
            self.best[:] = other.best

    @property
    def lower_bound(self) -> float:
        """No fit under the root has a smaller loss."""
        queued = self.bounds[self.heap["slot"][: self.state["n_queued"]]]
        return float(queued.min(initial=min(self.state["cutoff"], self.state["unresolved"])))


@in_place
def accept(queue: Queue, leaf: Node) -> None:
    """Make a leaf the best fit or, if its solver failed, note its bound as unresolved."""
    state, value = queue.state, leaf.head.own_bound
    if value == -np.inf:
        state.unresolved = min(state.unresolved, leaf.head.bound)
    else:
        state.cutoff = value - RELATIVE_TOLERANCE * abs(value) - state.tolerance
        state.found = 1
        copy_memory(leaf.memory, queue.best)


@in_place
def store(queue: Queue, node: Node) -> int:
    """Copy a node into a slot and return that; -1 if there is none, and the node is given up."""
    state = queue.state
    if state.n_free > 0:
        state.n_free -= 1
        slot = queue.free_slots[state.n_free]
    elif state.n_used < len(queue.pool):
        slot = state.n_used
        state.n_used += 1
    else:
        state.unresolved = min(state.unresolved, node.head.bound)
        return -1
    copy_memory(node.memory, queue.pool[slot])
    queue.bounds[slot] = node.head.bound
    return slot


@in_place
def push(queue: Queue, slot: int, urgent: bool) -> None:
    """Queue a slot; if it is `urgent`, ahead of all that earlier expansions have queued."""
    if slot < 0:
        return
    state, heap = queue.state, queue.heap
    priority = state.n_expanded if urgent else 0
    key = coarse(queue.bounds[slot])
    place = state.n_queued
    state.n_queued += 1
    while place > 0 and not _precedes(heap[(place - 1) // 2], priority, key):
        heap[place] = heap[(place - 1) // 2]
        place = (place - 1) // 2
    entry = heap[place]
    entry.priority, entry.key, entry.slot = priority, key, slot


@in_place
def pop(queue: Queue, node: Node) -> bool:
    """Move the first node of the queue into `node`, and tell whether it was urgent."""
    state, heap = queue.state, queue.heap
    urgent = heap[0].priority > 0
    copy_memory(queue.pool[heap[0].slot], node.memory)
    queue.free_slots[state.n_free] = heap[0].slot
    state.n_free += 1
    state.n_queued -= 1
    last, place = heap[state.n_queued], 0
    while 2 * place + 1 < state.n_queued:
        below = 2 * place + 1
        if below + 1 < state.n_queued and _precedes(
            heap[below + 1], heap[below].priority, heap[below].key
        ):
            below += 1
        if not _precedes(heap[below], last.priority, last.key):
            break
        heap[place], place = heap[below], below
    heap[place] = last
    return urgent


@in_place
def _precedes(entry: Any, priority: int, key: float) -> bool:
    return entry.priority > priority or (entry.priority == priority and entry.key < key)
