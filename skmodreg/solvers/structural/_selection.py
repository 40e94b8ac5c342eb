"""How many breaks, and of which kinds.

The rule is the BIC that all models share, with three changes for real series:

- Correlated residuals hold less information, so the series counts as shorter, by the factor by
  which they inflate the variance of a mean. The correlation is that of the chosen fit's residuals.
- A series that wanders has no number of breaks: each further one fits a further wiggle. It is
  then described at a fixed resolution. It counts as at least `_MIN_LENGTH` values, and detail
  below a share of its variation about a straight line earns nothing. Bends alone are asked for
  to trace a smooth course, as in joinpoint regression, so they keep the detail.
- Breaks pay a tenth more, since each place offers three kinds; and up to three tenths more under
  correlated noise, since the correlation is estimated.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ..._stats import AR1, Complexity, Criterion, robust_scale
from ..._typing import Ints
from ..runtime import Budget
from ._chain import BEND, BOTH, SHIFT
from ._local import Chain
from ._outliers import abrupt_steps
from ._sample import Layout

_MIN_LENGTH = 20
#: Unless it is only outlined, breaks that divide the loss by this much are never put down to noise.
_DECISIVE = 4.0
_DETAIL = 0.15
#: Residuals begin to count as wandering where their correlation, less its standard error, passes
#: the first value, and fully do at the second.
_WANDERING = (0.45, 0.65)
#: Up to this many breaks, every number is tried. Beyond it, they are added several at a time.
_ONE_BY_ONE = 12
#: How many breaks are tried beyond the number that independent errors would give.
_PATIENCE = 4
#: The most abrupt steps that are tried as shifts all at once.
_MAX_STEPS = 1000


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

    def loss_to_beat(self, rival: Layout, size: int, n_both: int = 0) -> float:
        """Return the loss below which some breaks are preferred to a rival."""
        advantage = self.penalty(rival.size, rival.n_both) - self.penalty(size, n_both)
        if self.is_plain:
            return rival.loss + advantage
        return self._shifted(rival.loss) * math.exp(min(advantage / self.length, 500)) - self.offset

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
    size : int or None
        The number of breaks that was asked for, if any was.
    """

    def __init__(self, chain: Chain, budget: Budget, size: int | None = None) -> None:
        self.chain, self.size, self._budget = chain, size, budget
        self.best = chain.fit(chain.rules.known)
        self.layouts = {(0, 0): self.best}
        self._independent = BreakCriterion.of(chain, self.best)
        self.criterion = self._independent.given(self.best)

    def offer(self, layout: Layout) -> None:
        """Keep a layout if it is the best of its cost, and leaves degrees of freedom."""
        key = layout.size, layout.n_both
        is_better = key not in self.layouts or layout.loss < self.layouts[key].loss * (1 - 1e-12)
        if is_better and self._independent.degrees_of_freedom(layout) >= (
            2 if self.size is None else 0
        ):
            self.layouts[key] = layout

    def search(self, seeds: Iterable[Ints] = ()) -> Layout:
        """Add breaks until there are surely too many, drop them again, and refine the choice."""
        layout = self.add_breaks(self.size or _ONE_BY_ONE, onwards=self.size is None)
        if layout.size < (self.size or 0) and layout.loss > self.chain.sample.floor:
            layout = self._packed(layout)
        if self.size and (larger := self.chain.with_more(layout, self.both_penalty(layout))):
            layout = larger
        while 0 < layout.size <= 2 * _ONE_BY_ONE and not self._budget.expired:
            self.offer(layout := self.chain.with_fewer(layout, self.both_penalty(layout)))
        if self.size is None and not self._budget.expired:
            self._try_steps()
        return self.refine(seeds)

    def add_breaks(self, size: int, onwards: bool = False) -> Layout:
        """Add breaks by forward selection, and return the last fit.

        It goes up to `size` or, with `onwards`, past it for as long as more breaks are of use. The
        first few breaks of a zigzag gain nothing, so small gains end the search only once no
        more than noise is left.
        """
        layout = favourite = self.criterion.line
        white, stationary = _noise_rss(self.chain) if onwards else (0.0, np.inf)
        while layout.loss > self.chain.sample.floor and not self._budget.expired:
            favourite = min(favourite, layout, key=self._independent)
            noise = stationary if layout.size >= size else white
            if layout.size >= min(size, favourite.size + _PATIENCE) and layout.rss <= 1.2 * noise:
                break
            self._budget.report(f"{layout.size + 1} break(s)")
            most = layout.size // 2 if onwards and layout.size >= _ONE_BY_ONE else 1
            larger = self.chain.with_more(layout, self.both_penalty(layout), most)
            if larger is None or self._independent.degrees_of_freedom(larger) < 0:
                break
            self.offer(layout := larger)
        return layout

    def refine(self, seeds: Iterable[Ints] = ()) -> Layout:
        """Try the neighbours of the choice, and of any other breaks, until it stays the same."""
        chain = self.chain
        for marks in seeds:
            layout = chain.fit(marks)
            self.offer(layout)
            self.offer(chain.improved(layout, self.both_penalty(layout)))
        previous = None
        while self.choose() is not previous and not self._budget.expired:
            previous = best = self.best
            both_penalty = self.criterion.both_penalty(best)
            if best.size:
                self.offer(chain.improved(best, both_penalty))
                if self.criterion.is_wandering:  # A missed jump can be what looks like wandering.
                    self.offer(chain.improved(best, self._independent.both_penalty(best)))
                worth = self.criterion.loss_to_beat(best, best.size - 1, best.n_both) - best.loss
                self.offer(
                    chain.with_fewer(best, both_penalty, worth if self.size is None else 0.0)
                )
            if best.loss > chain.sample.floor and (larger := chain.with_more(best, both_penalty)):
                self.offer(larger)
        return self.best

    def extend(self, marks: Ints) -> Layout:
        """Move some breaks; unless their number is given, add any that lower the criterion."""
        chain, layout = self.chain, self.chain.fit(marks)
        criterion = self._independent.given(layout)
        layout = chain.improved(layout, criterion.both_penalty(layout)) if layout.size else layout
        while self.size is None and layout.loss > chain.sample.floor:
            larger = chain.with_more(layout, criterion.both_penalty(layout))
            if (
                larger is None
                or criterion.degrees_of_freedom(larger) < 2
                or criterion(larger) >= criterion(layout)
            ):
                break
            layout = larger
        return layout

    def choose(self) -> Layout:
        """Find the layout that the criterion prefers, given the noise that this layout leaves.

        It starts from independent errors, which favour the most breaks. Starting from few would
        take real ones for correlation.
        """
        layouts = list(self.layouts.values())
        if self.size is not None:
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

    def close_ends(self) -> None:
        """From now on, hold the first and the last segment to `min_segment` too."""
        rules = self.chain.rules = replace(self.chain.rules, open_ends=False)
        inner = rules.vacancies(0 * rules.known)
        self.layouts = {key: one for key, one in self.layouts.items() if inner[one.places].all()}
        for size in range(1, min(max(self.layouts)[0], _ONE_BY_ONE)):  # Replace the sizes lost.
            smaller = [one for one in self.layouts.values() if one.size == size - 1]
            if smaller and all(one.size != size for one in self.layouts.values()):
                start = min(smaller, key=self.criterion)
                self.offer(self.chain.with_more(start, self.both_penalty(start)) or start)

    def both_penalty(self, layout: Layout) -> float:
        """Return the penalty for a break of both kinds, under the noise that a layout leaves."""
        return self._independent.given(layout).both_penalty(layout)

    def _try_steps(self) -> None:
        """Offer a shift at every abrupt step. In a staircase, no few of them gain alone."""
        rules, (_, y, w) = self.chain.rules, self.chain.points.T
        kind = SHIFT if SHIFT in rules.kinds else BOTH
        places = abrupt_steps(y, w, max(rules.min_segment, 3))
        if kind not in rules.kinds or len(places) < 3:
            return
        marks = rules.known.copy()
        for place in places[:_MAX_STEPS]:
            if rules.vacancies(marks)[place]:
                marks[place] = kind
        self.offer(self.extend(marks))

    def _packed(self, layout: Layout) -> Layout:
        """Make room for the breaks asked for, where the best few have left none between them."""
        rules, marks = self.chain.rules, self.chain.rules.known.copy()
        for _ in range(self.size or 0):
            if (vacant := rules.vacancies(marks)).any() and not self._budget.expired:
                marks[vacant.argmax()] = rules.kinds[0]
        packed = self.chain.fit(marks)
        self.offer(packed := self.chain.improved(packed, self.both_penalty(packed)))
        return packed if packed.size > layout.size else layout


@lru_cache(maxsize=4096)
def _n_charged(n: int, n_params: int, size: int, n_both: int) -> float:
    """Return the number of parameters as which the shared BIC counts some breaks."""
    n = max(n, 2)
    penalty = Criterion("bic", n).penalty(Complexity(n_params, 2 * size + n_both, size))
    return penalty / math.log(n) - n_params


def _noise_rss(chain: Chain) -> tuple[float, float]:
    """Estimate the sum of squares that no breaks can remove, for white and for correlated noise.

    Differences over a few steps tell it, since breaks disturb only few of them. The second is
    infinite if the series wanders, or is too short to tell.
    """
    _, y, w = chain.points.T
    if len(y) < 60:
        return 0.0, np.inf
    white, near, far = (
        len(y) * robust_scale((y[h:] - y[:-h]) / np.sqrt(1 / w[h:] + 1 / w[:-h])) ** 2
        for h in (1, 2, 8)
    )
    return white, np.inf if far > 2.8 * near else max(near, far)
