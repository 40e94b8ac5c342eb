"""Programs with the squared loss: the dual active-set method of Goldfarb and Idnani.

Each piece is reduced to a few weighted rows, and those to one triangle by Givens rotations, so
the cost does not depend on the length of the series. From the free optimum, violated
constraints are then made to hold one by one.
"""

from typing import NamedTuple

import numpy as np

from ..._typing import Floats, Ints
from ..runtime import as_variable, in_place
from ._interface import implements, line_loss, solve
from ._moments import Moments, add_range, clear_total, factorise
from ._node import Node, Program, Series, dot

#: The weight that draws each unknown towards 0. It settles those that no row determines.
_RIDGE = 1e-22
_FREE, _ACTIVE, _IMPLIED = 0, 1, 2


class SquaredLoss(NamedTuple):
    """The loss, with the working arrays of its solver."""

    moments: Moments
    triangle: Floats  # U' D U of all pieces, laid out as `Moments.factor`; y is the last column
    directions: Floats  # orthonormal under the loss; the last ones keep the active constraints
    normals: Floats  # row a is active constraint a in terms of the first directions
    active: Ints
    status: Ints
    vector: Floats
    shares: Floats

    @classmethod
    def of(cls, moments: Moments, program: Program) -> "SquaredLoss":
        """Allocate for programs up to the size of `program`."""
        d = len(program.theta) + 1
        status = np.empty(len(program.constraints), dtype=np.int64)
        active = np.empty(d, dtype=np.int64)
        return cls(moments, *np.empty((3, d, d)), active, status, *np.empty((2, d)))  # type: ignore[call-arg]


@implements(line_loss, SquaredLoss)
def _line_loss(
    loss: SquaredLoss,
    series: Series,
    node: Node,
    program: Program,
    start: int,
    done: int,
    stop: int,
) -> float:
    if done == start:
        clear_total(loss.moments)
    add_range(loss.moments, series, done, stop, series.t[start])
    factorise(loss.moments)
    program.size.work += len(loss.moments.total) ** 3
    return loss.moments.factor[-1, -1]


@implements(solve, SquaredLoss)
def _solve(loss: SquaredLoss, series: Series, node: Node, program: Program) -> float:
    d = program.size.n_unknowns
    program.size.work += d * d * d + program.size.n_pieces * 20 * len(loss.moments.total) ** 2
    _triangulate(loss, series, program)
    _start_unconstrained(loss, program)
    n_active = as_variable(0)
    for _ in range(20 + 6 * program.size.n_constraints):
        worst, least = as_variable(-1), -1e-11
        for c in range(program.size.n_constraints):
            if loss.status[c] == _FREE:
                slack = dot(program.rows, c, program.theta, d) - program.constraints[c].floor
                if slack < least:
                    worst, least = c, slack
        if worst < 0:
            _set_pulls(series, node, program)
            return _value(loss, program)
        n_active = _enforce(loss, program, worst, n_active)
        if n_active < 0:
            return np.inf
    return np.nan


@in_place
def _triangulate(loss: SquaredLoss, series: Series, program: Program) -> None:
    d, q = program.size.n_unknowns, series.covariates.shape[1]
    triangle, row, factor = loss.triangle, loss.vector, loss.moments.factor
    for j in range(d + 1):
        for k in range(d + 1):
            triangle[j, k] = 0.0
        triangle[j, j] = _RIDGE if j < d else 0.0
    for p in range(program.size.n_pieces):
        piece = program.pieces[p]
        if piece.start == piece.stop:
            continue
        origin = series.t[piece.start]
        clear_total(loss.moments)
        add_range(loss.moments, series, piece.start, piece.stop, origin)
        factorise(loss.moments)
        for i in range(q + 2):
            if factor[i, i] > 0:
                along = origin - piece.origin + factor[0, 1] if i == 0 else 1.0 * (i == 1)
                for j in range(d - q):
                    row[j] = (i == 0) * program.levels[p, j] + along * program.slopes[p, j]
                for j in range(2, q + 3):
                    row[d - q + j - 2] = factor[i, j] if j > i else 1.0 * (j == i)
                _rotate_in(triangle, row, factor[i, i], d)
        triangle[d, d] += factor[q + 2, q + 2]


@in_place
def _rotate_in(triangle: Floats, row: Floats, weight: float, d: int) -> None:
    """Add a weighted row to ``U' D U``, without square roots (Gentleman)."""
    for j in range(d):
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
    triangle[d, d] += weight * row[d] ** 2


@in_place
def _start_unconstrained(loss: SquaredLoss, program: Program) -> None:
    d, triangle, directions = program.size.n_unknowns, loss.triangle, loss.directions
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
        loss.status[c], program.constraints[c].multiplier = _FREE, 0.0


@in_place
def _enforce(loss: SquaredLoss, program: Program, c: int, n_active: int) -> int:
    """Make constraint c hold, releasing others on the way. Return how many are active, or -1."""
    d, normal, shares = program.size.n_unknowns, loss.vector, loss.shares
    constraints = program.constraints
    while True:
        violation = constraints[c].floor - dot(program.rows, c, program.theta, d)
        room = 0.0
        for j in range(d):
            normal[j] = dot(loss.directions, j, program.rows[c], d)
            room += normal[j] ** 2 * (j >= n_active)
        dependent = room < 1e-17
        if dependent and violation < 1e-7 and constraints[c].multiplier == 0:
            loss.status[c] = _IMPLIED
            return n_active
        step, blocking = np.inf if dependent else violation / room, as_variable(-1)
        for a in range(n_active - 1, -1, -1):
            share = normal[a]
            for b in range(a + 1, n_active):
                share -= loss.normals[b, a] * shares[b]
            share = shares[a] = share / loss.normals[a, a]
            if share > 1e-10 and constraints[loss.active[a]].multiplier < step * share:
                step, blocking = constraints[loss.active[a]].multiplier / share, a
        if step == np.inf:
            return -1
        for j in range(d if dependent else n_active, d):
            for k in range(d):
                program.theta[k] += step * normal[j] * loss.directions[j, k]
        for a in range(n_active):
            constraints[loss.active[a]].multiplier -= step * shares[a]
        constraints[c].multiplier += step
        if blocking < 0:
            _activate(loss, c, n_active, room, d)
            return n_active + 1
        _release(loss, program, blocking, n_active)
        n_active -= 1


@in_place
def _activate(loss: SquaredLoss, c: int, n_active: int, room: float, d: int) -> None:
    """Reflect the free directions so that only the first of them moves constraint c."""
    normal, directions, mix = loss.vector, loss.directions, loss.shares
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
    length = np.sqrt(room) if normal[n_active] < 0 else -np.sqrt(room)
    for a in range(n_active):
        loss.normals[n_active, a] = normal[a]
    loss.normals[n_active, n_active] = length
    normal[n_active] -= length
    scale = 1.0 / (length * normal[n_active])
    for j in range(n_active, d):
        for k in range(d if normal[j] != 0 else 0):
            mix[k] += normal[j] * directions[j, k]
    for j in range(n_active, d):
        for k in range(d if normal[j] != 0 else 0):
            directions[j, k] += scale * normal[j] * mix[k]
    loss.active[n_active], loss.status[c] = c, _ACTIVE


@in_place
def _release(loss: SquaredLoss, program: Program, a: int, n_active: int) -> None:
    """Remove active constraint a, and rotate `normals` back into a triangle."""
    normals, directions = loss.normals, loss.directions
    loss.status[loss.active[a]], program.constraints[loss.active[a]].multiplier = _FREE, 0.0
    for c in range(program.size.n_constraints):
        if loss.status[c] == _IMPLIED:
            loss.status[c] = _FREE
    for b in range(a, n_active - 1):
        loss.active[b] = loss.active[b + 1]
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
def _value(loss: SquaredLoss, program: Program) -> float:
    d, triangle, theta = program.size.n_unknowns, loss.triangle, program.theta
    value = triangle[d, d]
    for j in range(d):
        residual = triangle[j, d] - theta[j]
        for k in range(j + 1, d):
            residual -= triangle[j, k] * theta[k]
        value += triangle[j, j] * residual**2 - _RIDGE * theta[j] ** 2
    return value


@in_place
def _set_pulls(series: Series, node: Node, program: Program) -> None:
    """Set the weighted residuals in the gaps, the only ones that pricing reads."""
    d, q, theta = program.size.n_unknowns, series.covariates.shape[1], program.theta
    for p in range(node.head.n_runs, program.size.n_pieces):
        piece = program.pieces[p]
        level, slope = dot(program.levels, p, theta, d), dot(program.slopes, p, theta, d)
        for i in range(piece.start, piece.stop):
            fit = level + slope * (series.t[i] - piece.origin)
            for j in range(q):
                fit += series.covariates[i, j] * theta[d - q + j]
            program.pull[i] = series.w[i] * (series.y[i] - fit)
