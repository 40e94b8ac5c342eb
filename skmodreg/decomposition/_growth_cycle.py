"""A series as a bounded trend, a season, cycles and noise."""

import warnings
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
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
    warn_ignored,
    with_time_note,
)
from .._typing import Floats
from ..regression.growth import GrowthComponent
from . import _growth_cycle_text as text
from ._cycle_search import Split
from ._formula import GrowthCycleFormula
from ._growth_cycle_problem import GrowthCycleProblem
from ._growth_cycle_trend import GrowthCycleTrend, GrowthRatesTrend
from ._noise import check_noise
from ._period_search import PeriodSearch
from ._residuals import noise_of_fit, smooth_rows
from ._season import Pattern

AMPLITUDES = ("auto", "constant", "trend", "proportional", "time")


class GrowthCycleDecomposition(BaseTrendRegressor):
    """The split of a series into a bounded trend, a season, cycles and noise, with a formula.

    The model is ``z = U + (a + b U) (S + C)``. U is a `BoundedGrowthTrend`, S a season of any
    shape, and C a sum of sinusoids with free periods. z is either the series or its growth rate
    ``y' / y``, which is taken from the denoised series. In that case the season is a factor of y,
    and is taken out first. Read more in :doc:`/methods/decomposition`.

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
    season : "auto", None, float, Timedelta or a list of them, default="auto"
        The periods of patterns that repeat exactly. "auto" tests the day, the week and the year,
        and looks for other patterns that are far from sinusoids. Where `n_periods` or `periods`
        is given, it adds none to the formula, but the noise is still measured without them.
    n_periods : int or "auto", default="auto"
        The number of sinusoids, beside any season; "auto" chooses it by `criterion`.
    periods : list of float or Timedelta, default=None
        Known periods; `n_periods` is then ignored.
    min_period, max_period : float or Timedelta, default=None
        The range searched; by default from two usual steps to half the span of the data.
    max_periods : int, default=3
        The most sinusoids that "auto" tries.
    amplitude : {"auto", "constant", "trend", "proportional", "time"}, default="auto"
        "constant" holds b at 0, "trend" estimates it, and "auto" lets `criterion` decide between
        those. "proportional" holds a at 0, and "time" fits ``a + b t`` in place of ``a + b U``.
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
        The rows of X, indexed by time, in columns that add up to y: ``trend``, any ``season``,
        ``cycle``, any ``covariates``, ``remainder`` (smooth, but not in the formula) and
        ``noise``. All are levels, also for ``on="rates"``.
    rates_ : DataFrame
        Only for ``on="rates"``, indexed alike: the growth ``rate``, its ``technical_trend`` over
        `near_period_`, and the ``trend`` U and the ``cycle`` fitted to it.
    noise_level_ : float
        The standard deviation of the noise in y, measured without the season and the cycles.
    trend_ : BoundedGrowthTrend
        U, with its `params_` and `limit_`.
    n_periods_ : int
        The number of seasons and sinusoids fitted.
    periods_, amplitudes_ : ndarray of shape (n_periods_,)
        Each season, once, and each sinusoid, strongest first. Amplitudes are in the units of z.
        That of a season is half its range; for rates, in the log of y.
    is_season_ : ndarray of bool of shape (n_periods_,)
        Which of them are seasons.
    amplitude_coef_ : ndarray of shape (2,)
        a and b, scaled so that ``a + b U`` is 1 on average.
    near_period_ : float
        The period over which the technical trend averages: the first clear minimum of the shift
        function, or the longest of `periods`. NaN if there is none, or no technical trend.
    selection_ : DataFrame
        A row for each number of sinusoids tried: ``n_periods``, and ``objective`` and
        ``criterion`` for z.
    formula_ : object
        The fitted formula and its derivatives in scaled time, for forecasters.
    notes_ : list of str
        The cautions with which `summary` ends.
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

    season: Any = "auto"  # For models that were stored before it existed.

    def __init__(
        self,
        curve: str = "auto",
        *,
        on: str = "levels",
        trend_from: str = "data",
        season: Any = "auto",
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
        self.season = season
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
        problem, search = GrowthCycleProblem(self._params), PeriodSearch.from_estimator(self, data)
        split = problem.solve(data, search)

        # `trend_` is fitted to the user's own rows, so that it knows their times and columns.
        growth = problem.growth()
        target = split.trend_target(self._scaling.transform(table)[0], values)
        complaint = growth.fit(table, target, sample_weight, split.hidden_turn())
        self._store_formula(data, split, split.formula_about(growth))
        self._store_components(data, split, table, values)

        n_cycles = len(self.formula_.fit.frequencies)
        self._notes = search.notes(n_cycles) + text.note_split(split)
        search.warn_if_short(n_cycles, data)
        if self.on == "rates":
            complaint = None if growth.curve.past_its_bend else text.RUNAWAY
        if complaint:
            warnings.warn(Message(Wording("trend_: ", ""), complaint), UserWarning, stacklevel=2)
        return self

    @property
    def is_season_(self) -> NDArray[np.bool_]:
        """Which of `periods_` are seasons."""
        return np.isin(self.periods_, self.formula_.pattern.season.periods)

    @property
    def notes_(self) -> list[str]:
        """The cautions with which `summary` ends, a sentence or two each."""
        notes = super().notes_ + text.note_rare_cycles(self.formula_)
        return notes if self.formula_.on_rates else notes + self.trend_.notes_

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_fit" in state:  # Release 0.1.0 stored the pieces of the formula apart.
            log_starts = state.pop("_log_starts", None)
            state["formula_"] = GrowthCycleFormula(
                state.pop("_fit"),
                GrowthComponent(state["trend_"]),
                state["_scaling"],
                state["covariate_coef_"],
                state.pop("_free"),
                log_starts if state.pop("_on_rates") else None,
                state.pop("_log_pattern", Pattern()),
            )
        super().__setstate__(state)

    def predict_components(self, X: ArrayLike) -> pd.DataFrame:
        """Evaluate the parts of the formula at any times.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The columns given to `fit`.

        Returns
        -------
        components : DataFrame
            ``trend``, any ``season``, ``cycle`` and any ``covariates``, which add up to `predict`.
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
            y, then the trend U, the season S and the cycle C.
        """
        check_is_fitted(self)
        return with_time_note(self.formula_.equation(digits), self._scaling)

    def summary(self) -> str:
        """Describe the split in plain words.

        Returns
        -------
        summary : str
            The trend, the season, the cycles, and the error beside the noise level.
        """
        check_is_fitted(self)
        lines = [
            *text.describe_formula(self.formula_, self.periods_, self.amplitudes_, self.is_season_),
            f"Noise level: {self.noise_level_:.6g} (standard deviation)",
            f"Root mean square error of the formula: {self._error:.6g}",
        ]
        if not self.formula_.growth.undetermined:
            lines.append(self.equation())
        return "\n".join([*lines, *self.notes_])

    def _check_parameters(self) -> None:
        check_option("on", self.on, ("levels", "rates"))
        check_option("trend_from", self.trend_from, ("data", "technical"))
        check_option("amplitude", self.amplitude, AMPLITUDES)
        check_noise(self.noise)
        GrowthCycleProblem(self._params).growth().check_parameters()
        if (
            self.n_periods == 0
            and self.periods is None
            and (self.season is None or isinstance(self.season, str))
        ):
            warn_ignored(self, ["amplitude"], "beside ", Parameter("n_periods", 0))

    def _store_formula(self, data: TrainingData, split: Split, formula: GrowthCycleFormula) -> None:
        """Set the attributes that describe the trend, the seasons and the cycles."""
        self.formula_, self.trend_ = formula, formula.growth.estimator
        self.covariate_coef_, self.amplitude_coef_ = formula.covariate_coef, formula.amplitude_coef
        periods, amplitudes = formula.cycles(data.t)
        order = np.argsort(-amplitudes, kind="stable")
        self.n_periods_ = len(order)
        self.periods_, self.amplitudes_ = periods[order], amplitudes[order]
        self.selection_ = split.selection()

    def _store_components(self, data: TrainingData, split: Split, table: Any, y: Floats) -> None:
        """Set the attributes that have a value for each row, and the noise level."""
        formula, index = self.formula_, self._time_index(table)
        errors = data.values - formula(data.t, data.covariates)
        self._error = float(np.sqrt(data.w @ errors**2 / len(errors)))
        if self.noise is None:
            self.noise_level_ = noise_of_fit(data, formula, errors, split.found.whole)
        else:
            self.noise_level_ = float(self.noise)

        t, covariates = self._scaling.transform(table)
        parts = formula.parts(t, covariates)
        parts["remainder"] = np.interp(t, data.t, smooth_rows(data, errors, self.noise_level_))
        parts["noise"] = y - sum(parts.values())
        self.components_ = pd.DataFrame(parts, index=index)
        near_period = split.near_period
        if formula.on_rates:
            rates, near_period = split.rates(formula.fit, t)
            self.rates_ = pd.DataFrame(rates, index=index)
        self.near_period_ = self._scaling.axis.span * near_period
        self.objective_ = data.weight_scale * float(data.w @ errors**2)

    def _fitted_trend(self, data: TrainingData) -> FittedTrend:
        formula = self.formula_
        chain = GrowthCycleProblem(self._params).chain(
            data, data.values, formula.fit.pattern.season, formula.free_periods
        )
        return (GrowthRatesTrend if formula.on_rates else GrowthCycleTrend)(data, formula, chain)

    def _time_index(self, table: Any) -> pd.Index:
        column = self._scaling.time_index
        return pd.Index(
            table.iloc[:, column] if isinstance(table, pd.DataFrame) else table[:, column]
        )

    def _predict_scaled(self, t: Floats, covariates: Floats) -> Floats:
        return (self.formula_(t, covariates) - self._scaling.y_center) / self._scaling.y_scale
