"""A series as a bounded trend, cycles and noise."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from .._core import (
    BaseTrendRegressor,
    TrainingData,
    as_table,
    check_option,
    read_numbers,
    with_time_note,
)
from .._typing import Floats
from ..regression.growth import BoundedGrowthTrend, growth_sample
from ..solvers.smoothing import MIN_TIMES, difference_noise
from ._chain import Chain, CycleSearch, TrendAndCycle
from ._growth_cycle_text import RUNAWAY, formula, summarize
from ._noise import check_noise, smooth_rows
from ._period_search import PeriodSearch, selection_table
from ._rates import growth_rates, integrate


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
        data = self._prepare(X, y, sample_weight)
        search, scaling, table = PeriodSearch.from_estimator(self, data), data.scaling, as_table(X)
        times, covariates = scaling.transform(table)
        values = read_numbers(np.ravel(np.asarray(y)), "y").astype(np.float64)
        self._on_rates, self._free = self.on == "rates", search.given is None

        z = levels = scaling.y_center + scaling.y_scale * data.y
        faintest = 0.0
        if self._on_rates:
            z, faintest = growth_rates(data, levels, self.noise)
        growth = self._growth().set_params(time_column=0, time_origin=scaling.axis.origin)
        columns = growth_sample(data).covariates
        chain = Chain(data.t, z, data.w, columns, growth, search.band, self._free, self._on_rates)
        cycles = CycleSearch(
            chain, search, data, self.amplitude, self.trend_from == "data", faintest
        )
        split = cycles.run()

        # The trend is fitted once more in the user's units, to be shown; the cycle adapts to it.
        rows = np.interp(times, data.t, z) if self._on_rates else values
        rows = rows - np.interp(times, data.t, split.removed)
        target = pd.Series(rows, name="rate" if self._on_rates else scaling.y_name)
        self.trend_ = self._growth()
        complaint = self.trend_._fit_quietly(table, target, sample_weight, self._on_rates)
        self.covariate_coef_ = self.trend_.covariate_coef_
        z = z - self._covariate_effect(data.covariates)
        self._store_cycle(replace(chain, z=z, covariates=data.covariates[:, :0]), split.fit)

        self.near_period_ = scaling.axis.span * split.near_period
        losses = [data.weight_scale * fit.loss for fit in split.path]
        self.selection_ = selection_table(split.path, losses, list(map(cycles.score, split.path)))
        errors = self._store_noise(data, levels)
        parts = self._parts(times, covariates)
        parts["remainder"] = np.interp(times, data.t, smooth_rows(data, errors, self.noise_level_))
        parts["noise"] = values - sum(parts.values())
        self.components_ = pd.DataFrame(parts, index=self._time_index(table))
        self.objective_ = data.weight_scale * float(data.w @ errors**2)

        search.warn_if_short(self.n_periods_, data)
        if self._on_rates:
            complaint = None if self._fit.trend.past_its_bend else RUNAWAY
        if complaint:
            warnings.warn(f"trend_: {complaint}", UserWarning, stacklevel=2)
        return self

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
        parts = self._parts(*self._transform(X))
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
        return with_time_note(formula(self, digits), self._scaling)

    def summary(self) -> str:
        """Describe the split in plain words.

        Returns
        -------
        summary : str
            The trend, the cycles, and the error beside the noise level.
        """
        check_is_fitted(self)
        return summarize(self)

    def _check_parameters(self) -> None:
        check_option("on", self.on, ("levels", "rates"))
        check_option("trend_from", self.trend_from, ("data", "technical"))
        check_option("amplitude", self.amplitude, ("auto", "constant", "trend"))
        check_noise(self.noise)
        self._growth()._check_parameters()

    def _growth(self) -> BoundedGrowthTrend:
        shared = ("baseline", "limit", "criterion", "time_column", "time_unit", "time_origin")
        return BoundedGrowthTrend(self.curve, **{name: getattr(self, name) for name in shared})

    def _store_cycle(self, chain: Chain, start: TrendAndCycle) -> None:
        trend = chain.about(self.trend_._user_curve(self.trend_._fit), start.n_trend_params)
        fit = chain.fit_cycle(trend, start.frequencies, start.gain)
        self._fit = fit = replace(fit, harmonics=fit.harmonics.strongest_first())
        self.n_periods_ = len(fit.frequencies)
        self.periods_ = self._scaling.axis.span / fit.frequencies
        self.amplitudes_ = fit.harmonics.amplitudes
        slope = (fit.gain or 0.0) / fit.spread
        self.amplitude_coef_ = np.array([1.0 - slope * fit.mean, slope])

    def _store_noise(self, data: TrainingData, levels: Floats) -> Floats:
        """Set the constants of integration and the noise level; return the errors in y."""
        if self._on_rates:
            self._log_starts = (np.log(levels) - self._logs(data.t)) @ data.w / len(levels)
        errors = levels - sum(self._parts(data.t, data.covariates).values())
        self._error = float(np.sqrt(data.w @ errors**2 / len(errors)))
        net = levels - self._covariate_effect(data.covariates)
        if data.n_times < MIN_TIMES:
            # Lower differences keep some of the trend, but so few points cannot show less noise.
            noise = difference_noise(data.t, net, data.w, order=max(data.n_times - 2, 1))
        else:
            noise = difference_noise(data.t, net, data.w)
            # A cycle of a few steps passes for noise, until it is taken out.
            if (without_cycles := difference_noise(data.t, errors, data.w)) < 0.8 * noise:
                noise = without_cycles
        self.noise_level_ = noise if self.noise is None else float(self.noise)
        return errors

    def _covariate_effect(self, covariates: Floats) -> Floats:
        scaling = self._scaling
        return (
            covariates * scaling.covariate_scale + scaling.covariate_center
        ) @ self.covariate_coef_

    def _integral(self, rates: Callable[[Floats], Floats], t: Floats) -> Floats:
        return self._scaling.axis.span * integrate(rates, t, self._fit.frequencies)

    def _logs(self, t: Floats) -> Floats:
        """Return the integrals of the trend's rate and of the whole rate, as rows."""
        return np.array([self._integral(rate, t) for rate in (self._fit.trend, self._fit.total)])

    def _parts(self, t: Floats, covariates: Floats) -> dict[str, Floats]:
        fit = self._fit
        if self._on_rates:
            trend, total = np.exp(np.clip(self._log_starts[:, None] + self._logs(t), -300, 300))
            return {"trend": trend, "cycle": total - trend}
        parts = {"trend": fit.trend(t), "cycle": fit.cycle(t)}
        if covariates.shape[1]:
            parts["covariates"] = self._covariate_effect(covariates)
        return parts

    def _jacobian(self, t: Floats) -> Floats:
        """Return columns that span the derivatives of z by the trend's and cycle's parameters."""
        return np.hstack([self.trend_._jacobian(t), self._fit.cycle_jacobian(t, self._free)])

    def _time_index(self, table: Any) -> pd.Index:
        column = self._scaling.time_index
        return pd.Index(
            table.iloc[:, column] if isinstance(table, pd.DataFrame) else table[:, column]
        )

    def _predict_scaled(self, t: Floats, covariates: Floats) -> Floats:
        total = np.sum(list(self._parts(t, covariates).values()), axis=0)
        return (total - self._scaling.y_center) / self._scaling.y_scale
