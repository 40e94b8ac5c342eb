"""The choice of the cycles of a decomposition, and of its technical trend."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._core import TrainingData
from .._stats import merge_times
from .._typing import Floats, Ints
from ..regression.growth import GrowthComponent
from ..solvers.cycles import (
    MIN_PERIODS,
    SEPARATION,
    period_average,
    usual_step,
    waves,
)
from ..solvers.smoothing import MIN_TIMES, difference_noise, smooth
from ._chain import Chain, TrendAndCycle
from ._error_models import equivalent_losses
from ._formula import GrowthCycleFormula
from ._period_search import PeriodSearch, selection_table
from ._periods import shift_minima
from ._rates import stand_out
from ._season import SIDEBAND, FoundSeason, Pattern

_STRONG_EVIDENCE = 6.0
#: A free cycle that the data hold fewer times than this is doubtful.
FEW_REPEATS = 2.95
#: Errors below this share of the spread only tell where the search stopped.
_EXACT = 1e-6
#: The shift function takes too long on more times, unless a technical trend was asked for.
_MAX_SHIFTED = 20_000


@dataclass(frozen=True)
class CycleSearch:
    """Chooses the number of cycles, and whether their amplitude follows the trend.

    Attributes
    ----------
    chain : Chain
    search : PeriodSearch
    data : TrainingData
    found : FoundSeason
        The seasons that are fitted.
    joint : bool
        Whether the trend is refitted with each set of cycles, or fitted to the technical trend.
    on_rates : bool
    least_amplitude : float
        "auto" takes a sinusoid only if its amplitude is at least this times its frequency.
    log_pattern : Pattern
        For rates, the season of the logs, which was taken out before the rates were.
    """

    chain: Chain
    search: PeriodSearch
    data: TrainingData
    found: FoundSeason
    joint: bool
    on_rates: bool
    least_amplitude: float
    log_pattern: Pattern

    def run(self) -> "Split":
        """Fit a trend, and then ever more cycles."""
        chain, search = self.chain, self.search
        first = chain.fit_cycle(chain.fit_trend(chain.z, chain.covariates), np.empty(0), None)
        if first.pattern:
            first = self._settle(first, np.empty(0))
        removed, near_period = np.zeros_like(chain.z), np.nan
        if not self.joint:
            near_period = self.near_period(first)
            removed = first.season(chain.t) + self.oscillation(first, near_period)
            trend = chain.fit_trend(chain.z - removed, chain.covariates)
            first = chain.fit_cycle(trend, np.empty(0), first.amplitude_slope)

        if search.given is None:
            most = min(self.data.n_times + chain.covariates.shape[1], self.data.n_points - 1)
            fit, path = search.grow(first, self._extend, self.score, most - self._n_others(first))
        else:
            fit = self._settle(first, search.given)
            path = [fit]
        if self.joint:
            removed = fit.season(chain.t) + fit.cycle(chain.t)
        return Split(self, fit, path, removed, near_period, self.found)

    def score(self, fit: TrendAndCycle) -> float:
        """Return the criterion, with no credit for a loss below `_floor`.

        Errors in levels need not be independent and alike: see `equivalent_losses`.
        """
        chain, n_cycles = self.chain, len(fit.frequencies)
        losses = [(fit.loss, 0)]
        if not self.on_rates:
            errors = chain.z - fit.total(chain.t) - chain.covariate_effect(fit)
            losses += equivalent_losses(np.sqrt(chain.w) * errors, fit.trend(chain.t))
        return min(
            self.search.score(max(loss, self._floor), n_cycles, self._n_others(fit) + n_params)
            for loss, n_params in losses
        )

    def is_clearly_better(self, fit: TrendAndCycle, other: TrendAndCycle) -> bool:
        """Tell whether the criterion gives strong evidence for one fit over another."""
        return self.score(fit) < self.score(other) - _STRONG_EVIDENCE

    def allows_period(self, fit: TrendAndCycle, period: float) -> bool:
        """Tell whether the cycle nearest to a period, in the user's unit, may have exactly that."""
        frequencies, exact = fit.frequencies.copy(), self.data.scaling.axis.span / period
        frequencies[np.argmin(np.abs(frequencies - exact))] = exact
        held = replace(self.chain, free=False).fit_cycle(fit, frequencies, fit.amplitude_slope)
        return not self.is_clearly_better(fit, held)

    def may_be_wandering(self, fit: TrendAndCycle) -> bool:
        """Tell whether rates that only wander could have given one of the cycles."""
        if not (self.on_rates and self.chain.free and len(fit.frequencies)):
            return False
        logs = np.log(self.data.values) - self.log_pattern(self.data.t)
        return not stand_out(self.data, logs, fit.total, fit.harmonics)

    def near_period(self, fit: TrendAndCycle) -> float:
        """Return the period to average over for a technical trend, or NaN if there is none."""
        chain, given = self.chain, self.search.given
        t, z, w, _ = self._net_series(fit)
        if len(t) < MIN_TIMES or chain.band[0] > chain.band[1]:
            return np.nan
        if given is not None:
            periods = np.sort(1 / given)[::-1]
        else:
            residuals = z - fit.trend(t)
            denoised = smooth(t, residuals, w, difference_noise(t, residuals, w)).derivative()
            periods = shift_minima(t, denoised, chain.band)
        periods = periods[(periods <= 1 / MIN_PERIODS) & (periods >= 1.99 * usual_step(t))]
        return float(periods[0]) if len(periods) else np.nan

    def oscillation(self, fit: TrendAndCycle, period: float) -> Floats:
        """Return what a technical trend over a period takes from each row; without one, 0."""
        if np.isnan(period):
            return np.zeros_like(self.chain.z)
        t, z, _, place = self._net_series(fit)
        return (z - period_average(t, z, period, corrected=True))[place]

    @property
    def _floor(self) -> float:
        """The loss of an exact fit. Below a millionth of the spread, errors count as none."""
        z = self.chain.z
        return float(len(z) * (max(self.data.resolution, _EXACT) * (np.std(z) or 1.0)) ** 2)

    def _net_series(self, fit: TrendAndCycle) -> tuple[Floats, Floats, Floats, Ints]:
        """Return z less the season and the covariates, as `merge_times` does."""
        chain = self.chain
        z = chain.z - chain.covariate_effect(fit) - fit.season(chain.t)
        return merge_times(chain.t, z, chain.w)

    def _n_others(self, fit: TrendAndCycle) -> int:
        """Count the parameters beside those of the free cycles."""
        linear = self.chain.covariates.shape[1] + len(fit.pattern.coef)
        return fit.n_trend_params + linear + fit.has_free_slope

    def _extend(self, fit: TrendAndCycle) -> TrendAndCycle | None:
        """Add the best further sinusoid or, if that is a sideband, the best one further off."""
        problem = replace(self.chain.problem(fit), floor=self._floor)
        for clearance in (1.2 * SEPARATION, SIDEBAND):
            if (harmonics := problem.extend(fit.frequencies, clearance)) is None:
                return None
            larger = self._settle(fit, harmonics.frequencies)
            if self.search.n_periods != "auto":
                return larger
            frequencies, amplitudes = larger.frequencies, larger.harmonics.amplitudes
            if np.any(amplitudes < self.least_amplitude * frequencies):
                return None
            # Whoever asks for a technical trend takes it that there is a cycle, and gets a note.
            if self.joint and self.may_be_wandering(larger):
                return None
            if self.on_rates:  # The season is that of the logs, which are the integral.
                amplitudes = amplitudes * self.data.scaling.axis.span / (2 * np.pi * frequencies)
            if not self.found.has_sideband(frequencies, amplitudes):
                return larger
        return None

    def _settle(self, fit: TrendAndCycle, frequencies: Floats) -> TrendAndCycle:
        slopes: list[float | None] = [None] if self.chain.amplitude in ("auto", "constant") else []
        if self.chain.amplitude != "constant":
            slopes.append(fit.amplitude_slope or 0.0)
        fits = [self.chain.fit_cycle(fit, frequencies, slope) for slope in slopes]
        return min(map(self.chain.refine, fits) if self.joint else fits, key=self.score)


@dataclass(frozen=True)
class Split:
    """What a `CycleSearch` has chosen.

    Attributes
    ----------
    cycles : CycleSearch
    fit : TrendAndCycle
    path : list of TrendAndCycle
        The best fit with each number of cycles that was tried.
    removed : ndarray
        What was taken from each row of z to fit the trend.
    near_period : float
        The period of the technical trend that the curve was fitted to, if it was; else NaN.
    found : FoundSeason
        The seasons of the series, also where they are not fitted.
    """

    cycles: CycleSearch
    fit: TrendAndCycle
    path: list[TrendAndCycle]
    removed: Floats
    near_period: float
    found: FoundSeason

    def trend_target(self, t: Floats, y: Floats) -> pd.Series:
        """Return what the trend is to fit at the user's rows, which have these positions and y."""
        chain, on_rates = self.cycles.chain, self.cycles.on_rates
        z = np.interp(t, chain.t, chain.z) if on_rates else y
        name = "rate" if on_rates else self.cycles.data.scaling.y_name
        target = z - np.interp(t, chain.t, self.removed)
        if np.ptp(target) < _EXACT * np.ptp(z):  # Only the cycles' rounding errors are left.
            target = np.full_like(target, target.mean())
        return pd.Series(target, name=name)

    def hidden_turn(self) -> str | None:
        """Return "peak" or "trough" if cycles stand in for a single turn of the levels.

        No sinusoid of the search is as long as such a turn, so it takes several slow ones, of
        which one hardly repeats.
        """
        chain, fit = self.cycles.chain, self.fit
        is_slow = fit.frequencies < 2 * FEW_REPEATS
        may_hide = is_slow.sum() > 1 and fit.frequencies.min() < FEW_REPEATS
        if self.cycles.on_rates or not (chain.free and may_hide):
            return None
        X = np.column_stack([chain.t, chain.covariates, waves(fit.frequencies[~is_slow], chain.t)])
        return chain.growth.find_turn(X, chain.z - fit.season(chain.t), chain.w)

    def formula_about(self, growth: GrowthComponent) -> GrowthCycleFormula:
        """Fit the season and the cycles once more, about a trend fitted to `trend_target`."""
        cycles, data, coef = self.cycles, self.cycles.data, growth.estimator.covariate_coef_
        z = cycles.chain.z - data.scaling.user_covariates(data.covariates) @ coef
        chain = replace(cycles.chain, z=z, covariates=data.covariates[:, :0])
        trend = chain.about(growth.curve, self.fit.n_trend_params)
        fit = chain.fit_cycle(trend, self.fit.frequencies, self.fit.amplitude_slope)
        fit = replace(fit, harmonics=fit.harmonics.strongest_first())
        formula = GrowthCycleFormula(
            fit, growth, data.scaling, coef, chain.free, log_pattern=cycles.log_pattern
        )
        if cycles.on_rates:
            return formula.integrated_to(data.t, np.log(data.values), data.w)
        return formula

    def rates(self, fit: TrendAndCycle, t: Floats) -> tuple[dict[str, Floats], float]:
        """Return the columns of ``rates_`` at some positions, and the technical trend's period."""
        cycles, chain, period = self.cycles, self.cycles.chain, self.near_period
        if cycles.joint and cycles.data.n_times <= _MAX_SHIFTED:
            period = cycles.near_period(fit)
        technical = chain.z - (np.nan if np.isnan(period) else cycles.oscillation(fit, period))
        columns = {
            "rate": np.interp(t, chain.t, chain.z),
            "technical_trend": np.interp(t, chain.t, technical),
            "trend": fit.trend(t),
            "cycle": fit.cycle(t),
        }
        return columns, period

    def selection(self) -> pd.DataFrame:
        """Return ``selection_``."""
        losses = [self.cycles.data.weight_scale * fit.loss for fit in self.path]
        return selection_table(self.path, losses, list(map(self.cycles.score, self.path)))
