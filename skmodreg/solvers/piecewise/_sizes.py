"""The best fit of at most a given size, and the choice of that size."""

from dataclasses import dataclass, replace

import numpy as np

from ..._stats import Trial, choose_size
from ..._typing import Floats
from ..runtime import Budget
from ._criterion import FitCriterion
from ._family import Family, Fit, ProofFailure

#: The work allowed for ruling out one size that the criterion does not favour: 0.1 to 0.2 s.
_REFUTING_WORK = 1e8
#: How many sizes beyond the favourite are searched: a step in the trend takes two breaks.
_LOOK_AHEAD = 2


@dataclass(frozen=True)
class Outcome:
    """A fit, with what is proven of all fits of the size that was asked for or chosen."""

    fit: Fit
    lower_bound: float
    optimal: bool
    proof_failure: ProofFailure | None = None
    big_m: float = np.inf
    decided: bool = True  # False if time ran out while the size was being chosen
    trials: tuple[Trial[Fit], ...] = ()


def fit_size(family: Family, size: int, budget: Budget, max_work: float = np.inf) -> Outcome:
    """Find the best fit of at most this size and, among equally good ones, the smallest."""
    family.start(size, budget)
    if (loss := family.best(size).loss) > family.floor:
        family.improve(size, family.below(loss), budget, max_work)
    for smaller in reversed(range(family.min_size, size)):
        best = family.best(size)
        if smaller < best.size:
            family.improve(
                smaller, family.up_to(max(best.loss, family.floor)), budget, max_work / 8
            )
        elif not family.contains_smaller(smaller + 1) and best.loss > family.floor:
            family.improve(smaller, family.below(best.loss), budget, max_work)
        if family.best(size).size > smaller and family.contains_smaller(smaller):
            break
    return _outcome(family, size)


def _outcome(family: Family, size: int) -> Outcome:
    fit, bound = family.best(size), family.lower_bound(size)
    proven = family.is_proven(fit.loss, bound)
    # A bound above a real fit's loss can only come from a numerical failure.
    bound = min(bound, fit.loss) if proven or bound <= fit.loss else 0.0
    bound = family.safe_bound(bound)
    proof_failure = family.proof_failures.get(size)
    return Outcome(fit, bound, proven and not proof_failure, proof_failure, family.big_m)


def fit_best_size(
    family: Family, max_size: int, criterion: FitCriterion, budget: Budget, max_work: float = np.inf
) -> Outcome:
    """Choose a size by the criterion, and prove the fit of that size within `max_work`.

    Quick fits name a favourite. The other sizes are then searched only for fits that would beat it,
    which rules most of them out without optimising them. Unless the family `compares_all_sizes`,
    that goes only a little beyond the favourite.
    """
    sizes = [size for size in range(max_size + 1) if size == 0 or criterion.can_estimate(size)]

    def try_quickly(size: int, _: Trial[Fit] | None) -> Trial[Fit]:
        family.start(size, budget)
        fit = family.best(size)
        is_final = fit.loss <= family.floor or budget.expired
        return Trial(fit.size, fit, fit.loss, criterion.if_independent(fit), is_final=is_final)

    family.survey(sizes[-1], criterion.of_loss, budget)
    choose_size(try_quickly, sizes, patience=_LOOK_AHEAD + 1)
    decided = family.compares_all_sizes or _challenge(family, sizes, criterion, budget)
    chosen = _choice(family, criterion)
    fit_size(family, chosen, budget, max_work)
    if family.compares_all_sizes:  # it may have become so in that proof
        decided = _challenge_all(family, sizes, criterion, budget, max_work)
    if (final := _choice(family, criterion)) != chosen:
        fit_size(family, final, budget, max_work)
    outcome = _outcome(family, final)
    trials = tuple(
        _trial(family, size, criterion) for size in sorted({*family.fits, *family.bounds})
    )
    return replace(outcome, optimal=outcome.optimal and decided, decided=decided, trials=trials)


def _choice(family: Family, criterion: FitCriterion) -> int:
    # With correlated errors the choice can only be smaller than with independent ones.
    smaller = range(_favourite(family, criterion).size + 1)
    return min((family.best(size) for size in smaller), key=criterion).size


def _favourite(family: Family, criterion: FitCriterion) -> Fit:
    return min((family.best(size) for size in sorted(family.fits)), key=criterion.if_independent)


def _challenge_all(
    family: Family, sizes: list[int], criterion: FitCriterion, budget: Budget, max_work: float
) -> bool:
    """Search all sizes for a fit that would change the choice; False if time ended that."""

    def cutoffs() -> Floats:
        leader = _favourite(family, criterion)
        losses = np.array([family.best(size).loss for size in sizes])
        # With correlated errors any smaller size may be chosen, so each needs its optimum.
        for size in sizes[leader.size if criterion.allows_for_correlation else 0 :]:
            losses[size] = min(losses[size], criterion.loss_to_beat(leader, size))
        return losses

    family.search_all(cutoffs, budget, max_work)
    if criterion.allows_for_correlation:  # a larger favourite brings more sizes into the choice
        family.search_all(cutoffs, budget, max_work)
    return not (budget.expired and family.open_sizes(cutoffs()))


def _challenge(family: Family, sizes: list[int], criterion: FitCriterion, budget: Budget) -> bool:
    """Search the sizes near the favourite for a better one; False if time ended that."""
    searched = {0}
    while True:
        leader = _favourite(family, criterion)
        rivals = set(sizes[: leader.size + _LOOK_AHEAD + 1]) - searched - {leader.size}
        if not rivals or leader.loss <= family.floor:
            return True
        size = min(rivals, key=lambda size: (abs(size - leader.size), size))
        searched.add(size)
        cutoff = family.below(min(criterion.loss_to_beat(leader, size), family.best(size).loss))
        family.improve(size, cutoff, budget, _REFUTING_WORK * family.effort)
        # Without quick fits only the search can find a rival, so it goes on where one may well be.
        far_below = criterion.loss_to_beat(leader, size + 2 * _LOOK_AHEAD)
        if not family.has_quick_fits and family.bounds.get(size, 0.0) < far_below:
            family.improve(size, cutoff, budget, 20 * _REFUTING_WORK * family.effort)
        if budget.expired:
            return False


def _trial(family: Family, size: int, criterion: FitCriterion) -> Trial[Fit]:
    tried = _outcome(family, size)
    value = criterion(tried.fit, size)
    return Trial(size, tried.fit, tried.fit.loss, value, tried.lower_bound, tried.optimal)
