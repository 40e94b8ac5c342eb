"""Regression whose coefficients jump at unknown times."""

import warnings
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from ..._core import (
    BaseBreakRegressor,
    Ends,
    ExtrapolationMixin,
    Message,
    Parameter,
    SeasonalRegressor,
    TrainingData,
    describe_breaks,
    describe_future,
    describe_proof,
    describe_shortfall,
    note_length_limit,
    note_ramp,
    note_short_segments,
    note_size_limit,
    selection_table,
    warn_ignored,
    warn_too_few,
)
from ..._stats import SAME_TIME
from ..._typing import Floats
from ...solvers.runtime import Budget
from ...solvers.switching import Iteration
from ._problem import check_parameters, make_problem
from ._selection import Outcome, solve
from ._terms import Terms, shared_columns
from ._trend import SwitchingTrend

_FOR_GRADIENT = (
    "init",
    "n_init",
    "step_size",
    "step_rule",
    "sufficient_decrease",
    "max_step",
    "restart",
    "tol",
    "max_iter",
)


class ContinuousSwitchingRegression(ExtrapolationMixin, SeasonalRegressor, BaseBreakRegressor):
    """Least squares on regimes with unrelated coefficients, so that the fit may jump.

    The switch times are real numbers and the loss is an integral, as in [1]_, or they are
    observed times and the loss is a sum, as in [2]_. The default solver finds the global optimum
    and proves it. Read more in :doc:`/methods/switching`.

    Parameters
    ----------
    n_breakpoints : int or "auto", default="auto"
        The number of switches; one that changes nothing is dropped. "auto" chooses by
        `criterion`, unless a list in `breakpoints`, `min_duration` or `init` fixes the number.
    breakpoints : list of times, default=None
        Given switches; only the coefficients are fitted. A time on a switch belongs to the earlier
        regime, so for an intervention give the last time before it.
    max_breakpoints : int, default=8
        The most that "auto" tries.
    criterion : {"bic", "bic_ar1"}, default="bic"
        How "auto" chooses. "bic" assumes independent errors; "bic_ar1" allows for AR(1) errors.
    time_domain : {"continuous", "discrete"}, default="continuous"
        Whether to minimise the integral of the squared residual, with samples joined by straight
        lines, or its sum over the samples.
    transition : float or Timedelta, default=0.0
        The time left out of the loss after each switch. `predict` crosses it in a straight line.
    min_duration : float, Timedelta or list of them, default=None
        The least time from one switch, or end of the data, to the next; it includes the
        transition. One value, or one for each regime.
    min_segment : int, default=None
        The least number of distinct times (in continuous time, of sampling steps) that each regime
        is fitted on. If neither limit is given it is the number of switching coefficients, and
        at least 2.
    degree : int, default=1
        The powers of time from 0 to `degree` (at most 5) are in the model; 0 leaves out the slope.
    fit_intercept : bool or "shared", default=True
        True gives each regime its own intercept, "shared" gives one to all, and False none. The
        intercept is the value at `time_origin`, with the other columns at 0.
    shared_columns : list of int or str, default=None
        Columns of X that keep one coefficient in all regimes. All other columns switch.
        Listing the time column shares the slope, and any higher powers.
    solver : {"exact", "gradient"}, default="exact"
        A global search with a lower bound, or the local method of [1]_, for continuous time.
        The parameters from `init` to `max_iter` are for "gradient" alone.
    init : list of times, or list of such lists, default=None
        Switch times to start from.
    n_init : int or "auto", default="auto"
        Starts are added to `init`, the same on every run, until there are this many. "auto" adds
        none to a given `init`, and is otherwise 10.
    step_size : float, default=None
        What multiplies the gradient, in the units of the data. None is free of units.
    step_rule : {"refit", "fixed"}, default="refit"
        Whether a trial step is judged with refitted coefficients, or with the current ones.
    sufficient_decrease : float, default=0.1
        A step is halved until it gains this share of what the gradient promises.
    max_step : float or Timedelta, default=None
        The furthest that one step may move a switch.
    restart : {"minimize", "step"} or None, default="minimize"
        What follows a stop. "minimize" searches each switch's whole range in turn, and resumes if
        that helps. "step" takes gradient steps in each switch in turn, and only after a stall.
    tol : float, default=1e-3
        Stop where the projected gradient is at most this share of the mean squared residual.
    max_iter : int, default=1000
        The most steps from one start.
    time_limit : float or None, default=60
        Seconds for the whole fit, compiling aside. Then the best fit so far is kept.
    time_column : int or str, default=0
        The position or name of the time column of X.
    time_unit : str, default="auto"
        For dates, what slopes are per, such as "day" or "year".
    time_origin : number or date, default=None
        Where equations count time from: by default 0 for numbers and the first date for dates.
    verbose : bool, default=False
        Whether to show progress and the gap of the search.
    periods : "auto", float, Timedelta or list of them, default=None
        The lengths of seasons to fit beside the trend, in ``time_unit_``. "auto" finds them, and
        None fits no season. All regimes share it.
    extrapolation : {"auto", "linear"}, default="auto"
        Beyond the training times, "linear" continues the first and last regimes. "auto" does
        too, unless one spans fewer than four steps: it then takes the mean slope of those four.

    Attributes
    ----------
    breakpoints_ : ndarray or Index of shape (n_breakpoints_,)
        The switch times. In discrete time each is the last time of the earlier regime.
    n_breakpoints_ : int
        The number of switches.
    regime_coef_ : ndarray of shape (n_breakpoints_ + 1, degree + 1 + n_switching_columns)
        Each regime's coefficients of 1, t, ..., then of the switching columns in the order of X.
        A column that earlier ones span within a regime is dropped from its fit. A shared
        intercept or slope is the same in every row.
    covariate_coef_ : ndarray of shape (n_shared_columns,)
        The coefficients of `shared_columns` other than time, in the order of X.
    segments_ : DataFrame
        Each regime's trend from switch to switch, with the other columns at 0. Above degree 1,
        ``slope`` and ``intercept`` are those of its chord.
    objective_ : float
        The weighted integral, or sum, of squared residuals.
    lower_bound_ : float
        No allowed fit of this size has a lower loss. The gradient method knows only 0.
    optimal_ : bool
        Whether the bound meets the loss, to one part in 1e6 in continuous time and in 1e10 in
        discrete time, plus rounding error.
    selection_ : DataFrame
        After "auto", each size tried, with its loss, criterion, lower bound, whether it is
        proven, and whether it was chosen. A size that cannot win need not be proven.
    history_ : DataFrame
        After "gradient", each point visited from the best start: its switches, loss and gradient,
        how often the step to it was halved, and the one switch that it moved (0 for all).
    multipliers_ : DataFrame
        After "gradient", the Lagrange multipliers of each regime's ``min_duration`` and
        ``min_segment``: how fast the loss rises with that limit. They are 0 unless it binds.
    n_iter_ : int
        The rounds of the search, or the steps of the gradient method.
    periods_ : ndarray
        The lengths of the seasons, shortest first. What describes the trend leaves them out.
    time_unit_ : str or None
        What slopes are per, where times are dates or durations.
    n_features_in_ : int
        The number of columns of X.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names, if X had any.

    See Also
    --------
    PolygonalRegression : A trend that bends but does not jump.

    References
    ----------
    .. [1] P. S. Knopov and A. S. Korkhin, "Switching regression construction method in
       continuous time with unknown switching points".
    .. [2] J. Bai and P. Perron, "Estimating and testing linear models with multiple structural
       changes", Econometrica 66 (1998).

    Examples
    --------
    >>> from skmodreg import ContinuousSwitchingRegression
    >>> from skmodreg.datasets import make_switching_signal
    >>> X, y = make_switching_signal()
    >>> model = ContinuousSwitchingRegression(3, transition=0.2, min_duration=3).fit(X, y)
    >>> model.breakpoints_.round(2), round(model.objective_, 2), model.optimal_
    (array([ 5.47,  9.79, 14.83]), 9.52, True)
    """

    # For models that were stored before these parameters existed.
    breakpoints: Any = None
    fit_intercept: bool | str = True

    def __init__(
        self,
        n_breakpoints: int | str = "auto",
        *,
        breakpoints: Any = None,
        max_breakpoints: int = 8,
        criterion: str = "bic",
        time_domain: str = "continuous",
        transition: Any = 0.0,
        min_duration: Any = None,
        min_segment: int | None = None,
        degree: int = 1,
        fit_intercept: bool | str = True,
        shared_columns: Any = None,
        solver: str = "exact",
        init: Any = None,
        n_init: int | str = "auto",
        step_size: float | None = None,
        step_rule: str = "refit",
        sufficient_decrease: float = 0.1,
        max_step: Any = None,
        restart: str | None = "minimize",
        tol: float = 1e-3,
        max_iter: int = 1000,
        time_limit: float | None = 60,
        time_column: int | str = 0,
        time_unit: str = "auto",
        time_origin: Any = None,
        verbose: bool = False,
        periods: Any = None,
        extrapolation: str = "auto",
    ) -> None:
        self.n_breakpoints = n_breakpoints
        self.breakpoints = breakpoints
        self.max_breakpoints = max_breakpoints
        self.criterion = criterion
        self.time_domain = time_domain
        self.transition = transition
        self.min_duration = min_duration
        self.min_segment = min_segment
        self.degree = degree
        self.fit_intercept = fit_intercept
        self.shared_columns = shared_columns
        self.solver = solver
        self.init = init
        self.n_init = n_init
        self.step_size = step_size
        self.step_rule = step_rule
        self.sufficient_decrease = sufficient_decrease
        self.max_step = max_step
        self.restart = restart
        self.tol = tol
        self.max_iter = max_iter
        self.time_limit = time_limit
        self.time_column = time_column
        self.time_unit = time_unit
        self.time_origin = time_origin
        self.verbose = verbose
        self.periods = periods
        self.extrapolation = extrapolation

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Find the switch times and the coefficients.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The time column and any other regressors.
        y : array-like of shape (n_samples,)
            The target.
        sample_weight : array-like of shape (n_samples,), default=None
            Weights of the squared residuals. In continuous time they are a density, linear
            between samples.

        Returns
        -------
        self : ContinuousSwitchingRegression
            The fitted model.
        """
        check_parameters(self._params)
        with Budget(self.time_limit, self.verbose) as budget:
            data = self._prepare(X, y, sample_weight)
            self._problem = make_problem(self._params, data)
            self._warn_ignored()
            outcome = solve(self._problem, data, budget)
            timed_out = budget.expired
        self._store(data, outcome)
        asked = self._problem.n_breakpoints
        if asked is not None and outcome.supported < asked:
            limit = Parameter("min_segment", int(self._problem.min_units))
            warn_too_few(Parameter("n_breakpoints", asked), outcome.supported, data, limit)
        if not outcome.complete:
            warnings.warn(self._shortfall(outcome, timed_out), ConvergenceWarning, stacklevel=2)
        return self

    def equation(self, digits: int = 6) -> str:
        """Write the fitted model as formulas, a line a regime.

        Parameters
        ----------
        digits : int, default=6
            The significant digits of each coefficient; more where time is far from its origin.

        Returns
        -------
        equation : str
            Each regime's formula and the times at which it holds.
        """
        check_is_fitted(self)
        return self._regimes.equation(self._scaling, self._scaling.axis.digits(digits))

    def summary(self) -> str:
        """Describe the fit in words.

        Returns
        -------
        summary : str
            The switches, the regimes and their coefficients, the equation, the loss and its proof.
        """
        check_is_fitted(self)
        problem, scaling = self._problem, self._scaling
        domain, total = ("continuous", "Integral") if problem.continuous else ("discrete", "Sum")
        title = f"Switching regression in {domain} time with {self.n_breakpoints_} switch(es)"
        if problem.n_breakpoints is None:
            title += f", chosen by {problem.criterion} from 0 to {len(self.selection_) - 1}"
        return "\n".join(
            [
                title,
                describe_breaks(self.breakpoints_, scaling),
                *self._regimes.describe(self.segments_, scaling),
                *describe_future(self._regimes.slope_beyond(self._used_ends), scaling),
                *self._describe_seasons(),
                self.equation(),
                f"{total} of squared residuals: {self.objective_:.6g}",
                describe_proof(self.objective_, self.lower_bound_, self.optimal_),
                *self.notes_,
            ]
        )

    def _warn_ignored(self) -> None:
        if self.solver != "gradient":
            warn_ignored(self, _FOR_GRADIENT, "without ", Parameter("solver", "gradient"))
        elif self.breakpoints is not None:
            warn_ignored(self, _FOR_GRADIENT, "beside ", Parameter("breakpoints"))
        if self._problem.n_breakpoints is not None:
            warn_ignored(self, ["max_breakpoints", "criterion"], "where the size is given")

    def _store(self, data: TrainingData, outcome: Outcome) -> None:
        """Set the public attributes."""
        problem, self._regimes = self._problem, outcome.regimes
        trend, coef = outcome.regimes.user_coef(data.scaling)
        self.breakpoints_ = data.user_times(outcome.regimes.switches)
        self.n_breakpoints_ = len(self.breakpoints_)
        self._ends = Ends.of(data)
        shared = shared_columns(self.shared_columns, data)[1]
        self.regime_coef_ = np.hstack([trend, np.delete(coef, shared, axis=1)])
        self.covariate_coef_ = coef[0, shared[shared < data.scaling.n_covariates]]
        self.segments_ = outcome.regimes.segments(data)
        self._note_fit(data)
        self.objective_ = problem.user_loss(data, outcome.loss)
        self.lower_bound_ = problem.user_loss(data, outcome.lower_bound)
        self.optimal_ = bool(outcome.solution.optimal and outcome.complete)
        self.n_iter_ = outcome.solution.n_iter
        if outcome.trials:
            unit = problem.user_loss(data, 1.0)
            self.selection_ = selection_table("n_breakpoints", outcome.trials, unit)
            limit = Parameter("max_breakpoints", self.max_breakpoints)
            self._notes += note_size_limit(self.n_breakpoints_, limit, "switches")
            if 0 < self.n_breakpoints_ == outcome.supported < self.max_breakpoints:
                name = "min_segment" if self.min_duration is None else "min_duration"
                self._notes += note_length_limit(Parameter(name), "switches")
        if outcome.history:
            self.history_ = self._history_table(data, outcome.history)
            self.multipliers_ = self._multiplier_table(data, outcome)

    def _note_fit(self, data: TrainingData) -> None:
        """Note where the data call for another model."""
        switches, fitted = self._regimes.switches, self._predict_scaled(data.t, data.covariates)
        has_searched = len(switches) > 0 and self.breakpoints is None
        ramp: list[Message] = []
        if len(switches) and self._problem.continuous and self._problem.transition == 0:
            trend = self._predict_scaled(data.t, np.zeros_like(data.covariates))
            ramp = note_ramp(data.y - fitted + trend, data, switches)
        # Lines that a ramp has tilted leave correlated residuals, which then need no note.
        self._start_notes(data, data.y - fitted, may_be_spurious=has_searched and not ramp)
        self._notes += ramp
        if has_searched:
            self._notes += note_short_segments(
                data, switches, self.segments_["n_samples"].to_numpy()
            )

    def _multiplier_table(self, data: TrainingData, outcome: Outcome) -> pd.DataFrame:
        problem, fit = self._problem, outcome.solution.fit
        signal = problem.signal(data, problem.continuous)
        values = np.zeros((1, 2))
        if len(fit.switches):
            values = problem.spacing(signal, len(fit.switches)).multipliers(fit)
        units = problem.user_loss(data, 1.0) / np.array([data.scaling.axis.span, signal.n_units])
        return pd.DataFrame(values * units, columns=["min_duration", "min_segment"])

    def _shortfall(self, outcome: Outcome, timed_out: bool) -> Message:
        """Say why the fit is unfinished, and what would help."""
        late = Message(Parameter("time_limit", self.time_limit), " was reached")
        longer, results = Parameter("min_duration"), (self.objective_, self.lower_bound_)
        if timed_out and outcome.solution.optimal:
            return Message(
                late,
                " before every number of switches had been searched, so another number may be "
                "better. Raise it or ",
                longer,
                ", or lower ",
                Parameter("max_breakpoints"),
                ".",
            )
        fewer = ", or ask for fewer switches."
        if timed_out:
            return describe_shortfall(*results, late, "Raise it or ", longer, fewer)
        if outcome.solution.imprecise:
            cause = (
                "Rounding error may have decided the fit, since a short regime can follow a jump "
                "that dwarfs the noise, or has nearly collinear columns"
            )
            shortest, degree = Parameter("min_segment"), Parameter("degree")
            return describe_shortfall(
                *results, cause, "Raise ", shortest, ", or lower ", degree, "."
            )
        if self.solver == "exact":
            cause = "Too many choices of switches are about equally good"
            return describe_shortfall(*results, cause, "Raise ", longer, fewer)
        steps = Parameter("max_iter", self.max_iter)
        return Message("The gradient method has not settled in ", steps, " steps. Raise it or tol.")

    def _history_table(self, data: TrainingData, history: list[Iteration]) -> pd.DataFrame:
        switches, losses, gradients, halvings, coordinates = map(
            np.array, zip(*history, strict=True)
        )
        gradients *= data.user_loss(1.0)
        return pd.DataFrame(
            {
                **{f"breakpoint_{i}": data.user_times(t) for i, t in enumerate(switches.T, 1)},
                "objective": losses * self._problem.user_loss(data, 1.0),
                **{f"gradient_{i}": values for i, values in enumerate(gradients.T, 1)},
                "n_halvings": halvings,
                "coordinate": coordinates,
            }
        ).rename_axis("iteration")

    def _predict_scaled(self, t: Floats, covariates: Floats) -> Floats:
        return self._regimes.extended(self._used_ends, t, covariates)

    def _fitted_trend(self, data: TrainingData) -> SwitchingTrend:
        return SwitchingTrend(data, self._params, self._regimes)

    def _trend_of_size(self, data: TrainingData, size: int) -> SwitchingTrend:
        check_parameters(self._params)
        if self.breakpoints is not None:
            raise ValueError(
                "A model with given breakpoints has no version with one switch fewer. Test one "
                "without them, or use chow_test for a date known beforehand."
            )
        return SwitchingTrend.in_discrete_time(data, self._params, size)

    def _linear_target(self, data: TrainingData) -> Floats:
        return data.y + Terms.of(self._params, data).target_offset(data)

    def _designs_around(self, data: TrainingData, position: float) -> tuple[Floats, Floats]:
        check_parameters(self._params)
        terms = Terms.of(self._params, data)
        columns, is_after = terms.columns(data), data.t > position + SAME_TIME
        pooled = columns[:, np.append(terms.switching, terms.shared)]
        return pooled, np.hstack([pooled, columns[:, terms.switching] * is_after[:, None]])
