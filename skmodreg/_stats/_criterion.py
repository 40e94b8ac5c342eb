"""The information criterion by which every model compares its sizes."""

import math
from dataclasses import dataclass

import numpy as np

from .._typing import Floats
from ._ar1 import AR1
from ._loss import SQUARED, Loss
from ._times import TimeGroups


@dataclass(frozen=True)
class Complexity:
    """The parameters of a model.

    Attributes
    ----------
    n_params : float
        Those of the model without breaks.
    n_break_params : int
        Those that its breaks add, their times included.
    n_breaks : int
        The number of breaks, or layers, whose time was searched for.
    """

    n_params: float
    n_break_params: int = 0
    n_breaks: int = 0


@dataclass(frozen=True)
class Criterion:
    """Minus twice the log likelihood plus a penalty, in the user's units.

    For least squares without breaks, "bic" is the textbook ``n log(S / n) + p log(n)``. So the
    same fit has the same value in every model, and fits of one series under one loss compare.

    Breaks pay more, or noise would be given some. The time of a break is the best of many, so
    it counts twice; and their charge grows as the degrees of freedom run out, as in AICc.

    Attributes
    ----------
    name : {"bic", "bic_ar1", "aic", "aicc"}
        "bic_ar1" takes the errors as AR(1), whose coefficient is one more parameter.
    n : float
        The number of observations.
    loss : Loss
    floor : float
        A loss below this is an exact fit, and counts as this.
    y_scale : float
        The user's target is the one that was fitted times this, plus a constant.
    """

    name: str
    n: float
    loss: Loss = SQUARED
    floor: float = 0.0
    y_scale: float = 1.0

    @property
    def allows_for_correlation(self) -> bool:
        """Whether the errors are taken as AR(1)."""
        return self.name == "bic_ar1"

    def __call__(self, loss: float, complexity: Complexity) -> float:
        """Return the criterion of a fit with this loss, for independent errors."""
        misfit = self._weight * math.log(max(loss, self.floor, 1e-300) / self.n)
        return misfit + 2 * self.n * math.log(self.y_scale) + self.penalty(complexity)

    def correlation_term(self, residuals: Floats, groups: TimeGroups) -> float:
        """Return what "bic_ar1" adds for a fit with these residuals; 0 for other criteria.

        It is negative where the innovations of an AR(1) process are much smaller than the errors.
        """
        w = groups.w
        if not self.allows_for_correlation or self.loss.value(residuals, 0.0, w) <= self.floor:
            return 0.0
        errors = (residuals - w @ residuals / w.sum()) * np.sqrt(w)
        process = AR1.estimate(errors, groups)
        innovations = process.whiten(errors, groups)
        share = max(innovations @ innovations / (errors @ errors), 1e-300) if errors.any() else 1.0
        return self.loss.power / 2 * self._weight * math.log(share) + process.log_determinant

    def degrees_of_freedom(self, complexity: Complexity) -> float:
        """Return what is left after the parameters and the variance have been estimated."""
        used = complexity.n_params + complexity.n_break_params + self.allows_for_correlation
        return self.n - used - 1

    def penalty(self, complexity: Complexity) -> float:
        """Return the charge for the parameters."""
        each = 2.0 if self.name in ("aic", "aicc") else math.log(self.n)
        left = self.degrees_of_freedom(complexity)
        plain = float(complexity.n_params + self.allows_for_correlation)
        if self.name == "aicc":
            plain *= self.n / max(left, 0.5)
        for_breaks = (complexity.n_break_params + complexity.n_breaks) * self.n / max(left, 1.0)
        return each * (plain + for_breaks)

    def break_even(self, rival: Complexity, own: Complexity) -> float:
        """Return the ratio of a model's loss to a rival's at which their criteria are equal."""
        return math.exp(min((self.penalty(rival) - self.penalty(own)) / self._weight, 500.0))

    @property
    def _weight(self) -> float:
        return self.n * self.loss.likelihood_weight
