"""Proving a choice of breaks, as far as its model allows."""

from dataclasses import dataclass

import numpy as np

from ..._stats import Trial
from ..runtime import Budget
from ._covariates import CovariateChain
from ._exact import Proof, can_prove_counts, prove, prove_counts
from ._local import Chain
from ._sample import Layout, Sample
from ._segments import Segments
from ._selection import Selection

#: The work, in rough nanoseconds, that a proof gets where the number of breaks was chosen.
_AUTO_WORK, _AUTO_COUNT_WORK = 2e8, 1e9
#: Two breaks beside covariates are proven by trying each first one, unasked up to so many times.
_AUTO_PAIR_TIMES = 60
#: A loss meets its bound if they differ by no more than this share.
_AGREEMENT = 1e-7


@dataclass(frozen=True)
class Verdict:
    """The final layout, and what is proven of it.

    Attributes
    ----------
    layout : Layout
    optimal : bool
        Whether no fit with as many breaks, and no more of both kinds, has a lower loss.
    optimal_given_covariates : bool
        Whether that holds at least with the covariates' coefficients held.
    lower_bound : float
    trials : list of Trial
        The best layout met for each number of breaks.
    """

    layout: Layout
    optimal: bool
    optimal_given_covariates: bool
    lower_bound: float
    trials: list[Trial[Layout]]


def conclude(selection: Selection, budget: Budget) -> Verdict:
    """Search exactly for anything better than the choice, and say what that has proven."""
    both_penalty = selection.criterion.both_penalty(selection.best)
    found = _search_exactly(selection, both_penalty, budget)
    if not _reaches_its_loss(selection.chain, found.layout):
        found = _Finding(found.layout, False, {})
    best, bounds = found.layout, dict(found.bounds)
    selection.layouts[best.size, best.n_both] = selection.best = best
    if found.is_proven:
        bounds[best.size] = best.cost(both_penalty)
    trials = [
        _trial(selection, size, bounds.get(size, 0.0), both_penalty)
        for size in sorted({size for size, _ in selection.layouts})
    ]
    bound = next(trial.lower_bound for trial in trials if trial.size == best.size)
    return Verdict(best, found.is_proven, found.is_proven or found.given_covariates, bound, trials)


def _reaches_its_loss(chain: Chain, layout: Layout) -> bool:
    """Tell whether a fit has converged, and its coefficients give the loss that it reports."""
    sample = chain.sample
    fitted = Segments.of(chain, layout)(sample.t) + sample.covariates @ layout.coef
    miss = abs(sample.loss.value(sample.y, fitted, sample.w) - layout.loss)
    return layout.converged and miss <= _AGREEMENT * layout.loss + sample.floor


@dataclass(frozen=True)
class _Finding:
    """The result of an exact search. `bounds` are on the penalised loss of each size."""

    layout: Layout
    is_proven: bool
    bounds: dict[int, float]
    given_covariates: bool = False


def _search_exactly(selection: Selection, both_penalty: float, budget: Budget) -> _Finding:
    """Run the exact search that suits the model, if one is needed."""
    chain, best, line = selection.chain, selection.best, selection.criterion.line
    bounds = {0: line.loss} if line.converged else {}
    if best.loss <= chain.sample.floor or selection.size == 0:
        return _Finding(best, True, bounds)
    if budget.expired and best.size != selection.size:  # The size itself is not settled.
        return _Finding(best, False, {})
    if type(chain) is Chain:
        best, proof = _by_programme(selection, best, both_penalty, budget, rivals=True)
        if best.size == 1 and not proof.is_complete:  # Adding one break to none tries every place.
            best = chain.with_more(line, both_penalty) or best
        bounds = dict(enumerate(proof.bounds)) | bounds
        return _Finding(best, proof.is_complete or best.size <= 1, bounds)
    if best.size == 0:
        return _Finding(best, True, bounds)
    if isinstance(chain, CovariateChain):
        best, is_proven, given_covariates = _with_covariates(selection, chain, both_penalty, budget)
        return _Finding(best, is_proven, bounds, given_covariates)
    if not can_prove_counts(chain.sample):
        return _Finding(best, False, bounds)
    work = _AUTO_COUNT_WORK if selection.size is None else np.inf
    proof = prove_counts(chain, both_penalty, best, budget, work)
    return _Finding(chain.fit(proof.marks[best.size]), proof.is_complete, bounds)


def _by_programme(
    selection: Selection, best: Layout, both_penalty: float, budget: Budget, rivals: bool
) -> tuple[Layout, Proof]:
    """Run the programme on the chain's points; with `rivals`, also for sizes up to one more."""
    chain, criterion = selection.chain, selection.criterion
    chain.return_to(best)
    cutoffs = np.full(best.size + 1, -np.inf)
    if rivals and selection.size is None:
        cutoffs = np.array([criterion.loss_to_beat(best, size) for size in range(best.size + 2)])
    cutoffs[best.size] = best.cost(both_penalty)
    within = best.loss - best.rss
    proof = prove(
        chain,
        both_penalty,
        cutoffs - within,
        budget,
        _AUTO_WORK if selection.size is None else np.inf,
    )
    layouts = [chain.fit(marks) for marks in proof.marks.values()]
    layouts = [
        one for one in layouts if one.size == best.size or criterion.degrees_of_freedom(one) >= 2
    ]
    for layout in layouts:
        selection.offer(layout)
    # The programme must meet the fit that it was given, or rounding has defeated it.
    is_complete = proof.is_complete and best.size in proof.marks
    if is_complete:
        allowed = [
            one for one in layouts if one.size >= best.size or criterion.may_replace(best, one)
        ]
        best = min(allowed, key=criterion)
    return best, Proof(proof.marks, proof.bounds + within, is_complete)


def _with_covariates(
    selection: Selection, chain: CovariateChain, both_penalty: float, budget: Budget
) -> tuple[Layout, bool, bool]:
    """Return the best layout, whether it is proven, and whether it is given the covariates."""
    best, is_given = selection.best, False
    if chain.can_project(best.size) and not budget.expired:
        if best.size == 1:
            return chain.polished(best, both_penalty), True, True
        is_wanted = selection.size is not None or len(chain.points) <= _AUTO_PAIR_TIMES
        if (
            best.size == 2
            and is_wanted
            and (pair := chain.best_pair(both_penalty, budget)) is not None
        ):
            return chain.fit(pair), True, True
    for _ in range(4):
        if chain.can_project(best.size):
            best = chain.polished(best, both_penalty)
        found, proof = _by_programme(selection, best, both_penalty, budget, rivals=False)
        if not proof.is_complete or found.cost(both_penalty) >= best.cost(both_penalty) * (
            1 - 1e-9
        ):
            is_given = proof.is_complete
            break
        best = found
    return best, False, is_given


def _less_rounding(bound: float, sample: Sample) -> float:
    """Lower a bound by its rounding error, which grows as the closest times draw together."""
    share = min(1e-12 / np.diff(sample.times).min(initial=1.0), 5 * _AGREEMENT)
    return max(sample.below(bound) - float(share) * bound, 0.0)


def _trial(selection: Selection, size: int, bound: float, both_penalty: float) -> Trial[Layout]:
    """Report a size; `bound` is on the penalised loss."""
    layouts = [one for one in selection.layouts.values() if one.size == size]
    layout = (
        selection.best if selection.best.size == size else min(layouts, key=selection.criterion)
    )
    lower = min(max(bound - both_penalty * layout.n_both, 0.0), layout.loss)
    is_proven = (
        lower >= layout.loss * (1 - _AGREEMENT) or layout.loss <= selection.chain.sample.floor
    )
    lower = _less_rounding(lower, selection.chain.sample)
    return Trial(size, layout, layout.loss, selection.criterion(layout), lower, is_proven)
