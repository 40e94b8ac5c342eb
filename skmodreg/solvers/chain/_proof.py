"""The best bends and jumps of each number, proven by the dynamic programme."""

from dataclasses import dataclass

import numpy as np

from ..._typing import Bools, Floats, Ints
from ..quadratics import PIECE_WIDTH
from ..runtime import Budget, interpreted_if_small
from ._lines import LOSS, SQUARES_WIDTH, opening
from ._programme import (
    CODE,
    N_ALIVE,
    N_BREAKS,
    NEXT_TIME,
    NODE,
    PARENT,
    PLACE,
    WORK,
    bound_suffixes,
    sweep,
)

#: The table of bounds takes time that grows as the square of the points; this is about 0.3 s.
_MAX_POINTS = 5000
#: Work is counted in rough nanoseconds. Time and Ctrl-C are checked after each slice of it.
SLICE = 5e7
_MAX_CANDIDATES = 2**20


@dataclass(frozen=True)
class Proof:
    """What the programme found.

    Attributes
    ----------
    marks : dict
        For each number of breaks that has a fit within its cutoff, the best one.
    bounds : ndarray
        For each number of breaks, a lower bound on the penalised loss.
    is_complete : bool
        False if the work, the time or the memory ran out; `marks` is then not proven.
    """

    marks: dict[int, Ints]
    bounds: Floats
    is_complete: bool


def prove(
    points: Floats,
    is_flat: bool,
    known: Ints,
    vacant: Bools,
    min_segment: int,
    penalties: Floats,
    cutoffs: Floats,
    budget: Budget,
    max_work: float = np.inf,
) -> Proof:
    """Minimise the loss plus the `penalties` of the breaks' codes, for each number of breaks k.

    `known` holds the code of the known break after each time, and `vacant` whether the ends and
    those leave room for another. Only fits within ``cutoffs[k]`` are sought, so minus infinity
    leaves a number out.
    """
    n = len(points)
    if n > _MAX_POINTS or 8 * n * n > max_work or budget.expired:
        return Proof({}, np.zeros(len(cutoffs)), False)
    rest, whole = np.full((2, len(cutoffs), n + 1), np.inf)
    rest[0, n] = 0.0
    shortest = min(min_segment, int(vacant[::-1].argmax()) or n)  # The last may be shorter.
    interpreted_if_small(bound_suffixes, 2e-6 * n * n)(
        points, known, shortest, rest, whole, np.empty(n)
    )
    cutoffs = cutoffs + 1e-9 * np.abs(np.where(np.isfinite(cutoffs), cutoffs, 0.0)) + 1e-22 * n
    with np.errstate(invalid="ignore"):
        useful = np.array(
            [
                np.fmax.reduce(cutoffs[k:, None] - rest[: len(cutoffs) - k, 1:])
                for k in range(len(cutoffs))
            ]
        )
    problem = points, known, vacant.astype(np.int64), penalties, min_segment, useful
    capacity, spent = 2**12, 0
    while capacity <= _MAX_CANDIDATES:
        lines, labels = np.zeros((capacity, SQUARES_WIDTH)), np.zeros((capacity, 3), np.int64)
        trail, state = np.empty((8 * capacity, 3), np.int64), np.zeros(4, np.int64)
        envelopes, has_room = np.empty((2, capacity // 4, PIECE_WIDTH)), True
        labels[0], state[N_ALIVE], state[WORK] = (0, -1, -1), 1, spent
        lines[0] = opening(is_flat)
        while has_room and state[NEXT_TIME] < n:
            if state[WORK] >= max_work or budget.expired:
                return Proof({}, rest[:, 0], False)
            budget.report(f"proving: time {state[NEXT_TIME]} of {n}")
            limit = int(min(state[WORK] + SLICE, max_work))
            has_room = interpreted_if_small(sweep, 1e-3 * n)(
                *problem, lines, labels, trail, envelopes, state, limit
            )
        if has_room:
            return _read(known, cutoffs, lines[: state[N_ALIVE], LOSS], labels, trail)
        capacity, spent = 4 * capacity, state[WORK]
    return Proof({}, rest[:, 0], False)


def _read(known: Ints, cutoffs: Floats, losses: Floats, labels: Ints, trail: Ints) -> Proof:
    """Follow the best last candidate of each number of breaks back to the start.

    Of candidates that differ only by rounding, the one with the earliest last break wins.
    """
    found, bounds, sizes = {}, np.maximum(cutoffs, 0.0), labels[: len(losses), N_BREAKS]
    for size in np.unique(sizes).tolist():
        bounds[size] = losses[sizes == size].min()
        row = np.argmax((sizes == size) & (losses <= bounds[size] * (1 + 1e-11)))
        found[size], node = known.copy(), labels[row, NODE]
        while node >= 0:
            found[size][trail[node, PLACE]] = trail[node, CODE]
            node = trail[node, PARENT]
    return Proof(found, bounds, True)
