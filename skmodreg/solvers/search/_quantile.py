"""Programs with the quantile loss: a simplex method with long steps.

A vertex is a set of rows and constraints that hold exactly, one for each unknown: the basis.
Every other row pulls on the fit with its weight times the quantile, or the quantile less 1, by
the sign of its residual. If the basis can balance those pulls, each of its members within that
same range, the vertex is optimal, and the pulls are the dual solution that proves it.
Otherwise one member leaves, and the fit moves as far as the loss falls, past any number of
rows (Barrodale and Roberts).

A constraint is a row that pulls hard when violated and not at all otherwise. That can only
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


class QuantileLoss(NamedTuple):
    """The loss, with the simplex's working arrays. Constraint c is row ``n + c``."""

    jittered: Floats
    state: Records  # each row's residual, its change along the edge, and the range of its pull
    crossings: Records
    basis: Ints
    edges: Floats  # row j raises the fit of basis[j] by 1 and keeps the rest of the basis
    vector: Floats
    image: Floats

    @classmethod
    def of(cls, series: Series, program: Program, quantile: float) -> "QuantileLoss":
        """Allocate for programs up to the size of `program`. At 0.5 the loss is ``|residual|``."""
        n, d = len(series.y), len(program.theta)
        state = np.zeros(len(program.pull), _ROW)
        state["low"][:n], state["high"][:n] = 2 * (quantile - 1) * series.w, 2 * quantile * series.w
        state["high"][n:] = 1e6 * series.w.sum()
        jittered = series.y + _JITTER * (np.arange(n) ** 2 % 1_000_003 * _GOLDEN % 1 - 0.5)
        crossings = np.empty(len(state), CROSSING)
        basis = np.empty(d, dtype=np.int64)
        return cls(jittered, state, crossings, basis, np.empty((d, d)), np.empty(d), np.empty(d))


@implements(line_loss, QuantileLoss)
def _line_loss(
    loss: QuantileLoss,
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
    value = solve(loss, series, node, program)
    return value if value > 0 else 0.0


@implements(solve, QuantileLoss)
def _solve(loss: QuantileLoss, series: Series, node: Node, program: Program) -> float:
    d, n = program.size.n_unknowns, len(series.y)
    for _ in range(20 + d):  # a fresh factorisation now and then keeps rounding error down
        _factorise(loss, series, node, program)
        _set_vertex(loss, series, program, loss.jittered, _JITTER)
        typical = _start_pulls(loss, program, n)
        step, optimal = 0.0, False
        for _ in range(20 + 2 * d):
            _move_and_sum_pulls(loss, series, program, step)
            leaving, excess = _choose_leaving(loss, program, n)
            optimal = leaving < 0
            if optimal:
                break
            entering, step = _long_step(loss, series, program, leaving, excess, typical)
            if entering < 0:
                return np.nan
            if loss.basis[leaving] != _FREE:
                row = loss.state[loss.basis[leaving]]
                program.pull[loss.basis[leaving]] = row.high if excess > 0 else row.low
                row.change = -1.0 if excess > 0 else 1.0
            program.pull[entering] = 0.0
            _express(loss, series, program, entering)
            _pivot(loss, leaving, entering, d)
        _save_basis(loss, node, program, n)
        if optimal:
            return _dual_value(loss, series, program)
    return np.nan


@in_place
def _factorise(loss: QuantileLoss, series: Series, node: Node, program: Program) -> None:
    """Start from as much of the node's last basis as this program has, and is independent."""
    d, n = program.size.n_unknowns, len(series.y)
    for j in range(d):
        loss.basis[j] = _FREE
        for k in range(d):
            loss.edges[j, k] = j == k
    for b in range(node.head.n_basis):
        name = node.basis[b]
        row = as_variable(name)
        for c in range(program.size.n_constraints if name < 0 else 0):
            if program.constraints[c].name == -1 - name:
                row = n + c
        if row >= 0 and _express(loss, series, program, row):
            place, largest = as_variable(-1), 1e-7
            for j in range(d):
                if loss.basis[j] == _FREE and abs(loss.image[j]) > largest:
                    place, largest = j, abs(loss.image[j]) * (1 + 1e-9)
            if place >= 0:
                _pivot(loss, place, row, d)
    program.size.work += d * d * d


@in_place
def _save_basis(loss: QuantileLoss, node: Node, program: Program, n: int) -> None:
    node.head.n_basis = 0
    for j in range(program.size.n_unknowns):
        row = loss.basis[j]
        if row != _FREE:
            node.basis[node.head.n_basis] = (
                row if row < n else -1 - program.constraints[row - n].name
            )
            node.head.n_basis += 1


@in_place
def _express(loss: QuantileLoss, series: Series, program: Program, row: int) -> bool:
    """Set `image` to how a row's fit changes along each edge; False if no piece has the row."""
    d, n, q = program.size.n_unknowns, len(series.y), series.covariates.shape[1]
    vector = loss.vector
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
        loss.image[j] = dot(loss.edges, j, vector, d)
    return True


@in_place
def _pivot(loss: QuantileLoss, place: int, row: int, d: int) -> None:
    edges, inverse = loss.edges, 1.0 / loss.image[place]
    for k in range(d):
        edges[place, k] *= inverse
    for j in range(d):
        factor = loss.image[j]
        if j != place and factor != 0:
            for k in range(d):
                edges[j, k] -= factor * edges[place, k]
    loss.basis[place] = row


@in_place
def _floor(constraint: Any, jitter: float) -> float:
    return constraint.floor - jitter * (
        0.5 + (constraint.name * constraint.name * 389 & 1023) / 1024
    )


@in_place
def _set_vertex(
    loss: QuantileLoss, series: Series, program: Program, y: Floats, jitter: float
) -> None:
    """Set theta to the vertex of the basis, and every residual to its value there."""
    d, n, theta = program.size.n_unknowns, len(series.y), program.theta
    for k in range(d):
        theta[k] = 0.0
    for j in range(d):
        row = loss.basis[j]
        if row != _FREE:
            target = y[row] if row < n else _floor(program.constraints[row - n], jitter)
            for k in range(d):
                theta[k] += target * loss.edges[j, k]
    _evaluate(loss, series, program, theta)
    for p in range(program.size.n_pieces):
        for i in range(program.pieces[p].start, program.pieces[p].stop):
            loss.state[i].residual = y[i] - loss.state[i].change
    for c in range(program.size.n_constraints):
        loss.state[n + c].residual = (
            _floor(program.constraints[c], jitter) - loss.state[n + c].change
        )


@in_place
def _evaluate(loss: QuantileLoss, series: Series, program: Program, vector: Floats) -> float:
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
            loss.state[i].change = fit
            total += fit * fit
        n_rows += piece.stop - piece.start
    for c in range(program.size.n_constraints):
        loss.state[n + c].change = dot(program.rows, c, vector, d)
    program.size.work += (4 + q) * n_rows + 4 * d * d
    return total


@in_place
def _rows_of(program: Program, p: int, n: int) -> tuple[int, int]:
    """Return the rows of piece p; after the last piece come the constraints."""
    if p < program.size.n_pieces:
        return program.pieces[p].start, program.pieces[p].stop
    return n, n + program.size.n_constraints


@in_place
def _start_pulls(loss: QuantileLoss, program: Program, n: int) -> float:
    """Give each row the pull of its residual's sign; return the size of a typical residual."""
    total, count = 0.0, 1
    for p in range(program.size.n_pieces + 1):
        start, stop = _rows_of(program, p, n)
        for i in range(start, stop):
            row = loss.state[i]
            program.pull[i] = row.high if row.residual > 0 else row.low
            total += abs(row.residual) * (i < n)
        count += stop - start
    for j in range(program.size.n_unknowns):
        if loss.basis[j] != _FREE:
            program.pull[loss.basis[j]] = 0.0
    return total / count


@in_place
def _move_and_sum_pulls(loss: QuantileLoss, series: Series, program: Program, step: float) -> None:
    """Take the last step, and set `vector` to the net pull of the rows outside the basis."""
    d, n, q = program.size.n_unknowns, len(series.y), series.covariates.shape[1]
    net, pull, state = loss.vector, program.pull, loss.state
    for j in range(d):
        net[j] = 0.0
    for p in range(program.size.n_pieces):
        piece, force, moment = program.pieces[p], 0.0, 0.0
        for i in range(piece.start, piece.stop):
            state[i].residual -= step * state[i].change
            force += pull[i]
            moment += pull[i] * (series.t[i] - piece.origin)
            for j in range(q):
                net[d - q + j] += pull[i] * series.covariates[i, j]
        if force != 0 or moment != 0:
            for j in range(d):
                net[j] += force * program.levels[p, j] + moment * program.slopes[p, j]
    for c in range(program.size.n_constraints):
        state[n + c].residual -= step * state[n + c].change
        if pull[n + c] != 0:
            for j in range(d):
                net[j] += pull[n + c] * program.rows[c, j]


@in_place
def _choose_leaving(loss: QuantileLoss, program: Program, n: int) -> tuple[int, float]:
    """Return the steepest edge and by how much its pull is out of range, or -1 at the optimum.

    The pulls that the basis needs are left in `image`.
    """
    d, scale = program.size.n_unknowns, 1.0 * n
    for j in range(d):
        scale = max(scale, abs(loss.vector[j]))
    leaving, excess, steepest = -1, 0.0, (1e-12 * scale) ** 2
    for j in range(d):
        needed = loss.image[j] = -dot(loss.edges, j, loss.vector, d)
        if loss.basis[j] != _FREE:
            row = loss.state[loss.basis[j]]
            needed -= min(max(needed, row.low), row.high)
        if needed != 0:
            steepness = needed**2 / dot(loss.edges, j, loss.edges[j], d)
            # Freeing an unknown or a constraint tends to gain more than its slope suggests.
            steepness *= 100 if loss.basis[j] == _FREE else 10 if loss.basis[j] >= n else 1
            if steepness > steepest:
                leaving, excess, steepest = j, needed, steepness * (1 + 1e-9)
    return leaving, excess


@in_place
def _long_step(
    loss: QuantileLoss,
    series: Series,
    program: Program,
    leaving: int,
    excess: float,
    typical: float,
) -> tuple[int, float]:
    """Follow an edge until the loss stops falling; return the row that stops it, and the step."""
    d, n, state, pull = program.size.n_unknowns, len(series.y), loss.state, program.pull
    largest = 0.0
    for j in range(d):
        loss.vector[j] = -loss.edges[leaving, j] if excess > 0 else loss.edges[leaving, j]
        largest = max(largest, abs(loss.vector[j]))
    squares = _evaluate(loss, series, program, loss.vector)
    for j in range(d):
        if loss.basis[j] != _FREE:
            state[loss.basis[j]].change = 0.0
    # Most rows lie far beyond the likely step, and need not be looked at twice.
    needed, tiny = abs(excess) * (1 - 1e-11), 1e-11 * largest
    reach = 8 * needed * typical / squares if n > 64 and squares > 0 else np.inf
    for attempt in range(4):
        count, total = as_variable(0), 0.0
        for p in range(program.size.n_pieces + 1):
            start, stop = _rows_of(program, p, n)
            for i in range(start, stop):
                row = state[i]
                if abs(row.residual) > reach * abs(row.change):
                    continue
                crossing = loss.crossings[count]
                crossing.row, crossing.step = i, max(row.residual / row.change, 0.0)
                crossing.gain = abs(row.change) * (row.high - row.low)
                crosses = (abs(row.change) > tiny) & ((pull[i] > 0) == (row.change > 0))
                count, total = count + crosses, total + crosses * crossing.gain
        if total >= needed or reach == np.inf:
            break
        reach = 16 * reach if attempt < 2 else np.inf
    if count == 0:
        return -1, 0.0
    last = select(loss.crossings, count, needed)
    for k in range(last):
        i = loss.crossings[k].row
        pull[i] = state[i].low if pull[i] > 0 else state[i].high
    return loss.crossings[last].row, loss.crossings[last].step


@in_place
def _dual_value(loss: QuantileLoss, series: Series, program: Program) -> float:
    """Return the dual objective on the true targets: a bound whatever the jitter did."""
    n, value = len(series.y), 0.0
    _set_vertex(loss, series, program, series.y, 0.0)
    for j in range(program.size.n_unknowns):
        if loss.basis[j] != _FREE:
            program.pull[loss.basis[j]] = loss.image[j]
    for p in range(program.size.n_pieces + 1):
        start, stop = _rows_of(program, p, n)
        for i in range(start, stop):
            value += program.pull[i] * loss.state[i].residual
    for c in range(program.size.n_constraints):
        program.constraints[c].multiplier = program.pull[n + c]
    return value
