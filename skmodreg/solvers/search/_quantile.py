"""Programs with the quantile loss: a simplex method with long steps.

A vertex is a set of rows and constraints that hold exactly, one for each unknown: the basis.
Every other row has as its dual variable its weight times the quantile, or the quantile less 1, by
the sign of its residual. If the basis can balance those with dual variables in that same range,
the vertex is optimal, and they prove it. Otherwise one member leaves, and the fit moves as far as
the loss falls, past any number of rows (Barrodale and Roberts).

A constraint is a row with a large penalty where it is violated, and none otherwise. That can only
lower the optimum, so bounds stay valid, and it makes any basis a legal start.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._typing import Floats, Ints
from ..runtime import as_variable, in_place, portable_inline
from ._blocks import (
    BLOCK,
    COVARIATES,
    HIGH,
    JITTERED,
    LOW,
    TARGET,
    TIME,
    duals,
    find_crossings,
    fits,
    lay_out,
    set_side,
    start_rows,
    sum_duals,
)
from ._crossings import CROSSING, select
from ._interface import LONG_SOLVE, implements, line_loss, solve
from ._lanes import LANES, aligned, lane_numbers, load, padded, put, total, unsigned, where, zeros
from ._node import Node, Program, Records, Series, clear_lanes, dot, start_program
from ._tableau import (
    DUAL,
    IMAGE,
    LENGTH,
    LOWER,
    PRIORITY,
    SCRATCH,
    UPPER,
    choose_leaving,
    combine,
    complete,
    copy_edge,
    express,
    largest_so_far,
    pivot,
    set_vertex,
)

#: Ties make the simplex cycle, so it works on targets that are moved by about this much.
_JITTER = 1e-11
_FREE = -1  # the slot of a member of the basis that merely holds one unknown at 0
# Freeing such an unknown, or a constraint, tends to gain more than its slope suggests.
_FREE_PRIORITY, _CONSTRAINT_PRIORITY = 100.0, 10.0
_GOLDEN = 0.6180339887498949


class SimplexSolver(NamedTuple):
    """The simplex's working arrays, as `_blocks` and `_tableau` describe them."""

    data: Floats
    blocks: Records
    crossings: Records
    basis: Ints  # the members' slots
    members: Floats
    tableau: Floats
    sums: Floats  # by entry: the dual variables of the rows outside the basis, summed
    norms: Floats  # by entry: its weight in the squared length of an edge
    entries: Floats  # a vertex or an edge

    @classmethod
    def of(cls, series: Series, program: Program, quantile: float) -> "SimplexSolver":
        """Allocate for programs up to the size of `program`. At 0.5 the loss is ``|residual|``."""
        (n, q), d = series.covariates.shape, len(program.theta)
        n_rows = n + len(program.constraints)
        data = padded(COVARIATES + q, n_rows + LANES)
        jitter = _JITTER * (np.arange(n) ** 2 % 1_000_003 * _GOLDEN % 1 - 0.5)
        data[TIME, :n], data[TARGET, :n], data[JITTERED, :n] = series.t, series.y, series.y + jitter
        data[LOW, :n], data[HIGH, :n] = 2 * (quantile - 1) * series.w, 2 * quantile * series.w
        data[HIGH, n:], data[COVARIATES:, :n] = 1e6 * series.w.sum(), series.covariates.T
        blocks = aligned(n_rows // LANES + len(program.pieces) + 2, BLOCK)
        crossings, basis = np.empty(n_rows, CROSSING), np.empty(d, dtype=np.int64)
        width = d + 2 * len(program.pieces) + len(program.constraints)
        members, tableau = padded(SCRATCH + 1, d), padded(d // LANES, LANES * width)
        return cls(data, blocks, crossings, basis, members, tableau, *padded(3, width + LANES))


@implements(line_loss, SimplexSolver)
def _line_loss(
    solver: SimplexSolver, series: Series, node: Node, program: Program, span: tuple[int, int, int]
) -> float:
    start, _, stop = span
    start_program(program, 1, 2 + series.covariates.shape[1])
    piece, length = program.pieces[0], series.t[stop - 1] - series.t[start]
    piece.start, piece.stop, piece.origin = start, stop, series.t[start]
    program.levels[0, 0], program.slopes[0, 1] = 1.0, 1.0 / length if length > 0 else 0.0
    value = solve(solver, series, node, program)
    return value if value > 0 else 0.0


@implements(solve, SimplexSolver)
def _solve(solver: SimplexSolver, series: Series, node: Node, program: Program) -> float:
    data, blocks, crossings, basis, members, tableau, sums, norms, entries = solver
    size, d, n, image = program.size, program.size.n_unknowns, len(series.y), members[IMAGE]
    width = d + 2 * size.n_pieces + size.n_constraints
    blocks = blocks[: lay_out(blocks, data, norms, program, n)]
    basis, edge = basis[:d], entries[:width]
    tableau, n_rows = tableau[: (d + LANES - 1) // LANES], _prepare(data, norms, program, n)
    pause = size.work + LONG_SOLVE
    for _ in range(20 + d):  # a fresh factorisation now and then keeps rounding error down
        _factorise(tableau, basis, members, blocks, data, node, program, edge[:d])
        complete(tableau, program)
        size.work += d * d * width // 4 + 500
        _get_targets(basis, blocks, data[JITTERED], members[SCRATCH])
        set_vertex(tableau, members[SCRATCH], edge)
        typical = start_rows(blocks, data, entries, d) / n_rows
        for slot in basis:
            if slot != _FREE:
                blocks[slot // LANES].side[slot % LANES] = 0.0
        step, stale, leaving = 0.0, True, as_variable(0)
        for _ in range(20 + 2 * d):
            if stale:
                clear_lanes(sums, width + 1)
                sum_duals(blocks, data, sums, d)
            leaving = choose_leaving(tableau, members, sums, norms, size, n)
            size.work += (2 + len(data) - COVARIATES) * n_rows + d * width // 2 + 50
            if leaving < 0:
                break
            dual = members[DUAL, leaving]
            excess = dual - min(max(dual, members[LOWER, leaving]), members[UPPER, leaving])
            sign, needed = -1.0 if excess > 0 else 1.0, abs(excess) * (1 - 1e-11)
            copy_edge(tableau, leaving, sign, edge)
            # Most rows lie far beyond the likely step, and need not be looked at twice.
            reach, count = 8 * needed * typical / members[LENGTH, leaving] + 1e-100, as_variable(0)
            for attempt in range(4):
                count, rise = find_crossings(blocks, data, entries, d, step, reach, crossings)
                if rise >= needed:
                    break
                step, reach = 0.0, 16 * reach if attempt < 2 else 1e100
            if count == 0:
                return np.nan
            last = select(crossings, count, needed)
            entering, step, stale = crossings[last].slot, crossings[last].step, False
            for k in range(last + 2):  # the rows that are passed, the entering and the leaving one
                slot = crossings[k].slot if k <= last else basis[leaving]
                if slot != _FREE:
                    block, lane = blocks[unsigned(slot // LANES)], slot % LANES
                    side = -block.side[lane] if k < last else 0.0 if k == last else -sign
                    stale |= set_side(block, lane, side, data, sums, d)
            express(tableau, blocks[entering // LANES], entering % LANES, data, image, d)
            pivot(tableau, image, leaving, sign, edge)
            _enter(basis, members, leaving, blocks, entering)
            if size.work > pause:
                break
        node.head.n_basis = _save_basis(basis, blocks, program.constraints, n, node.basis)
        if leaving < 0:
            clear_lanes(program.theta, d)
            _get_targets(basis, blocks, data[TARGET], members[SCRATCH])
            set_vertex(tableau, members[SCRATCH], program.theta[:d])
            return _dual_value(basis, members[DUAL], blocks, data, entries, program)
        if size.work > pause:
            break
    return np.nan


@in_place
def _prepare(data: Floats, norms: Floats, program: Program, n: int) -> int:
    """Set the constraints' targets and the unknowns' norms; return how many rows count."""
    size, d, count = program.size, program.size.n_unknowns, 1
    for c in range(size.n_constraints):
        name, floor = program.constraints[c].name, program.constraints[c].floor
        share = 0.5 + (name * name * 389 & 1023) / 1024
        data[TARGET, n + c], data[JITTERED, n + c] = floor, floor - _JITTER * share
    for p in range(size.n_pieces):
        count += int(norms[d + 2 * p])
    for j in range(d):
        norms[j] = 1 if j < d - len(data) + COVARIATES else count
    return count


@in_place
def _factorise(
    tableau: Floats,
    basis: Ints,
    members: Floats,
    blocks: Records,
    data: Floats,
    node: Node,
    program: Program,
    edge: Floats,
) -> None:
    """Start from as much of the node's last basis as this program has, and is independent.

    Of the tableau this sets only the entries of the unknowns.
    """
    d, image, row = len(basis), members[IMAGE], members[SCRATCH]
    for j in range(d):
        basis[j] = _FREE
    for v in range(len(tableau)):
        k = LANES * v
        put(members[LOWER], k, 0.0)
        put(members[UPPER], k, 0.0)
        put(members[PRIORITY], k, where(lane_numbers() < d - k, _FREE_PRIORITY, 0.0))
        for j in range(LANES * len(tableau)):
            put(tableau[v], LANES * j, where(lane_numbers() == j - k, 1.0, 0.0))
    for b in range(node.head.n_basis):
        slot = _look_up(as_variable(node.basis[b]), program, data, len(blocks), row)
        place, top = as_variable(-1), 1e-7
        for v in range(len(tableau) if slot >= 0 else 0):
            change, k = combine(tableau[v], row, len(tableau)), LANES * v
            put(image, k, change)
            is_free = load(members[PRIORITY], k) == _FREE_PRIORITY
            place, top = largest_so_far(where(is_free, abs(change), 0.0), k, place, top)
        if place >= 0:
            copy_edge(tableau, place, 1.0, edge)
            pivot(tableau, image, place, 1.0, edge)
            _enter(basis, members, place, blocks, slot)


@portable_inline
def _look_up(name: int, program: Program, data: Floats, n_blocks: int, row: Floats) -> int:
    """Return the slot of a saved member, or -1; set `row` to its fit in terms of the unknowns."""
    size, d = program.size, program.size.n_unknowns
    for c in range(size.n_constraints if name < 0 else 0):
        if program.constraints[c].name == -1 - name:
            for k in range(0, d, LANES):
                put(row, k, load(program.rows[c], k))
            return LANES * (n_blocks - (size.n_constraints + LANES - 1) // LANES) + c
    for p in range(size.n_pieces if name >= 0 else 0):
        piece = program.pieces[p]
        if piece.start <= name < piece.stop:
            along = data[TIME, name] - piece.origin
            for k in range(0, d, LANES):
                put(row, k, load(program.levels[p], k) + along * load(program.slopes[p], k))
            for j in range(COVARIATES, len(data)):
                row[d - len(data) + j] = data[j, name]
            return piece.slot + name - piece.start
    return -1


@in_place
def _enter(basis: Ints, members: Floats, place: int, blocks: Records, slot: int) -> None:
    block, lane = blocks[slot // LANES], slot % LANES
    basis[place], members[PRIORITY, place] = slot, 1.0 if block.in_series else _CONSTRAINT_PRIORITY
    members[LOWER, place], members[UPPER, place] = block.low[lane], block.high[lane]


@in_place
def _save_basis(basis: Ints, blocks: Records, constraints: Records, n: int, names: Any) -> int:
    """Name the members so that another program can find them; return how many they are."""
    count = 0
    for slot in basis:
        if slot != _FREE:
            i = blocks[slot // LANES].first_row + slot % LANES
            names[count], count = i if i < n else -1 - constraints[i - n].name, count + 1
    return count


@in_place
def _get_targets(basis: Ints, blocks: Records, by_row: Floats, by_member: Floats) -> None:
    clear_lanes(by_member, len(basis))
    for j in range(len(basis)):
        if basis[j] != _FREE:
            by_member[j] = by_row[blocks[basis[j] // LANES].first_row + basis[j] % LANES]


@in_place
def _dual_value(
    basis: Ints, needed: Floats, blocks: Records, data: Floats, vertex: Floats, program: Program
) -> float:
    """Return the dual objective on the true targets: a bound whatever the jitter did."""
    size, theta, d = program.size, program.theta, len(basis)
    for j in range(d):
        vertex[j] = theta[j]
        if basis[j] != _FREE:  # from here on `duals` gives those of the members too
            block, lane = blocks[basis[j] // LANES], basis[j] % LANES
            block.side[lane], block.high[lane] = 1.0, needed[j]
    # The fits come from the program itself, free of any error that the tableau has gathered.
    for p in range(size.n_pieces):
        vertex[d + 2 * p] = dot(program.levels, p, theta, d)
        vertex[d + 2 * p + 1] = dot(program.slopes, p, theta, d)
    products, n_series = zeros(), len(blocks) - (size.n_constraints + LANES - 1) // LANES
    for b in range(n_series):
        block = blocks[b]
        dual, i = duals(block), block.first_row
        products = products + dual * (load(data[TARGET], i) - fits(block, data, vertex, d))
        # Unused lanes spill onto later rows: those of a run, or of a piece that is yet to come.
        put(program.dual, i, dual)
    value = total(products)
    for c in range(size.n_constraints):
        constraint, block, lane = program.constraints[c], blocks[n_series + c // LANES], c % LANES
        constraint.multiplier = block.high[lane] if block.side[lane] > 0 else 0.0
        if constraint.multiplier != 0:
            value += constraint.multiplier * (constraint.floor - dot(program.rows, c, theta, d))
    return value
