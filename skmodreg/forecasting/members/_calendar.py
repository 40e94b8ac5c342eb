"""A regression on the calendar and on covariates, plus a forecast of its errors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import expit

from ..._core import Holidays, Parameter, ParameterError, check_number, check_option
from ..._stats import EXACT
from ..._typing import Floats, Ints
from ..engine import ArrayForecaster, Batch, Needs, Recursion, check_real_periods
from ._calendar_design import YEAR, Design
from ._calendar_fit import CalendarFit
from ._ridge import MEDIAN_SIZE, typical_size

#: The weight of a value halves in this many days, or in this many steps if that is longer.
_HALF_LIFE_DAYS, _MIN_HALF_LIFE = 800, 200
#: Only the latest values are fitted: over three years of hours.
_MAX_TIMES = 30_000
#: Before the logarithm is taken, a series with zeros is raised by this share of its mean.
_LIFT = 0.1
#: The odds of the two scales are the ratio of their likelihoods over this many values. They are
#: few, since errors are correlated, and the mean of two forecasts is often better than either.
_SHARPNESS = 30
#: The prior standard deviation of the logarithm's weight, about the probability from those odds.
_SHARE_DEVIATION = 0.1
#: A forecast of a standardised logarithm is kept below this, which is far beyond any value seen.
_MAX_LOG = 20.0


@dataclass(frozen=True)
class _Scales:
    """Maps series to two stacked copies and back: standardised values, then logarithms.

    Each field is a column with a row a series. The copies are ``(y - center) / unit`` and
    ``log(y / center + lift)``. `log_share` is the weight of the logarithm in the forecast.
    """

    center: Floats
    unit: Floats
    lift: Floats
    log_share: Floats

    @classmethod
    def of(cls, y: Floats, scale: str) -> "_Scales":
        center, least = y.mean(axis=1, keepdims=True), y.min(axis=1, keepdims=True)
        unit = np.abs(y - center).max(axis=1, keepdims=True)
        unit = np.where(unit > 0, unit, np.maximum(np.abs(center), 1e-300))
        has_log = (least >= 0) & (center > 0)
        if scale == "log" and (least < 0).any():
            raise ParameterError(Parameter("scale", "log"), " needs a y that is never negative.")
        share = {"linear": 0.0, "auto": 0.5, "log": 1.0}[scale] * has_log
        return cls(center, unit, np.where(least > 0, 0.0, _LIFT), share)

    @property
    def _mean(self) -> Floats:
        return np.where(self.center > 0, self.center, self.unit)

    def forward(self, batch: Batch) -> Batch:
        return replace(batch.take(np.tile(np.arange(len(batch.y)), 2)), y=self.transform(batch.y))

    def transform(self, y: Floats) -> Floats:
        logs = np.log(np.maximum(y / self._mean + self.lift, np.exp(-_MAX_LOG)))
        return np.vstack([(y - self.center) / self.unit, logs])

    def back(self, values: Floats) -> Floats:
        """Undo both scales and average them, for values of shape (2 * rows, times)."""
        linear, from_logs = self._undone(values)
        return linear + self.log_share * (from_logs - linear)

    def _undone(self, values: Floats) -> tuple[Floats, Floats]:
        linear, logs = values[: len(self.unit)], values[len(self.unit) :]
        from_logs = self._mean * (np.exp(np.minimum(logs, _MAX_LOG)) - self.lift)
        return self.center + self.unit * linear, from_logs

    def weighed(self, values: Floats, residuals: Floats, half_life: float) -> "_Scales":
        """Set `log_share` by a regression of y on the two fits, shrunk towards `_odds_share`.

        The likelihood mostly tells whether the noise grows with the level. The regression tells
        whether effects multiply, from the times at which the fits differ.
        """
        weights = 0.5 ** (np.arange(values.shape[1])[::-1, None] / half_life)
        prior = self._odds_share(values, residuals, weights / weights.sum())
        y, (linear, from_logs) = self._undone(values)[0], self._undone(values - residuals)
        # This gives the errors an even size, on the scale that the odds suggest.
        size = self._mean * (np.abs(from_logs) / self._mean + _LIFT) ** prior
        gaps = (from_logs - linear) / size
        errors = (y - linear) / size - prior * gaps
        noise = typical_size(errors, residuals[: len(y)] != 0) / MEDIAN_SIZE
        pull = (gaps * errors.clip(-3 * noise, 3 * noise)) @ weights
        share = prior + pull / (gaps**2 @ weights + (noise / _SHARE_DEVIATION) ** 2 + EXACT**2)
        return replace(self, log_share=np.where(self.log_share > 0, share.clip(0, 1), 0.0))

    def _odds_share(self, values: Floats, residuals: Floats, weights: Floats) -> Floats:
        """Return the probability of the logarithm, as Box and Cox compare scales."""
        linear, logs = np.split(np.log(np.abs(residuals) @ weights + 1e-12), 2)
        jacobian = np.log(self._mean / self.unit) + np.split(values, 2)[1] @ weights
        return expit(_SHARPNESS * (linear - logs - jacobian))


@dataclass(frozen=True)
class _State:
    scales: _Scales
    fit: CalendarFit


@dataclass(frozen=True)
class CalendarRegression(Recursion):
    """The weighted mean of a `CalendarFit` of y and one of its logarithm."""

    periods: tuple[float, ...] | None = None
    holidays: Holidays | None = None
    scale: str = "auto"
    half_life: float | None = None

    @property
    def needs(self) -> Needs:
        return Needs(3, 28, estimates=True, exogenous=True, may_diverge=True)

    def fit(self, batch: Batch, horizon: int) -> _State:
        if self.holidays is not None and batch.dates(0, 1) is None:
            raise ParameterError(Parameter("holidays"), " needs times that are dates.")
        batch = batch.window(max(batch.n_times - _MAX_TIMES, 0), batch.n_times)
        design = Design.of(batch, self.periods, self.holidays or Holidays())
        half_life = self.half_life or max(_HALF_LIFE_DAYS / design.step, _MIN_HALF_LIFE)
        scales = _Scales.of(batch.y, self.scale)
        both = scales.forward(batch)
        fit, residuals = CalendarFit.of(design, both, half_life)
        if self.scale == "auto":
            scales = scales.weighed(both.y, residuals, half_life)
        return _State(scales, fit)

    def run(self, state: _State, batch: Batch, origins: Ints, feedback: bool, out: Floats) -> None:
        scales, fit, horizon = state.scales, state.fit, out.shape[2]
        both = scales.forward(batch.window(0, max(origins[-1], 1)))
        surface = fit.surface(both, origins[-1] + horizon)
        level, departure = fit.states(both, surface, origins)
        level_gain, gain, decay = fit.constants[:, :3].T[:, :, None]
        for step in range(horizon):
            values = surface[:, origins + step] + level + departure
            forecast = scales.back(values)
            if feedback:
                errors = scales.transform(forecast + out[:, :, step]) - scales.transform(forecast)
                level, departure = level + level_gain * errors, departure + gain * errors
            out[:, :, step], departure = forecast, decay * departure

    def first_origin(self, state: _State) -> int:
        return 0

    def in_sample(self, state: _State, batch: Batch) -> Floats:
        """Return `one_step`, which has no gaps to fill, since the regression needs no past."""
        return self.one_step(state, batch)

    def offsets(self, state: _State, batch: Batch, horizon: int, alpha: Floats) -> Floats:
        """Widen the intervals along with covariates and special days, if effects multiply."""
        both = state.scales.forward(batch)
        logs = np.split(state.fit.special(both, batch.n_times + horizon), 2)[1]
        sizes = np.exp(state.scales.log_share * logs.clip(-_MAX_LOG, _MAX_LOG))
        return self.calendar_offsets(batch, horizon, alpha, self.holidays or Holidays(), sizes)

    def parts(self, state: _State) -> list[str]:
        """Name what the fit allows for."""
        design, recurring = state.fit.design, state.fit.recurring
        names = {1.0: "the day", 7.0: "the week", YEAR: "the year"} if design.axis.calendar else {}
        parts = [
            names.get(length, f"a season of {length / design.step:.6g} steps")
            for length in design.calendar.season.periods
        ]
        if recurring is not None:
            # Only the scale that has most of the weight counts.
            shares = np.vstack([1 - state.scales.log_share, state.scales.log_share])
            effects = recurring.table()[shares[:, 0] >= 0.5]
            parts += ["days of the month"] * bool(effects[:, 0].any())
            parts += ["dates that recur"] * bool(effects[:, 1:].any())
        if design.holidays.names:
            parts += ["holidays"] * design.holidays.fall_in(design.axis.times(np.arange(2.0)))
        return parts + ["the covariates"] * bool(state.fit.covariate_coef.any())


class CalendarRegressionForecaster(ArrayForecaster):
    """Regress on seasons, holidays and covariates, and forecast the errors by smoothing.

    The regression resists outliers and slowly forgets old values. It works in local time, and lets
    the weekend and the hours of the day vary over the year. It also learns days that stand out
    again and again, such as each first of a month or each 25 December. A covariate's effect may
    bend, as that of the temperature on the demand for power does.

    Parameters
    ----------
    sp : float, sequence of float or "auto", default="auto"
        The seasonal periods in steps, such as ``(24, 168, 8766)`` or 52.18; 1 for none. "auto"
        takes the day, the week and the year from dates. A period is used if the data hold a
        little more than one cycle.
    holidays : str or DataFrame, optional
        A country's code, such as "US" or "DE-BY", or Prophet's table: the columns ``holiday`` and
        ``ds``, and perhaps ``lower_window`` and ``upper_window``. A table must list the future
        holidays too.
    scale : {"auto", "linear", "log"}, default="auto"
        Whether effects add up or multiply. "auto" averages both forecasts for a series that is
        never negative, with more weight on the one that fits better.
    half_life : float, optional
        The steps over which the weight of a value halves. By default 800 days, or 200 steps if
        that is longer.

    Attributes
    ----------
    failures_ : Series
        The series of a panel that could not be fitted, and why.

    Examples
    --------
    >>> import pandas as pd
    >>> from skmodreg.forecasting import CalendarRegressionForecaster
    >>> days = pd.date_range("2021-01-01", "2023-11-21")
    >>> y = pd.Series(100.0, days).mask(days.day_of_week > 4, 60.0)
    >>> y[["2021-11-25", "2022-11-24"]] = 20.0  # Thanksgiving
    >>> forecaster = CalendarRegressionForecaster(holidays="US").fit(y)
    >>> forecaster.predict([1, 2, 4]).round(-1).tolist()
    [100.0, 20.0, 60.0]
    """

    _tags = {"capability:exogenous": True}

    def __init__(
        self,
        sp: float | Sequence[float] | str = "auto",
        holidays: Any = None,
        scale: str = "auto",
        half_life: float | None = None,
    ) -> None:
        self.sp = sp
        self.holidays = holidays
        self.scale = scale
        self.half_life = half_life
        super().__init__()

    def _build_model(self) -> CalendarRegression:
        check_option("scale", self.scale, ["auto", "linear", "log"])
        if self.half_life is not None:
            check_number("half_life", self.half_life, 1.0)
        holidays = None if self.holidays is None else Holidays.read(self.holidays)
        return CalendarRegression(check_real_periods(self.sp), holidays, self.scale, self.half_life)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return parameters for sktime's checks."""
        return [{}, {"sp": (2, 4.5), "scale": "linear", "half_life": 10}]
