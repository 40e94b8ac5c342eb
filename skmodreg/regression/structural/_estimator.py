"""Regression on a trend that bends and shifts, with a season, a scale and outliers."""

import warnings
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from ..._core import (
    BaseBreakRegressor,
    ComponentsMixin,
    Ends,
    ExtrapolationMixin,
    Message,
    Parameter,
    TrainingData,
    as_column,
    as_table,
    refuse_std,
    warn_ignored,
    warn_too_few,
)
from ..._stats import DEVIANCES
from ..._typing import Floats
from ...solvers.runtime import Budget
from ._analysis import Analysis
from ._attributes import change_table, fitted_attributes, spread_table, trend_at, zero_covariates
from ._fit import Scale, StructuralFit
from ._notes import write_notes
from ._parameters import check_parameters
from ._problem import StructuralProblem
from ._trend import StructuralTrend


@dataclass(frozen=True)
class Training:
    """A copy of the arguments of `fit`, from which `summary` resamples."""

    X: Any
    y: Any
    sample_weight: Any


class StructuralBreakRegression(ExtrapolationMixin, ComponentsMixin, BaseBreakRegressor):
    """When a trend changed, and by how much, with everything else found from the data.

    The series, or its logarithm, is a trend plus seasons, covariates, correlated noise and a few
    outliers. The trend is a straight line between breaks, and a change turns its slope (a
    *bend*), moves its level at once (a *shift*) or over some time (a *ramp*), or does both. With
    known dates in `events` this is an interrupted time series analysis; with ``kinds="bend"`` on a
    log scale it is joinpoint regression. Read more in :doc:`/methods/structural`.

    Parameters
    ----------
    n_breakpoints : int or "auto", default="auto"
        The number of breaks to search for, beside `events`. "auto" chooses it by a penalised
        likelihood of the trend and the noise. A given number is fitted by least squares, with a
        free slope and constant noise, unless `slope` or `autocorrelation` says otherwise.
    kinds : str or list of {"bend", "shift", "both", "ramp"}, default=all four
        The kinds of change to search for. Each gets the simplest kind that fits. With a given
        `n_breakpoints`, ramps are fitted only if they are the only kind, and it then counts ramps.
    slope : {"auto", "flat", "free"}, default="auto"
        Whether the trend has a slope before its first change. With "flat" and shifts alone, it is
        a row of levels.
    autocorrelation : "auto" or float, default="auto"
        The correlation of the noise from one time to the next. 0 is least squares under independent
        noise, and intervals and p-values then assume that too.
    spread : {"auto", "constant"}, default="auto"
        "auto" looks for changes in the size of the noise, and gives noisy stretches less weight.
    criterion : {"auto", "wbic", "bic", "bic3"}, default="auto"
        "auto" is the penalised likelihood. The others are the Joinpoint program's, and bring its
        conventions: bends alone, independent errors, at least 2 values between bends and to either
        end unless `min_segment` is given, and its cap unless `max_breakpoints` is.
    max_breakpoints : int or None, default=None
        The most breaks that "auto" may find. A ramp has two.
    events : list of times, or dict from times to kinds, default=None
        Breaks at known dates, each the *first* time affected. In a list, each is of both kinds.
        An event that ends is a pair of the first and the last time affected, in a list a shift:
        ``[("2020-03", "2020-06")]``.
    periods : "auto", None, float, Timedelta or list of them, default="auto"
        The lengths of the seasons, in ``time_unit_``; None for no season. "auto" tests the day, the
        week and the year if time is dates, and looks for other periods in the data.
        In daily data it also tests the day of the month.
    holidays : str, DataFrame or None, default=None
        A country's code, such as "US" or "DE-BY", or Prophet's table of ``holiday``, ``ds`` and
        windows. Each holiday gets an effect of its own.
    scale : {"auto", "linear", "log"}, default="auto"
        Whether to fit y or its logarithm, on which changes are percentages. "auto" takes the
        logarithm where it is clearly better. `predict` is always in the units of y.
    outliers : "auto" or None, default="auto"
        "auto" sets aside values that lie far off the trend too briefly to be a segment, and lists
        them in ``outliers_``. None keeps every row.
    loss : {"squared_error", "poisson", "binomial"}, default="squared_error"
        Under "poisson", y is a count, or a rate whose exposure is `sample_weight`. Under "binomial"
        it is 0 or 1, or a share whose number of trials is `sample_weight`. Both allow for
        overdispersion, and set the scale to the log and the logit.
    min_segment : int or "auto", default="auto"
        The fewest distinct times of a segment. "auto" is 2 for under 16 times, rising to 5 from 64
        times on. It is at most 3 for bends alone, and between two changes that "auto" finds; a
        ramp may then take 2 steps.
    time_limit : float or None, default=60
        Seconds for the whole fit, compiling aside. After them the best fit so far is returned,
        with a `ConvergenceWarning`.
    time_column : int or str, default=0
        The column of X that holds numbers or dates. The other columns enter linearly.
    time_unit : str, default="auto"
        For dates, what slopes are per and periods are in: "year", "quarter", "month", "week",
        "day", "hour" and so on. "auto" goes by the usual step.
    time_origin : number or date, default=None
        Where equations count time from: by default 0 for numbers, the first date for dates.
    verbose : bool, default=False
        Show progress on standard error.
    extrapolation : {"auto", "linear"}, default="auto"
        Beyond the training times, "linear" continues the first and last segments. "auto" does
        too, unless one spans fewer than four steps: it then takes the mean slope of those four.

    Attributes
    ----------
    changes_ : DataFrame
        A row a change: its ``start``, the last time before it; its ``end``, the first time at which
        it is complete, which for a bend is its start; its ``kind``; its ``level_change`` and
        ``slope_change`` on ``scale_``; and whether it was ``known``. A ramp's ``level_change`` is
        its move beyond what the earlier slope would have given.
    breaks_ : DataFrame
        A row a break: its ``time``, which is the *last* time of the earlier segment; its ``kind``;
        its ``level_change`` and ``slope_change`` on ``scale_``; and whether it was ``known``. A
        ramp is two bends here, with a segment between them.
    breakpoints_ : ndarray or Index
        The times of all breaks, the known ones included.
    n_breakpoints_ : int
        The number of breaks that were found, which leaves out the known ones.
    segments_ : DataFrame
        A row a segment: ``start``, ``end``, ``start_value``, ``end_value``, ``slope``,
        ``intercept`` and ``n_samples``. Values are on ``scale_``, without the season and with the
        covariates at 0.
    periods_ : ndarray
        The lengths of the seasons, shortest first.
    scale_ : {"linear", "log", "logit"}
        The scale of the fit.
    outliers_ : ndarray or Index
        The times that were set aside. Those at the very end may yet prove to be a change.
    autocorrelation_ : float
        That of the noise over one usual step: 0 unless it is worth its parameter, and never below.
        After least squares it is that of the residuals, corrected for their bias.
    spread_changes_ : DataFrame
        A row a change in the size of the noise: the last ``time`` before it, and the standard
        deviation ``before`` and ``after``, on ``scale_`` and at a weight of 1. For counts those
        are multiples of the family's own deviation.
    dispersion_ : float
        The variance of the noise on ``scale_``, at a weight of 1. For counts it is Pearson's
        dispersion, which is about 1 unless they are overdispersed.
    covariate_coef_ : ndarray of shape (n_features_in_ - 1,)
        The coefficients of the other columns on ``scale_``, in the order of X.
    objective_ : float
        The weighted sum of squared residuals on ``scale_``, or the deviance, without the outliers.
        With a given `autocorrelation` it is the sum of the squared innovations. An estimated one
        also shapes the fit, so the plain sum may then be a little above the least possible.
    lower_bound_ : float
        No fit of these rows with as many breaks, and no more that are of both kinds, has a lower
        ``objective_``. It is 0 where nothing is proven.
    optimal_ : bool
        Whether the two are proven to meet. It is False where the proof holds only given
        something else that was estimated, such as the outliers, the season, the correlation or a
        flat start; `summary` says what is proven.
    selection_ : DataFrame
        After "auto": each number of breaks tried, with its loss, criterion and lower bound.
    time_unit_ : str or None
        What slopes are per, if time is dates.
    n_features_in_ : int
        The number of columns of X.
    feature_names_in_ : ndarray of str
        Their names, if X had any.

    See Also
    --------
    PolygonalRegression : Bends alone, at any time between observations and under other losses.
    skmodreg.inference.break_pvalues : Whether each break is more than noise.

    Notes
    -----
    The fitted model keeps a copy of its training data, from which `summary` resamples.

    Examples
    --------
    >>> from statsmodels.datasets import nile
    >>> from skmodreg import StructuralBreakRegression
    >>> table = nile.load().data
    >>> model = StructuralBreakRegression().fit(table[["year"]], table["volume"])
    >>> model.changes_.round()
        start     end   kind  level_change  slope_change  known
    0  1898.0  1899.0  shift        -248.0           0.0  False
    """

    _fit: StructuralFit
    changes_: pd.DataFrame

    def __init__(
        self,
        n_breakpoints: int | str = "auto",
        *,
        kinds: Any = ("bend", "shift", "both", "ramp"),
        slope: str = "auto",
        autocorrelation: float | str = "auto",
        spread: str = "auto",
        criterion: str = "auto",
        max_breakpoints: int | None = None,
        events: Any = None,
        periods: Any = "auto",
        holidays: Any = None,
        scale: str = "auto",
        outliers: str | None = "auto",
        loss: str = "squared_error",
        min_segment: int | str = "auto",
        time_limit: float | None = 60,
        time_column: int | str = 0,
        time_unit: str = "auto",
        time_origin: Any = None,
        verbose: bool = False,
        extrapolation: str = "auto",
    ) -> None:
        self.n_breakpoints = n_breakpoints
        self.kinds = kinds
        self.slope = slope
        self.autocorrelation = autocorrelation
        self.spread = spread
        self.criterion = criterion
        self.max_breakpoints = max_breakpoints
        self.events = events
        self.periods = periods
        self.holidays = holidays
        self.scale = scale
        self.outliers = outliers
        self.loss = loss
        self.min_segment = min_segment
        self.time_limit = time_limit
        self.time_column = time_column
        self.time_unit = time_unit
        self.time_origin = time_origin
        self.verbose = verbose
        self.extrapolation = extrapolation

    def __setstate__(self, state: dict[str, Any]) -> None:
        added = {"slope": "auto", "autocorrelation": "auto", "spread": "auto", "criterion": "auto"}
        super().__setstate__(added | {"max_breakpoints": None, "holidays": None} | state)
        if "breaks_" in state and "changes_" not in state:  # It was fitted by release 0.2.
            rows = self._training
            trend = self._fitted_trend(self._read(rows.X, rows.y, rows.sample_weight))
            self.changes_, self.spread_changes_ = change_table(trend), spread_table(trend)

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Find the breaks, the season, the scale and the outliers.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The time column and any covariates.
        y : array-like of shape (n_samples,)
            The target.
        sample_weight : array-like of shape (n_samples,), default=None
            Precisions on the scale of the fit; for rates with standard errors on the log scale,
            ``(rate / se) ** 2``. For counts, exposures or numbers of trials. 0 leaves a row out.

        Returns
        -------
        self : StructuralBreakRegression
            The fitted model.
        """
        check_parameters(self._params)
        with Budget(self.time_limit, self.verbose) as budget:
            problem = StructuralProblem.of(self._params, self._prepare(X, y, sample_weight))
            self._warn_ignored()
            problem, fit, steps = problem.solve(budget)
            timed_out = budget.expired
        weights = None if sample_weight is None else np.array(sample_weight)
        target = pd.Series(np.ravel(np.array(as_column(y))), name=problem.data.scaling.y_name)
        self._ends = Ends.of(problem.data)
        self._training = Training(as_table(X).copy(), target, weights)
        trend, space = StructuralTrend(problem, fit).with_judged_events(), problem.space
        self._fit = trend.fit
        self._notes = write_notes(trend, steps)
        for name, value in fitted_attributes(trend).items():
            setattr(self, name, value)
        n_found = int(np.count_nonzero(~self.changes_["known"].to_numpy()))
        if timed_out:
            late = (
                Parameter("time_limit", self.time_limit),
                " was reached, so better breaks may exist. Raise it.",
            )
            warnings.warn(Message(*late), ConvergenceWarning, stacklevel=2)
        elif n_found < (space.size or 0) and trend.loss_value > trend.sample.floor:
            limit = Parameter("min_segment", space.min_segment)
            warn_too_few(Parameter("n_breakpoints", space.size), n_found, problem.data, limit)
        return self

    def predict(self, X: ArrayLike, return_std: bool = False) -> Floats:
        """Evaluate the fitted model.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The columns given to `fit`, at any times.
        return_std : bool, default=False
            True is refused: use `skmodreg.inference.prediction_intervals` or ``confidence_band``.

        Returns
        -------
        y : ndarray of shape (n_samples,)
            The trend with the season and the covariates, in the units of y. On the log scale
            under the squared loss it is the median of y, which lies a little below the mean.
        """
        refuse_std(return_std)
        return self._evaluate(*self._transform(X))

    def counterfactual(self, X: ArrayLike) -> Floats:
        """Evaluate the model as if none of the `events` had happened.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The columns given to `fit`, at any times.

        Returns
        -------
        y : ndarray of shape (n_samples,)
            What `predict` gives without the changes of the events. Where an effect does not have
            its event's shape, it is the forecast of the same model from the earlier rows alone.
            After an event's end it is `predict` again.
        """
        t, covariates = self._transform(X)
        fit = self._fit
        lasting = [fit.index_of(one) for one in fit.events if one.until == np.inf]
        beyond = fit.beyond(self._used_ends, t, without=np.array(lasting, dtype=np.int64))
        link = fit.counterfactual(lambda one: one(t, covariates) + beyond * (one is fit), t)
        return fit.scale.to_user(link)

    def components(self, X: ArrayLike) -> pd.DataFrame:
        """Split the fit into its parts.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The columns given to `fit`, at any times.

        Returns
        -------
        components : DataFrame
            ``trend``, ``season`` and ``covariates``, on ``scale_``. The sum of these three is
            `predict`, or its logarithm or logit. Where ``season`` has several parts, or one that
            is no period, each has a further column, such as ``season_7``, ``day_of_month`` or
            ``holidays``.
        """
        t, covariates = self._transform(X)
        fit = self._fit
        coef, season = fit.split_coef(covariates.shape[1])
        columns, season = fit.calendar.columns(t), fit.scale.spread * season
        parts = {
            "trend": trend_at(fit, self._scaling, t)
            + fit.scale.spread * self._fit.beyond(self._used_ends, t),
            "season": columns @ season,
            "covariates": fit.scale.spread * ((covariates - zero_covariates(self._scaling)) @ coef),
        }
        if len(fit.calendar.parts) > min(len(fit.season.periods), 1):
            parts |= {
                name: columns[:, own] @ season[own] for name, own in fit.calendar.parts.items()
            }
        return pd.DataFrame(parts, index=X.index if isinstance(X, pd.DataFrame) else None)

    def _from_components(self, values: Floats) -> Floats:
        return Scale(self.scale_).to_user(values)

    def summary(
        self, *, coverage: float = 0.95, n_resamples: int | str = "auto", random_state: Any = 0
    ) -> str:
        """Say in words what changed, when, by how much, how sure that is, and what was assumed.

        Parameters
        ----------
        coverage : float, default=0.95
            That of the intervals.
        n_resamples : int or "auto", default="auto"
            The number of refits behind the intervals and p-values; 0 leaves them out. "auto" is
            399, which takes about a second; 199 above 1,000 rows; and 0 above 50,000.
        random_state : int, RandomState, Generator or None, default=0
            Seeds the resampling.

        Returns
        -------
        summary : str
        """
        check_is_fitted(self)
        training = self._training
        options = {"coverage": coverage, "n_resamples": n_resamples, "random_state": random_state}
        analysis = Analysis.of(self, training.X, training.y, training.sample_weight, **options)
        return "\n".join(analysis.lines())

    def _warn_ignored(self) -> None:
        if self.loss in DEVIANCES and self.scale != DEVIANCES[self.loss].link.name:
            warn_ignored(
                self, ["scale"], "with ", Parameter("loss", self.loss), ", which has its own"
            )
        if self.n_breakpoints == 0:
            warn_ignored(self, ["kinds"], "where no break is searched for")
        if not isinstance(self.n_breakpoints, str):
            warn_ignored(self, ["max_breakpoints"], "with a given ", Parameter("n_breakpoints"))

    def _evaluate(self, t: Floats, covariates: Floats) -> Floats:
        fit = self._fit
        return fit.scale.to_user(fit(t, covariates) + fit.beyond(self._used_ends, t))

    def _predict_scaled(self, t: Floats, covariates: Floats) -> Floats:
        return (self._evaluate(t, covariates) - self._scaling.y_center) / self._scaling.y_scale

    def _fitted_trend(self, data: TrainingData) -> StructuralTrend:
        if data.n_times != len(self._fit.solution.kept):
            raise ValueError("X, y and sample_weight must be those that the model was fitted to.")
        problem = StructuralProblem.of(self._params, data).without(self._fit.absurd)
        return StructuralTrend(problem, self._fit)

    def _trend_of_size(self, data: TrainingData, size: int) -> StructuralTrend:
        return self._fitted_trend(data).of_size(size)

    def _designs_around(self, data: TrainingData, position: float) -> tuple[Floats, Floats]:
        raise TypeError(
            "To test a known date in a StructuralBreakRegression, give it in events, and use "
            "break_pvalues."
        )
