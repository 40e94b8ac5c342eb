"""Polygonal regression: a continuous broken line."""

import warnings
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from ..._core import (
    USE_CHANGES,
    Message,
    Parameter,
    ParameterError,
    TrainingData,
    check_count,
    check_number,
    check_option,
    describe_shortfall,
    format_sum,
    note_length_limit,
    note_size_limit,
    warn_ignored,
    warn_too_few,
    with_time_note,
)
from ...solvers.piecewise import Outcome
from ...solvers.polygonal import Statistics
from ...solvers.runtime import Budget
from ..piecewise import PiecewiseProblem, PiecewiseTrendRegressor
from ._problem import MAX_BREAKPOINTS, PolygonalProblem
from ._tables import (
    best_polynomial,
    candidate_table,
    degree_table,
    hinge_form,
    statistics_row,
    variant_table,
)
from ._trend import PolygonalTrend

MAX_DEGREE = 20


class PolygonalRegression(PiecewiseTrendRegressor):
    """A continuous broken line with free breaks, fitted to its proven global optimum.

    The trend is ``b0 + b1*t + c1*(t - a1)+ + ... + ck*(t - ak)+``. The restrictions `knots`,
    `breakpoints`, `breakpoint_ranges`, `through`, `slopes`, `shape` and `min_segment` combine, and
    the fit stays proven.

    Parameters
    ----------
    n_breakpoints : int or "auto", default="auto"
        The most breaks, up to 200; "exact" takes 50 under a robust loss, covariates, or
        restrictions other than `knots` and `min_segment`. If fewer fit as well, they are returned.
        "auto" chooses by `criterion`, or takes the number from `breakpoints`, `breakpoint_ranges`
        or `slopes`.
    solver : {"exact", "fast", "polynomial"}, default="exact"
        "exact" proves its fit, by dynamic programming or by branch and bound, whichever suits the
        problem. "fast" gives no proof, at a near-linear cost, for long series with many breaks.
        "polynomial" is the paper's procedure, for the squared loss; under "auto" it keeps the
        breaks that raise the F ratio.
    loss : {"squared_error", "absolute_error", "quantile"}, default="squared_error"
        The loss whose weighted sum is minimised.
    quantile : float, default=0.5
        The quantile of ``loss="quantile"``.
    knots : {"free", "observed"}, default="free"
        Whether breaks may lie anywhere, or only at times of the data.
    breakpoints : list of times, default=None
        Given breaks; only the rest is fitted.
    breakpoint_ranges : list of (time, time), default=None
        The first and the last time at which each break may lie, in the order of the breaks. None
        stands for an open end, or for a free break; equal ends fix a break.
    through : (time, float) or list of them, default=None
        Points that the trend must pass through, with the covariates at 0 and without any season.
        They may lie beyond the data. More than two need a given number of breaks.
    slopes : list of float or None, default=None
        The slope of each segment, None where it is free: ``[0, None, 0]`` is flat, free, flat.
    shape : {"increasing", "decreasing", "convex", "concave"} or a pair, default=None
        The shape of the trend. A pair joins a direction and a curvature.
    min_segment : int, default=2
        The fewest distinct times of a segment; 0 acts as 1. A time on a break counts for one side.
    max_breakpoints : int, default=8
        The most breaks that "auto" tries.
    criterion : {"bic", "bic_ar1"}, default="bic"
        What "auto" minimises. "bic_ar1" allows for autocorrelated errors.
    degrees : (int, int), default=(3, 6)
        For "polynomial", the least and the greatest degree.
    terms : {"all", "significant"}, default="all"
        For "polynomial": take the degree with the largest F ratio, or only the significant
        orthogonal terms up to the greatest degree.
    significance : float, default=0.05
        For "polynomial", the level of those tests and of the critical F.
    candidates : list of times, default=None
        For "polynomial", your choice among ``candidates_["time"]``, or any times to start from.
        By default all candidates are taken.
    time_limit : float or None, default=60
        Seconds for the whole fit, compiling aside. After them the best fit so far is returned,
        with its lower bound and a `ConvergenceWarning`. So that it stays quick, "auto" gives up
        a hard proof sooner: after one to three seconds for each 1,000 rows (ten under a robust
        loss), and later in proportion if this is above 60.
    time_column : int or str, default=0
        The column of X that holds numbers or dates. The other columns enter linearly.
    time_unit : str, default="auto"
        For dates, what slopes are per: "year", "quarter", "month", "week", "day", "hour", and
        so on down to "nanosecond". "auto" goes by the usual step.
    time_origin : number or date, default=None
        Where equations count time from: by default 0 for numbers, the first date for dates.
    verbose : bool, default=False
        Show progress and the gap on standard error.
    periods : "auto", float, Timedelta or list of them, default=None
        The lengths of seasons to fit beside the trend, in ``time_unit_``. "auto" finds them, and
        None fits no season.
    extrapolation : {"auto", "linear"}, default="auto"
        Beyond the training times, "linear" continues the first and last segments. "auto" does
        too, unless one spans fewer than four steps: it then takes the mean slope of those four.

    Attributes
    ----------
    n_breakpoints_ : int
        The number of breaks of the fit.
    breakpoints_ : ndarray or DatetimeIndex
        The times at which the slope changes.
    segments_ : DataFrame
        A row a segment: ``start``, ``end``, ``start_value``, ``end_value``, ``slope``,
        ``intercept`` and ``n_samples``, with the covariates at 0.
    hinge_coef_ : ndarray of shape (n_breakpoints_ + 2,)
        The intercept, the first slope, and the change of slope at each break.
    covariate_coef_ : ndarray of shape (n_features_in_ - 1,)
        The coefficients of the other columns, in the order of X.
    objective_ : float
        The minimised sum of losses.
    lower_bound_ : float
        No polygon of this size, under the restrictions, has a smaller `objective_`. It is 0
        where the solver proves nothing.
    optimal_ : bool
        Whether the two are proven to meet, to 7 digits.
    selection_ : DataFrame
        After "auto": each size tried, with its best loss, criterion and lower bound, and whether
        that loss is ``optimal``. A size that cannot win may be ruled out without being optimised.
    statistics_ : Series
        Under the squared loss: ``r``, ``r2``, ``f``, ``critical_f``, ``residual_variance``,
        ``model_df`` and ``residual_df``. They take the breaks as known, so F is no test of them.
    degrees_ : DataFrame
        After "polynomial": each polynomial with its ``terms``, such statistics, ``sigma``, the
        ``condition_number`` of its powers of t, and which is ``chosen``.
    polynomial_ : numpy.polynomial.Polynomial
        After "polynomial": the chosen one, in the t of `equation`, with any covariates at their
        means. ``convert().coef`` gives the coefficients of the powers, and ``deriv`` derivatives.
    orthogonal_coef_ : ndarray
        Its coefficients in the polynomials that are orthogonal on the data, from degree 0. Each
        of those is scaled to a largest absolute value of 1.
    candidates_ : DataFrame
        After "polynomial": the ``time`` of each root of its first or second ``derivative``.
    variants_ : DataFrame
        After "polynomial": every polygon met in pruning, with its ``breakpoints``,
        ``hinge_coef``, statistics and ``condition_number``.
    periods_ : ndarray
        The lengths of the seasons, shortest first. What describes the trend leaves them out.
    time_unit_ : str or None
        What slopes are per, if time is dates.
    n_features_in_ : int
        The number of columns of X.
    feature_names_in_ : ndarray of str
        Their names, if X had any.

    See Also
    --------
    ContinuousSwitchingRegression : For regimes that jump rather than bend.

    Examples
    --------
    >>> from skmodreg import PolygonalRegression
    >>> from skmodreg.datasets import load_oil_imports
    >>> X, y = load_oil_imports(return_X_y=True)
    >>> model = PolygonalRegression().fit(X, y)
    >>> model.breakpoints_.round(1)
    array([1978.4, 1982.2])
    >>> model.segments_["slope"].round().tolist()
    [499.0, -1064.0, 365.0]
    >>> model.optimal_
    True
    """

    # For models that were stored before these parameters existed.
    breakpoint_ranges: Any = None
    through: Any = None

    def __init__(
        self,
        n_breakpoints: int | str = "auto",
        *,
        solver: str = "exact",
        loss: str = "squared_error",
        quantile: float = 0.5,
        knots: str = "free",
        breakpoints: Any = None,
        breakpoint_ranges: Any = None,
        through: Any = None,
        slopes: Any = None,
        shape: Any = None,
        min_segment: int = 2,
        max_breakpoints: int = 8,
        criterion: str = "bic",
        degrees: tuple[int, int] = (3, 6),
        terms: str = "all",
        significance: float = 0.05,
        candidates: Any = None,
        time_limit: float | None = 60,
        time_column: int | str = 0,
        time_unit: str = "auto",
        time_origin: Any = None,
        verbose: bool = False,
        periods: Any = None,
        extrapolation: str = "auto",
    ) -> None:
        self.n_breakpoints = n_breakpoints
        self.solver = solver
        self.loss = loss
        self.quantile = quantile
        self.knots = knots
        self.breakpoints = breakpoints
        self.breakpoint_ranges = breakpoint_ranges
        self.through = through
        self.slopes = slopes
        self.shape = shape
        self.min_segment = min_segment
        self.max_breakpoints = max_breakpoints
        self.criterion = criterion
        self.degrees = degrees
        self.terms = terms
        self.significance = significance
        self.candidates = candidates
        self.time_limit = time_limit
        self.time_column = time_column
        self.time_unit = time_unit
        self.time_origin = time_origin
        self.verbose = verbose
        self.periods = periods
        self.extrapolation = extrapolation

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Find the best polygon.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The time column and any covariates.
        y : array-like of shape (n_samples,)
            The target.
        sample_weight : array-like of shape (n_samples,), default=None
            Precisions: at a given size, 2 fits as a repeated row does. 0 leaves a row out.

        Returns
        -------
        self : PolygonalRegression
            The fitted model.
        """
        self._check_parameters()
        with Budget(self.time_limit, self.verbose) as budget:
            data = self._prepare(X, y, sample_weight)
            problem = PolygonalProblem.of(self._params, data)
            self._warn_ignored(problem, "max_breakpoints")
            if self.solver == "polynomial":
                procedure = problem.run_procedure(data, budget)
                outcome = problem.outcome_of(procedure, data)
            else:
                outcome = problem.solve_or_explain(data, budget)
            timed_out = budget.expired
        self._store(data, problem, outcome)
        if self.solver == "polynomial":
            self.degrees_ = degree_table(procedure, data)
            self.polynomial_, self.orthogonal_coef_ = best_polynomial(procedure, data)
            self.candidates_ = candidate_table(procedure, data)
            self.variants_ = variant_table(procedure, data, problem.linear)
        if not isinstance(self.n_breakpoints, str) and problem.size < self.n_breakpoints:
            is_cause = self.min_segment > 1 and problem.size < data.n_times - 2
            limit = Parameter("min_segment", self.min_segment) if is_cause else None
            warn_too_few(Parameter("n_breakpoints", self.n_breakpoints), problem.size, data, limit)
        if not self.optimal_ and (timed_out or self.solver == "exact"):
            warnings.warn(self._shortfall(outcome, timed_out), ConvergenceWarning, stacklevel=2)
        return self

    @property
    def statistics_(self) -> pd.Series:
        """The multiple correlation and the F ratio of a least-squares fit."""
        check_is_fitted(self)
        if self.loss != "squared_error" or not hasattr(self, "_sums"):
            raise AttributeError("statistics_ needs a new fit with loss='squared_error'.")
        n_terms, n_rows, unit, total = self._sums
        level = self.significance if self.solver == "polynomial" else 0.05
        found = Statistics.of_sums(self.objective_ / unit, total, n_terms, n_rows, level)
        return pd.Series(statistics_row(found, unit))

    def equation(self, digits: int = 6, *, form: str = "hinge") -> str:
        """Write the fitted model as a line plus a hinge at each break, or piece by piece.

        Parameters
        ----------
        digits : int, default=6
            The significant digits of each coefficient; more where time is far from its origin.
        form : {"hinge", "piecewise"}, default="hinge"
            "piecewise" writes a line for each piece, as `predict` evaluates it.

        Returns
        -------
        equation : str
            The formula, and what ``t`` stands for.
        """
        check_is_fitted(self)
        check_option("form", form, ["hinge", "piecewise"])
        if form == "piecewise":
            return self._write_pieces(*self._pieces(), self._covariate_terms(), digits)
        axis = self._scaling.axis
        digits = axis.digits(digits)
        breaks = (self._trend.breaks - axis.origin) * axis.span
        hinges = [f"max(0, t {'+' if at < 0 else '-'} {abs(at):.{digits}g})" for at in breaks]
        terms = [*zip(self.hinge_coef_, ["", "t", *hinges], strict=True), *self._covariate_terms()]
        return with_time_note(
            f"{self._scaling.y_name} = {format_sum(terms, digits)}", self._scaling
        )

    def _check_parameters(self) -> None:
        self._check_shared_parameters()
        check_count("n_breakpoints", self.n_breakpoints, 0, MAX_BREAKPOINTS, auto=True)
        check_count("max_breakpoints", self.max_breakpoints, 0, MAX_BREAKPOINTS)
        check_option("solver", self.solver, ["exact", "fast", "polynomial"])
        check_option("extrapolation", self.extrapolation, ["auto", "linear"])
        check_option("knots", self.knots, ["free", "observed"])
        check_option("terms", self.terms, ["all", "significant"])
        check_number("significance", self.significance, 0.0, 1.0)
        if np.shape(self.degrees) != (2,):
            raise ParameterError(
                Parameter("degrees"),
                f" must be the least and the greatest degree, got {self.degrees!r}.",
            )
        check_count("degrees[0]", self.degrees[0], 1, MAX_DEGREE)
        check_count("degrees[1]", self.degrees[1], self.degrees[0], MAX_DEGREE)
        if self.solver != "polynomial":
            if self.candidates is not None:
                raise ParameterError(
                    Parameter("candidates"),
                    " is for solver='polynomial'. To fix the breaks, use breakpoints.",
                )
        elif self.loss != "squared_error" or any(
            rule is not None
            for rule in (self.slopes, self.shape, self.breakpoint_ranges, self.through)
        ):
            raise ParameterError(
                Parameter("solver", "polynomial"),
                " is a least-squares procedure: it takes no other loss, no slopes, no shape, no "
                "breakpoint_ranges and no through. Use solver='exact' or 'fast'.",
            )

    def _warn_ignored(self, problem: PiecewiseProblem, max_size: str) -> None:
        super()._warn_ignored(problem, max_size)
        procedure = Parameter("solver", "polynomial")
        if self.solver != "polynomial":
            warn_ignored(self, ["degrees", "terms", "significance"], "without ", procedure)
        elif problem.chooses:
            warn_ignored(self, ["criterion"], "by ", procedure, ", which goes by the F ratio")

    def _store(self, data: TrainingData, problem: PiecewiseProblem, outcome: Outcome) -> None:
        super()._store(data, problem, outcome)
        self.n_breakpoints_ = len(self.breakpoints_)
        self.hinge_coef_ = hinge_form(outcome.fit, data, self._covariate_coef)
        n_given = 0 if self.slopes is None else sum(slope is not None for slope in self.slopes)
        if isinstance(problem, PolygonalProblem) and (points := problem.restrictions.through):
            n_given += len(points.positions)
            self._clear_rounding_error(data)
        n_terms = max(self.n_breakpoints_ + 1 - n_given, 0) + len(problem.linear)
        self._sums = n_terms, len(data.y), data.user_loss(1.0), float(data.w @ data.y**2)
        if outcome.trials:
            limit = Parameter("max_breakpoints", self.max_breakpoints)
            self._notes += note_size_limit(self.n_breakpoints_, limit, "breaks")
            if (
                0
                < self.n_breakpoints_
                == problem.size
                < min(self.max_breakpoints, data.n_times - 2)
            ):
                self._notes += note_length_limit(Parameter("min_segment"), "breaks")

    def _clear_rounding_error(self, data: TrainingData) -> None:
        """Make a level that was held at 0, as on a line through the origin, exactly 0."""
        scaling, levels = data.scaling, ["start_value", "end_value", "intercept"]
        error = 1e-11 * (scaling.y_scale * (1 + abs(scaling.axis.origin)))
        self.segments_[levels] = self.segments_[levels].mask(lambda table: table.abs() < error, 0.0)
        if abs(self.hinge_coef_[0]) < error:
            self.hinge_coef_[0] = 0.0

    def _fitted_trend(self, data: TrainingData) -> PolygonalTrend:
        problem = PolygonalProblem.of(self._params, data, self.n_breakpoints_)
        return PolygonalTrend(data, problem, self._trend, self._covariate_coef)

    def _trend_of_size(self, data: TrainingData, size: int) -> PolygonalTrend:
        if any(
            rule is not None for rule in (self.breakpoints, self.breakpoint_ranges, self.slopes)
        ):
            raise ValueError(
                "A model with given breakpoints or slopes, or with breakpoint_ranges, has no "
                "version with one break fewer. "
                "Test one without them, or use chow_test for a date known beforehand."
            )
        problem = PolygonalProblem.of(self._params, data, size)
        fit = problem.solve_or_explain(data, Budget(self.time_limit)).fit
        return PolygonalTrend(data, problem, fit.trend, problem.all_coef(fit, data))

    def _shortfall(self, outcome: Outcome, timed_out: bool) -> Message:
        if timed_out or not outcome.trials or not self.n_breakpoints_:
            return super()._shortfall(outcome, timed_out)
        return describe_shortfall(
            self.objective_,
            self.lower_bound_,
            f'"auto" has spent its share of work on the {self.n_breakpoints_} break(s) it chose',
            "Pass ",
            Parameter("n_breakpoints", self.n_breakpoints_),
            " to spend ",
            Parameter("time_limit"),
            " on the proof. If the breaks trace a season or correlated noise, use ",
            USE_CHANGES,
            ".",
        )

    def _title(self) -> str:
        return f"Polygonal regression with {self.n_breakpoints_} break(s)"
