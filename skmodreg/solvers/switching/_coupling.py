"""Shared coefficients, which tie the regimes of a path together.

Letting each regime have its own is a lower bound, but a loose one: every regime gains about one
noise variance for each shared column. `Prices` takes nearly all of that gain back, and
`better_paths` settles what is left.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..._typing import Floats, Ints
from ._graph import Graph
from ._moments import cross_products, eliminate
from ._paths import Paths
from ._signal import Fit, Signal

#: Shares of their curvature in the shared coefficients that the regimes may hand round evenly.
#: More gives a tighter bound, until some regime has given more than it has.
_POOLED_CURVATURES = (0.8, 0.4, 0.1)
_BATCH_VALUES = 1_000_000


class Prices:
    """Lagrangian terms in the shared coefficients, taken from a good fit.

    A node charges a quadratic form to the regime after it and refunds it to the one before. With
    truly shared coefficients the terms cancel along any path, so the bound stays true whatever
    they are. The linear part is the fit's running score, which takes away each stretch's own
    gradient in the coefficients and makes the bound exact at that fit. The quadratic part lends
    curvature to regimes that are too short to have any.
    """

    def __init__(self, signal: Signal, fit: Fit) -> None:
        self._signal, self._fit = signal, fit
        self._starts, self._ends = signal.regimes(fit.switches)
        p = signal.n_switching
        grams = signal.cross_products(self._starts, self._ends, fit.anchors).transpose(2, 0, 1)
        scales = np.sqrt(np.abs(np.einsum("mii->mi", grams)[:, :p, None])) + 1e-100
        inverse = np.linalg.pinv(grams[:, :p, :p] / scales / scales.mT, 1e-11, hermitian=True)
        # Each regime's map to the residuals of the shared columns on its own columns, and of y.
        self._maps = np.tile(np.eye(grams.shape[1])[:, p:], (len(grams), 1, 1))
        self._maps[:, :p] = -(inverse @ (grams[:, :p, p:] / scales)) / scales
        self._maps[:, :, -1] = fit.contrasts
        self._totals = self._maps.mT @ grams @ self._maps
        # Turns (-coefficients, 1) into (their shortfall from the fit's, 1).
        self._centre = np.eye(signal.n_shared + 1)
        self._centre[:-1, -1] = -fit.contrasts[0, p:-1]

    def charges(self, graph: Graph) -> Iterator[Graph]:
        """Yield the graph with the terms at its nodes, from the boldest to the safest."""
        regime = self._fit.switches.searchsorted(graph.times)
        starts, maps = self._starts[regime], self._maps[regime]
        ends = np.clip(self._signal.end(graph.times), starts, self._ends[regime])
        grams = self._signal.cross_products(starts, ends, self._fit.anchors[regime])
        earlier = np.cumsum(self._totals, axis=0) - self._totals
        running = earlier[regime] + maps.mT @ grams.transpose(2, 0, 1) @ maps
        running[:, -1, -1] = 0.0
        for pooled in _POOLED_CURVATURES:
            terms = running.copy()
            terms[:, :-1, :-1] *= pooled
            even_share = (terms[-1] - terms[0]) / len(self._totals)
            yield self._with_terms(graph, terms, even_share - terms)

    def pin(self, graph: Graph) -> Graph:
        """Return the graph with the shared coefficients held at the fit's. It bounds nothing."""
        stiff = np.zeros((len(graph.times), *self._centre.shape))
        stiff[:, :-1, :-1] = 1e3 * self._totals.sum(axis=0)[:-1, :-1]
        return self._with_terms(graph, stiff, stiff)._replace(signed=False)

    def _with_terms(self, graph: Graph, leave: Floats, enter: Floats) -> Graph:
        leave, enter = (
            np.ascontiguousarray((self._centre.T @ terms @ self._centre).transpose(1, 2, 0))
            for terms in (leave, enter)
        )
        return graph._replace(leave=leave, enter=enter, signed=True)


class _Prefixes(NamedTuple):
    """Beginnings of paths, each with its loss as a form in the shared coefficients."""

    nodes: Ints
    forms: Floats
    sizes: Floats
    bounds: Floats

    def take(self, rows: Ints) -> "_Prefixes":
        nodes, forms, sizes, bounds = self
        return _Prefixes(nodes[:, rows], forms.take(rows, 2), sizes.take(rows, 1), bounds[rows])


def better_paths(
    signal: Signal, paths: Paths, threshold: Callable[[], float], spend: Callable[[int], None]
) -> Iterator[Floats]:
    """Yield switches whose loss with truly shared coefficients is below a falling threshold.

    The best of all is among them. The nodes must be points, in discrete time. The search is depth
    first, in batches; a beginning is bounded by its own loss plus the shortest way on.
    """
    graph, after = paths.graph, paths.after()
    q, n_regimes = signal.n_shared + 1, len(graph.first)
    root = np.zeros((1, 1), dtype=np.int64), np.zeros((q, q, 1)), np.zeros((q, 1))
    stack = [_Prefixes(*root, np.array([-np.inf]))]
    while stack:
        batch = stack.pop()
        batch = batch.take(np.flatnonzero(batch.bounds < threshold()))
        regime = len(batch.nodes) - 1
        targets = np.flatnonzero(graph.alive[regime + 1] & (after[regime + 1] < np.inf))
        batch_size = max(1, _BATCH_VALUES // (max(len(targets), 1) * (signal.n_switching + q) ** 2))
        if len(batch.bounds) > batch_size:
            middle, rows = max(batch_size, len(batch.bounds) // 2), np.arange(len(batch.bounds))
            stack += [batch.take(rows[middle:]), batch.take(rows[:middle])]
            continue
        spend(10 * len(targets) * len(batch.bounds))
        longer = _extend(signal, graph, batch, targets, after[regime + 1])
        promising = np.flatnonzero(longer.bounds < threshold())
        longer = longer.take(promising[np.argsort(longer.bounds[promising], kind="stable")])
        if len(promising) and regime + 1 == n_regimes:
            yield graph.times[longer.nodes[1:-1, 0]]
        elif len(promising):
            stack.append(longer)


def _extend(
    signal: Signal, graph: Graph, batch: _Prefixes, targets: Ints, after: Floats
) -> _Prefixes:
    """Add one regime to each beginning, in every allowed way."""
    regime, n_nodes = len(batch.nodes) - 1, len(graph.times)
    rows, columns = np.nonzero(graph.first[regime, batch.nodes[-1], None] <= targets)
    batch, targets = batch.take(rows), targets[columns]
    edges, edge = np.unique(batch.nodes[-1] * n_nodes + targets, return_inverse=True)
    forms, sizes = _edge_forms(signal, graph, *np.divmod(edges, n_nodes))
    forms, sizes = batch.forms + forms.take(edge, axis=2), batch.sizes + sizes.take(edge, axis=1)
    reduced = forms.copy()
    eliminate(reduced, sizes, signal.n_shared, len(edge), graph.signed)
    return _Prefixes(
        np.vstack([batch.nodes, targets]), forms, sizes, reduced[-1, -1] + after[targets]
    )


def _edge_forms(
    signal: Signal, graph: Graph, sources: Ints, targets: Ints
) -> tuple[Floats, Floats]:
    """Return the loss of some edges as forms in the shared coefficients, and the forms' sizes."""
    p, starts = signal.n_switching, graph.starts[sources]
    grams = cross_products(signal.tree, starts, graph.ends[targets], starts[:, 0].astype(np.int64))
    sizes = np.abs(np.einsum("iim->im", grams), order="C")
    if len(graph.leave):
        grams[p:, p:] += graph.leave[:, :, sources] + graph.enter[:, :, targets]
        sizes = np.maximum(sizes, np.abs(np.einsum("iim->im", grams)), order="C")
    eliminate(grams, sizes, p, len(sources), graph.signed)
    return grams[p:, p:], sizes[p:]
