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
from ..runtime import as_variable, in_place
from ._crossings import CROSSING, select
from ._interface import implements, line_loss, solve
from ._node import Node, Program, Records, Series, dot, record_type, start_program

#: Ties make the simplex cycle, so it works on targets that are moved by about this much.
_JITTER = 1e-11
_FREE = -1  # a place in the basis that merely holds one unknown at 0
_GOLDEN = 0.6180339887498949

_ROW = record_type(floats="residual change low high")


class SimplexSolver(NamedTuple):
    """The simplex's working arrays. Constraint c is row ``n + c``."""

    jittered: Floats
    state: Records  # each row's residual, its change along the edge, and its dual's range
    crossings: Records
    basis: Ints
    edges: Floats  # row j raises the fit of basis[j] by 1 and keeps the rest of the basis
    vector: Floats
    image: Floats

    @classmethod
    def of(cls, series: Series, program: Program, quantile: float) -> "SimplexSolver":
        """Allocate for programs up to the size of `program`. At 0.5 the loss is ``|residual|``."""
        n, d = len(series.y), len(program.theta)
        state = np.zeros(len(program.dual), _ROW)
        state["low"][:n], state["high"][:n] = 2 * (quantile - 1) * series.w, 2 * quantile * series.w
        state["high"][n:] = 1e6 * series.w.sum()
        jittered = series.y + _JITTER * (np.arange(n) ** 2 % 1_000_003 * _GOLDEN % 1 - 0.5)
        crossings = np.empty(len(state), CROSSING)
        basis = np.empty(d, dtype=np.int64)
        return cls(jittered, state, crossings, basis, np.empty((d, d)), np.empty(d), np.empty(d))


@implements(line_loss, SimplexSolver)
def _line_loss(
    solver: SimplexSolver,
    series: Series,
    node: Node,
    program: Program,
    start: int,
    done: int,
    stop: int,
) -> float:
    start_program(program, 1, 2 + series.covariates.shape[1])
    piece, length = program.pieces[0], series.t[stop - 1] - series.t[start]
    piece.start, piece.stop, piece.origin = start, stop, series.t[start]
    program.levels[0, 0], program.slopes[0, 1] = 1.0, 1.0 / length if length > 0 else 0.0
    value = solve(solver, series, node, program)
    return value if value > 0 else 0.0


@implements(solve, SimplexSolver)
def _solve(solver: SimplexSolver, series: Series, node: Node, program: Program) -> float:
    d, n = program.size.n_unknowns, len(series.y)
    for _ in range(20 + d):  # a fresh factorisation now and then keeps rounding error down
        _factorise(solver, series, node, program)
        _set_vertex(solver, series, program, solver.jittered, _JITTER)
        typical = _start_duals(solver, program, n)
        step, optimal = 0.0, False
        for _ in range(20 + 2 * d):
            _move_and_sum_duals(solver, series, program, step)
            leaving, excess = _choose_leaving(solver, program, n)
            optimal = leaving < 0
            if optimal:
                break
            entering, step = _long_step(solver, series, program, leaving, excess, typical)
            if entering < 0:
                return np.nan
            if solver.basis[leaving] != _FREE:
                row = solver.state[solver.basis[leaving]]
                program.dual[solver.basis[leaving]] = row.high if excess > 0 else row.low
                row.change = -1.0 if excess > 0 else 1.0
            program.dual[entering] = 0.0
            _express(solver, series, program, entering)
            _pivot(solver, leaving, entering, d)
        _save_basis(solver, node, program, n)
        if optimal:
            return _dual_value(solver, series, program)
    return np.nan


@in_place
def _factorise(solver: SimplexSolver, series: Series, node: Node, program: Program) -> None:
    """Start from as much of the node's last basis as this program has, and is independent."""
    d, n = program.size.n_unknowns, len(series.y)
    for j in range(d):
        solver.basis[j] = _FREE
        for k in range(d):
            solver.edges[j, k] = j == k
    for b in range(node.head.n_basis):
        name = node.basis[b]
        row = as_variable(name)
        for c in range(program.size.n_constraints if name < 0 else 0):
            if program.constraints[c].name == -1 - name:
                row = n + c
        if row >= 0 and _express(solver, series, program, row):
            place, largest = as_variable(-1), 1e-7
            for j in range(d):
                if solver.basis[j] == _FREE and abs(solver.image[j]) > largest:
                    place, largest = j, abs(solver.image[j]) * (1 + 1e-9)
            if place >= 0:
                _pivot(solver, place, row, d)
    program.size.work += d * d * d


@in_place
def _save_basis(solver: SimplexSolver, node: Node, program: Program, n: int) -> None:
    node.head.n_basis = 0
    for j in range(program.size.n_unknowns):
        row = solver.basis[j]
        if row != _FREE:
            node.basis[node.head.n_basis] = (
                row if row < n else -1 - program.constraints[row - n].name
            )
            node.head.n_basis += 1


@in_place
def _express(solver: SimplexSolver, series: Series, program: Program, row: int) -> bool:
    """Set `image` to how a row's fit changes along each edge; False if no piece has the row."""
    d, n, q = program.size.n_unknowns, len(series.y), series.covariates.shape[1]
    vector = solver.vector
    if row >= n:
        for j in range(d):
            vector[j] = program.rows[row - n, j]
    else:
        p = 0
        while not program.pieces[p].start <= row < program.pieces[p].stop:
            p += 1
            if p == program.size.n_pieces:
                return False
        offset = series.t[row] - program.pieces[p].origin
        for j in range(d):
            vector[j] = program.levels[p, j] + offset * program.slopes[p, j]
        for j in range(q):
            vector[d - q + j] = series.covariates[row, j]
    for j in range(d):
        solver.image[j] = dot(solver.edges, j, vector, d)
    return True


@in_place
def _pivot(solver: SimplexSolver, place: int, row: int, d: int) -> None:
    edges, inverse = solver.edges, 1.0 / solver.image[place]
    for k in range(d):
        edges[place, k] *= inverse
    for j in range(d):
        factor = solver.image[j]
        if j != place and factor != 0:
            for k in range(d):
                edges[j, k] -= factor * edges[place, k]
    solver.basis[place] = row


@in_place
def _floor(constraint: Any, jitter: float) -> float:
    return constraint.floor - jitter * (
        0.5 + (constraint.name * constraint.name * 389 & 1023) / 1024
    )


@in_place
def _set_vertex(
    solver: SimplexSolver, series: Series, program: Program, y: Floats, jitter: float
) -> None:
    """Set theta to the vertex of the basis, and every residual to its value there."""
    d, n, theta = program.size.n_unknowns, len(series.y), program.theta
    for k in range(d):
        theta[k] = 0.0
    for j in range(d):
        row = solver.basis[j]
        if row != _FREE:
            target = y[row] if row < n else _floor(program.constraints[row - n], jitter)
            for k in range(d):
                theta[k] += target * solver.edges[j, k]
    _evaluate(solver, series, program, theta)
    for p in range(program.size.n_pieces):
        for i in range(program.pieces[p].start, program.pieces[p].stop):
            solver.state[i].residual = y[i] - solver.state[i].change
    for c in range(program.size.n_constraints):
        solver.state[n + c].residual = (
            _floor(program.constraints[c], jitter) - solver.state[n + c].change
        )


@in_place
def _evaluate(solver: SimplexSolver, series: Series, program: Program, vector: Floats) -> float:
    """Set each row's `change` to its fit under some unknowns; return the rows' sum of squares."""
    d, n, q = program.size.n_unknowns, len(series.y), series.covariates.shape[1]
    total, n_rows = 0.0, 0
    for p in range(program.size.n_pieces):
        piece = program.pieces[p]
        if piece.start == piece.stop:
            continue
        level, slope = dot(program.levels, p, vector, d), dot(program.slopes, p, vector, d)
        for i in range(piece.start, piece.stop):
            fit = level + slope * (series.t[i] - piece.origin)
            for j in range(q):
                fit += series.covariates[i, j] * vector[d - q + j]
            solver.state[i].change = fit
            total += fit * fit
        n_rows += piece.stop - piece.start
    for c in range(program.size.n_constraints):
        solver.state[n + c].change = dot(program.rows, c, vector, d)
    program.size.work += (4 + q) * n_rows + 4 * d * d
    return total


@in_place
def _rows_of(program: Program, p: int, n: int) -> tuple[int, int]:
    """Return the rows of piece p; after the last piece come the constraints."""
    if p < program.size.n_pieces:
        return program.pieces[p].start, program.pieces[p].stop
    return n, n + program.size.n_constraints


@in_place
def _start_duals(solver: SimplexSolver, program: Program, n: int) -> float:
    """Give each row the dual variable of its residual's sign; return a typical residual's size."""
    total, count = 0.0, 1
    for p in range(program.size.n_pieces + 1):
        start, stop = _rows_of(program, p, n)
        for i in range(start, stop):
            row = solver.state[i]
            program.dual[i] = row.high if row.residual > 0 else row.low
            total += abs(row.residual) * (i < n)
        count += stop - start
    for j in range(program.size.n_unknowns):
        if solver.basis[j] != _FREE:
            program.dual[solver.basis[j]] = 0.0
    return total / count


@in_place
def _move_and_sum_duals(
    solver: SimplexSolver, series: Series, program: Program, step: float
) -> None:
    """Take the last step, and set `vector` to the sum of the non-basic rows times their duals."""
    d, n, q = program.size.n_unknowns, len(series.y), series.covariates.shape[1]
    net, dual, state = solver.vector, program.dual, solver.state
    for j in range(d):
        net[j] = 0.0
    for p in range(program.size.n_pieces):
        piece, total, moment = program.pieces[p], 0.0, 0.0
        for i in range(piece.start, piece.stop):
            state[i].residual -= step * state[i].change
            total += dual[i]
            moment += dual[i] * (series.t[i] - piece.origin)
            for j in range(q):
                net[d - q + j] += dual[i] * series.covariates[i, j]
        if total != 0 or moment != 0:
            for j in range(d):
                net[j] += total * program.levels[p, j] + moment * program.slopes[p, j]
    for c in range(program.size.n_constraints):
        state[n + c].residual -= step * state[n + c].change
        if dual[n + c] != 0:
            for j in range(d):
                net[j] += dual[n + c] * program.rows[c, j]


@in_place
def _choose_leaving(solver: SimplexSolver, program: Program, n: int) -> tuple[int, float]:
    """Return the steepest edge and by how much its dual is out of range, or -1 at the optimum.

    The dual variables that the basis needs are left in `image`.
    """
    d, scale = program.size.n_unknowns, 1.0 * n
    for j in range(d):
        scale = max(scale, abs(solver.vector[j]))
    leaving, excess, steepest = -1, 0.0, (1e-12 * scale) ** 2
    for j in range(d):
        needed = solver.image[j] = -dot(solver.edges, j, solver.vector, d)
        if solver.basis[j] != _FREE:
            row = solver.state[solver.basis[j]]
            needed -= min(max(needed, row.low), row.high)
        if needed != 0:
            steepness = needed**2 / dot(solver.edges, j, solver.edges[j], d)
            # Freeing an unknown or a constraint tends to gain more than its slope suggests.
            steepness *= 100 if solver.basis[j] == _FREE else 10 if solver.basis[j] >= n else 1
            if steepness > steepest:
                leaving, excess, steepest = j, needed, steepness * (1 + 1e-9)
    return leaving, excess


@in_place
def _long_step(
    solver: SimplexSolver,
    series: Series,
    program: Program,
    leaving: int,
    excess: float,
    typical: float,
) -> tuple[int, float]:
    """Follow an edge until the loss stops falling; return the row that stops it, and the step."""
    d, n, state, dual = program.size.n_unknowns, len(series.y), solver.state, program.dual
    largest = 0.0
    for j in range(d):
        solver.vector[j] = -solver.edges[leaving, j] if excess > 0 else solver.edges[leaving, j]
        largest = max(largest, abs(solver.vector[j]))
    squares = _evaluate(solver, series, program, solver.vector)
    for j in range(d):
        if solver.basis[j] != _FREE:
            state[solver.basis[j]].change = 0.0
    # Most rows lie far beyond the likely step, and need not be looked at twice.
    needed, tiny = abs(excess) * (1 - 1e-11), 1e-11 * largest
    max_step = 8 * needed * typical / squares if n > 64 and squares > 0 else np.inf
    for attempt in range(4):
        count, total = as_variable(0), 0.0
        for p in range(program.size.n_pieces + 1):
            start, stop = _rows_of(program, p, n)
            for i in range(start, stop):
                row = state[i]
                if abs(row.residual) > max_step * abs(row.change):
                    continue
                crossing = solver.crossings[count]
                crossing.row, crossing.step = i, max(row.residual / row.change, 0.0)
                crossing.rise = abs(row.change) * (row.high - row.low)
                crosses = (abs(row.change) > tiny) & ((dual[i] > 0) == (row.change > 0))
                count, total = count + crosses, total + crosses * crossing.rise
        if total >= needed or max_step == np.inf:
            break
        max_step = 16 * max_step if attempt < 2 else np.inf
    if count == 0:
        return -1, 0.0
    last = select(solver.crossings, count, needed)
    for k in range(last):
        i = solver.crossings[k].row
        dual[i] = state[i].low if dual[i] > 0 else state[i].high
    return solver.crossings[last].row, solver.crossings[last].step


@in_place
def _dual_value(solver: SimplexSolver, series: Series, program: Program) -> float:
    """Return the dual objective on the true targets: a bound whatever the jitter did."""
    n, value = len(series.y), 0.0
    _set_vertex(solver, series, program, series.y, 0.0)
    for j in range(program.size.n_unknowns):
        if solver.basis[j] != _FREE:
            program.dual[solver.basis[j]] = solver.image[j]
    for p in range(program.size.n_pieces + 1):
        start, stop = _rows_of(program, p, n)
        for i in range(start, stop):
            value += program.dual[i] * solver.state[i].residual
    for c in range(program.size.n_constraints):
        program.constraints[c].multiplier = program.dual[n + c]
    return value
