"""The fit of ``z = U + (a + b U) C``: a bounded trend U, and harmonics C."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._core import TrainingData
from .._stats import AR1, merge_times, regress
from .._typing import Floats
from ..regression.growth import GrowthComponent
from ..solvers.cycles import (
    MIN_PERIODS,
    HarmonicProblem,
    Harmonics,
    period_average,
    usual_step,
    waves,
)
from ..solvers.growth import GrowthCurve
from ..solvers.smoothing import MIN_TIMES, difference_noise, smooth
from ._period_search import PeriodSearch
from ._periods import shift_minima

_NO_HARMONICS = Harmonics(np.empty(0), np.empty(0), np.inf)
#: An amplitude that follows the trend may shrink by this share of its mean, but not change sign.
_MOST_SHRINKAGE = 0.95


@dataclass(frozen=True)
class TrendAndCycle:
    """The trend in the user's units, and the cycle about it.

    Attributes
    ----------
    trend : GrowthCurve
    n_trend_params : int
    mean, spread : float
        The mean and the range of the trend over the data.
    harmonics : Harmonics
    amplitude_slope : float or None
        How much the relative amplitude grows with `rise`. None holds it at 0.
    """

    trend: GrowthCurve
    n_trend_params: int
    mean: float
    spread: float
    harmonics: Harmonics = _NO_HARMONICS
    amplitude_slope: float | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "gain" in state:  # Its name in release 0.1.0.
            state["amplitude_slope"] = state.pop("gain")
        vars(self).update(state)

    @property
    def amplitude_coef(self) -> Floats:
        """The a and b of the relative amplitude ``a + b U``."""
        b = (self.amplitude_slope or 0.0) / self.spread
        return np.array([1.0 - b * self.mean, b])

    @property
    def frequencies(self) -> Floats:
        """The frequencies of the harmonics."""
        return self.harmonics.frequencies

    @property
    def loss(self) -> float:
        """The weighted squared error."""
        return self.harmonics.loss

    def rise(self, t: Floats) -> Floats:
        """Return the trend less its mean over the data, in units of its range there."""
        return (self.trend(t) - self.mean) / self.spread

    def envelope(self, t: Floats) -> Floats:
        """Return the relative amplitude of the cycle, which is 1 on average and never negative."""
        return np.maximum(1.0 + (self.amplitude_slope or 0.0) * self.rise(t), 0.0)

    def cycle(self, t: Floats) -> Floats:
        """Evaluate the cycle."""
        return self.envelope(t) * self.harmonics(t)

    def total(self, t: Floats) -> Floats:
        """Evaluate the trend plus the cycle."""
        return self.trend(t) + self.cycle(t)

    def cycle_jacobian(self, t: Floats, free: bool) -> Floats:
        """Return columns that span the cycle's derivatives, those by frequency too if `free`."""
        columns = [waves(self.frequencies, t)]
        if free:
            columns.append(self.harmonics.by_frequency(t))
        jacobian = np.hstack(columns) * self.envelope(t)[:, None]
        if self.amplitude_slope is None:
            return jacobian
        return np.column_stack([jacobian, self.rise(t) * self.harmonics(t)])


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
    """

    t: Floats
    z: Floats
    w: Floats
    covariates: Floats
    growth: GrowthComponent
    band: tuple[float, float]
    free: bool

    def fit_trend(self, target: Floats, columns: Floats, curve: str | None = None) -> TrendAndCycle:
        """Fit a trend beside some linear terms; the cycle is left empty."""
        growth = self.growth if curve is None else self.growth.with_params(curve=curve)
        return self.about(*growth.best_curve(np.column_stack([self.t, columns]), target, self.w))

    def about(self, trend: GrowthCurve, n_params: int) -> TrendAndCycle:
        """Return a trend without a cycle."""
        values = trend(self.t)
        mean = float(self.w @ values / self.w.sum())
        return TrendAndCycle(trend, n_params, mean, float(np.ptp(values)) or np.inf)

    def problem(self, fit: TrendAndCycle) -> HarmonicProblem:
        """Return the problem of fitting harmonics to what the trend leaves."""
        residuals = self.z - fit.trend(self.t)
        return HarmonicProblem(
            self.t, residuals, self.w, self.covariates, fit.envelope(self.t), self.band
        )

    def covariate_coef(self, fit: TrendAndCycle) -> Floats:
        """Return the coefficients of the covariates, given the trend and the cycle."""
        return self.problem(fit).fixed_coef(fit.harmonics)

    def covariate_effect(self, fit: TrendAndCycle) -> Floats:
        """Return what the covariates add to each row."""
        return self.covariates @ self.covariate_coef(fit)

    def fit_cycle(
        self, fit: TrendAndCycle, frequencies: Floats, slope: float | None
    ) -> TrendAndCycle:
        """Fit harmonics about the trend from given starts, by turns with any amplitude slope."""
        rise = fit.rise(self.t)
        for _ in range(1 if slope is None else 4):
            if slope is not None:
                slope *= _MOST_SHRINKAGE / max(float(np.max(-slope * rise)), _MOST_SHRINKAGE)
            problem = self.problem(fit := replace(fit, amplitude_slope=slope))
            harmonics = problem.polish(frequencies) if self.free else problem.at(frequencies)
            fit, frequencies = replace(fit, harmonics=harmonics), harmonics.frequencies
            if slope is not None:
                wave = harmonics(self.t)
                coef = regress([wave, wave * rise, *self.covariates.T], problem.y, self.w)
                slope = float(coef[1] / coef[0]) if coef[0] > 0 else slope
        return fit

    def improve(self, fit: TrendAndCycle, curve: str | None = None) -> TrendAndCycle:
        """Take a Gauss-Newton step on the whole model.

        The trend is refitted with the cycle's derivatives as covariates, and then the cycle.
        """
        columns = np.hstack([self.covariates, fit.cycle_jacobian(self.t, self.free)])
        trend = self.fit_trend(self.z, columns, curve)
        return self.fit_cycle(trend, fit.frequencies, fit.amplitude_slope)

    def refine(self, fit: TrendAndCycle) -> TrendAndCycle:
        """Improve the fit until it settles. The curve is chosen anew in the first two steps."""
        for step in range(12):
            new = self.improve(fit, fit.trend.name if step >= 2 else None)
            settled = new.loss > fit.loss * (1 - 1e-5)
            fit = new if new.loss < fit.loss else fit
            if settled:
                break
        return fit


class Split(NamedTuple):
    """The fit chosen, all sizes tried, and what was taken from each row of z to fit the trend."""

    fit: TrendAndCycle
    path: list[TrendAndCycle]
    removed: Floats
    near_period: float


@dataclass(frozen=True)
class CycleSearch:
    """Chooses the number of cycles, and whether their amplitude follows the trend.

    Attributes
    ----------
    chain : Chain
    search : PeriodSearch
    data : TrainingData
    amplitude : {"auto", "constant", "trend"}
    joint : bool
        Whether the trend is refitted with each set of cycles, or fitted to the technical trend.
    on_rates : bool
    least_amplitude : float
        "auto" takes a sinusoid only if its amplitude is at least this times its frequency.
    """

    chain: Chain
    search: PeriodSearch
    data: TrainingData
    amplitude: str
    joint: bool
    on_rates: bool
    least_amplitude: float

    def run(self) -> Split:
        """Fit a trend, and then ever more cycles."""
        chain, search = self.chain, self.search
        first = chain.fit_cycle(chain.fit_trend(chain.z, chain.covariates), np.empty(0), None)
        removed, near_period = np.zeros_like(chain.z), np.nan
        if not self.joint:
            removed, near_period = self._oscillation(first)
            trend = chain.fit_trend(chain.z - removed, chain.covariates)
            first = chain.fit_cycle(trend, np.empty(0), None)

        if search.given is None:
            most = min(self.data.n_times, self.data.n_points - chain.covariates.shape[1] - 1)
            fit, path = search.grow(first, self._extend, self.score, most - first.n_trend_params)
        else:
            fit = self._settle(first, search.given)
            path = [fit]
        return Split(fit, path, fit.cycle(chain.t) if self.joint else removed, near_period)

    def score(self, fit: TrendAndCycle) -> float:
        """Return the criterion. Below a millionth of the spread, errors count as none.

        Correlated noise wanders like a slow cycle. So errors in levels may also be scored as a
        first-order autoregression, at the price of one parameter.
        """
        chain, n_cycles = self.chain, len(fit.frequencies)
        floor = len(chain.z) * (max(self.data.resolution, 1e-6) * (np.std(chain.z) or 1.0)) ** 2
        others = fit.n_trend_params + chain.covariates.shape[1] + (fit.amplitude_slope is not None)
        independent = self.search.score(max(fit.loss, floor), n_cycles, others)
        if self.on_rates:
            return independent
        errors = np.sqrt(chain.w) * (chain.z - fit.total(chain.t) - chain.covariate_effect(fit))
        loss = max(fit.loss * (1 - AR1.estimate(errors).clipped().rho ** 2), floor)
        return min(independent, self.search.score(loss, n_cycles, others + 1))

    def _oscillation(self, fit: TrendAndCycle) -> tuple[Floats, float]:
        """Return z less its technical trend, and the period averaged over; 0 and NaN if none."""
        chain, given = self.chain, self.search.given
        t, z, w, place = merge_times(chain.t, chain.z - chain.covariate_effect(fit), chain.w)
        if len(t) < MIN_TIMES or chain.band[0] > chain.band[1]:
            periods = np.empty(0)
        elif given is not None:
            periods = np.sort(1 / given)[::-1]
        else:
            residuals = z - fit.trend(t)
            denoised = smooth(t, residuals, w, difference_noise(t, residuals, w)).derivative()
            periods = shift_minima(t, denoised, chain.band)
        periods = periods[(periods <= 1 / MIN_PERIODS) & (periods >= 1.99 * usual_step(t))]
        if len(periods) == 0:
            return np.zeros_like(chain.z), np.nan
        return (z - period_average(t, z, periods[0], corrected=True))[place], float(periods[0])

    def _extend(self, fit: TrendAndCycle) -> TrendAndCycle | None:
        harmonics = self.chain.problem(fit).extend(fit.frequencies)
        if harmonics is None:
            return None
        fit = self._settle(fit, harmonics.frequencies)
        faint = np.any(fit.harmonics.amplitudes < self.least_amplitude * fit.frequencies)
        return None if faint and self.search.n_periods == "auto" else fit

    def _settle(self, fit: TrendAndCycle, frequencies: Floats) -> TrendAndCycle:
        slopes: list[float | None] = [] if self.amplitude == "trend" else [None]
        if self.amplitude != "constant":
            slopes.append(fit.amplitude_slope or 0.0)
        fits = [self.chain.fit_cycle(fit, frequencies, slope) for slope in slopes]
        return min(map(self.chain.refine, fits) if self.joint else fits, key=self.score)
