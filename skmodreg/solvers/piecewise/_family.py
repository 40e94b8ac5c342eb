"""Models of growing size on one series, and what is known of each size."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from ..._stats import Loss
from ..._typing import Floats
from ..runtime import Budget
from ..search import RELATIVE_TOLERANCE, Series
from ._polyline import Polyline


class ProofFailure(StrEnum):
    """Why the MILP's proof cannot be trusted."""

    BIG_M_BINDS = "big_m_binds"
    BIG_M_TOO_LARGE = "big_m_too_large"
    CHECK_FAILED = "check_failed"  # the formula does not attain the loss that the solver claims


@dataclass(frozen=True)
class Fit:
    """A fit in scaled units. Its loss comes from its residuals, never from a solver."""

    size: int
    trend: Polyline
    covariate_coef: Floats
    residuals: Floats
    loss: float


class Family(ABC):
    """A kind of model and its solver. It remembers the best fit and bound of each size.

    Parameters
    ----------
    series : Series
    loss : Loss
    floor : float
        A loss no greater than this is an exact fit.
    tolerance : float
        Losses closer than this, plus the relative tolerance, count as equal.

    Attributes
    ----------
    proof_failures : dict
        For each size whose proof cannot be trusted, the reason.
    """

    #: A fit is proven if its bound is this close to its loss, or 100 tolerances close.
    relative_gap = 1e-7
    #: The least size.
    min_size = 0
    #: Whether `start` finds a good fit of the size itself, and not just a smaller one.
    has_quick_fits = True
    #: Whether it has `search_all`, and so can rule out all sizes at about the cost of one.
    compares_all_sizes = False
    #: The bound on the model's inner values within which proofs hold, if there is one.
    big_m = np.inf

    def __init__(self, series: Series, loss: Loss, floor: float, tolerance: float) -> None:
        self.series, self.loss, self.tolerance = series, loss, tolerance
        self.floor = max(
            floor, len(series.y) * (1e-11 if loss.is_robust else 1e-20) * series.w.min()
        )
        self.proof_failures: dict[int, ProofFailure] = {}
        #: How much more work a node takes than on a short series.
        self.effort = max(1.0, len(series.y) / (200 if loss.is_robust else 2000))
        self.fits: dict[int, Fit] = {}
        self.bounds: dict[int, float] = {}

    @abstractmethod
    def start(self, size: int, budget: Budget) -> None:
        """Record a good fit of at most this size, at little cost."""

    @abstractmethod
    def search(self, size: int, cutoff: float, budget: Budget, max_work: float) -> float:
        """Record the best fit of a size if it is below `cutoff`; return a bound for that size."""

    @abstractmethod
    def contains_smaller(self, size: int) -> bool:
        """Tell whether the search of a size covers the size below it."""

    def survey(  # noqa: B027
        self, max_size: int, score: Callable[[float, int], float], budget: Budget
    ) -> None:
        """Prepare a choice of the size. `score` gives the criterion of a loss at a size."""

    def search_all(self, cutoffs: Callable[[], Floats], budget: Budget, max_work: float) -> None:
        """Search every size from 0 up for a fit below its cutoff, if `compares_all_sizes`.

        `cutoffs` returns the current ones, which fall as better fits are recorded.
        """
        raise NotImplementedError

    def open_sizes(self, cutoffs: Floats) -> list[int]:
        """Return the sizes that may still have a fit below their cutoff."""
        bounds = [min(self.bounds.get(size, 0.0), cutoff) for size, cutoff in enumerate(cutoffs)]
        return [
            size for size, bound in enumerate(bounds) if not self.is_proven(cutoffs[size], bound)
        ]

    def record(self, fit: Fit) -> None:
        """Keep a fit if it is the best of its size."""
        if fit.size not in self.fits or fit.loss < self.fits[fit.size].loss:
            self.fits[fit.size] = fit

    def best(self, size: int) -> Fit:
        """Return the best fit so far of at most this size; of equal ones, the smallest."""
        losses = {k: fit.loss for k, fit in self.fits.items() if k <= size}
        limit = self.up_to(max(min(losses.values()), self.floor))
        return self.fits[min([k for k, loss in losses.items() if loss <= limit])]

    def improve(self, size: int, cutoff: float, budget: Budget, max_work: float = np.inf) -> None:
        """Search a size for a fit below `cutoff`, unless the answer is known."""
        known = self.bounds.get(size, 0.0)
        if size in self.fits:
            cutoff = min(cutoff, self.below(self.fits[size].loss))
        if known < self.below(cutoff):
            self.bounds[size] = max(known, self.search(size, cutoff, budget, max_work))

    def lower_bound(self, size: int) -> float:
        """Return what is proven of all fits of at most this size."""
        bound, larger = self.bounds.get(size, 0.0), size
        while self.contains_smaller(larger + 1) and larger + 1 in self.bounds:
            larger += 1
            bound = max(bound, self.bounds[larger])
        if size > self.min_size and not self.contains_smaller(size):
            return min(bound, self.lower_bound(size - 1))
        return bound

    def safe_bound(self, bound: float) -> float:
        """Lower a bound by what rounding may have added, so that no computed loss is below it."""
        return max(self.below(bound), 0.0) if bound > self.floor else 0.0

    def is_proven(self, loss: float, bound: float) -> bool:
        """Tell whether a loss and a lower bound meet."""
        return (
            loss <= self.floor
            or abs(loss - bound) <= self.relative_gap * loss + 100 * self.tolerance
        )

    def below(self, loss: float) -> float:
        """Return the cutoff that admits only what is really better than a loss."""
        return loss * (1 - RELATIVE_TOLERANCE) - self.tolerance

    def up_to(self, loss: float) -> float:
        """Return the cutoff that also admits what ties with a loss."""
        return loss * (1 + RELATIVE_TOLERANCE) + self.tolerance

    def measure(self, size: int, trend: Polyline, covariate_coef: Floats) -> Fit:
        """Compute the residuals and the loss of a trend."""
        series = self.series
        residuals = (
            series.y
            - np.interp(series.t, trend.knots, trend.values)
            - series.covariates @ covariate_coef
        )
        return Fit(
            size, trend, covariate_coef, residuals, self.loss.value(residuals, 0.0, series.w)
        )
