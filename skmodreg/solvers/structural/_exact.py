"""The best breaks of a Poisson or binomial fit, proven by a depth-first search."""

import numpy as np

from ..._stats import LOG, LOGIT, Deviance
from ..._typing import Floats
from ..chain import NONE, SLICE, Proof
from ..runtime import Budget
from . import _count_search as counts
from ._local import Chain
from ._sample import Layout, Sample, trend_columns

_MAX_VALUES = 10_000_000
#: The work of fitting a rival outside the kernels, which is about a millisecond.
_RIVAL_WORK = 1e6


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
    problem = rows, design, sample.groups.starts, is_poisson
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
    for first in range(n - rules.at_end, 0, -1) if has_table else []:
        if not may_go_on():
            return Proof({size: layout.marks(rules)}, bounds, False)
        counts.bound_suffix(*problem, rules.at_end, first, width, rest, coefs[0], *scratch)

    places = rules.vacancies(rules.known).astype(np.int64), rules.penalties(both_penalty)
    stack, is_sure = np.zeros((size + 1, 3), dtype=np.int64), True
    stack[0] = -1, NONE, width
    while state[counts.DEPTH] >= 0 and may_go_on():
        state[counts.CUTOFF], state[counts.HAS_RIVAL] = sample.below(layout.cost(both_penalty)), 0
        limit = min(state[counts.WORK] + SLICE, max_work)
        counts.search(*problem, rules.min_segment, *places, rest, stack, coefs, *scratch, limit)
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
