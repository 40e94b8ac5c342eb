"""The best fit of at most a given size, and the choice of that size."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from .._autoregression import whiten
from .._budget import Budget
from ._family import Family, Fit

#: The work allowed for refuting one size that the criterion does not favour: 0.1 to 0.2 s.
_REFUTING_WORK = 1e8
#: How many sizes beyond the favourite are searched: a step in the trend takes two breaks.
_REACH = 2


class Trial(NamedTuple):
    """A size that was tried. If it was refuted, its loss is only the best that was seen."""

    size: int
    loss: float
    criterion: float
    lower_bound: float
    optimal: bool


@dataclass(frozen=True)
class Outcome:
    """A fit, with what is proven of all fits of the size that was asked for or chosen."""

    fit: Fit
    lower_bound: float
    optimal: bool
    trials: tuple[Trial, ...] = ()


def fit_size(family: Family, size: int, budget: Budget, max_work: float = np.inf) -> Outcome:
    """Find the best fit of at most this size and, among equally good ones, the smallest."""
    family.start(size, budget)
    if (loss := family.best(size).loss) > family.floor:
        family.improve(size, family.below(loss), budget, max_work)
    for smaller in range(size - 1, family.min_size, -1):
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
    return Outcome(fit, min(bound, fit.loss) if proven or bound <= fit.loss else 0.0, proven)


class Criterion:
    """The Bayesian information criterion, made strict enough not to invent breaks.

    A break or layer has two parameters and is charged for three, because its position is the
    best of many; the charge grows as the degrees of freedom run out. The logarithm of a linear
    loss is weighted so that a needless parameter gains as much, under normal noise, as it does
    with the squared loss.
    """

    def __init__(self, family: Family, n_fixed: int, per_size: int, autoregressive: bool) -> None:
        self.family, self.autoregressive = family, autoregressive
        self._n_fixed, self._per_size = n_fixed + autoregressive, per_size
        self._n = self._weight = float(len(family.series.y))
        if (quantile := family.quantile) is not None:
            density = NormalDist().pdf(NormalDist().inv_cdf(quantile))
            self._weight *= 2 * density**2 / (quantile * (1 - quantile))

    def freedom(self, size: int) -> float:
        """Return the degrees of freedom that a size leaves, less one."""
        return self._n - self._n_fixed - self._per_size * size - 1

    def penalty(self, size: int) -> float:
        """Return the charge for a size."""
        charged = (self._per_size + 1) * size
        return float(charged * np.log(self._n) * self._n / max(self.freedom(size), 1.0))

    def plain(self, fit: Fit) -> float:
        """Return the criterion for independent errors."""
        loss = max(fit.loss, self.family.floor)
        return float(self._weight * np.log(loss / self._n)) + self.penalty(fit.size)

    def __call__(self, fit: Fit) -> float:
        """Return the criterion that was asked for."""
        if not self.autoregressive or fit.loss <= self.family.floor:
            return self.plain(fit)
        w, residuals = self.family.series.w, fit.residuals
        centred = residuals - w @ residuals / w.sum()
        innovations, log_determinant = whiten(centred, w, self.family.series.starts)
        share = max(innovations / (w @ centred**2), 1e-300) if centred.any() else 1.0
        power = 1.0 if self.family.quantile is None else 0.5
        return self.plain(fit) + power * self._weight * float(np.log(share)) + log_determinant

    def loss_to_beat(self, rival: Fit, size: int) -> float:
        """Return the loss below which a size is preferred to a rival, for independent errors."""
        advantage = self.penalty(rival.size) - self.penalty(size)
        return float(rival.loss * np.exp(min(advantage / self._weight, 500.0)))


def choose_size(
    family: Family, max_size: int, criterion: Criterion, budget: Budget, max_work: float = np.inf
) -> Outcome:
    """Choose a size by the criterion, and prove the fit of that size within `max_work`.

    Quick fits name a favourite. Sizes up to a little beyond it are then searched only for fits
    that would beat it, which refutes most of them without optimising them.
    """
    sizes = [size for size in range(max_size + 1) if size == 0 or criterion.freedom(size) > 0]

    def favourite() -> Fit:
        return min((family.best(size) for size in sorted(family.fits)), key=criterion.plain)

    for size in sizes:
        family.start(size, budget)
        leader = favourite()
        if leader.loss <= family.floor or size >= leader.size + _REACH + 1 or budget.expired:
            break
    searched = {0}
    while not budget.expired:
        leader = favourite()
        rivals = [size for size in sizes[: leader.size + _REACH + 1] if size not in searched]
        if not rivals or leader.loss <= family.floor:
            break
        size = min(rivals, key=lambda size: (abs(size - leader.size), size))
        searched.add(size)
        cutoff = min(criterion.loss_to_beat(leader, size), family.best(size).loss)
        if size != leader.size:
            family.improve(size, family.below(cutoff), budget, _REFUTING_WORK)
    # With correlated errors the choice can only be smaller than with independent ones.
    leader = favourite()
    chosen = min((family.best(size) for size in range(leader.size + 1)), key=criterion)
    outcome = fit_size(family, chosen.size, budget, max_work)
    trials = []
    for size in sorted({*family.fits, *family.bounds}):
        tried = _outcome(family, size)
        value = criterion(tried.fit) + criterion.penalty(size) - criterion.penalty(tried.fit.size)
        trials.append(Trial(size, tried.fit.loss, value, tried.lower_bound, tried.optimal))
    return Outcome(outcome.fit, outcome.lower_bound, outcome.optimal, tuple(trials))
