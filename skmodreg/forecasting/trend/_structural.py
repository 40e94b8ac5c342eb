"""Forecasts from any of the trend regressors."""

import warnings
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import ndtri
from sklearn.base import clone
from sktime.forecasting.base import ForecastingHorizon

from ..._core import (
    BaseTrendRegressor,
    SeasonalRegressor,
    check_resampling,
    draw_seed,
    holds_categories,
)
from ..._typing import Floats
from ...inference import prediction_quantiles
from ...regression import ContinuousSwitchingRegression, PolygonalRegression
from ..engine import around, cap_offsets, check_fraction, growth_envelope
from ._base import TrendForecaster, credible_range, hold_back
from ._last_break import are_outliers, greatest_rise, note_missed_season, note_odd_end, odd_end
from ._outlook import Link, break_variance

#: Under damping, a segment of the default regressor has a third of the points, within these bounds.
_DAMPED_SEGMENT = 5, 10
_RECOVERY = (
    "The last segment is a recovery, so the forecast rises no further than to the old record, plus "
    "the growth that was usual before."
)


class StructuralTrendForecaster(TrendForecaster):
    """Extrapolate a trend with breaks, or a growth curve, with resampled prediction intervals.

    The intervals start from those of `skmodreg.inference.prediction_intervals`, which include the
    uncertainty of the breaks that have happened, and allow for new ones like them.

    By default the forecast is the regressor's own `predict`, which answers "what if the trend goes
    on". For the smallest error, give ``damping=0.9, anchor=True``. A curve that runs far beyond
    anything in the history of the series is held back, with a warning; a straight line never is.
    Where `StructuralBreakRegression` chooses the breaks, a crash in the last values is not ignored,
    and a recovery ends at the old record. A season that is left out gets a warning.

    Parameters
    ----------
    regressor : regressor, default=None
        Any of the regressors. It is given the index as its first column, whatever its
        `time_column`, and then the columns of X, which may hold categories. By default
        ``PolygonalRegression()``; under `damping` with a `min_segment` of a third of the points,
        from 5 to 10, since the slope of a short last segment is mostly noise.
    autocorrelation : "auto" or float, default="auto"
        The AR(1) coefficient of the errors, for the intervals. 0 assumes independent errors.
    n_resamples : int, default=999
        The number of refits behind the intervals. Point forecasts need none.
    random_state : int, RandomState, Generator or None, default=None
        Fixes the intervals, whatever `n_jobs` is.
    n_jobs : int, default=None
        The number of threads for the refits.
    verbose : bool, default=False
        Show a progress bar of the refits on standard error.
    damping : float, default=None
        The factor, from 0 to 1, by which the slope shrinks at each step ahead. None keeps it.
    anchor : bool, default=False
        Whether to start from the last observation, by adding its residual to the forecast.
    new_breaks : bool, default=True
        Whether the intervals allow for breaks to come. Without, they hold only if none does.

    Attributes
    ----------
    regressor_ : regressor
        The fitted regressor, with its ``summary()``.

    Examples
    --------
    >>> import pandas as pd
    >>> from skmodreg import PolygonalRegression
    >>> from skmodreg.datasets import load_oil_imports
    >>> from skmodreg.forecasting import StructuralTrendForecaster
    >>> _, imports = load_oil_imports(return_X_y=True)
    >>> y = imports.set_axis(pd.period_range("1973", periods=32, freq="Y"))
    >>> forecaster = StructuralTrendForecaster(
    ...     PolygonalRegression(2), n_resamples=199, random_state=0
    ... )
    >>> forecaster.fit(y).predict(fh=[1, 5]).round(-2).tolist()
    [13100.0, 14500.0]
    >>> forecaster.predict_interval(fh=[5], coverage=0.9).round(-3).to_numpy()
    array([[ 8000., 21000.]])
    """

    _tags = {
        "X_inner_mtype": "pd.DataFrame",
        "capability:exogenous": True,
        "capability:categorical_in_X": True,
        "capability:random_state": True,
        "property:randomness": "derandomized",
    }

    # For pickles of releases without these. `_odd_end` is the median residual of the outliers at
    # the end of the data, and their number.
    damping: float | None = None
    anchor, new_breaks = False, True
    _odd_end, _ends_recovery = (0.0, 0), False

    def __init__(
        self,
        regressor: BaseTrendRegressor | None = None,
        autocorrelation: float | str = "auto",
        n_resamples: int = 999,
        random_state: Any = None,
        n_jobs: int | None = None,
        verbose: bool = False,
        damping: float | None = None,
        anchor: bool = False,
        new_breaks: bool = True,
    ) -> None:
        self.regressor = regressor
        self.autocorrelation = autocorrelation
        self.n_resamples = n_resamples
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.damping = damping
        self.anchor = anchor
        self.new_breaks = new_breaks
        super().__init__()

    def _fit(self, y: pd.Series, X: pd.DataFrame | None = None, fh: Any = None) -> Self:
        self._begin(y)
        self._exogenous = X
        return self._estimate()

    def _estimate(self) -> Self:
        y, regressor = self._complete_rows(), self.regressor
        if self.damping is not None:
            check_fraction("damping", self.damping, zero=True)
        if regressor is None:
            shortest = 2 if self.damping is None else int(np.clip(len(y) // 3, *_DAMPED_SEGMENT))
            regressor = PolygonalRegression(min_segment=max(min(shortest, len(y)), 2))
        if not isinstance(regressor, BaseTrendRegressor):
            raise TypeError(
                f"regressor must be one of skmodreg's regressors, got {regressor!r}. "
                "For others, use sktime's TrendForecaster."
            )
        # One seed for the life of the fit, so that intervals and quantiles agree.
        self._seed = draw_seed(self.random_state)
        check_resampling(self.n_resamples, self.autocorrelation, self.n_jobs)
        self._training = self._table(y.index), y
        self.regressor_ = clone(regressor).set_params(time_column=0).fit(*self._training)
        if len(residuals := odd_end(self.regressor_, *self._training)):
            self._odd_end = float(np.median(residuals)), len(residuals)
            warnings.warn(note_odd_end(residuals), stacklevel=2)
        else:
            self._odd_end = 0.0, 0
        if note := note_missed_season(self.regressor_, *self._training):
            warnings.warn(note, stacklevel=2)
        self._ends_recovery = True
        return self

    def _update(self, y: pd.Series, X: Any = None, update_params: bool = True) -> Self:
        self._exogenous = self._known(X)
        return super()._update(y, X, update_params)

    def _last_fitted_time(self) -> Any:
        return self._training[1].index[-1]

    def _complete_rows(self) -> pd.Series:
        """Return the observations that have all of their X."""
        y, X = self._history, self._exogenous
        return y if X is None else y[X.reindex(y.index).notna().all(axis=1)]

    def _predict(self, fh: ForecastingHorizon, X: pd.DataFrame | None = None) -> pd.Series:
        index = self._times(fh)
        return self._as_forecast(self._forecast(self._table(index, X)), index)

    def _forecast(self, table: pd.DataFrame) -> Floats:
        values = self.regressor_.predict(table)
        if (adjustment := self._adjustment(table)).any():
            link = Link.of(self.regressor_)
            values = link.inverse(link.forward(values) + adjustment)
        if bounds := self._credible_range(table):
            return hold_back(values, *bounds, "or fit straight lines.")
        return values

    def _credible_range(self, table: pd.DataFrame) -> tuple[Floats, Floats] | None:
        """Return the bounds of a trend that can grow exponentially; None for any other.

        A forecast that uses X is left alone, since new values of X can take y anywhere.
        """
        is_straight = hasattr(self.regressor_, "segments_") and not Link.of(self.regressor_).is_log
        if is_straight or self._exogenous is not None:
            return None
        past, y = self._elapsed(self._table(self._history.index)), self._history.to_numpy(float)
        return credible_range(growth_envelope, past, y, self._elapsed(table))

    def _predict_quantiles(
        self, fh: ForecastingHorizon, X: pd.DataFrame | None, alpha: list[float]
    ) -> pd.DataFrame:
        index, link = self._times(fh), Link.of(self.regressor_)
        table, levels = self._table(index, X), np.array(alpha)
        quantiles = prediction_quantiles(
            self.regressor_,
            *self._training,
            table,
            alpha,
            autocorrelation=self.autocorrelation,
            n_resamples=self.n_resamples,
            random_state=self._seed,
            n_jobs=self.n_jobs,
            verbose=self.verbose,
        ).T
        formula = self.regressor_.predict(table)[:, None]
        offsets = around(0.0, link.difference(quantiles, formula), levels)
        scores, spread = ndtri(levels.clip(1e-9, 1 - 1e-9)), self._further_spread(table)
        offsets = np.where(
            scores == 0, offsets, np.sign(scores) * np.hypot(offsets, spread * scores)
        )
        offsets = self._widened_for_odd_end(offsets, table, scores)
        center = self._forecast(table)[:, None]
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            values = link.inverse(link.forward(center) + offsets)
            # The resamples may reach the end of the scale, as counts reach 0.
            values = np.where(np.isfinite(link.forward(quantiles)), values, quantiles)
        if bounds := self._credible_range(table):
            values = center + cap_offsets(values - center, scores, *bounds)
        columns = self._get_columns(method="predict_quantiles", alpha=alpha)
        return pd.DataFrame(around(center, values, levels), index=index, columns=columns)

    def _widened_for_odd_end(self, offsets: Floats, table: pd.DataFrame, scores: Floats) -> Floats:
        """Allow for last outliers to be a new level, or not: whichever the forecast rules out."""
        size, count = self._odd_end
        if not count or self._history.index[-1] != self._last_fitted_time():
            return offsets
        other = -size if self.anchor or count > 1 else size
        is_ahead = self._elapsed(table) > self._elapsed(self._training[0])[-1]
        return offsets + other * np.outer(is_ahead, scores * other > 0)

    def _elapsed(self, table: pd.DataFrame) -> Floats:
        """Return the time of each row, in the regressor's unit."""
        scaling = self.regressor_.scaling_
        return scaling.transform(table)[0] * scaling.axis.span

    def _latest(self) -> tuple[pd.DataFrame, float]:
        """Return the regressor's X at the last observation, and the residual there."""
        y = self._complete_rows().iloc[-1:]
        table = self._table(y.index)
        fitted = self.regressor_.predict(table)
        return table, Link.of(self.regressor_).difference(y.to_numpy(float), fitted)[0]

    def _adjustment(self, table: pd.DataFrame) -> Floats:
        """Return what is added to the formula after the last observation, on the `Link`."""
        size, count = self._odd_end
        may_recover = (
            self._ends_recovery and greatest_rise(self.regressor_, np.zeros(1)) is not None
        )
        if not (self.anchor or self.damping is not None or count > 1 or may_recover):
            return np.zeros(len(table))
        latest, residual = self._latest()
        ahead, lost = self._elapsed(table) - self._elapsed(latest)[0], np.zeros(len(table))
        if self.damping is not None and ahead.max() > 0:
            lost = self._lost_to_damping(latest, ahead, self.damping)
        if may_recover:
            lost = np.maximum(lost, self._beyond_recovery(table, lost))
        # Go on from the level of the last outliers only if the latest value is still near it.
        start = residual if self.anchor else size * (count > 1 and residual / size > 0.5)
        return np.where(ahead > 0, start - lost, 0.0)

    def _beyond_recovery(self, table: pd.DataFrame, lost: Floats) -> Floats:
        """Return by how much the last segment passes its `greatest_rise`, and warn if it does."""
        ahead = (self._elapsed(table) - self._elapsed(self._training[0])[-1]).clip(0)
        rise = self.regressor_.segments_["slope"].iloc[-1] * ahead
        excess = rise - greatest_rise(self.regressor_, ahead)
        if (excess > np.maximum(lost, 0)).any():
            warnings.warn(_RECOVERY, stacklevel=2)
        return excess

    def _lost_to_damping(self, latest: pd.DataFrame, ahead: Floats, damping: float) -> Floats:
        """Return how much less the trend rises if its rise in step h counts ``damping ** h``."""
        regressor, steps = self.regressor_, np.diff(self._elapsed(self._training[0]))
        step = np.median(steps) if len(steps) else ahead.max()
        times = step * np.arange(int(np.ceil(ahead.max() / step)) + 1)
        future, column = latest.iloc[np.zeros(len(times), int)].copy(), latest.columns[0]
        axis, start = regressor.scaling_.axis, self._elapsed(latest)[0]
        future[column] = axis.times((start + times) / axis.span)
        path = Link.of(regressor).forward(regressor.predict(future))
        if hasattr(regressor, "breaks_") or isinstance(regressor, SeasonalRegressor):
            path = path - regressor.components(future)["season"].to_numpy()  # It is not damped.
        lost = np.diff(path, prepend=path[0]) * (1 - damping ** np.arange(len(path)))
        return np.interp(ahead, times, lost.cumsum())

    def _further_spread(self, table: pd.DataFrame) -> Floats:
        """Return, as a column, the standard deviation that new breaks and `anchor` add."""
        (past, y), variance = self._training, np.zeros(len(table))
        t = self._elapsed(past)
        ahead = self._elapsed(table) - t[-1]
        if self.new_breaks:
            values, fitted = y.to_numpy(float), self.regressor_.predict(past)
            if isinstance(self.regressor_, SeasonalRegressor):
                season = self.regressor_.components(past)["season"].to_numpy()
                values, fitted = values - season, fitted - season
            if hasattr(self.regressor_, "outliers_"):  # They say nothing of the size of a break.
                values = np.where(are_outliers(self.regressor_, y), fitted, values)
            variance += break_variance(self.regressor_, t, values, fitted, ahead)
        if self.anchor:
            variance += np.where(ahead > 0, self._latest()[1] ** 2, 0.0)
        return np.sqrt(variance)[:, None]

    def _known(self, X: pd.DataFrame | None) -> pd.DataFrame | None:
        """Return the exogenous data so far, with any new rows; None if `fit` had none."""
        if self._exogenous is None or X is None:
            return self._exogenous
        if missing := [name for name in self._exogenous if name not in X]:
            raise ValueError(f"X lacks the columns {missing}, which it had in fit.")
        # New rows may declare other categories, and pandas combines only equal ones.
        plain = dict.fromkeys(_categorical(self._exogenous), object)
        known = X.astype(plain).combine_first(self._exogenous.astype(plain))
        return known[self._exogenous.columns].astype(dict.fromkeys(plain, "category"))

    def _table(self, index: pd.Index, X: pd.DataFrame | None = None) -> pd.DataFrame:
        """Return the regressor's X at some times."""
        known = self._known(X)
        table = pd.DataFrame(index=index) if known is None else _rows_at(known, index)
        if (gaps := table.isna().any(axis=1).to_numpy()).any():
            raise ValueError(
                f"X has no value for {index[gaps][0]}. The forecaster was fitted with X, so it "
                "needs X at every time in fh."
            )
        table = table.rename(columns=str).reset_index(drop=True)
        name = self._history.index.name
        name = name if isinstance(name, str) else "t"
        while name in table:
            name += "_"
        table.insert(0, name, index)
        return table

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the parameters that sktime's checks try."""
        switching = ContinuousSwitchingRegression(1, degree=0, time_domain="discrete")
        return [
            {"regressor": PolygonalRegression(1), "n_resamples": 2},
            {"regressor": switching, "n_resamples": 2, "autocorrelation": 0.0, "damping": 0.9},
        ]


def _categorical(X: pd.DataFrame) -> list[Any]:
    return [name for name in X if holds_categories(X[name])]


def _rows_at(X: pd.DataFrame, index: pd.Index) -> pd.DataFrame:
    """Return X at some times. It may skip a holiday, which is a step of the horizon all the same.

    Numbers are interpolated there, and a category stays as it was.
    """
    X = X.astype(dict.fromkeys(X.columns.drop(_categorical(X)), float))
    if len(skipped := index.difference(X.index)):
        X = X.reindex(X.index.union(skipped))
        for name, column in X.items():
            fill = column.interpolate if column.dtype == float else column.ffill
            X.loc[skipped, name] = fill(limit_area="inside").loc[skipped]
    return X.reindex(index)
