"""A series as a bounded trend, cycles and noise."""

import warnings
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from .._core import (
    BaseTrendRegressor,
    FittedTrend,
    Message,
    Parameter,
    TrainingData,
    Wording,
    as_table,
    check_option,
    read_numbers,
    with_time_note,
)
from .._typing import Floats
from ..regression.growth import FINDINGS, BoundedGrowthTrend, GrowthComponent, growth_sample
from ..solvers.smoothing import MIN_TIMES, difference_noise
from ._chain import Chain, CycleSearch, Split
from ._formula import GrowthCycleFormula
from ._growth_cycle_trend import GrowthCycleTrend, GrowthRatesTrend
from ._noise import check_noise, smooth_rows
from ._period_search import PeriodSearch, describe_cycles, frequency_band, selection_table
from ._rates import check_rates, growth_rates

_RUNAWAY = Message(
    "the curve of the rates still speeds up at the end of the data, so forecasts may explode. "
    "Pass ",
    Parameter("limit"),
    ", or use ",
    Parameter("curve", "exponential"),
    ".",
)


class GrowthCycleDecomposition(BaseTrendRegressor):
    """The split of a series into a bounded trend, cycles and noise, with a formula.

    The model is ``z = U + (a + b U) C``. U is a `BoundedGrowthTrend`, C a sum of sinusoids, and
    z either the series or its growth rate ``y' / y``, which is taken from the denoised series.

    Parameters
    ----------
    curve : str, default="auto"
        The curve of U, as in `BoundedGrowthTrend`. With ``on="rates"``, "exponential" makes
        the series a Gompertz curve with cycles, and "auto" passes over curves that still speed
        up at the end of the data.
    on : {"levels", "rates"}, default="levels"
        What z is. Rates need a positive y, and no covariates.
    trend_from : {"data", "technical"}, default="data"
        Fit U to z, together with the cycles; or to the `technical_trend` of z over
        `near_period_`, which suits cycles that are far from sinusoids.
    n_periods : int or "auto", default="auto"
        The number of sinusoids; "auto" chooses it by `criterion`.
    periods : list of float or Timedelta, default=None
        Known periods; `n_periods` is then ignored.
    min_period, max_period : float or Timedelta, default=None
        The range searched; by default from two usual steps to half the span of the data.
    max_periods : int, default=3
        The most sinusoids that "auto" tries.
    amplitude : {"auto", "constant", "trend"}, default="auto"
        Whether b is 0 or estimated; "auto" lets `criterion` decide.
    baseline : float, "free" or "auto", default="auto"
        As in `BoundedGrowthTrend`, in the units of z.
    limit : float, default=None
        A known limit of U, in the units of z. For rates, 0 bounds the series.
    noise : float, default=None
        The standard deviation of the noise in y, if it is known.
    criterion : {"bic", "aic", "aicc"}, default="bic"
        What chooses the curve, the number of sinusoids and the amplitude.
    time_column : int or str, default=0
        The position or name of time in X. The other columns enter linearly.
    time_unit : str, default="auto"
        For dates, the unit of periods and rates: "year", "month", "day", "hour" and so on.
    time_origin : number or date, default=None
        Where equations count time from: by default 0 for numbers, the first date for dates.

    Attributes
    ----------
    components_ : DataFrame
        The rows of X, indexed by time, in columns that add up to y: ``trend``, ``cycle``,
        ``covariates`` if there are any, ``remainder`` (smooth, but not in the formula) and
        ``noise``. All are levels, also for ``on="rates"``.
    noise_level_ : float
        The standard deviation of the noise in y: no forecast can be more accurate.
    trend_ : BoundedGrowthTrend
        U, with its `params_` and `limit_`.
    n_periods_ : int
        The number of sinusoids fitted.
    periods_, amplitudes_ : ndarray of shape (n_periods_,)
        The sinusoids of C, strongest first. Amplitudes are in the units of z.
    amplitude_coef_ : ndarray of shape (2,)
        a and b, scaled so that ``a + b U`` is 1 on average.
    near_period_ : float
        With ``trend_from="technical"``, the period averaged over: the first clear minimum of
        the shift function, or the longest of `periods`. Otherwise, or if there is none, NaN.
    selection_ : DataFrame
        A row for each size tried: ``n_periods``, and ``objective`` and ``criterion`` for z.
    covariate_coef_ : ndarray of shape (n_features - 1,)
        The coefficients of the columns other than time.
    objective_ : float
        The weighted sum of squared errors in y.
    time_unit_ : str or None
        The unit of periods and rates, if time is dates.
    n_features_in_ : int
        The number of columns of X.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names, if all are strings.

    Examples
    --------
    >>> import numpy as np
    >>> from skmodreg.decomposition import GrowthCycleDecomposition
    >>> t = np.arange(120.0)
    >>> y = 100 / (1 + np.exp(-0.1 * (t - 50))) + 4 * np.sin(2 * np.pi * t / 10.5)
    >>> y += np.random.default_rng(0).normal(0, 0.5, 120)
    >>> model = GrowthCycleDecomposition().fit(t[:, None], y)
    >>> model.periods_.round(1), round(model.trend_.limit_), round(model.noise_level_, 1)
    (array([10.5]), 100, 0.5)
    >>> np.allclose(model.components_.sum(axis=1), y)
    True
    """

    def __init__(
        self,
        curve: str = "auto",
        *,
        on: str = "levels",
        trend_from: str = "data",
        n_periods: int | str = "auto",
        periods: Any = None,
        min_period: Any = None,
        max_period: Any = None,
        max_periods: int = 3,
        amplitude: str = "auto",
        baseline: float | str = "auto",
        limit: float | None = None,
        noise: float | None = None,
        criterion: str = "bic",
        time_column: int | str = 0,
        time_unit: str = "auto",
        time_origin: Any = None,
    ) -> None:
        self.curve = curve
        self.on = on
        self.trend_from = trend_from
        self.n_periods = n_periods
        self.periods = periods
        self.min_period = min_period
        self.max_period = max_period
        self.max_periods = max_periods
        self.amplitude = amplitude
        self.baseline = baseline
        self.limit = limit
        self.noise = noise
        self.criterion = criterion
        self.time_column = time_column
        self.time_unit = time_unit
        self.time_origin = time_origin

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Split the series.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Time, as numbers or dates, and any covariates.
        y : array-like of shape (n_samples,)
            The series.
        sample_weight : array-like of shape (n_samples,), default=None
            The weight of each squared error.

        Returns
        -------
        self : GrowthCycleDecomposition
            The fitted model.
        """
        self._check_parameters()
        data, table = self._prepare(X, y, sample_weight), as_table(X)
        values = read_numbers(np.ravel(np.asarray(y)), "y").astype(np.float64)
        search = PeriodSearch.from_estimator(self, data)
        self._on_rates, self._free = self.on == "rates", search.given is None

        cycles = self._cycle_search(data, search)
        split = cycles.run()
        complaint = self._store_trend(cycles.chain, split, table, values, sample_weight)
        self._store_cycle(cycles, split)
        self._store_components(data, table, values)

        self._notes = search.notes(self.n_periods_)
        search.warn_if_short(self.n_periods_, data)
        if complaint:
            warnings.warn(Message(Wording("trend_: ", ""), complaint), UserWarning, stacklevel=2)
        return self

    @property
    def formula_(self) -> GrowthCycleFormula:
        """The fitted formula as a function of scaled time, with its derivatives."""
        return GrowthCycleFormula(
            self._fit,
            GrowthComponent(self.trend_),
            self._scaling,
            self.covariate_coef_,
            self._free,
            self._log_starts if self._on_rates else None,
        )

    def predict_components(self, X: ArrayLike) -> pd.DataFrame:
        """Evaluate the parts of the formula at any times.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The columns given to `fit`.

        Returns
        -------
        components : DataFrame
            ``trend``, ``cycle`` and any ``covariates``, which add up to `predict`.
        """
        t, covariates = self._transform(X)
        parts = self.formula_.parts(t, covariates)
        return pd.DataFrame(parts, index=self._time_index(as_table(X)))

    def equation(self, digits: int = 6) -> str:
        """Write the fitted model as formulas in NumPy's notation, a line each.

        Parameters
        ----------
        digits : int, default=6
            Significant digits.

        Returns
        -------
        equation : str
            y, then the trend U and the cycle C.
        """
        check_is_fitted(self)
        return with_time_note(self.formula_.equation(digits), self._scaling)

    def summary(self) -> str:
        """Describe the split in plain words.

        Returns
        -------
        summary : str
            The trend, the cycles, and the error beside the noise level.
        """
        check_is_fitted(self)
        trend, finding = self.trend_, self.formula_.growth.finding
        limit = "not determined" if np.isnan(trend.limit_) else f"{trend.limit_:.6g}"
        lines = [
            f"Growth and cycles of the {'growth rates' if self._on_rates else 'levels'}",
            f"Trend: {trend.curve_} curve, limit {limit}",
            *([f"Caution: {FINDINGS[finding]}."] if finding and not self._on_rates else []),
            *describe_cycles(self.periods_, self.amplitudes_, self.time_unit_),
        ]
        if self.amplitude_coef_[1]:
            lines.append("The amplitudes are averages: they follow the trend.")
        lines += [
            f"Noise level: {self.noise_level_:.6g}, the limit of attainable accuracy",
            f"Root mean square error of the formula: {self._error:.6g}",
        ]
        return "\n".join([*lines, self.equation(), *self.notes_])

    def _check_parameters(self) -> None:
        check_option("on", self.on, ("levels", "rates"))
        check_option("trend_from", self.trend_from, ("data", "technical"))
        check_option("amplitude", self.amplitude, ("auto", "constant", "trend"))
        check_noise(self.noise)
        self._growth().check_parameters()

    def _growth(self) -> GrowthComponent:
        """Return the trend, unfitted.

        The last rates are the least accurate, and a curve that took off to follow them would
        make the series explode. So a curve of rates must slow down.
        """
        shared = ("baseline", "limit", "criterion", "time_column", "time_unit", "time_origin")
        trend = BoundedGrowthTrend(self.curve, **{name: getattr(self, name) for name in shared})
        return GrowthComponent(trend, must_slow_down=self.on == "rates")

    def _chain(self, data: TrainingData, z: Floats) -> Chain:
        axis = data.scaling.axis
        growth = self._growth().with_params(time_column=0, time_origin=axis.origin)
        band = frequency_band(data.t, axis, self.min_period, self.max_period)
        return Chain(data.t, z, data.w, growth_sample(data).covariates, growth, band, self._free)

    def _cycle_search(self, data: TrainingData, search: PeriodSearch) -> CycleSearch:
        z, least_amplitude = _levels(data), 0.0
        if self._on_rates:
            check_rates(data, z)
            z, least_amplitude = growth_rates(data, np.log(z), self.noise)
        # Unlike y, z is not scaled.
        search = replace(search, criterion=replace(search.criterion, floor=0.0, y_scale=1.0))
        chain, joint = self._chain(data, z), self.trend_from == "data"
        return CycleSearch(
            chain, search, data, self.amplitude, joint, self._on_rates, least_amplitude
        )

    def _store_trend(
        self, chain: Chain, split: Split, table: Any, y: Floats, sample_weight: Any
    ) -> str | None:
        """Fit `trend_` to the user's own rows, less their cycles; return what to warn of."""
        t = self._scaling.transform(table)[0]
        z = np.interp(t, chain.t, chain.z) if self._on_rates else y
        name = "rate" if self._on_rates else self._scaling.y_name
        target = pd.Series(z - np.interp(t, chain.t, split.removed), name=name)
        growth = self._growth()
        complaint = growth.fit(table, target, sample_weight)
        self.trend_, self.covariate_coef_ = growth.estimator, growth.estimator.covariate_coef_
        if self._on_rates:
            return None if growth.curve.past_its_bend else _RUNAWAY
        return complaint

    def _store_cycle(self, cycles: CycleSearch, split: Split) -> None:
        """Fit the cycles that were found once more, about `trend_`."""
        data, start, span = cycles.data, split.fit, self._scaling.axis.span
        z = cycles.chain.z - self._scaling.user_covariates(data.covariates) @ self.covariate_coef_
        chain = replace(cycles.chain, z=z, covariates=data.covariates[:, :0])
        trend = chain.about(GrowthComponent(self.trend_).curve, start.n_trend_params)
        fit = chain.fit_cycle(trend, start.frequencies, start.amplitude_slope)
        self._fit = fit = replace(fit, harmonics=fit.harmonics.strongest_first())
        self.n_periods_ = len(fit.frequencies)
        self.periods_, self.amplitudes_ = span / fit.frequencies, fit.harmonics.amplitudes
        self.amplitude_coef_, self.near_period_ = fit.amplitude_coef, span * split.near_period
        losses = [data.weight_scale * fit.loss for fit in split.path]
        self.selection_ = selection_table(split.path, losses, list(map(cycles.score, split.path)))

    def _store_components(self, data: TrainingData, table: Any, y: Floats) -> None:
        """Split what the formula leaves into a smooth remainder and noise."""
        levels, self._log_starts = _levels(data), None
        if self._on_rates:
            self._log_starts = self.formula_.integrated_to(
                data.t, np.log(levels), data.w
            ).log_starts
        errors = levels - self.formula_(data.t, data.covariates)
        self._error = float(np.sqrt(data.w @ errors**2 / len(errors)))
        self.noise_level_ = self._noise(data, errors) if self.noise is None else float(self.noise)
        t, covariates = self._scaling.transform(table)
        parts = self.formula_.parts(t, covariates)
        parts["remainder"] = np.interp(t, data.t, smooth_rows(data, errors, self.noise_level_))
        parts["noise"] = y - sum(parts.values())
        self.components_ = pd.DataFrame(parts, index=self._time_index(table))
        self.objective_ = data.weight_scale * float(data.w @ errors**2)

    def _noise(self, data: TrainingData, errors: Floats) -> float:
        net = _levels(data) - self._scaling.user_covariates(data.covariates) @ self.covariate_coef_
        if data.n_times < MIN_TIMES:
            # Lower differences keep some of the trend, but so few points cannot show less noise.
            return difference_noise(data.t, net, data.w, order=max(data.n_times - 2, 1))
        noise = difference_noise(data.t, net, data.w)
        # A cycle of a few steps passes for noise, until it is taken out.
        without_cycles = difference_noise(data.t, errors, data.w)
        return without_cycles if without_cycles < 0.8 * noise else noise

    def _fitted_trend(self, data: TrainingData) -> FittedTrend:
        kind = GrowthRatesTrend if self._on_rates else GrowthCycleTrend
        return kind(data, self.formula_, self._chain(data, _levels(data)))

    def _time_index(self, table: Any) -> pd.Index:
        column = self._scaling.time_index
        return pd.Index(
            table.iloc[:, column] if isinstance(table, pd.DataFrame) else table[:, column]
        )

    def _predict_scaled(self, t: Floats, covariates: Floats) -> Floats:
        return (self.formula_(t, covariates) - self._scaling.y_center) / self._scaling.y_scale


def _levels(data: TrainingData) -> Floats:
    return data.scaling.y_center + data.scaling.y_scale * data.y
