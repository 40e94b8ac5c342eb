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
from ._moments import Moments, add_range, clear, copy_with_sizes, eliminate, reduce_range
from ._node import Node, Program, Series, dot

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
        d = len(program.theta) + 1
        status = np.empty(len(program.constraints), dtype=np.int64)
        active = np.empty(d, dtype=np.int64)
        (triangle, directions, normals), pooled = np.empty((3, d, d)), np.empty_like(moments.total)
        return cls(
            moments, triangle, pooled, directions, normals, active, status, *np.empty((2, d))
        )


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
    return max(solver.pooled[-1, -1], 0.0)


@implements(solve, ActiveSetSolver)
def _solve(solver: ActiveSetSolver, series: Series, node: Node, program: Program) -> float:
    d = program.size.n_unknowns
    program.size.work += d * d * d + program.size.n_pieces * (150 + 3 * len(solver.pooled) ** 2)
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
    for j in range(d + 1):
        for k in range(d + 1):
            triangle[j, k] = 0.0
        triangle[j, j] = _RIDGE
    clear(pooled)
    for p in range(program.size.n_pieces):
        piece = program.pieces[p]
        if piece.start >= piece.stop:
            continue
        sums = solver.moments.reduced[reduce_range(solver.moments, series, piece.start, piece.stop)]
        for j in range(2, q + 3):
            for k in range(q + 3):
                pooled[j, k] += sums[j, k]
        # The first row is the fit at the piece's mean time, and the second is its slope.
        for i in range(2 if sums[1, 1] > 0 else 1):
            along = series.t[piece.start] - piece.origin + sums[0, 1] if i == 0 else 1.0
            for j in range(d - q):
                row[j] = (1 - i) * program.levels[p, j] + along * program.slopes[p, j]
            for j in range(q + 1):
                row[d - q + j] = sums[i, 2 + j]
            weight = _rotate_in(triangle, row, sums[i, i], d - q, d)
            for j in range(q + 1):
                for k in range(j, q + 1):
                    pooled[2 + j, 2 + k] += weight * row[d - q + j] * row[d - q + k]
    eliminate(pooled, as_variable(2), q + 2)
    for j in range(q + 1):
        for k in range(j, q + 1):
            triangle[d - q + j, d - q + k] += pooled[2 + j, 2 + k]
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
        triangle[j, j], weight = diagonal, weight * keep
        for k in range(j + 1, d + 1):
            row[k], triangle[j, k] = (
                row[k] - entry * triangle[j, k],
                keep * triangle[j, k] + take * row[k],
            )
    return weight


@in_place
def _start_unconstrained(solver: ActiveSetSolver, program: Program) -> None:
    d, triangle, directions = program.size.n_unknowns, solver.triangle, solver.directions
    for j in range(d):
        program.theta[j] = 0.0
        for k in range(d):
            directions[j, k] = j == k
        for i in range(j):
            factor = triangle[i, j]
            if factor != 0:
                for k in range(i + 1):
                    directions[j, k] -= factor * directions[i, k]
    for j in range(d):
        scale = 1.0 / np.sqrt(triangle[j, j])
        for k in range(j + 1):
            program.theta[k] += triangle[j, d] * directions[j, k]
            directions[j, k] *= scale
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
        for j in range(d if dependent else n_active, d):
            for k in range(d):
                program.theta[k] += step * normal[j] * solver.directions[j, k]
        for a in range(n_active):
            constraints[solver.active[a]].multiplier -= step * shares[a]
        constraints[c].multiplier += step
        if blocking < 0:
            _activate(solver, c, n_active, free_norm, d)
            return n_active + 1
        _release(solver, program, blocking, n_active)
        n_active -= 1


@in_place
def _activate(solver: ActiveSetSolver, c: int, n_active: int, free_norm: float, d: int) -> None:
    """Reflect the free directions so that only the first of them moves constraint c."""
    normal, directions, mix = solver.vector, solver.directions, solver.shares
    largest = n_active
    for j in range(n_active, d):
        largest = j if abs(normal[j]) > abs(normal[largest]) else largest
    normal[n_active], normal[largest] = normal[largest], normal[n_active]
    for k in range(d):
        mix[k] = 0.0
        directions[n_active, k], directions[largest, k] = (
            directions[largest, k],
            directions[n_active, k],
        )
    length = np.sqrt(free_norm) if normal[n_active] < 0 else -np.sqrt(free_norm)
    for a in range(n_active):
        solver.normals[n_active, a] = normal[a]
    solver.normals[n_active, n_active] = length
    normal[n_active] -= length
    scale = 1.0 / (length * normal[n_active])
    for j in range(n_active, d):
        for k in range(d if normal[j] != 0 else 0):
            mix[k] += normal[j] * directions[j, k]
    for j in range(n_active, d):
        for k in range(d if normal[j] != 0 else 0):
            directions[j, k] += scale * normal[j] * mix[k]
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
        for k in range(program.size.n_unknowns):
            u, v = directions[b, k], directions[b + 1, k]
            directions[b, k], directions[b + 1, k] = cos * u + sin * v, cos * v - sin * u


@in_place
def _value(solver: ActiveSetSolver, program: Program) -> float:
    d, triangle, theta = program.size.n_unknowns, solver.triangle, program.theta
    value = triangle[d, d]
    for j in range(d):
        residual = triangle[j, d] - theta[j]
        for k in range(j + 1, d):
            residual -= triangle[j, k] * theta[k]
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
