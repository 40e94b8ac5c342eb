"""A series as a bounded trend, a season, cycles and noise."""

import warnings
from dataclasses import replace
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
    Season,
    TrainingData,
    Wording,
    as_table,
    check_option,
    read_numbers,
    warn_ignored,
    with_time_note,
)
from .._typing import Floats
from ..regression.growth import NO_LIMIT, BoundedGrowthTrend, GrowthComponent, growth_sample
from ..solvers.smoothing import MIN_TIMES, difference_noise
from ._chain import Chain
from ._cycle_search import CycleSearch, Split
from ._formula import GrowthCycleFormula
from ._growth_cycle_trend import GrowthCycleTrend, GrowthRatesTrend
from ._noise import check_noise, noise_beside, smooth_rows
from ._period_search import PeriodSearch, describe_cycles, frequency_band, selection_table
from ._rates import check_rates, growth_rates
from ._season import FoundSeason, Pattern

AMPLITUDES = ("auto", "constant", "trend", "proportional", "time")
#: A free cycle that the data hold fewer times than this is noted as doubtful.
_FEW_REPEATS = 2.95
#: A cycle this near to a harmonic, in cycles over the data, may have been taken for it.
_MAIN_LOBE = 2.0
#: The shift function takes too long on more times, unless a technical trend was asked for.
_MAX_SHIFTED = 20_000
_RUNAWAY = Message(
    "the curve of the rates still speeds up at the end of the data, so forecasts may explode. "
    "Pass ",
    Parameter("limit"),
    ", or use ",
    Parameter("curve", "exponential"),
    ".",
)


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

    # For models that were stored before these existed.
    season: Any = "auto"
    _log_pattern = Pattern()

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
        search = PeriodSearch.from_estimator(self, data)
        self._on_rates, self._free = self.on == "rates", search.given is None

        found = self._find_season(data, self.season)
        is_left_out = isinstance(self.season, str) and not search.is_automatic
        cycles = self._cycle_search(data, search, FoundSeason() if is_left_out else found)
        split = cycles.run()
        if isinstance(self.season, str) and search.is_automatic and not self._on_rates:
            cycles, split = self._review_season(cycles, split)
            found = cycles.found
        complaint = self._store_trend(cycles.chain, split, table, values, sample_weight)
        self._store_cycle(cycles, split)
        self._store_components(data, table, values, found.whole)
        if self._on_rates:
            self._store_rates(cycles, table)

        self._notes = search.notes(len(self._fit.frequencies))
        if is_left_out and found.is_sharp:
            self._notes.append(_note_season_left_out(found.whole, data))
        search.warn_if_short(len(self._fit.frequencies), data)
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
            self._log_pattern,
        )

    @property
    def is_season_(self) -> NDArray[np.bool_]:
        """Which of `periods_` are seasons."""
        return np.isin(self.periods_, self.formula_.pattern.season.periods)

    @property
    def notes_(self) -> list[str]:
        """The cautions with which `summary` ends, a sentence or two each."""
        notes, axis = super().notes_, self._scaling.axis
        for count in self._fit.frequencies if self._free else ():
            if count < _FEW_REPEATS:
                notes.append(
                    f"The cycle of {axis.span / count:.4g} repeats only {count:.2g} times in the "
                    "data. It may be a movement of the trend that will not come again."
                )
        return notes if self._on_rates else notes + self.trend_.notes_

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
        trend, unit, is_season = self.trend_, self.time_unit_, self.is_season_
        caution = None if self._on_rates else NO_LIMIT.get(self.formula_.growth.finding or "")
        cycles = describe_cycles(self.periods_[~is_season], self.amplitudes_[~is_season], unit)
        limit = "not determined" if np.isnan(trend.limit_) else f"{trend.limit_:.6g}"
        lines = [
            f"Growth and cycles of the {'growth rates' if self._on_rates else 'levels'}",
            f"Trend: {trend.curve_} curve, limit {limit}",
            *([f"Caution: {caution}."] if caution else []),
            *describe_cycles(self.periods_[is_season], self.amplitudes_[is_season], unit, "Season"),
            *(cycles or ["Cycles: none"]),
        ]
        if self.amplitude_coef_[1]:
            follows = "change with time" if self._fit.amplitude == "time" else "follow the trend"
            lines.append(f"The amplitudes are averages: they {follows}.")
        lines += [
            f"Noise level: {self.noise_level_:.6g} (standard deviation)",
            f"Root mean square error of the formula: {self._error:.6g}",
        ]
        return "\n".join([*lines, self.equation(), *self.notes_])

    def _check_parameters(self) -> None:
        check_option("on", self.on, ("levels", "rates"))
        check_option("trend_from", self.trend_from, ("data", "technical"))
        check_option("amplitude", self.amplitude, AMPLITUDES)
        check_noise(self.noise)
        self._growth().check_parameters()
        if (
            self.n_periods == 0
            and self.periods is None
            and (self.season is None or isinstance(self.season, str))
        ):
            warn_ignored(self, ["amplitude"], "beside ", Parameter("n_periods", 0))

    def _growth(self) -> GrowthComponent:
        """Return the trend, unfitted.

        The last rates are the least accurate, and a curve that took off to follow them would
        make the series explode. So a curve of rates must slow down.
        """
        shared = ("baseline", "limit", "criterion", "time_column", "time_unit", "time_origin")
        trend = BoundedGrowthTrend(self.curve, **{name: getattr(self, name) for name in shared})
        return GrowthComponent(trend, must_slow_down=self.on == "rates")

    def _chain(self, data: TrainingData, z: Floats, season: Season) -> Chain:
        axis = data.scaling.axis
        growth = self._growth().with_params(time_column=0, time_origin=axis.origin)
        band = frequency_band(data.t, axis, self.min_period, self.max_period)
        columns = growth_sample(data).covariates
        return Chain(data.t, z, data.w, columns, growth, band, self._free, self.amplitude, season)

    def _find_season(self, data: TrainingData, periods: Any) -> FoundSeason:
        if not self._on_rates:
            return FoundSeason.of(data, data.scaling.y_scale * growth_sample(data).net_y, periods)
        check_rates(data, _levels(data))
        return FoundSeason.of(data, np.log(_levels(data)), periods)

    def _review_season(self, cycles: CycleSearch, split: Split) -> tuple[CycleSearch, Split]:
        """Take a free cycle for a season, or the reverse, where the whole fit tells better.

        The season wins unless the free cycle is clearly better.
        """
        data, found = cycles.data, cycles.found
        missed = found.missed_periods(data, split.fit.frequencies)
        if missed := [period for period in missed if cycles.allows_period(split.fit, period)]:
            more = self._find_season(data, [*found.whole.periods, *missed])
            other = self._cycle_search(data, cycles.search, more)
            return other, other.run()
        if split.fit.pattern and found.n_strong <= self.max_periods + 1:
            other = self._cycle_search(data, cycles.search, FoundSeason())
            rival = other.run()
            distances = np.abs(rival.fit.frequencies[:, None] - found.needed.frequencies)
            # Several cycles about one harmonic are a season whose size changes.
            has_stand_in = np.sum(distances < _MAIN_LOBE, axis=0).max() == 1
            if has_stand_in and cycles.is_clearly_better(rival.fit, split.fit):
                return other, rival
        return cycles, split

    def _cycle_search(
        self, data: TrainingData, search: PeriodSearch, found: FoundSeason
    ) -> CycleSearch:
        z, least_amplitude, self._log_pattern = _levels(data), 0.0, Pattern()
        if self._on_rates:
            self._log_pattern = Pattern.fit(found.needed, data.t, np.log(z), data.w)
            logs = np.log(z) - self._log_pattern(data.t)
            z, least_amplitude = growth_rates(data, logs, self.noise)
        chain = self._chain(data, z, Season() if self._on_rates else found.needed)
        chain = replace(chain, taken=tuple(found.whole.frequencies))
        # Unlike y, z is not scaled.
        search = replace(search, criterion=replace(search.criterion, floor=0.0, y_scale=1.0))
        joint = self.trend_from == "data"
        return CycleSearch(chain, search, data, found, joint, self._on_rates, least_amplitude)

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
        self._log_starts: Floats | None = None
        periods, amplitudes = self.formula_.cycles(data.t)
        order = np.argsort(-amplitudes, kind="stable")
        self.n_periods_ = len(order)
        self.periods_, self.amplitudes_ = periods[order], amplitudes[order]
        self.amplitude_coef_ = self.formula_.amplitude_coef
        self.near_period_ = span * split.near_period
        losses = [data.weight_scale * fit.loss for fit in split.path]
        self.selection_ = selection_table(split.path, losses, list(map(cycles.score, split.path)))

    def _store_components(self, data: TrainingData, table: Any, y: Floats, season: Season) -> None:
        """Split what the formula leaves into a smooth remainder and noise."""
        levels = _levels(data)
        if self._on_rates:
            integrated = self.formula_.integrated_to(data.t, np.log(levels), data.w)
            self._log_starts = integrated.log_starts
        errors = levels - self.formula_(data.t, data.covariates)
        self._error = float(np.sqrt(data.w @ errors**2 / len(errors)))
        self.noise_level_ = self._noise(data, errors, season)
        t, covariates = self._scaling.transform(table)
        parts = self.formula_.parts(t, covariates)
        parts["remainder"] = np.interp(t, data.t, smooth_rows(data, errors, self.noise_level_))
        parts["noise"] = y - sum(parts.values())
        self.components_ = pd.DataFrame(parts, index=self._time_index(table))
        self.objective_ = data.weight_scale * float(data.w @ errors**2)

    def _store_rates(self, cycles: CycleSearch, table: Any) -> None:
        """Keep the rates, their technical trend, and the model of them."""
        fit, chain, span = self._fit, cycles.chain, self._scaling.axis.span
        if self.trend_from == "data" and cycles.data.n_times <= _MAX_SHIFTED:
            self.near_period_ = span * cycles.near_period(fit)
        technical = chain.z - cycles.oscillation(fit, self.near_period_ / span)
        if np.isnan(self.near_period_):
            technical[:] = np.nan
        t = self._scaling.transform(table)[0]
        columns = {
            "rate": np.interp(t, chain.t, chain.z),
            "technical_trend": np.interp(t, chain.t, technical),
            "trend": fit.trend(t),
            "cycle": fit.cycle(t),
        }
        self.rates_ = pd.DataFrame(columns, index=self._time_index(table))

    def _noise(self, data: TrainingData, errors: Floats, season: Season) -> float:
        if self.noise is not None:
            return float(self.noise)
        if len(season.periods):
            return noise_beside(data, errors, self._fitted_columns(data, season))
        net = _levels(data) - self._scaling.user_covariates(data.covariates) @ self.covariate_coef_
        if data.n_times < MIN_TIMES:
            # Lower differences keep some of the trend, but so few points cannot show less noise.
            return difference_noise(data.t, net, data.w, order=max(data.n_times - 2, 1))
        noise = difference_noise(data.t, net, data.w)
        # A cycle of a few steps passes for noise, until it is taken out.
        without_cycles = difference_noise(data.t, errors, data.w)
        return without_cycles if without_cycles < 0.8 * noise else noise

    def _fitted_columns(self, data: TrainingData, season: Season) -> Floats:
        """Return columns that span the whole season, and on levels what else was fitted."""
        formula, columns = self.formula_, season.columns(data.t)
        trend = formula.parts(data.t, data.covariates)["trend"][:, None]
        if self._on_rates:
            return columns * trend
        if self._fit.pattern:
            columns *= self._fit.envelope(data.t)[:, None]
        else:  # The formula does not tell whether the season grows with the trend.
            columns = np.hstack([columns, columns * (trend - trend.mean())])
        return np.hstack([columns, formula.jacobian(data.t), data.covariates])

    def _fitted_trend(self, data: TrainingData) -> FittedTrend:
        kind = GrowthRatesTrend if self._on_rates else GrowthCycleTrend
        return kind(data, self.formula_, self._chain(data, _levels(data), self._fit.pattern.season))

    def _time_index(self, table: Any) -> pd.Index:
        column = self._scaling.time_index
        return pd.Index(
            table.iloc[:, column] if isinstance(table, pd.DataFrame) else table[:, column]
        )

    def _predict_scaled(self, t: Floats, covariates: Floats) -> Floats:
        return (self.formula_(t, covariates) - self._scaling.y_center) / self._scaling.y_scale


def _note_season_left_out(season: Season, data: TrainingData) -> Message:
    periods = [round(p) if abs(p - round(p)) < 1e-9 else float(f"{p:.6g}") for p in season.periods]
    return Message(
        f"The series has a season of {' and '.join(f'{period:g}' for period in periods)} "
        f"{data.scaling.axis.unit_name(plural=True)}, which a sinusoid cannot follow. ",
        Parameter("season", periods if len(periods) > 1 else periods[0]),
        " adds it to the formula.",
    )


def _levels(data: TrainingData) -> Floats:
    return data.scaling.y_center + data.scaling.y_scale * data.y
