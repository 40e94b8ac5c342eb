"""Programs with the quantile loss: a simplex method with long steps.

A vertex is a set of rows and constraints that hold exactly, one for each unknown: the basis.
Every other row has as its dual variable its weight times the quantile, or the quantile less 1, by
the sign of its residual. If the basis can balance those with dual variables in that same range,
the vertex is optimal, and they prove it. Otherwise one member leaves, and the fit moves as far as
the loss falls, past any number of rows (Barrodale and Roberts).

A constraint is a row with a large penalty where it is violated, and none otherwise. That can only
lower the optimum, so bounds stay valid, and it makes any basis a legal start.

The rows of a piece depend on the unknowns only through its level and its slope. So the tableau has
a column for each of those, for each constraint and for each unknown, however long the series is.
Its row j is the edge that raises the fit of member j of the basis by 1, and keeps the others.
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
#: Taking a dual variable above this out of a running sum would cost the sum too many digits.
_HEAVY = 1e3

# `change` is that of the fit along the edge. The dual variable is `high` if `side` is 1, `low` if
# it is -1, and between them in the basis, where it is 0. The fit is column `column` of the tableau,
# plus `offset` times the next.
_ROW = record_type("column", "residual change side low high offset")


class SimplexSolver(NamedTuple):
    """The simplex's working arrays. Constraint c is row ``n + c``."""

    jittered: Floats
    rows: Records
    crossings: Records
    basis: Ints
    memory: Floats  # of the tableau, whose rows are as long as the program needs
    sums: Floats  # by column: the dual variables of the rows outside the basis, summed
    norms: Floats  # by column: its weight in the squared length of an edge
    vector: Floats  # by column
    image: Floats  # by edge

    @classmethod
    def of(cls, series: Series, program: Program, quantile: float) -> "SimplexSolver":
        """Allocate for programs up to the size of `program`. At 0.5 the loss is ``|residual|``."""
        n, d = len(series.y), len(program.theta)
        rows = np.zeros(len(program.dual), _ROW)
        rows["low"][:n], rows["high"][:n] = 2 * (quantile - 1) * series.w, 2 * quantile * series.w
        rows["high"][n:] = 1e6 * series.w.sum()
        jittered = series.y + _JITTER * (np.arange(n) ** 2 % 1_000_003 * _GOLDEN % 1 - 0.5)
        width = d + 2 * len(program.pieces) + len(program.constraints) + 8
        crossings, basis = np.empty(len(rows), CROSSING), np.empty(d, dtype=np.int64)
        return cls(jittered, rows, crossings, basis, np.empty(d * width), *np.empty((4, width)))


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
    size, n, z = program.size, len(series.y), series.covariates
    _, rows, crossings, basis, _, sums, norms, edge, image = solver
    d, pieces = size.n_unknowns, program.pieces[: size.n_pieces]
    width = (d + 2 * len(pieces) + size.n_constraints + 8) & -8  # a multiple of a vector's length
    tableau, edge, basis = solver.memory[: d * width], edge[:width], basis[:d]
    for _ in range(20 + d):  # a fresh factorisation now and then keeps rounding error down
        _factorise(solver, series, node, program, width)
        _set_vertex(solver, program, solver.jittered, _JITTER, width)
        typical, n_rows = _start_rows(solver, series, program, width)
        step, optimal, stale = 0.0, False, True
        for _ in range(20 + 2 * d):
            if stale:
                _sum_duals(rows, pieces, z, size, sums[:width])
            leaving, excess, squares = _choose_leaving(tableau, sums, norms, basis, rows, image, n)
            size.work += (2 + z.shape[1]) * n_rows + d * width // 2 + 50
            optimal = leaving < 0
            if optimal:
                break
            for k in range(width):
                edge[k] = tableau[leaving * width + k] * (-1.0 if excess > 0 else 1.0)
            # Most rows lie far beyond the likely step, and need not be looked at twice.
            needed = abs(excess) * (1 - 1e-11)
            max_step, count = 8 * needed * typical / squares + 1e-100, as_variable(0)
            for attempt in range(4):
                count, rise = _find_crossings(
                    rows, pieces, z, size, edge, step, max_step, crossings
                )
                if rise >= needed:
                    break
                step, max_step = 0.0, 16 * max_step if attempt < 2 else 1e100
            if count == 0:
                return np.nan
            last = select(crossings, count, needed)
            entering, step = crossings[last].row, crossings[last].step
            stale = False
            for k in range(last + 2):  # the rows that are passed, the entering and the leaving one
                i = crossings[k].row if k <= last else basis[leaving]
                if i != _FREE:
                    side = -rows[i].side if k < last else 0.0 if k == last else np.sign(excess)
                    stale |= _set_side(rows, i, side, z, d, sums)
            _express(tableau, rows[entering], z, entering, image[:d])
            _pivot(tableau, image[:d], leaving, edge)
            basis[leaving] = entering
        _save_basis(basis, node, program.constraints, n)
        if optimal:
            _set_vertex(solver, program, series.y, 0.0, width)
            return _dual_value(solver, series, program)
    return np.nan


@in_place
def _factorise(
    solver: SimplexSolver, series: Series, node: Node, program: Program, width: int
) -> None:
    """Start from as much of the node's last basis as this program has, and is independent."""
    size, n, basis = program.size, len(series.y), solver.basis
    d, first_constraint = size.n_unknowns, size.n_unknowns + 2 * size.n_pieces
    tableau, image = solver.memory[: d * width], solver.image[:d]
    for k in range(len(tableau)):
        tableau[k] = 0.0
    for j in range(d):
        edge = tableau[j * width :]
        basis[j], edge[j] = _FREE, 1.0
        for p in range(size.n_pieces):
            edge[d + 2 * p], edge[d + 2 * p + 1] = program.levels[p, j], program.slopes[p, j]
        for c in range(size.n_constraints):
            edge[first_constraint + c] = program.rows[c, j]
    for b in range(node.head.n_basis):
        name, i = as_variable(node.basis[b]), as_variable(-1)
        for c in range(size.n_constraints if name < 0 else 0):
            if program.constraints[c].name == -1 - name:
                i, solver.rows[n + c].column = n + c, first_constraint + c
        for p in range(size.n_pieces if name >= 0 else 0):
            piece = program.pieces[p]
            if piece.start <= name < piece.stop:
                i, row = name, solver.rows[name]
                row.column, row.offset = d + 2 * p, series.t[i] - piece.origin
        if i < 0:
            continue
        _express(tableau, solver.rows[i], series.covariates, i, image)
        place, largest = as_variable(-1), 1e-7
        for j in range(d):
            if basis[j] == _FREE and abs(image[j]) > largest:
                place, largest = j, abs(image[j]) * (1 + 1e-9)
        if place >= 0:
            _pivot(tableau, image, place, solver.vector[:width])
            basis[place] = i
    size.work += d * d * width // 4 + 500


@in_place
def _save_basis(basis: Ints, node: Node, constraints: Records, n: int) -> None:
    count = 0
    for i in basis:
        if i != _FREE:
            node.basis[count] = i if i < n else -1 - constraints[i - n].name
            count += 1
    node.head.n_basis = count


@in_place
def _express(tableau: Floats, row: Any, covariates: Floats, i: int, image: Floats) -> None:
    """Set `image` to how the fit of row i changes along each edge."""
    d, q = len(image), covariates.shape[1] if i < len(covariates) else 0
    width = len(tableau) // d
    for j in range(d):
        change = tableau[j * width + row.column] + row.offset * tableau[j * width + row.column + 1]
        image[j] = change + dot(covariates, i, tableau[j * width + d - q :], q) if q else change


@in_place
def _pivot(tableau: Floats, image: Floats, place: int, scratch: Floats) -> None:
    """Put the row with this image at a place of the basis."""
    width, inverse = len(scratch), 1.0 / image[place]
    edge = tableau[place * width :]
    for k in range(width):
        edge[k] = scratch[k] = edge[k] * inverse
    for j in range(len(image)):
        factor, edge = image[j], tableau[j * width :]
        if j != place and factor != 0:
            for k in range(width):
                edge[k] -= factor * scratch[k]


@in_place
def _floor(constraint: Any, jitter: float) -> float:
    share = 0.5 + (constraint.name * constraint.name * 389 & 1023) / 1024
    return constraint.floor - jitter * share


@in_place
def _set_vertex(
    solver: SimplexSolver, program: Program, y: Floats, jitter: float, width: int
) -> None:
    """Set `vector` to the value of each column at the vertex of the basis."""
    vector = solver.vector
    for k in range(width):
        vector[k] = 0.0
    for j in range(program.size.n_unknowns):
        i, edge = solver.basis[j], solver.memory[j * width :]
        if i != _FREE:
            target = y[i] if i < len(y) else _floor(program.constraints[i - len(y)], jitter)
            for k in range(width):
                vector[k] += target * edge[k]


@in_place
def _start_rows(
    solver: SimplexSolver, series: Series, program: Program, width: int
) -> tuple[float, int]:
    """Give each row its residual and its side; return a typical residual, and how many rows."""
    size, n, z, vector, norms = (
        program.size,
        len(series.y),
        series.covariates,
        solver.vector,
        solver.norms,
    )
    d, q, total, count = size.n_unknowns, z.shape[1], 0.0, 1
    for k in range(width):
        norms[k] = 1.0 if k < d else 0.0
    for p in range(size.n_pieces):
        piece, column, squares = program.pieces[p], d + 2 * p, 0.0
        for i in range(piece.start, piece.stop):
            row, offset = solver.rows[i], series.t[i] - piece.origin
            residual = solver.jittered[i] - vector[column] - vector[column + 1] * offset
            if q:
                residual -= dot(z, i, vector[d - q :], q)
            row.column, row.offset, row.residual, row.change = column, offset, residual, 0.0
            row.side = 1.0 if residual > 0 else -1.0
            total, squares = total + abs(residual), squares + offset * offset
        count += piece.stop - piece.start
        norms[column], norms[column + 1] = piece.stop - piece.start, squares
    for k in range(d - q, d):
        norms[k] = count
    for c in range(size.n_constraints):
        row = solver.rows[n + c]
        row.column, row.change = d + 2 * size.n_pieces + c, 0.0
        row.residual = _floor(program.constraints[c], _JITTER) - vector[row.column]
        row.side = 1.0 if row.residual > 0 else -1.0
    for j in range(d):
        if solver.basis[j] != _FREE:
            solver.rows[solver.basis[j]].side = 0.0
    return total / count, count


@in_place
def _dual(row: Any) -> float:
    """Return the dual variable of a row outside the basis, and 0 for one inside."""
    return row.side * (row.high if row.side > 0 else -row.low)


@in_place
def _sum_duals(rows: Records, pieces: Records, z: Floats, size: Any, sums: Floats) -> None:
    d, (n, q) = size.n_unknowns, z.shape
    for k in range(len(sums)):
        sums[k] = 0.0
    for p in range(len(pieces)):
        total, moment = 0.0, 0.0
        for i in range(pieces[p].start, pieces[p].stop):
            dual = _dual(rows[i])
            total, moment = total + dual, moment + dual * rows[i].offset
            for j in range(q):
                sums[d - q + j] += dual * z[i, j]
        sums[d + 2 * p], sums[d + 2 * p + 1] = total, moment
    for i in range(n, n + size.n_constraints):
        sums[rows[i].column] = _dual(rows[i])


@in_place
def _set_side(rows: Records, i: int, side: float, z: Floats, d: int, sums: Floats) -> bool:
    """Move row i to a side and update the sums; tell whether they should be computed afresh."""
    row, (n, q) = rows[i], z.shape
    before, row.side = _dual(row), side
    change = _dual(row) - before
    sums[row.column] += change
    if i >= n:
        return False
    sums[row.column + 1] += change * row.offset
    for j in range(q):
        sums[d - q + j] += change * z[i, j]
    return abs(before) > _HEAVY


@in_place
def _choose_leaving(
    tableau: Floats, sums: Floats, norms: Floats, basis: Ints, rows: Records, image: Floats, n: int
) -> tuple[int, float, float]:
    """Return the steepest edge, by how much its dual is out of range, and its squared length.

    The edge is -1 at the optimum. The dual variables that the basis needs are left in `image`.
    """
    width, scale = len(tableau) // len(basis), 1.0 * n
    for k in range(width):
        scale += abs(sums[k])
    leaving, excess, length, steepest = -1, 0.0, 1.0, (1e-13 * scale) ** 2
    for j in range(len(basis)):
        edge, needed, squares = tableau[j * width :], 0.0, 0.0
        for k in range(width):
            needed -= edge[k] * sums[k]
            squares += edge[k] * edge[k] * norms[k]
        image[j] = needed
        if basis[j] != _FREE:
            needed -= min(max(needed, rows[basis[j]].low), rows[basis[j]].high)
        # Freeing an unknown or a constraint tends to gain more than its slope suggests.
        steepness = needed**2 / squares * (100 if basis[j] == _FREE else 10 if basis[j] >= n else 1)
        if steepness > steepest:
            leaving, excess, length, steepest = j, needed, squares, steepness * (1 + 1e-9)
    return leaving, excess, length


@in_place
def _find_crossings(
    rows: Records,
    pieces: Records,
    z: Floats,
    size: Any,
    edge: Floats,
    last_step: float,
    max_step: float,
    crossings: Records,
) -> tuple[int, float]:
    """Take the last step, and list the rows whose residuals change sign within `max_step`.

    Returns how many they are, and by how much they raise the slope of the loss.
    """
    d, (n, q), count, tiny = size.n_unknowns, z.shape, as_variable(0), 0.0
    for k in range(d):
        tiny = max(tiny, 1e-11 * abs(edge[k]))
    for p in range(len(pieces)):
        start, level, slope = pieces[p].start, edge[d + 2 * p], edge[d + 2 * p + 1]
        stretch = rows[start : pieces[p].stop]
        for i in range(len(stretch)):
            change = level + slope * stretch[i].offset
            if q:
                change += dot(z, start + i, edge[d - q :], q)
            if _move(stretch[i], last_step, change, max_step, tiny):
                crossings[count].row = start + i
                count += 1
    for c in range(size.n_constraints):
        if _move(rows[n + c], last_step, edge[d + 2 * len(pieces) + c], max_step, tiny):
            crossings[count].row = n + c
            count += 1
    total = 0.0
    for k in range(count):
        crossing = crossings[k]
        row = rows[crossing.row]
        crossing.step = max(row.residual / row.change, 0.0)
        crossing.rise = abs(row.change) * (row.high - row.low)
        total += crossing.rise
    return count, total


@in_place
def _move(row: Any, last_step: float, change: float, max_step: float, tiny: float) -> bool:
    """Move a row by the last step; tell whether it crosses within `max_step` on the new edge."""
    side, residual = row.side, row.residual - last_step * row.change
    row.residual, row.change = residual, change
    return max(side * residual, max_step * tiny) < max_step * side * change


@in_place
def _dual_value(solver: SimplexSolver, series: Series, program: Program) -> float:
    """Return the dual objective on the true targets: a bound whatever the jitter did."""
    size, (n, q), rows, dual = program.size, series.covariates.shape, solver.rows, program.dual
    d, theta, value = size.n_unknowns, program.theta, 0.0
    for j in range(d):
        theta[j] = solver.vector[j]
        if solver.basis[j] != _FREE:
            dual[solver.basis[j]] = solver.image[j]
    # The fits come from the program itself, free of any error that the tableau has gathered.
    for p in range(size.n_pieces):
        level, slope = dot(program.levels, p, theta, d), dot(program.slopes, p, theta, d)
        for i in range(program.pieces[p].start, program.pieces[p].stop):
            fit = level + slope * rows[i].offset
            if q:
                fit += dot(series.covariates, i, theta[d - q :], q)
            dual[i] = _dual(rows[i]) if rows[i].side else dual[i]
            value += dual[i] * (series.y[i] - fit)
    for c in range(size.n_constraints):
        constraint = program.constraints[c]
        constraint.multiplier = _dual(rows[n + c]) if rows[n + c].side else dual[n + c]
        if constraint.multiplier != 0:
            value += constraint.multiplier * (constraint.floor - dot(program.rows, c, theta, d))
    return value
