"""The fitted formula of a `GrowthCycleDecomposition`, as a function of time."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._core import Scaling, format_sum
from .._typing import Floats
from ..regression.growth import GrowthComponent
from ._chain import TrendAndCycle
from ._period_search import harmonic_terms
from ._rates import integrate


@dataclass(frozen=True)
class GrowthCycleFormula:
    """A trend and its cycles. Times are positions, covariates are scaled, and y is the user's.

    Attributes
    ----------
    fit : TrendAndCycle
        The model of z, which is the levels or the rates.
    growth : GrowthComponent
        The fitted trend, and the other curves that were tried.
    scaling : Scaling
    covariate_coef : ndarray
        In the user's units.
    free_periods : bool
        Whether the periods were estimated.
    log_starts : ndarray of shape (2,) or None
        For rates, the logs of the trend and of the whole formula at position 0.
    """

    fit: TrendAndCycle
    growth: GrowthComponent
    scaling: Scaling
    covariate_coef: Floats
    free_periods: bool
    log_starts: Floats | None = None

    def __call__(self, t: Floats, covariates: Floats) -> Floats:
        """Evaluate the sum of the `parts`."""
        return np.sum(list(self.parts(t, covariates).values()), axis=0)

    def parts(self, t: Floats, covariates: Floats) -> dict[str, Floats]:
        """Evaluate the trend, the cycle and the effect of any covariates, all as levels."""
        if self.log_starts is not None:
            trend, total = np.exp(np.clip(self.log_starts[:, None] + self._logs(t), -300, 300))
            return {"trend": trend, "cycle": total - trend}
        parts = {"trend": self.fit.trend(t), "cycle": self.fit.cycle(t)}
        if covariates.shape[1]:
            parts["covariates"] = self.scaling.user_covariates(covariates) @ self.covariate_coef
        return parts

    def integrated_to(self, t: Floats, logs: Floats, w: Floats) -> Self:
        """Take z as rates, with the constants of integration that best fit the logs of y."""
        return replace(self, log_starts=(logs - self._logs(t)) @ w / w.sum())

    def jacobian(self, t: Floats) -> Floats:
        """Return columns that span the derivatives of z by the trend's and cycle's parameters."""
        by_trend = self.fit.trend.jacobian(t)[:, self.growth.estimated_columns]
        return np.hstack([by_trend, self.fit.cycle_jacobian(t, self.free_periods)])

    def integral(self, rates: Callable[[Floats], Floats], t: Floats) -> Floats:
        """Integrate a function of position over the user's time, from position 0."""
        return self.scaling.axis.span * integrate(rates, t, self.fit.frequencies)

    def equation(self, digits: int) -> str:
        """Write y in terms of the trend U and the cycle C, and then those two."""
        scaling, (a, b) = self.scaling, self.fit.amplitude_coef
        z, lines = "U", [f"U = {self.growth.formula(digits)}"]
        if len(self.fit.frequencies):
            more = digits + int(np.log10(max(abs(a), 1.0)))
            z += f" + maximum({format_sum([(a, ''), (b, 'U')], more)}, 0)*C" if b else " + C"
            cycle = harmonic_terms(self.fit.harmonics, 1.0, scaling, digits)
            lines.append(f"C = {format_sum(cycle, digits)}")
        z = format_sum(zip(self.covariate_coef, scaling.covariate_names, strict=True), digits, z)
        if self.log_starts is not None:
            factor = np.exp(self.log_starts[1])
            start = 0.0 - scaling.axis.origin * scaling.axis.span
            z = f"{factor:.{digits}g}*exp(integral of {z} from {start:.15g} to t)"
        return "\n".join([f"{scaling.y_name} = {z}", *lines])

    def _logs(self, t: Floats) -> Floats:
        """Return the integrals of the trend's rate and of the whole rate, as rows."""
        return np.array([self.integral(rate, t) for rate in (self.fit.trend, self.fit.total)])
