"""The fit of ``z = U + (a + b U) (S + C)``: a bounded trend U, a season S and free cycles C."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._core import Season
from .._stats import regress
from .._typing import Floats
from ..regression.growth import GrowthComponent
from ..solvers.cycles import (
    HarmonicProblem,
    Harmonics,
    waves,
)
from ..solvers.growth import GrowthCurve, Model, Sample, refit_curve
from ._season import Pattern

_NO_HARMONICS = Harmonics(np.empty(0), np.empty(0), np.inf)
_NO_PATTERN = Pattern()
#: An amplitude that follows the trend may shrink by this share of its mean, but not change sign.
_MOST_SHRINKAGE = 0.95


@dataclass(frozen=True)
class TrendAndCycle:
    """The trend in the user's units, and the season and the cycle about it.

    Attributes
    ----------
    trend : GrowthCurve
    n_trend_params : int
    mean, spread : float
        The mean and the range, over the data, of what the amplitude follows.
    harmonics : Harmonics
    amplitude_slope : float or None
        How much the relative amplitude grows with `rise`. None holds it at 0.
    amplitude : str
        The amplitude follows time if this is "time", and otherwise the trend. If it is
        "proportional", the slope is not estimated.
    pattern : Pattern
        The season.
    """

    trend: GrowthCurve
    n_trend_params: int
    mean: float
    spread: float
    harmonics: Harmonics = _NO_HARMONICS
    amplitude_slope: float | None = None
    amplitude: str = "trend"
    pattern: Pattern = _NO_PATTERN

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "gain" in state:  # Its name in release 0.1.0.
            state["amplitude_slope"] = state.pop("gain")
        vars(self).update(state)

    @property
    def amplitude_coef(self) -> Floats:
        """The a and b of the relative amplitude ``a + b U``, or ``a + b t`` for a position t."""
        b = (self.amplitude_slope or 0.0) / self.spread
        return np.array([0.0 if b and self.amplitude == "proportional" else 1.0 - b * self.mean, b])

    @property
    def has_free_slope(self) -> bool:
        """Whether `amplitude_slope` is estimated."""
        return self.amplitude_slope is not None and self.amplitude != "proportional"

    @property
    def frequencies(self) -> Floats:
        """The frequencies of the harmonics."""
        return self.harmonics.frequencies

    @property
    def loss(self) -> float:
        """The weighted squared error."""
        return self.harmonics.loss

    def rise(self, t: Floats) -> Floats:
        """Return what the amplitude follows, less its mean and in units of its range."""
        return ((t if self.amplitude == "time" else self.trend(t)) - self.mean) / self.spread

    def envelope(self, t: Floats) -> Floats:
        """Return the relative amplitude, which is 1 on average and never negative."""
        return np.maximum(1.0 + (self.amplitude_slope or 0.0) * self.rise(t), 0.0)

    def cycle(self, t: Floats) -> Floats:
        """Evaluate the cycle."""
        return self.envelope(t) * self.harmonics(t)

    def season(self, t: Floats) -> Floats:
        """Evaluate the season."""
        return self.envelope(t) * self.pattern(t)

    def waves(self, t: Floats) -> Floats:
        """Evaluate the season plus the cycle, at their mean amplitude."""
        return self.harmonics(t) + self.pattern(t)

    def total(self, t: Floats) -> Floats:
        """Evaluate the sum of all three."""
        return self.trend(t) + self.envelope(t) * self.waves(t)

    def season_jacobian(self, t: Floats) -> Floats:
        """Return the derivatives of the season by its coefficients."""
        return self.pattern.season.columns(t) * self.envelope(t)[:, None]

    def cycle_jacobian(self, t: Floats, free: bool) -> Floats:
        """Return columns that span the cycle's derivatives, those by frequency too if `free`."""
        columns = [waves(self.frequencies, t)]
        if free:
            columns.append(self.harmonics.by_frequency(t))
        jacobian = np.hstack(columns) * self.envelope(t)[:, None]
        if not self.has_free_slope:
            return jacobian
        return np.column_stack([jacobian, self.rise(t) * self.waves(t)])


@dataclass(frozen=True)
class Chain:
    """The rows to fit, and the steps of the fit.

    Attributes
    ----------
    t, z, w, covariates : ndarray
        Sorted positions, the levels or rates, weights, and independent, uncentred covariates.
    growth : GrowthComponent
        Unfitted, and set up for times given as positions.
    band : tuple of float
        The frequencies allowed.
    free : bool
        Whether the frequencies are estimated.
    amplitude : {"auto", "constant", "trend", "proportional", "time"}
    season : Season
        The seasonal columns of z.
    taken : tuple of float
        The frequencies that free cycles avoid.
    tolerance : float
        A fit has converged once a step lowers its loss by less than this share.
    """

    t: Floats
    z: Floats
    w: Floats
    covariates: Floats
    growth: GrowthComponent
    band: tuple[float, float]
    free: bool
    amplitude: str
    season: Season = field(default_factory=Season)
    taken: tuple[float, ...] = ()
    tolerance: float = 1e-5

    def fit_trend(self, target: Floats, columns: Floats, curve: str | None = None) -> TrendAndCycle:
        """Fit a trend beside some linear terms; the cycle is left empty."""
        growth = self.growth if curve is None else self.growth.with_params(curve=curve)
        return self.about(*growth.best_curve(np.column_stack([self.t, columns]), target, self.w))

    def about(self, trend: GrowthCurve, n_params: int) -> TrendAndCycle:
        """Return a trend without a cycle."""
        values = self.t if self.amplitude == "time" else trend(self.t)
        mean = float(self.w @ values / self.w.sum())
        spread = float(np.ptp(values)) or np.inf
        return TrendAndCycle(trend, n_params, mean, spread, amplitude=self.amplitude)

    def problem(self, fit: TrendAndCycle) -> HarmonicProblem:
        """Return the problem of fitting harmonics to what the trend leaves."""
        residuals, envelope = self.z - fit.trend(self.t), fit.envelope(self.t)
        fixed = np.hstack([self.covariates, self._season_columns * envelope[:, None]])
        return HarmonicProblem(self.t, residuals, self.w, fixed, envelope, self.band, self.taken)

    def covariate_coef(self, fit: TrendAndCycle) -> Floats:
        """Return the coefficients of the covariates, given the trend and the cycle."""
        return self.problem(fit).fixed_coef(fit.harmonics)[: self.covariates.shape[1]]

    def covariate_effect(self, fit: TrendAndCycle) -> Floats:
        """Return what the covariates add to each row."""
        return self.covariates @ self.covariate_coef(fit)

    def fit_cycle(
        self, fit: TrendAndCycle, frequencies: Floats, slope: float | None
    ) -> TrendAndCycle:
        """Fit harmonics about the trend from given starts, by turns with any amplitude slope."""
        fit = self._fit_waves(self._with_slope(fit, slope), frequencies)
        for _ in range(3 if fit.has_free_slope else 0):
            fit = self._fit_waves(self._with_best_slope(fit), fit.frequencies)
        return fit

    def improve(self, fit: TrendAndCycle, curve: str | None = None) -> TrendAndCycle:
        """Take a Gauss-Newton step on the whole model.

        The trend is refitted with the cycle's derivatives as covariates, and then the cycle.
        A season has many columns and is nearly orthogonal to the trend, so it is just subtracted.
        """
        columns = np.hstack([self.covariates, fit.cycle_jacobian(self.t, self.free)])
        trend = self.fit_trend(self.z - fit.season(self.t), columns, curve)
        return self.fit_cycle(trend, fit.frequencies, fit.amplitude_slope)

    def refine(self, fit: TrendAndCycle) -> TrendAndCycle:
        """Improve the fit until it converges. The curve is chosen anew in the first two steps."""
        for step in range(12):
            new = self.improve(fit, fit.trend.name if step >= 2 else None)
            converged = new.loss > fit.loss * (1 - self.tolerance)
            fit = new if new.loss < fit.loss else fit
            if converged:
                break
        return fit

    def _with_slope(self, fit: TrendAndCycle, slope: float | None) -> TrendAndCycle:
        """Set the amplitude's slope, as far as the kind of amplitude and its sign allow."""
        if slope is not None and self.amplitude == "proportional":
            slope = fit.spread / fit.mean if fit.mean and np.isfinite(fit.spread) else 0.0
        elif slope is not None:
            shrinkage = float(np.max(-slope * fit.rise(self.t)))
            slope *= _MOST_SHRINKAGE / max(shrinkage, _MOST_SHRINKAGE)
        return replace(fit, amplitude_slope=slope)

    def _with_best_slope(self, fit: TrendAndCycle) -> TrendAndCycle:
        """Estimate the amplitude's slope, given the trend and the shape of the waves."""
        wave, residuals = fit.waves(self.t), self.z - fit.trend(self.t)
        coef = regress([wave, wave * fit.rise(self.t), *self.covariates.T], residuals, self.w)
        slope = float(coef[1] / coef[0]) if coef[0] > 0 else fit.amplitude_slope
        return self._with_slope(fit, slope)

    def _fit_waves(
        self, fit: TrendAndCycle, frequencies: Floats, tolerance: float = 1e-11
    ) -> TrendAndCycle:
        """Fit the season and the harmonics, given the trend and the envelope."""
        problem = self.problem(fit)
        harmonics = problem.polish(frequencies, tolerance) if self.free else problem.at(frequencies)
        if not len(self.season.periods):
            return replace(fit, harmonics=harmonics)
        coef = problem.fixed_coef(harmonics)[self.covariates.shape[1] :]
        return replace(fit, harmonics=harmonics, pattern=Pattern(self.season, coef))

    @cached_property
    def _season_columns(self) -> Floats:
        return self.season.columns(self.t)


@dataclass(frozen=True, kw_only=True)
class RefitChain(Chain):
    """The steps of a fit that starts near its answer, as that of a resample does.

    The curve is not chosen anew, and the amplitude's slope and the waves get one turn a step.

    Attributes
    ----------
    model : Model
        The curve, with its known levels in the units of z.
    """

    model: Model

    @classmethod
    def of(cls, chain: Chain, model: Model) -> Self:
        """Hold a chain to one curve."""
        same = {each.name: getattr(chain, each.name) for each in fields(Chain)}
        # A twentieth of one residual variance matters to no interval.
        return replace(cls(**same, model=model), tolerance=0.05 / len(chain.t))

    def improve(self, fit: TrendAndCycle, curve: str | None = None) -> TrendAndCycle:
        """Take a Gauss-Newton step on the whole model, whose curve is always that of `model`."""
        columns = np.hstack([self.covariates, fit.cycle_jacobian(self.t, self.free)])
        sample = Sample(self.t, self.z - fit.season(self.t), self.w, columns)
        trend = refit_curve(sample, self.model, fit.trend, 1e-3 * self.tolerance)
        new = self._with_slope(self.about(trend, self.model.n_params), fit.amplitude_slope)
        if new.has_free_slope:
            new = self._with_best_slope(replace(new, harmonics=fit.harmonics, pattern=fit.pattern))
        return self._fit_waves(new, fit.frequencies, 0.1 * self.tolerance)
