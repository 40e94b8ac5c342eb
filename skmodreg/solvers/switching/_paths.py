"""Shortest paths through a graph of regimes, in memory linear in its nodes.

The cost of an edge serves every place that its regime can take in a path. Costs are computed for
a block of source nodes at a time, side by side, so that the inner loops use vector instructions.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from ..._typing import Floats, Ints
from ..runtime import in_place, in_place_kernel, kernel
from ._graph import Graph
from ._moments import SegmentTree, eliminate, stretch

_BLOCK_NODES = 256
_BLOCK_OPERATIONS = 300_000_000
_KEPT_COSTS = 2_000_000


@in_place
def _extend(
    sums: Floats, piece: Floats, offsets: Floats, moves: Ints, count: int, work: Floats
) -> None:
    """Add one `piece` to the first matrices in `sums`, each about its own anchor."""
    d = len(piece)
    for r in range(d):
        for c in range(r, d):
            entry, value = work[r, c], piece[r, c]
            for m in range(count):
                entry[m] = value
    for move in range(len(moves)):
        j, i = moves[move, 0], moves[move, 1]
        offset, square, cross, other = offsets[j], work[j, j], work[i, j], work[i, i]
        for m in range(count):
            square[m] += offset[m] * (2.0 * cross[m] + offset[m] * other[m])
        for c in range(d):
            if c != j:
                entry, source = work[min(c, j), max(c, j)], work[min(c, i), max(c, i)]
                for m in range(count):
                    entry[m] += offset[m] * source[m]
    for r in range(d):
        for c in range(r, d):
            entry, source = sums[r, c], work[r, c]
            for m in range(count):
                entry[m] += source[m]


@in_place
def _load(
    work: Floats, sizes: Floats, sums: Floats, graph: Graph, begin: int, target: int, count: int
) -> None:
    """Copy the cross-products of some edges, with their nodes' terms, and note their sizes."""
    d = len(sums)
    skipped = d - len(graph.leave)
    for r in range(d):
        for c in range(r, d):
            entry, source = work[r, c], sums[r, c]
            for m in range(count):
                entry[m] = source[m]
            if r >= skipped:
                leave = graph.leave[r - skipped, c - skipped, begin:]
                enter = graph.enter[r - skipped, c - skipped, target]
                for m in range(count):
                    entry[m] += leave[m] + enter
        size, plain, shifted = sizes[r], sums[r, r], work[r, r]
        for m in range(count):
            size[m] = max(abs(plain[m]), abs(shifted[m]))


@kernel
def _edge_costs(tree: SegmentTree, graph: Graph, begin: int, stop: int, targets: Ints) -> Floats:
    """Return the least loss from each node in a block to each target; a row a target."""
    d, width = tree.knots.shape[1], stop - begin
    costs = np.empty((len(targets), width))
    sums, work = np.zeros((d, d, width)), np.empty((d, d, width))
    origins, offsets, sizes = np.empty((d, width)), np.empty((d, width)), np.empty((d, width))
    piece, scratch = np.empty((d, d)), np.empty((d, d))
    n_open = int(np.int64(0))  # A literal 0 would compile `_extend` twice.
    for row in range(len(targets)):
        target = targets[row]
        end = graph.ends[target]
        if n_open:
            previous = graph.ends[targets[row - 1]]
            anchor = int(previous[0])
            stretch(piece, tree, previous, end, anchor, scratch)
            for j in range(1, d):
                offset, origin, value = offsets[j], origins[j], tree.knots[anchor, j]
                for m in range(n_open):
                    offset[m] = value - origin[m]
            _extend(sums, piece, offsets, tree.moves, n_open, work)
        while n_open < width and graph.opens[begin + n_open] <= target:
            start = graph.starts[begin + n_open]
            anchor = int(start[0])
            stretch(piece, tree, start, end, anchor, scratch)
            for r in range(d):
                origins[r, n_open] = tree.knots[anchor, r]
                for c in range(r, d):
                    sums[r, c, n_open] = piece[r, c]
            n_open += 1
        count = min(width, target - begin + graph.nodes_per_cell)
        _load(work, sizes, sums, graph, begin, target, count)
        eliminate(work, sizes, d - 1, count, graph.signed)
        cost, loss = costs[row], work[d - 1, d - 1]
        for m in range(count):
            cost[m] = loss[m]
    return costs


@in_place_kernel
def _relax(
    graph: Graph,
    costs: Floats,
    begin: int,
    targets: Ints,
    best: Floats,
    parents: Ints,
    tie: float,
    forward: bool,
) -> None:
    """Lower the best losses before (`forward`) or after each node by one block's edges.

    Of parents that differ by less than `tie`, the earliest is kept.
    """
    n_regimes, width = len(graph.first), costs.shape[1]
    for step in range(n_regimes):
        i = step if forward else n_regimes - 1 - step
        first, clear, required = (
            graph.first[i, begin:],
            graph.clear[i, begin:],
            graph.required[i, begin:],
        )
        alive, here, multipliers = (
            graph.alive[i, begin:],
            best[i, begin:],
            graph.multipliers[begin:],
        )
        count = width
        while count and not alive[count - 1]:
            count -= 1
        n_allowed = n_clear = 0
        for row in range(len(targets) if count else 0):
            target = targets[row]
            if not graph.alive[i + 1, target]:
                continue
            while n_allowed < count and first[n_allowed] <= target:
                n_allowed += 1
            while n_clear < n_allowed and clear[n_clear] <= target:
                n_clear += 1
            there, attained = best[i + 1, target], graph.attained[target]
            for m in range(n_allowed):
                cost = costs[row, m]
                if m >= n_clear:
                    cost += (
                        required[m]
                        - multipliers[m, 0] * attained[0]
                        - multipliers[m, 1] * attained[1]
                    )
                if not forward:
                    if there + cost < here[m] and alive[m]:
                        here[m] = there + cost
                elif here[m] + cost < there:
                    if here[m] + cost < there - tie:
                        parents[i + 1, target] = begin + m
                    there = here[m] + cost
            best[i + 1, target] = there


class Paths:
    """The least losses of paths through a graph, where each regime has its own coefficients.

    Parameters
    ----------
    tree : SegmentTree
    graph : Graph
    tie : float
        Of paths that differ by less, the one with the earlier switches is chosen.
    spend : callable
        Told the number of edges before each block is computed; it may raise to stop the work.

    Attributes
    ----------
    before : ndarray of shape (n_regimes + 1, n_nodes)
        The least loss of reaching each node with each number of regimes.
    shortest : float
    """

    def __init__(
        self, tree: SegmentTree, graph: Graph, tie: float, spend: Callable[[int], None]
    ) -> None:
        self.graph, self._tree, self._tie, self._spend = graph, tree, tie, spend
        self._parents = np.zeros(graph.alive.shape, dtype=np.int64)
        self._kept: dict[int, tuple[Ints, Floats]] = {}
        self.before = self._sweep(forward=True)
        self.shortest = float(self.before[-1, -1])

    def switches(self) -> Floats:
        """Return the switch times along the shortest path."""
        nodes = [len(self.graph.times) - 1]
        for parents in self._parents[:1:-1]:
            nodes.append(parents[nodes[-1]])
        return self.graph.times[nodes[:0:-1]]

    def after(self) -> Floats:
        """Return the least loss from each node, after each number of regimes, to the end."""
        return self._sweep(forward=False)

    def edge_costs(self, begin: int, stop: int, targets: Ints) -> Floats:
        """Return the least loss from each node in a block to each target; a row a target."""
        return _edge_costs(self._tree, self.graph, begin, stop, targets)

    def _sweep(self, forward: bool) -> Floats:
        graph, n_nodes = self.graph, len(self.graph.times)
        best = np.full(graph.alive.shape, np.inf)
        best[(0, 0) if forward else (-1, -1)] = 0.0
        for begin, stop in self._blocks()[:: 1 if forward else -1]:
            if begin in self._kept:
                targets, costs = self._kept[begin]
            else:
                regimes = graph.alive[:-1, begin:stop].any(axis=1)
                targets = begin + np.flatnonzero(graph.alive[1:, begin:][regimes].any(axis=0))
                self._spend(len(targets) * (stop - begin))
                costs = self.edge_costs(begin, stop, targets)
                if n_nodes**2 <= 2 * _KEPT_COSTS:
                    self._kept[begin] = targets, costs
            _relax(graph, costs, begin, targets, best, self._parents, self._tie, forward)
        return best

    def _blocks(self) -> list[tuple[int, int]]:
        """Cut the sources into blocks of whole cells, each a fraction of a second's work."""
        n_nodes, per_cell = len(self.graph.times), self.graph.nodes_per_cell
        per_edge = self._tree.knots.shape[1] ** 3 // 3 + len(self.graph.first) + 50
        size = min(_BLOCK_NODES, _BLOCK_OPERATIONS // (n_nodes * per_edge))
        size = max(size // per_cell, 1) * per_cell
        edges = [0, *range(1 + size, n_nodes - 1, size), n_nodes - 1]
        return list(pairwise(edges))
