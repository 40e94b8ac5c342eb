"""Where to branch. The choice decides how fast the search is, never what it finds."""

from typing import Any

import numpy as np

from ..runtime import in_place
from ._interface import completion, is_settled
from ._node import LEAF, Node, Program, Series, coarse, dot, is_curve

_NARROW = 16  # in gaps of up to this many times, single rows matter more than even halves


@in_place
def choose_split(model: Any, series: Series, node: Node, program: Program) -> None:
    """Pick the gap, and the time in it, that most probably hide some loss from the bound.

    A gap first gets any shape that it needs, which may turn it into a curve. Then come the other
    open gaps: the widest, those with few breaks, which will soon be curves, and the inner ones,
    which tie two parts of the fit together. A curve competes with them only if it follows a real
    bend in the data and not just noise; it then has many knots, which slow every solve. Among the
    other curves, the least like a single break comes first.
    """
    head, runs = node.head, node.runs
    head.split, head.option, head.excess = LEAF, 0, 0.0
    solved, any_open, widest = head.own_bound > -np.inf, False, 0
    for r in range(head.n_runs - 1):
        any_open |= not is_curve(runs[r])
        widest = max(widest, runs[r + 1].first - runs[r].last - 1)
    by_residual = model.completes and solved and any_open and widest <= _NARROW
    variance = (head.bound / len(series.y)) ** (2 // program.size.power)
    best, p = (0, coarse(0.0)), head.n_runs
    for r in range(head.n_runs - 1):
        run, after = runs[r], runs[r + 1]
        width, time = after.first - run.last - 1.0, (run.last + after.first) // 2
        first_piece, urgency = p, width if 0 < r < head.n_runs - 2 else 0.7 * width
        while p < program.size.n_pieces and program.pieces[p].right <= after.first:
            p += 1
        run.cut = run.last
        if run.needs_shape:
            rank, head.excess = (4, width), np.inf
        elif width == 0:
            rank = (0 if is_settled(model, node, program, r) else 1, 0.0)
        elif is_curve(run) and solved:
            excess = _locate_break(series, program, run, first_piece, p)
            rank = (2, excess) if excess > 0 else (1, width)
            head.excess += excess
            if any_open and excess > 30 * variance:
                rank = (3, 1.3 * urgency)
        else:
            rank, head.excess = (3, urgency * np.sqrt(2 / max(run.n_breaks, 2))), np.inf
        if by_residual and width > 0 and not run.needs_shape:
            time, score = _worst_time(model, series, node, program, r, first_piece)
            rank = (3, score)
        rank = (rank[0], coarse(rank[1]))
        if rank > best:
            best, head.split, head.time = rank, r, time


@in_place
def _worst_time(
    model: Any, series: Series, node: Node, program: Program, r: int, p: int
) -> tuple[int, float]:
    """Return the time in a gap where the solution is most wrong, favouring the middle."""
    run, after, theta = node.runs[r], node.runs[r + 1], program.theta
    d, q = program.size.n_unknowns, series.covariates.shape[1]
    best, worst = -1.0, run.last + 1
    for time in range(run.last + 1, after.first):
        row, t = series.starts[time], series.times[time]
        fit = completion(model, node, program, t)
        if is_curve(run):
            p += program.pieces[p].right < time
            offset = t - program.pieces[p].origin
            error = 4 * (
                fit - dot(program.levels, p, theta, d) - offset * dot(program.slopes, p, theta, d)
            )
        else:
            error = fit - series.y[row]
            for j in range(q):
                error += series.covariates[row, j] * theta[d - q + j]
        score = (abs(error) + 1e-3) * (time - run.last) * (after.first - time)
        if score > best * (1 + 1e-9):
            best, worst = score, time
    return worst, best / (after.first - run.last)


@in_place
def _locate_break(series: Series, program: Program, run: Any, start: int, stop: int) -> float:
    """Set the cut of a gap from its curve; return about how far the curve is from one break.

    That is their squared distance, summed over the rows, and 0 if all the bend lies between two
    neighbouring times.
    """
    total, mean, square, first, last = 0.0, 0.0, 0.0, -1, -1
    origin = program.pieces[start].origin
    for p in range(start, stop + 1):
        piece = program.pieces[min(p, stop - 1)]
        time, c = (piece.left, piece.kink) if p < stop else (piece.right, piece.kink + 1)
        bend = dot(program.rows, c, program.theta, program.size.n_unknowns)
        if bend > 1e-10:
            bend /= program.constraints[c].scale
            offset = series.times[time] - origin
            total, mean, square = total + bend, mean + bend * offset, square + bend * offset**2
            first, last = time if first < 0 else first, time
    low, high = max(first, run.last), max(last, run.last + 1)
    if first < 0:  # no bend at all: the break may be anywhere
        low = (run.last + program.pieces[stop - 1].right) // 2
    while high - low > 1:
        middle = (low + high) // 2
        is_before = series.times[middle] - origin <= mean / total * (1 + 1e-9)
        low, high = (middle, high) if is_before else (low, middle)
    run.cut = min(low, program.pieces[stop - 1].right - 1)
    if last - first <= 1:
        return 0.0
    density = (series.starts[last] - series.starts[first]) / (
        series.times[last] - series.times[first]
    )
    variance = max(square / total - (mean / total) ** 2, 0.0)
    return max(density * total**2 * variance * np.sqrt(variance) / 6, 1e-300)
