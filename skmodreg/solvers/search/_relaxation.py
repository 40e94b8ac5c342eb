"""The bound of one node: build its convex program, and solve it by adding knots as needed."""

from typing import Any

import numpy as np

from ..._typing import Floats
from ..runtime import in_place, inlined
from ._interface import describe, solve
from ._lanes import LANES, lane_numbers, largest, load, put, unsigned, where
from ._node import (
    AFTER_RUN,
    AT_KNOT,
    BEFORE_RUN,
    N_KINDS,
    Node,
    Program,
    Series,
    add_constraint,
    gap_bound,
    is_curve,
)

_MAX_ROUNDS = 60


@inlined
def relax(
    model: Any, solver: Any, series: Series, gap_bounds: Floats, node: Node, program: Program
) -> None:
    """Set the bounds of a node; ``own_bound`` is minus infinity if the solver failed.

    A curve in a gap may bend at every time, but only a few bends matter. So the program is
    solved with the node's knots, and again with more, until the multipliers show that no other
    knot would lower the loss. Only that final value is a bound.
    """
    head = node.head
    _drop_stale_knots(node)
    value, previous = np.nan, np.inf
    for _ in range(_MAX_ROUNDS):
        describe(model, node, program, head.n_knots + series.covariates.shape[1])
        _add_gaps(series, node, program)
        _normalise(program)
        solved = solve(solver, series, node, program)
        # Dropping knots only after progress rules out a cycle.
        n_added = 0
        if 0.0 < solved < np.inf:
            n_added = _price_knots(series, node, program, solved < previous * (1 - 1e-12))
        if n_added <= 0:
            value = solved if n_added == 0 else np.nan
            break
        previous = solved
    head.fitted = -np.inf if np.isnan(value) else value
    add_open_gaps(gap_bounds, node)


@in_place
def add_open_gaps(gap_bounds: Floats, node: Node) -> None:
    """Set the bounds of a node whose program is solved, by the table as it is now."""
    head, value = node.head, node.head.fitted
    for r in range(head.n_runs - 1):
        if not is_curve(node.runs[r]):
            value += gap_bound(gap_bounds, node.runs[r].gap, node.runs[r].n_breaks)
    head.own_bound, head.bound = value, max(head.bound, value)


@in_place
def _drop_stale_knots(node: Node) -> None:
    """Keep the inherited knots that still lie inside a curve."""
    runs, kept, r = node.runs, 0, 0
    for k in range(node.head.n_knots):
        knot = node.knots[k]
        while runs[r + 1].first < knot and r < node.head.n_runs - 2:
            r += 1
        if is_curve(runs[r]) and runs[r].last < knot < runs[r + 1].first:
            node.knots[kept] = knot
            kept += 1
    node.head.n_knots = kept


@in_place
def _add_gaps(series: Series, node: Node, program: Program) -> None:
    """Place the runs' pieces, and join neighbours by a chain of pieces that bends one way."""
    runs, size, pieces = node.runs, program.size, program.pieces
    levels, slopes, rows, d = program.levels, program.slopes, program.rows, size.n_unknowns
    first_knot = d - series.covariates.shape[1] - node.head.n_knots
    for r in range(node.head.n_runs):
        pieces[r].start = max(series.starts[runs[r].first], size.first_row)
        pieces[r].stop = min(series.starts[runs[r].last + 1], size.end_row)
    k = 0
    for r in range(node.head.n_runs - 1):
        run, after = runs[r], runs[r + 1]
        if run.end == after.begin:
            _add_pin(node, program, r)
            continue
        if run.sign == 0:
            continue
        before, left, position = r, run.last, run.end
        name = N_KINDS * run.joint + AFTER_RUN
        while left < after.first:
            at_knot = k < node.head.n_knots and node.knots[k] < after.first
            right = node.knots[k] if at_knot else after.first
            target = series.times[right] if at_knot else after.begin
            p, c = size.n_pieces, add_constraint(program, name, 0.0)
            size.n_pieces = p + 1
            piece = pieces[p]
            piece.left, piece.right, piece.kink, piece.origin = left, right, c, position
            piece.start = series.starts[left + 1]
            piece.stop = series.starts[right + at_knot] if is_curve(run) else piece.start
            along, back = position - pieces[before].origin, target - pieces[r + 1].origin
            per_time = 1.0 / (target - position)
            for j in range(0, d, LANES):
                if before == r:
                    level = load(levels[r], j) + along * load(slopes[r], j)
                else:
                    level = where(lane_numbers() == first_knot + k - 1 - j, 1.0, 0.0)
                if at_knot:
                    end = where(lane_numbers() == first_knot + k - j, 1.0, 0.0)
                else:
                    end = load(levels[r + 1], j) + back * load(slopes[r + 1], j)
                slope = (end - level) * per_time
                put(levels[p], j, level)
                put(slopes[p], j, slope)
                put(rows[c], j, run.sign * (slope - load(slopes[before], j)))
            before, left, position, name = p, right, target, N_KINDS * right + AT_KNOT
            k += at_knot
        c = add_constraint(program, N_KINDS * run.joint + BEFORE_RUN, 0.0)
        for j in range(0, d, LANES):
            put(rows[c], j, run.sign * (load(slopes[r + 1], j) - load(slopes[before], j)))


@in_place
def _add_pin(node: Node, program: Program, r: int) -> None:
    """Make runs r and r + 1 meet at the one position that is left for their break."""
    run, levels, slopes, rows = node.runs[r], program.levels, program.slopes, program.rows
    c = add_constraint(program, N_KINDS * run.joint + AFTER_RUN, 0.0)
    add_constraint(program, N_KINDS * run.joint + BEFORE_RUN, 0.0)
    left, right = run.end - program.pieces[r].origin, run.end - program.pieces[r + 1].origin
    for j in range(program.size.n_unknowns):
        jump = levels[r + 1, j] + right * slopes[r + 1, j] - levels[r, j] - left * slopes[r, j]
        rows[c, j], rows[c + 1, j] = jump, -jump


@in_place
def _normalise(program: Program) -> None:
    """Scale each constraint to a largest coefficient of 1, so that one tolerance suits all."""
    for c in range(program.size.n_constraints):
        row, constraint, top = program.rows[c], program.constraints[c], 0.0
        for j in range(0, program.size.n_unknowns, LANES):
            top = max(top, largest(abs(load(row, j))))
        constraint.scale = 1.0 / top if top > 0 else 1.0
        constraint.floor *= constraint.scale
        for j in range(0, program.size.n_unknowns, LANES):
            put(row, j, load(row, j) * constraint.scale)


@in_place
def _price_knots(series: Series, node: Node, program: Program, may_drop: bool) -> int:
    """Add to each piece of a curve the knot that promises most; return how many, or -1 if full."""
    head, r, n_knots, n_added = node.head, 0, 0, 0
    for p in range(head.n_runs, program.size.n_pieces):
        piece = program.pieces[p]
        while node.runs[r + 1].first < piece.right:
            r += 1
        if n_knots + 2 > len(node.knots):
            head.n_knots = 0
            return -1
        idle = may_drop and program.constraints[piece.kink].multiplier > 1e-11
        if piece.left > node.runs[r].last and not idle:
            node.knots[n_knots] = piece.left
            n_knots += 1
        knot = _best_knot(series, program, piece, node.runs[r].sign)
        if knot >= 0:
            node.knots[n_knots] = knot
            n_knots += 1
            n_added += 1
            if head.n_basis < len(node.basis):  # unbent, it lets the simplex go on where it was
                node.basis[head.n_basis] = -1 - (N_KINDS * knot + AT_KNOT)
                head.n_basis += 1
    head.n_knots = n_knots
    return n_added


@in_place
def _best_knot(series: Series, program: Program, piece: Any, sign: int) -> int:
    """Return the time in a piece whose bend would have the most negative multiplier, or -1.

    That multiplier is the straight line between those of the piece's ends, plus a double sum
    of the rows' dual variables that vanishes at both ends.
    """
    if piece.stop == piece.start:
        return -1
    t, dual = series.t, program.dual
    length = series.times[piece.right] - piece.origin
    left, right = program.constraints[piece.kink], program.constraints[piece.kink + 1]
    moment, end = 0.0, series.times[piece.right]
    for i in range(piece.start, piece.stop):
        moment += dual[unsigned(i)] * (end - t[unsigned(i)])
    multiplier = left.multiplier * left.scale
    gradient = (right.multiplier * right.scale - multiplier + sign * moment) / length
    best, least = -1, -1e-11 * length * (piece.stop - piece.start)
    times, starts = (
        series.times[piece.left : piece.right],
        series.starts[piece.left : piece.right + 1],
    )
    for k in range(len(times) - 1):
        multiplier += gradient * (times[k + 1] - times[k])
        is_less = multiplier < least * (1 + 1e-9)  # of equal ones, the first
        best, least = piece.left + k + 1 if is_less else best, min(multiplier, least)
        gradient -= sign * dual[unsigned(starts[k + 1])]
        for i in range(starts[k + 1] + 1, starts[k + 2]):
            gradient -= sign * dual[i]
    program.size.work += 2 * (piece.stop - piece.start)
    return best
