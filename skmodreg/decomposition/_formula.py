"""The fitted formula of a `GrowthCycleDecomposition`, as a function of time."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from .._core import Scaling, digits_for, format_sum
from .._typing import Floats
from ..regression.growth import GrowthComponent
from ._chain import TrendAndCycle
from ._period_search import harmonic_terms
from ._rates import integrate
from ._season import Pattern


@dataclass(frozen=True)
class GrowthCycleFormula:
    """A trend, season and cycles. Times are positions, covariates scaled, and y the user's.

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
    log_pattern : Pattern
        For rates, the season of the logs, which was taken out before the rates were.
    """

    fit: TrendAndCycle
    growth: GrowthComponent
    scaling: Scaling
    covariate_coef: Floats
    free_periods: bool
    log_starts: Floats | None = None
    log_pattern: Pattern = field(default_factory=Pattern)

    @property
    def on_rates(self) -> bool:
        """Whether z is the growth rate."""
        return self.log_starts is not None

    @property
    def pattern(self) -> Pattern:
        """The season, of the levels or of their logs."""
        return self.log_pattern or self.fit.pattern

    def __call__(self, t: Floats, covariates: Floats) -> Floats:
        """Evaluate the sum of the `parts`."""
        return np.sum(list(self.parts(t, covariates).values()), axis=0)

    def parts(self, t: Floats, covariates: Floats) -> dict[str, Floats]:
        """Evaluate the trend, any season, the cycle and any covariates' effect, all as levels."""
        fit = self.fit
        if self.log_starts is None:
            trend, season, cycle = fit.trend(t), fit.season(t), fit.cycle(t)
        else:
            trend, total = np.exp(np.clip(self.log_starts[:, None] + self._logs(t), -300, 300))
            season, cycle = total * np.expm1(self.log_pattern(t)), total - trend
        parts = {"trend": trend, "season": season, "cycle": cycle}
        if not self.pattern:
            del parts["season"]
        if covariates.shape[1]:
            parts["covariates"] = self.scaling.user_covariates(covariates) @ self.covariate_coef
        return parts

    def integrated_to(self, t: Floats, logs: Floats, w: Floats) -> Self:
        """Take z as rates, with the constants of integration that best fit the logs of y."""
        return replace(self, log_starts=(logs - self.log_pattern(t) - self._logs(t)) @ w / w.sum())

    def jacobian(self, t: Floats) -> Floats:
        """Return columns that span the derivatives of z by the parameters that were estimated."""
        by_trend = self.fit.trend.jacobian(t)[:, self.growth.estimated_columns]
        by_cycle = self.fit.cycle_jacobian(t, self.free_periods)
        return np.hstack([by_trend, self.fit.season_jacobian(t), by_cycle])

    def cycles(self, t: Floats) -> tuple[Floats, Floats]:
        """Return the periods and the amplitudes, over some times, of the seasons and the cycles."""
        periods = np.append(
            self.pattern.season.periods, self.scaling.axis.span / self.fit.frequencies
        )
        return periods, np.append(self.pattern.amplitudes(t), self.fit.harmonics.amplitudes)

    @property
    def amplitude_coef(self) -> Floats:
        """The a and b of the relative amplitude ``a + b U``, or ``a + b t`` in the user's time."""
        (a, b), axis = self.fit.amplitude_coef, self.scaling.axis
        return np.array(
            [a + b * axis.origin, b / axis.span] if self.fit.amplitude == "time" else [a, b]
        )

    def integral(self, rates: Callable[[Floats], Floats], t: Floats) -> Floats:
        """Integrate a function of position over the user's time, from position 0."""
        return self.scaling.axis.span * integrate(rates, t, self.fit.frequencies)

    def equation(self, digits: int) -> str:
        """Write y in terms of the trend U, the season S and the cycle C, and then those."""
        scaling, terms = self.scaling, {}
        if self.pattern:
            terms["S"] = list(
                zip(self.pattern.coef, self.pattern.season.names(scaling.axis), strict=True)
            )
        if len(self.fit.frequencies):
            terms["C"] = harmonic_terms(self.fit.harmonics, 1.0, scaling, digits)
        lines = [f"U = {self.growth.formula(digits)}"]
        lines += [f"{name} = {format_sum(own, digits)}" for name, own in terms.items()]
        z = self._with_waves([name for name in terms if name == "C" or self.fit.pattern], digits)
        z = format_sum(zip(self.covariate_coef, scaling.covariate_names, strict=True), digits, z)
        if self.log_starts is not None:
            factor = np.exp(self.log_starts[1])
            start = 0.0 - scaling.axis.origin * scaling.axis.span
            z = f"{factor:.{digits}g}*exp(integral of {z} from {start:.15g} to t)"
        if self.log_pattern:
            z += "*exp(S)"
        return "\n".join([f"{scaling.y_name} = {z}", *lines])

    def _with_waves(self, names: list[str], digits: int) -> str:
        """Write the trend plus some waves, under their envelope."""
        (a, b), waves = self.amplitude_coef, " + ".join(names)
        if not (names and b):
            return " + ".join(["U", *names])
        follows = "t" if self.fit.amplitude == "time" else "U"
        envelope = format_sum([(a, ""), (b, follows)], digits_for(digits, a))
        return f"U + maximum({envelope}, 0)*{waves if len(names) == 1 else f'({waves})'}"

    def _logs(self, t: Floats) -> Floats:
        """Return the integrals of the trend's rate and of the whole rate, as rows."""
        return np.array([self.integral(rate, t) for rate in (self.fit.trend, self.fit.total)])
