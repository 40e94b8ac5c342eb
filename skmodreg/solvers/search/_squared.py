"""Programs with the squared loss: the dual active-set method of Goldfarb and Idnani.

Each piece is reduced to two weighted rows, and those to one triangle by Givens rotations, so the
cost does not depend on the length of the series. What the pieces leave of the covariates is pooled,
and factorised once. From the free optimum, violated constraints are then made to hold one by one.
"""

from typing import NamedTuple

import numpy as np

from ..._typing import Floats, Ints
from ..runtime import as_variable, in_place
from ._interface import implements, line_loss, solve
from ._lanes import LANES, Lanes, lane_numbers, load, padded, put, total, where, zeros
from ._moments import Moments, add_range, clear, copy_with_sizes, eliminate, reduce_range
from ._node import Node, Program, Series, clear_lanes, dot

#: The weight that draws each unknown towards 0. It settles those that no row determines.
_RIDGE = 1e-22
_FREE, _ACTIVE, _IMPLIED = 0, 1, 2


class ActiveSetSolver(NamedTuple):
    """The method's working arrays."""

    moments: Moments
    triangle: Floats  # U' D U of all pieces, laid out as by `eliminate`; y is the last column
    pooled: Floats  # the sums of the covariates and y that the trend's unknowns leave
    directions: Floats  # orthonormal under the loss; the last ones keep the active constraints
    normals: Floats  # row a is active constraint a in terms of the first directions
    active: Ints
    status: Ints
    vector: Floats
    shares: Floats

    @classmethod
    def of(cls, moments: Moments, program: Program) -> "ActiveSetSolver":
        """Allocate for programs up to the size of `program`."""
        d, width = len(program.theta), len(moments.total)
        status = np.empty(len(program.constraints), dtype=np.int64)
        active, pooled = np.empty(d, dtype=np.int64), padded(width, width)
        memory = padded(3 * d + 2, d + LANES)
        triangle, directions, normals = memory[2:].reshape(3, d, -1)
        return cls(moments, triangle, pooled, directions, normals, active, status, *memory[:2])


@implements(line_loss, ActiveSetSolver)
def _line_loss(
    solver: ActiveSetSolver,
    series: Series,
    node: Node,
    program: Program,
    span: tuple[int, int, int],
) -> float:
    start, done, stop = span
    if done == start:
        clear(solver.moments.total)
    add_range(solver.moments, series, done, stop, series.t[start])
    copy_with_sizes(solver.moments.total, solver.pooled)
    eliminate(solver.pooled, as_variable(0), len(solver.pooled) - 1)
    program.size.work += len(solver.pooled) ** 3
    return max(solver.pooled[-1, len(solver.pooled) - 1], 0.0)


@implements(solve, ActiveSetSolver)
def _solve(solver: ActiveSetSolver, series: Series, node: Node, program: Program) -> float:
    d = program.size.n_unknowns
    per_piece = 150 + 2 * len(solver.pooled) ** 2
    program.size.work += d * d * (d + 16) // 3 + program.size.n_pieces * per_piece
    _triangulate(solver, series, program)
    _start_unconstrained(solver, program)
    n_active = as_variable(0)
    for _ in range(20 + 6 * program.size.n_constraints):
        worst, least = as_variable(-1), -1e-11
        for c in range(program.size.n_constraints):
            if solver.status[c] == _FREE:
                slack = dot(program.rows, c, program.theta, d) - program.constraints[c].floor
                if slack < least:
                    worst, least = c, slack
        if worst < 0:
            _set_duals(series, node, program)
            return _value(solver, program)
        n_active = _enforce(solver, program, worst, n_active)
        if n_active < 0:
            return np.inf
    return np.nan


@in_place
def _triangulate(solver: ActiveSetSolver, series: Series, program: Program) -> None:
    d, q = program.size.n_unknowns, series.covariates.shape[1]
    triangle, row, pooled = solver.triangle, solver.vector, solver.pooled
    first = d - q - 2  # the columns of the sums lie at this distance from those of the triangle
    for j in range(d + 1):
        clear_lanes(triangle[j], d + 1)
        triangle[j, j] = _RIDGE
    for j in range(q + 3):
        clear_lanes(pooled[j], q + 3)
    for p in range(program.size.n_pieces):
        piece = program.pieces[p]
        if piece.start >= piece.stop:
            continue
        sums = solver.moments.reduced[reduce_range(solver.moments, series, piece.start, piece.stop)]
        for k in range(0, q + 3, LANES):
            for j in range(2, q + 3):
                put(pooled[j], k, load(pooled[j], k) + load(sums[j], k))
        # The first row is the fit at the piece's mean time, and the second is its slope.
        for i in range(2 if sums[1, 1] > 0 else 1):
            along = series.t[piece.start] - piece.origin + sums[0, 1] if i == 0 else 1.0
            put(row, d - d % LANES, 0.0)
            for k in range(0, q + 3, LANES):
                put(row, first + k, load(sums[i], k))
            for k in range(0, d - q, LANES):
                trend = (1 - i) * load(program.levels[p], k) + along * load(program.slopes[p], k)
                put(row, k, where(lane_numbers() < d - q - k, trend, load(row, k)))
            weight = _rotate_in(triangle, row, sums[i, i], d - q, d)
            for k in range(0, q + 3, LANES):
                rest = where(lane_numbers() < 2 - k, 0.0, weight * load(row, first + k))
                for j in range(2, min(q + 3, k + LANES)):
                    put(pooled[j], k, load(pooled[j], k) + row[first + j] * rest)
    eliminate(pooled, as_variable(2), q + 2)
    for j in range(2, q + 3):
        for k in range(j, q + 3):
            triangle[first + j, first + k] += pooled[j, k]
    triangle[d, d] = max(pooled[q + 2, q + 2], 0.0)


@in_place
def _rotate_in(triangle: Floats, row: Floats, weight: float, n_pivots: int, d: int) -> float:
    """Add a weighted row to the first rows of ``U' D U``, without square roots (Gentleman).

    What is left of it stays in `row`; its weight is returned.
    """
    for j in range(n_pivots):
        entry = row[j]
        if entry == 0:
            continue
        diagonal = triangle[j, j] + weight * entry * entry
        inverse = 1.0 / diagonal
        keep, take = triangle[j, j] * inverse, weight * entry * inverse
        weight *= keep
        for k in range(j - j % LANES, d + 1, LANES):
            own, other = load(row, k), load(triangle[j], k)
            put(row, k, own - entry * other)
            put(
                triangle[j],
                k,
                where(lane_numbers() < j + 1 - k, diagonal, keep * other + take * own),
            )
    return weight


@in_place
def _start_unconstrained(solver: ActiveSetSolver, program: Program) -> None:
    d, triangle, directions = program.size.n_unknowns, solver.triangle, solver.directions
    for k in range(0, d, LANES):
        for j in range(d):
            put(directions[j], k, where(lane_numbers() == j - k, 1.0, 0.0))
        theta = zeros()
        for i in range(k, d):
            direction = load(directions[i], k)
            for j in range(i + 1, d):
                put(directions[j], k, load(directions[j], k) - triangle[i, j] * direction)
            theta = theta + triangle[i, d] * direction
        put(program.theta, k, theta)
    for j in range(d):
        scale = 1.0 / np.sqrt(triangle[j, j])
        for k in range(0, j + 1, LANES):
            put(directions[j], k, scale * load(directions[j], k))
    for c in range(program.size.n_constraints):
        solver.status[c], program.constraints[c].multiplier = _FREE, 0.0


@in_place
def _enforce(solver: ActiveSetSolver, program: Program, c: int, n_active: int) -> int:
    """Make constraint c hold, releasing others on the way. Return how many are active, or -1."""
    d, normal, shares = program.size.n_unknowns, solver.vector, solver.shares
    constraints = program.constraints
    while True:
        violation = constraints[c].floor - dot(program.rows, c, program.theta, d)
        free_norm = 0.0
        for j in range(d):
            normal[j] = dot(solver.directions, j, program.rows[c], d)
            free_norm += normal[j] ** 2 * (j >= n_active)
        dependent = free_norm < 1e-17
        if dependent and violation < 1e-7 and constraints[c].multiplier == 0:
            solver.status[c] = _IMPLIED
            return n_active
        step, blocking = np.inf if dependent else violation / free_norm, as_variable(-1)
        for a in range(n_active - 1, -1, -1):
            share = normal[a]
            for b in range(a + 1, n_active):
                share -= solver.normals[b, a] * shares[b]
            share = shares[a] = share / solver.normals[a, a]
            if share > 1e-10 and constraints[solver.active[a]].multiplier < step * share:
                step, blocking = constraints[solver.active[a]].multiplier / share, a
        if step == np.inf:
            return -1
        for k in range(0, 0 if dependent else d, LANES):
            change = _mix(solver.directions, normal, n_active, d, k)
            put(program.theta, k, load(program.theta, k) + step * change)
        for a in range(n_active):
            constraints[solver.active[a]].multiplier -= step * shares[a]
        constraints[c].multiplier += step
        if blocking < 0:
            _activate(solver, c, n_active, free_norm, d)
            return n_active + 1
        _release(solver, program, blocking, n_active)
        n_active -= 1


@in_place
def _mix(directions: Floats, weights: Floats, first: int, d: int, k: int) -> Lanes:
    """Return the lanes from k on of a weighted sum of the directions from `first` on."""
    mixed = zeros()
    for j in range(first, d):
        mixed = mixed + weights[j] * load(directions[j], k)
    return mixed


@in_place
def _activate(solver: ActiveSetSolver, c: int, n_active: int, free_norm: float, d: int) -> None:
    """Reflect the free directions so that only the first of them moves constraint c."""
    normal, directions = solver.vector, solver.directions
    largest = n_active
    for j in range(n_active, d):
        largest = j if abs(normal[j]) > abs(normal[largest]) else largest
    normal[n_active], normal[largest] = normal[largest], normal[n_active]
    for k in range(0, d, LANES):
        swapped = load(directions[n_active], k)
        put(directions[n_active], k, load(directions[largest], k))
        put(directions[largest], k, swapped)
    length = np.sqrt(free_norm) if normal[n_active] < 0 else -np.sqrt(free_norm)
    for a in range(n_active):
        solver.normals[n_active, a] = normal[a]
    solver.normals[n_active, n_active] = length
    normal[n_active] -= length
    scale = 1.0 / (length * normal[n_active])
    for k in range(0, d, LANES):
        mixed = scale * _mix(directions, normal, n_active, d, k)
        for j in range(n_active, d):
            put(directions[j], k, load(directions[j], k) + normal[j] * mixed)
    solver.active[n_active], solver.status[c] = c, _ACTIVE


@in_place
def _release(solver: ActiveSetSolver, program: Program, a: int, n_active: int) -> None:
    """Remove active constraint a, and rotate `normals` back into a triangle."""
    normals, directions = solver.normals, solver.directions
    solver.status[solver.active[a]], program.constraints[solver.active[a]].multiplier = _FREE, 0.0
    for c in range(program.size.n_constraints):
        if solver.status[c] == _IMPLIED:
            solver.status[c] = _FREE
    for b in range(a, n_active - 1):
        solver.active[b] = solver.active[b + 1]
        for j in range(b + 2):
            normals[b, j] = normals[b + 1, j]
    for b in range(a, n_active - 1):
        length = np.sqrt(normals[b, b] ** 2 + normals[b, b + 1] ** 2)
        cos, sin = normals[b, b] / length, normals[b, b + 1] / length
        for j in range(b, n_active - 1):
            u, v = normals[j, b], normals[j, b + 1]
            normals[j, b], normals[j, b + 1] = cos * u + sin * v, cos * v - sin * u
        for k in range(0, program.size.n_unknowns, LANES):
            own, following = load(directions[b], k), load(directions[b + 1], k)
            put(directions[b], k, cos * own + sin * following)
            put(directions[b + 1], k, cos * following - sin * own)


@in_place
def _value(solver: ActiveSetSolver, program: Program) -> float:
    d, triangle, theta = program.size.n_unknowns, solver.triangle, program.theta
    value = triangle[d, d]
    for j in range(d):
        fit = zeros()
        for k in range(j - j % LANES, d, LANES):
            fit = fit + where(lane_numbers() < j + 1 - k, 0.0, load(triangle[j], k)) * load(
                theta, k
            )
        residual = triangle[j, d] - theta[j] - total(fit)
        value += triangle[j, j] * residual**2 - _RIDGE * theta[j] ** 2
    return value


@in_place
def _set_duals(series: Series, node: Node, program: Program) -> None:
    """Set the weighted residuals in the gaps, the only ones that pricing reads."""
    d, q, theta = program.size.n_unknowns, series.covariates.shape[1], program.theta
    for p in range(node.head.n_runs, program.size.n_pieces):
        piece = program.pieces[p]
        level, slope = dot(program.levels, p, theta, d), dot(program.slopes, p, theta, d)
        for i in range(piece.start, piece.stop):
            fit = level + slope * (series.t[i] - piece.origin)
            for j in range(q):
                fit += series.covariates[i, j] * theta[d - q + j]
            program.dual[i] = series.w[i] * (series.y[i] - fit)
