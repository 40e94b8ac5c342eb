"""The best breaks of each number, proven: by dynamic programming, or for counts by search."""

from dataclasses import dataclass

import numpy as np

from ..._stats import LOG, LOGIT, Deviance
from ..._typing import Floats, Ints
from ..quadratics import LINE_WIDTH, LOSS, PIECE_WIDTH
from ..runtime import Budget, interpreted_if_small
from . import _count_search as counts
from ._chain import NONE
from ._local import Chain
from ._programme import (
    KIND,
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
from ._sample import Layout, Sample, trend_columns

#: The table of bounds takes time that grows as the square of the points; this is about 0.3 s.
MAX_POINTS = 5000
#: Work is counted in rough nanoseconds. Time and Ctrl-C are checked after each slice of it.
_SLICE = 5e7
_MAX_CANDIDATES = 2**20
_MAX_VALUES = 10_000_000
#: The work of fitting a rival outside the kernels, which is about a millisecond.
_RIVAL_WORK = 1e6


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
    chain: Chain, both_penalty: float, cutoffs: Floats, budget: Budget, max_work: float
) -> Proof:
    """Minimise the penalised loss for each number of breaks k.

    Only fits within ``cutoffs[k]`` are sought, so minus infinity leaves a number out.
    """
    points, rules, n = chain.points, chain.rules, len(chain.points)
    if n > MAX_POINTS or budget.expired:
        return Proof({}, np.zeros(len(cutoffs)), False)
    rest, whole = np.full((2, len(cutoffs), n + 1), np.inf)
    rest[0, n] = 0.0
    interpreted_if_small(bound_suffixes, 2e-6 * n * n)(
        points, rules.known, rules.min_segment, rest, whole, np.empty(n)
    )
    cutoffs = cutoffs + 1e-9 * np.abs(np.where(np.isfinite(cutoffs), cutoffs, 0.0)) + 1e-22 * n
    with np.errstate(invalid="ignore"):
        useful = np.array(
            [
                np.fmax.reduce(cutoffs[k:, None] - rest[: len(cutoffs) - k, 1:])
                for k in range(len(cutoffs))
            ]
        )
    problem = (
        points,
        rules.known,
        rules.vacancies(rules.known).astype(np.int64),
        rules.penalties(both_penalty),
        rules.min_segment,
        useful,
    )
    capacity, spent = 2**12, 0
    while capacity <= _MAX_CANDIDATES:
        lines, labels = np.zeros((capacity, LINE_WIDTH)), np.zeros((capacity, 3), np.int64)
        trail, state = np.empty((8 * capacity, 3), np.int64), np.zeros(4, np.int64)
        envelopes, has_room = np.empty((2, capacity // 4, PIECE_WIDTH)), True
        labels[0], state[N_ALIVE], state[WORK] = (0, -1, -1), 1, spent
        while has_room and state[NEXT_TIME] < n:
            if state[WORK] >= max_work or budget.expired:
                return Proof({}, rest[:, 0], False)
            budget.report(f"proving: time {state[NEXT_TIME]} of {n}")
            limit = int(min(state[WORK] + _SLICE, max_work))
            has_room = interpreted_if_small(sweep, 1e-3 * n)(
                *problem, lines, labels, trail, envelopes, state, limit
            )
        if has_room:
            return _read(rules.known, cutoffs, lines[: state[N_ALIVE], LOSS], labels, trail)
        capacity, spent = 4 * capacity, state[WORK]
    return Proof({}, rest[:, 0], False)


def _read(known: Ints, cutoffs: Floats, losses: Floats, labels: Ints, trail: Ints) -> Proof:
    """Follow the best last candidate of each number of breaks back to the start."""
    found, bounds = {}, np.maximum(cutoffs, 0.0)
    for row in np.argsort(losses, kind="stable"):
        size, node = int(labels[row, N_BREAKS]), labels[row, NODE]
        if size not in found:
            found[size], bounds[size] = known.copy(), losses[row]
            while node >= 0:
                found[size][trail[node, PLACE]] = trail[node, KIND]
                node = trail[node, PARENT]
    return Proof(found, bounds, True)


def can_prove_counts(sample: Sample) -> bool:
    """Tell whether the kernels know the loss. A canonical link determines its deviance."""
    return isinstance(sample.loss, Deviance) and sample.loss.link in (LOG, LOGIT)


def prove_counts(
    chain: Chain, both_penalty: float, layout: Layout, budget: Budget, max_work: float
) -> Proof:
    """Minimise the penalised deviance, for the number of breaks that a layout has."""
    sample, rules, size, n = chain.sample, chain.rules, layout.size, len(chain.points)
    known = np.flatnonzero(rules.known)
    fixed = np.hstack(
        [trend_columns(sample.t, sample.times[known], rules.known[known]), sample.covariates]
    )
    width, bounds = fixed.shape[1], np.zeros(size + 1)
    work_per_fit = len(sample.y) * (25 + width**2 / 2)
    if n * work_per_fit > max_work or len(sample.y) * (width + 2 * size) > _MAX_VALUES:
        return Proof({size: layout.marks(rules)}, bounds, False)
    design = np.ascontiguousarray(np.hstack([fixed, np.zeros((len(sample.y), 2 * size))]))
    rows, is_poisson, state = _count_rows(sample)
    problem = rows, design, sample.groups.starts, is_poisson, rules.min_segment
    widest = design.shape[1]
    scratch = np.zeros((widest + 3, len(rows))), np.zeros((widest + 1, widest + 1)), state
    coefs = np.zeros((size + 1, widest))
    coefs[0, 0] = state[counts.FLAT_LINK]

    def may_go_on() -> bool:
        budget.report(f"proving {size} break(s)")
        return state[counts.WORK] < max_work and not budget.expired

    # The table of bounds is worth its cost from two breaks on, if that is affordable.
    has_table = size > 1 and n * n * work_per_fit / 2 < max_work
    rest = np.full((size, n + 1), np.inf if has_table else 0.0)
    for first in range(n - rules.min_segment, 0, -1) if has_table else []:
        if not may_go_on():
            return Proof({size: layout.marks(rules)}, bounds, False)
        counts.bound_suffix(*problem, first, width, rest, coefs[0], *scratch)

    places = rules.vacancies(rules.known).astype(np.int64), rules.penalties(both_penalty)
    stack, is_sure = np.zeros((size + 1, 3), dtype=np.int64), True
    stack[0] = -1, NONE, width
    while state[counts.DEPTH] >= 0 and may_go_on():
        state[counts.CUTOFF], state[counts.HAS_RIVAL] = sample.below(layout.cost(both_penalty)), 0
        limit = min(state[counts.WORK] + _SLICE, max_work)
        counts.search(*problem, *places, rest, stack, coefs, *scratch, limit)
        if state[counts.HAS_RIVAL]:
            marks = rules.known.copy()
            marks[stack[:size, counts.PLACE]] = stack[:size, counts.KIND]
            rival = chain.fit(marks)
            layout = rival if rival.cost(both_penalty) < state[counts.CUTOFF] else layout
            is_sure = is_sure and rival.converged
            state[counts.WORK] += _RIVAL_WORK + 10 * work_per_fit
    is_complete = bool(state[counts.DEPTH] < 0 and is_sure)
    bounds[size] = layout.cost(both_penalty) if is_complete else 0.0
    return Proof({size: layout.marks(rules)}, bounds, is_complete)


def _count_rows(sample: Sample) -> tuple[Floats, bool, Floats]:
    """Return the kernels' table of rows, whether their link is the logarithm, and a new state."""
    y, w, loss, state = sample.y, sample.w, sample.loss, np.zeros(6)
    assert isinstance(loss, Deviance)
    is_poisson = loss.link == LOG
    saturated = loss.terms(y, 0.0) / 2 - (1.0 if is_poisson else np.log(2.0))
    state[counts.FLAT_LINK] = flat = loss.constant(y, w)
    state[counts.FLAT_DEVIANCE] = loss.value(y, flat, w)
    return np.column_stack([sample.t, y, w, saturated]), is_poisson, state
