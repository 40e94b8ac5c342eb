"""The simplex's tableau: an edge for each member of the basis.

An edge raises the fit of its own member by 1, and keeps the others. The rows of a piece depend on
the unknowns only through its level and its slope. So an edge has an *entry* for each unknown, two
for each piece and one for each constraint, however long the series is.

Edges lie side by side in lanes. Entry j of the edge at place k of the basis is
``tableau[k // LANES, LANES * j + k % LANES]``.
"""

from typing import Any

from ..._typing import Floats
from ..runtime import as_variable, in_place
from ._blocks import COVARIATES
from ._lanes import (
    LANES,
    Lanes,
    bits,
    lane_numbers,
    largest,
    load,
    lowest_bit,
    put,
    total,
    unsigned,
    where,
    zeros,
)
from ._node import Program

#: The fields of the array `members`, by place in the basis. A member is optimal if the dual
#: variable that it needs lies between its two limits. The length is that of its edge, squared.
DUAL, LOWER, UPPER, PRIORITY, LENGTH, IMAGE, SCRATCH = range(7)


@in_place
def combine(edges: Floats, weights: Floats, n_vectors: int) -> Lanes:
    """Return how a weighted sum of the unknowns changes along some edges that share lanes."""
    combined = zeros()
    for v in range(n_vectors):
        if bits(zeros() < abs(load(weights, LANES * v))):
            part = zeros()
            for lane in range(LANES):
                j = LANES * v + lane
                part = part + weights[unsigned(j)] * load(edges, LANES * j)
            combined = combined + part
    return combined


@in_place
def complete(tableau: Floats, program: Program) -> None:
    """Compute the entries of the pieces and the constraints from those of the unknowns."""
    size, n_vectors = program.size, len(tableau)
    for v in range(n_vectors):
        edges, at = tableau[v], LANES * size.n_unknowns
        for p in range(size.n_pieces):
            put(edges, at, combine(edges, program.levels[p], n_vectors))
            put(edges, at + LANES, combine(edges, program.slopes[p], n_vectors))
            at += 2 * LANES
        for c in range(size.n_constraints):
            put(edges, at, combine(edges, program.rows[c], n_vectors))
            at += LANES
        put(edges, at, 0.0)  # `choose_leaving` reads the entries in pairs


@in_place
def express(tableau: Floats, block: Any, lane: int, data: Floats, image: Floats, d: int) -> None:
    """Set `image` to how the fit of a row changes along each edge."""
    for v in range(len(tableau)):
        edges = tableau[v]
        change = load(edges, LANES * (block.entry + (0 if block.in_series else lane)))
        if block.in_series:
            change = change + block.offset[lane] * load(edges, LANES * (block.entry + 1))
            for j in range(COVARIATES, len(data)):
                value = data[j, block.first_row + lane]
                change = change + value * load(edges, LANES * (d - len(data) + j))
        put(image, LANES * v, change)


@in_place
def copy_edge(tableau: Floats, place: int, sign: float, edge: Floats) -> None:
    """Set `edge` to the first entries of the edge at a place, times a sign."""
    edges = tableau[place // LANES]
    for j in range(len(edge)):
        edge[j] = sign * edges[unsigned(LANES * j + place % LANES)]


@in_place
def pivot(tableau: Floats, image: Floats, place: int, sign: float, edge: Floats) -> None:
    """Put the row with this image at a place, after `copy_edge` with the same arguments."""
    inverse = sign / image[place]
    for v in range(len(tableau)):
        edges, replaced = tableau[v], lane_numbers() == place - LANES * v
        shares = where(replaced, -1.0, load(image, LANES * v)) * inverse
        for j in range(len(edge) if bits(zeros() < abs(shares)) else 0):
            put(edges, LANES * j, where(replaced, 0.0, load(edges, LANES * j)) - edge[j] * shares)


@in_place
def set_vertex(tableau: Floats, targets: Floats, vertex: Floats) -> None:
    """Set `vertex` to the first entries of the point where the members meet their targets."""
    for j in range(len(vertex)):
        products = zeros()
        for v in range(len(tableau)):
            products = products + load(tableau[v], LANES * j) * load(targets, LANES * v)
        vertex[j] = total(products)


@in_place
def choose_leaving(
    tableau: Floats, members: Floats, sums: Floats, norms: Floats, size: Any, n: int
) -> int:
    """Work out the members' dual variables; return the steepest edge, or -1 at the optimum."""
    n_pairs, scale = (size.n_unknowns + 1) // 2 + size.n_pieces, zeros()
    width = size.n_unknowns + 2 * size.n_pieces + size.n_constraints
    for j in range(0, width, LANES):
        scale = scale + abs(load(sums, j))
    leaving, steepest = as_variable(-1), (1e-13 * (n + total(scale))) ** 2
    for v in range(len(tableau)):
        edges, k, dual, length = tableau[v], LANES * v, zeros(), zeros() + 1e-300
        for pair in range(n_pairs):  # two entries at a time halve the wait for the sums
            one, two = unsigned(2 * pair), unsigned(2 * pair + 1)
            edge, other = load(edges, 2 * LANES * pair), load(edges, 2 * LANES * pair + LANES)
            dual = dual - (sums[one] * edge + sums[two] * other)
            length = length + (norms[one] * edge * edge + norms[two] * other * other)
        for first in range(2 * n_pairs, width, LANES):
            violated = bits(zeros() < where(lane_numbers() < width - first, load(sums, first), 0.0))
            while violated:
                j, violated = first + lowest_bit(violated), violated & (violated - 1)
                dual = dual - sums[j] * load(edges, LANES * j)
        put(members[DUAL], k, dual)
        put(members[LENGTH], k, length)
        below, above = load(members[LOWER], k) - dual, dual - load(members[UPPER], k)
        excess = where(zeros() < below, below, where(zeros() < above, above, 0.0))
        steepness = excess * excess / length * load(members[PRIORITY], k)
        leaving, steepest = largest_so_far(steepness, k, leaving, steepest)
    return leaving


@in_place
def largest_so_far(values: Lanes, first: int, place: int, top: float) -> tuple[int, float]:
    """Go on to the next lanes in a search for the largest value. Of near ties the first wins."""
    own = largest(values)
    lane = lowest_bit(~bits(values < own * (1 - 1e-9)))
    return (first + lane, own * (1 + 1e-9)) if own > top else (place, top)
