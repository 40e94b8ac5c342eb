"""The kinds of a given number of breaks, under least squares.

A break of both kinds has one parameter more than a bend or a shift. It is charged by the shared
BIC, with allowances for correlated residuals that releases have used since 0.2. They stay as they
are, since a fit whose size the user gave must keep its numbers:

- The series counts as shorter, by the factor by which the correlation inflates the variance of a
  mean, but as at least `_MIN_LENGTH` values.
- Where the residuals wander, a share of the variation about a straight line is added to each loss.
- The penalty is a tenth higher, and up to three tenths under correlated noise.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ..._stats import AR1, Complexity, Criterion
from ..chain import BEND, BOTH
from ..runtime import Budget
from ._local import Chain
from ._sample import Layout

_MIN_LENGTH = 20
#: Unless the residuals wander, kinds that divide the loss by this much are never put down to noise.
_DECISIVE = 4.0
_DETAIL = 0.15
#: Residuals begin to count as wandering where their correlation, less its standard error, passes
#: the first value, and fully do at the second.
_WANDERING = (0.45, 0.65)
#: Up to this many breaks, the search also goes back down to none, one break at a time.
_MAX_RETRACED = 24


@dataclass(frozen=True)
class BreakCriterion:
    """Scores layouts, under one estimate of the noise.

    Attributes
    ----------
    chain : Chain
    line : Layout
        The fit without any break that was searched for.
    n_params : int
        Its number of parameters.
    length : float
        The number of independent values that the series is worth.
    offset : float
        What is added to each loss.
    rho : float
        The autocorrelation of the errors.
    is_plain : bool
        Whether the data are counts with no more than their own noise, so that the deviance is
        itself minus twice the log likelihood.
    """

    chain: Chain
    line: Layout
    n_params: int
    length: float
    offset: float = 0.0
    rho: float = 0.0
    is_plain: bool = False

    @classmethod
    def of(cls, chain: Chain, line: Layout) -> "BreakCriterion":
        """Return the criterion for independent errors, and for counts without overdispersion."""
        sample, known = chain.sample, chain.rules.known
        n_known = np.count_nonzero(known) + np.count_nonzero(known == BOTH)
        n, n_params = len(sample.y), 2 + sample.covariates.shape[1] + int(n_known)
        return cls(chain, line, n_params, n, is_plain=sample.is_count)

    @property
    def is_wandering(self) -> bool:
        """Whether the residuals are so correlated that breaks may only describe them."""
        return not self.is_plain and self.rho - len(self.chain.points) ** -0.5 > _WANDERING[0]

    def __call__(self, layout: Layout) -> float:
        """Return the criterion, up to a constant."""
        misfit = (
            layout.loss if self.is_plain else self.length * math.log(self._shifted(layout.loss))
        )
        return misfit + self.penalty(layout.size, layout.n_both)

    def penalty(self, size: int, n_both: int = 0) -> float:
        """Return the penalty for some breaks."""
        n_charged = _n_charged(len(self.chain.sample.y), self.n_params, size, n_both)
        return (1.1 + min(self.rho / 2, 0.2)) * n_charged * math.log(max(self.length, 2))

    def degrees_of_freedom(self, layout: Layout) -> int:
        """Return the number of rows less that of the parameters, the breaks' times included."""
        return len(self.chain.sample.y) - self.n_params - 2 * layout.size - layout.n_both

    def may_replace(self, chosen: Layout, rival: Layout) -> bool:
        """Tell whether a rival's further loss may be put down to noise at all."""
        if self.is_plain or (self.offset and self.is_wandering):
            return True
        return rival.loss <= _DECISIVE * (chosen.loss + self.offset)

    def both_penalty(self, layout: Layout) -> float:
        """Return about the loss that a break of both kinds must save, at this layout's size."""
        if len(self.chain.rules.kinds) == 1:
            return 0.0
        size = max(layout.size, 1)
        extra = self.penalty(size, layout.n_both + 1) - self.penalty(size, layout.n_both)
        return (
            extra
            if self.is_plain
            else self._shifted(layout.loss) * -math.expm1(-extra / self.length)
        )

    def given(self, layout: Layout) -> "BreakCriterion":
        """Estimate the noise from a fit's residuals."""
        sample = self.chain.sample
        n, n_times = len(sample.y), len(sample.times)
        if layout.loss <= sample.floor and not sample.is_count:
            return replace(self, length=n, offset=0.0, rho=0.0)
        n_trend = self.n_params - sample.covariates.shape[1] + 2 * layout.size + layout.n_both
        # Each parameter of the trend takes some of the correlation out of the residuals.
        rho = min(max(layout.rho + n_trend * (1 + layout.rho) / n_times, 0.0), 0.98)
        length, left = n / AR1(rho).inflation, max(self.degrees_of_freedom(layout), 1)
        dispersion = layout.rss / max(left if n == n_times else n_times - n_trend, 1)
        offset = 0.0
        if sample.is_count and dispersion < 1 + 2 * math.sqrt(2 / max(n_times - n_trend, 1)):
            return replace(self, length=n, offset=0.0, rho=rho, is_plain=True)
        if sample.is_count:  # The offset makes the deviance count in units of the dispersion.
            offset = max(n * max(dispersion, 1.0) - layout.loss, 0.0)
        elif n > n_times:  # The rows of one time may share an error.
            length /= max(dispersion * left / layout.loss, 1.0)
        low, high = _WANDERING
        wandering = min(max((rho - n_times**-0.5 - low) / (high - low), 0.0), 1.0)
        if self.chain.rules.kinds != (BEND,):
            offset += _DETAIL * self.line.rss * wandering
        length = max(length, min(n, _MIN_LENGTH))
        return replace(self, length=length, offset=offset, rho=rho, is_plain=False)

    def _shifted(self, loss: float) -> float:
        return max(loss + self.offset, self.chain.sample.floor)


class Selection:
    """The best layout met for each number of breaks of each cost, and the choice among them.

    Attributes
    ----------
    best : Layout
    criterion : BreakCriterion
        With the noise of `best`.
    size : int
        The number of breaks that was asked for.
    """

    def __init__(self, chain: Chain, size: int, budget: Budget) -> None:
        self.chain, self.size, self._budget = chain, size, budget
        self.best = chain.fit(chain.rules.known)
        self._layouts = {(0, 0): self.best}
        self._independent = BreakCriterion.of(chain, self.best)
        self.criterion = self._independent.given(self.best)
        if size:
            self._search()
            self._refine()

    def _offer(self, layout: Layout) -> None:
        """Keep a layout if it is the best of its cost, and has no more parameters than rows."""
        rival = self._layouts.get(key := (layout.size, layout.n_both))
        is_better = rival is None or layout.loss < rival.loss * (1 - 1e-11)
        if is_better and self._independent.degrees_of_freedom(layout) >= 0:
            self._layouts[key] = layout

    def _search(self) -> None:
        """Add breaks by forward selection until there is one too many, and drop them again."""
        chain, layout, budget = self.chain, self.best, self._budget
        while layout.size < self.size and layout.loss > chain.sample.floor and not budget.expired:
            budget.report(f"{layout.size + 1} break(s)")
            larger = chain.with_more(layout, self._both_penalty(layout))
            if larger is None or self._independent.degrees_of_freedom(larger) < 0:
                break
            self._offer(layout := larger)
        if layout.size < self.size and layout.loss > chain.sample.floor:
            layout = self._packed(layout)
        layout = chain.with_more(layout, self._both_penalty(layout)) or layout
        while 0 < layout.size <= _MAX_RETRACED and not budget.expired:
            self._offer(layout := chain.with_fewer(layout, self._both_penalty(layout)))

    def _refine(self) -> None:
        """Try the neighbours of the choice until it stays the same."""
        chain, previous = self.chain, None
        while self._choose() is not previous and not self._budget.expired:
            previous = best = self.best
            both_penalty = self.criterion.both_penalty(best)
            if best.size:
                self._offer(chain.improved(best, both_penalty))
                if self.criterion.is_wandering:  # A missed jump can be what looks like wandering.
                    self._offer(chain.improved(best, self._independent.both_penalty(best)))
                self._offer(chain.with_fewer(best, both_penalty, 0.0))
            if best.loss > chain.sample.floor and (larger := chain.with_more(best, both_penalty)):
                self._offer(larger)

    def _choose(self) -> Layout:
        """Find the layout that the criterion prefers, given the noise that this layout leaves."""
        layouts = list(self._layouts.values())
        exact = [one.size for one in layouts if one.loss <= self.chain.sample.floor]
        size = min(self.size, max(one.size for one in layouts), *exact)
        layouts = [one for one in layouts if one.size == size] or [self.criterion.line]
        criterion, best = self._independent, None
        for _ in range(10):
            if (choice := min(layouts, key=criterion)) is best:
                break
            best, criterion = choice, criterion.given(choice)
            layouts = [one for one in layouts if criterion.may_replace(best, one)]
        self.best, self.criterion = choice, criterion
        return choice

    def _both_penalty(self, layout: Layout) -> float:
        """Return the penalty for a break of both kinds, under the noise that a layout leaves."""
        return self._independent.given(layout).both_penalty(layout)

    def _packed(self, layout: Layout) -> Layout:
        """Make room for the breaks asked for, where the best few have left none between them."""
        rules, marks = self.chain.rules, self.chain.rules.known.copy()
        for _ in range(self.size):
            if (vacant := rules.vacancies(marks)).any() and not self._budget.expired:
                marks[vacant.argmax()] = rules.kinds[0]
        packed = self.chain.fit(marks)
        self._offer(packed := self.chain.improved(packed, self._both_penalty(packed)))
        return packed if packed.size > layout.size else layout


@lru_cache(maxsize=4096)
def _n_charged(n: int, n_params: int, size: int, n_both: int) -> float:
    """Return the number of parameters as which the shared BIC counts some breaks."""
    n = max(n, 2)
    penalty = Criterion("bic", n).penalty(Complexity(n_params, 2 * size + n_both, size))
    return penalty / math.log(n) - n_params
