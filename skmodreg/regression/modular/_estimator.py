"""Multilayer modular regression."""

import warnings
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from ..._core import (
    Message,
    Parameter,
    TrainingData,
    check_count,
    check_number,
    check_option,
    describe_shortfall,
    format_sum,
    note_size_limit,
    warn_ignored,
    warn_too_few,
    with_time_note,
)
from ..._typing import Floats
from ...solvers.modular import ModularFit, solver_name
from ...solvers.piecewise import Outcome, ProofFailure
from ...solvers.runtime import Budget
from ..piecewise import PiecewiseProblem, PiecewiseTrendRegressor
from ._problem import ModularProblem, takes_all_columns
from ._trend import ModularTrend, PredictionError, evaluate, follows_formula, input_names

MAX_LAYERS = 10


class ModularRegression(PiecewiseTrendRegressor):
    """A trend of nested absolute values, fitted to its proven global optimum.

    With ``z0 = a0 + b0*t`` and ``zk = ak + bk*t ± |z(k-1)|``, the trend is the last layer. So p
    layers have ``2(p + 1)`` parameters and up to ``2**p - 1`` breaks, at times that the fit finds.
    With ``layer_columns="all"`` each layer is linear in all columns: a regression for a table.

    Parameters
    ----------
    n_layers : int or "auto", default=1
        The most layers, up to 10; 0 is a line. If fewer fit as well, they are returned.
        "auto" chooses by `criterion`.
    loss : {"absolute_error", "squared_error", "quantile"}, default="absolute_error"
        The loss whose weighted sum is minimised.
    quantile : float, default=0.5
        The quantile of ``loss="quantile"``.
    solver : {"auto", "exact", "mip", "fast"}, default="auto"
        "exact" is a compiled branch and bound, in time alone. "mip" solves the mixed-integer
        program, with CBC where python-mip is installed and otherwise with SciPy's HiGHS. That is
        far slower, and cannot take the squared loss. "fast" is a local search, without a proof.
        "auto" takes "fast" where no proof is in reach, and otherwise "exact" if it can.
    layer_columns : list of int or str, or "all", default=None
        Further columns that enter every layer, as time does. "all" is for a table without a time.
    min_segment : int, default=0
        The fewest distinct times from one fold of the formula to the next, or to an end of the
        data. A time on a fold counts for one side.
    extrapolation : {"auto", "linear", "formula"}, default="auto"
        Beyond the training times, "linear" continues the first and last segments. "auto" does
        too, unless one spans fewer than four steps: it then takes the mean slope of those four.
        "formula" evaluates the nested formula, which may fold where no data support it. For a
        table, "auto" is "formula".
    max_layers : int, default=3
        The most layers that "auto" tries.
    criterion : {"bic", "bic_ar1"}, default="bic"
        What "auto" minimises. "bic_ar1" allows for autocorrelated errors.
    big_m : float, default=None
        For "mip", the first bound on the inner layers, in the units of y. It is enlarged if it
        binds. By default a layer may cross four ranges of y within the shortest time step.
    time_limit : float or None, default=60
        Seconds for the whole fit, compiling aside. After them the best fit so far is returned,
        with its lower bound and a `ConvergenceWarning`.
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

    Attributes
    ----------
    n_layers_ : int
        The number of layers of the fit.
    solver_ : str
        The solver that was used.
    layer_coef_ : ndarray of shape (n_layers_ + 1, 2 + n_layer_columns)
        A row a layer, innermost first: the intercept, the slope, and the coefficients of
        `layer_columns` in the order of X.
    signs_ : ndarray of shape (n_layers_,)
        The sign before each modulus, innermost first. Only the last can be -1.
    covariate_coef_ : ndarray
        The coefficients of the columns that enter linearly, in the order of X.
    breakpoints_ : ndarray or DatetimeIndex
        The times at which the slope changes within the data.
    segments_ : DataFrame
        A row a segment: ``start``, ``end``, ``start_value``, ``end_value``, ``slope``,
        ``intercept`` and ``n_samples``. Covariates are at 0, and `layer_columns` at their means.
    objective_ : float
        The minimised sum of losses.
    lower_bound_ : float
        No model of this size has a smaller `objective_`; with "mip", none within the big M.
    optimal_ : bool
        Whether the two are proven to meet, to 7 digits (6 with "mip").
    selection_ : DataFrame
        After "auto": each size tried, with its loss, criterion and lower bound.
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
    PolygonalRegression : A broken line whose breaks are all free.

    Examples
    --------
    >>> from skmodreg import ModularRegression
    >>> from skmodreg.datasets import load_oil_imports
    >>> X, y = load_oil_imports(return_X_y=True)
    >>> model = ModularRegression(n_layers=2).fit(X, y)
    >>> model.breakpoints_.round(1)
    array([1973.6, 1977. , 1983. ])
    >>> model.optimal_
    True
    """

    size_parameter, size_unit = "n_layers", "layer"
    # For models that were stored without them.
    _is_table = False
    _error: PredictionError | None = None

    def __init__(
        self,
        n_layers: int | str = 1,
        *,
        loss: str = "absolute_error",
        quantile: float = 0.5,
        solver: str = "auto",
        layer_columns: Any = None,
        min_segment: int = 0,
        extrapolation: str = "auto",
        max_layers: int = 3,
        criterion: str = "bic",
        big_m: float | None = None,
        time_limit: float | None = 60,
        time_column: int | str = 0,
        time_unit: str = "auto",
        time_origin: Any = None,
        verbose: bool = False,
        periods: Any = None,
    ) -> None:
        self.n_layers = n_layers
        self.loss = loss
        self.quantile = quantile
        self.solver = solver
        self.layer_columns = layer_columns
        self.min_segment = min_segment
        self.extrapolation = extrapolation
        self.max_layers = max_layers
        self.criterion = criterion
        self.big_m = big_m
        self.time_limit = time_limit
        self.time_column = time_column
        self.time_unit = time_unit
        self.time_origin = time_origin
        self.verbose = verbose
        self.periods = periods

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Find the best model.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The time column and any other columns.
        y : array-like of shape (n_samples,)
            The target.
        sample_weight : array-like of shape (n_samples,), default=None
            Precisions: at a given size, 2 fits as a repeated row does. 0 leaves a row out.

        Returns
        -------
        self : ModularRegression
            The fitted model.
        """
        self._check_parameters()
        with Budget(self.time_limit, self.verbose) as budget:
            data = self._prepare(X, y, sample_weight)
            problem = ModularProblem.of(self._params, data)
            self._warn_ignored(problem, "max_layers")
            if problem.solver != "mip":
                warn_ignored(self, ["big_m"], "without ", Parameter("solver", "mip"))
            outcome = problem.solve(data, budget)
            timed_out = budget.expired
        self._store(data, problem, outcome)
        if not isinstance(self.n_layers, str) and problem.size < self.n_layers:
            is_cause = self.min_segment > 2 and problem.size < data.n_times // 2 - 1
            limit = Parameter("min_segment", self.min_segment) if is_cause else None
            warn_too_few(Parameter("n_layers", self.n_layers), problem.size, data, limit)
        if not self.optimal_ and (timed_out or self.solver_ != "fast"):
            warnings.warn(self._shortfall(outcome, timed_out), ConvergenceWarning, stacklevel=2)
        return self

    def predict(self, X: ArrayLike, return_std: bool = False) -> Any:
        """Evaluate the fitted model.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The columns given to `fit`.
        return_std : bool, default=False
            Offered for a table, ``layer_columns="all"``, under the absolute or the squared loss.
            For a series, use `skmodreg.inference.prediction_intervals` or ``confidence_band``.

        Returns
        -------
        y : ndarray of shape (n_samples,)
            The formula plus the effect of the covariates.
        std : ndarray of shape (n_samples,)
            Only with `return_std`: the standard deviation of a new value about `y`, from the noise
            and the coefficients. It takes the rows as independent and each row's side of each fold
            as known, so it is too small where the layers overfit.
        """
        check_is_fitted(self)
        if not return_std or self._error is None:
            return super().predict(X, return_std)
        std = self._error.std(self._formula, *self._transform(X))
        return super().predict(X), self._scaling.y_scale * std

    def equation(self, digits: int = 6, *, form: str = "nested") -> str:
        """Write the fitted model as its nested formula, layer by layer, or piece by piece.

        Parameters
        ----------
        digits : int, default=6
            The significant digits of each coefficient; more where time is far from its origin.
        form : {"nested", "layers", "piecewise"}, default="nested"
            "layers" writes a line for each layer, which suits many columns.
            "piecewise" writes a line for each piece, as `predict` evaluates it: with
            ``extrapolation="formula"`` that includes the folds beyond the data. Any
            `layer_columns` are at their means.

        Returns
        -------
        equation : str
            The formula, and what ``t`` stands for.
        """
        check_is_fitted(self)
        check_option("form", form, ["nested", "layers", "piecewise"])
        names = self._scaling.covariate_names
        linear = self._covariate_terms(np.delete(np.arange(len(names)), self._layered))
        if form == "piecewise":
            as_formula = follows_formula(self.extrapolation, self._is_table)
            pieces = self._formula.pieces() if as_formula else self._pieces()
            held = "".join(f"\nwith {names[index]} at its mean" for index in self._layered)
            return self._write_pieces(*pieces, linear, digits) + held
        scaling, inner, lines = self._scaling, "", []
        is_named = self._is_table and self.time_origin is None
        inputs = ["", *input_names(scaling, self._layered, is_named)]
        for k, coef in enumerate(self.layer_coef_):
            terms = [*zip(coef, inputs, strict=True), *(linear if k == self.n_layers_ else [])]
            modulus = f" {'+' if self.signs_[k - 1] > 0 else '-'} |{inner}|" if k else ""
            inner = format_sum(terms, scaling.axis.digits(digits)) + modulus
            if form == "layers" and k < self.n_layers_:
                lines.append(f"z{k} = {inner}")
                inner = f"z{k}"
        text = "\n".join([*lines, f"{scaling.y_name} = {inner}"])
        return text if is_named else with_time_note(text, scaling)

    def _check_parameters(self) -> None:
        self._check_shared_parameters()
        check_count("n_layers", self.n_layers, 0, MAX_LAYERS, auto=True)
        check_count("max_layers", self.max_layers, 0, MAX_LAYERS)
        check_option("solver", self.solver, ["auto", "exact", "mip", "fast"])
        check_option("extrapolation", self.extrapolation, ["auto", "linear", "formula"])
        if self.big_m is not None:
            check_number("big_m", self.big_m, 0.0)

    def _needs_time(self, table: Any) -> bool:
        return not takes_all_columns(self.layer_columns, getattr(table, "columns", ()))

    def _store(self, data: TrainingData, problem: PiecewiseProblem, outcome: Outcome) -> None:
        assert isinstance(problem, ModularProblem)
        assert isinstance(outcome.fit, ModularFit)
        self._layered, self._is_table = problem.layered, problem.is_table
        self.solver_ = problem.solver
        super()._store(data, problem, outcome)
        scaling, self._formula = data.scaling, outcome.fit.formula
        self.n_layers_ = outcome.fit.size
        self.signs_ = np.ones(self.n_layers_, dtype=np.int64)
        self.signs_[-1:] = self._formula.outer
        axis, layered = scaling.axis, self._layered
        centers = np.append(-axis.origin * axis.span, scaling.covariate_center[layered])
        scales = np.concatenate([[1.0, axis.span], scaling.covariate_scale[layered]])
        self.layer_coef_ = self._formula.coef * scaling.y_scale / scales
        self.layer_coef_[:, 0] -= self.layer_coef_[:, 1:] @ centers
        self.layer_coef_[-1, 0] += (
            scaling.y_center + scaling.unscale_covariates(self._covariate_coef)[1]
        )
        self.covariate_coef_ = np.delete(self.covariate_coef_, layered)
        self._error = None
        if problem.is_table and self.loss != "quantile" and not len(problem.linear):
            self._error = PredictionError.of(self._formula, data, outcome.fit.residuals)
        if outcome.trials:
            limit = Parameter("max_layers", self.max_layers)
            self._notes += note_size_limit(self.n_layers_, limit, "layers")
        if self.solver == "auto" and self.solver_ == "fast" and not self.optimal_:
            fast = Parameter("solver", "fast")
            self._notes.append(
                Message("No proof is in reach at this size, so ", fast, " was used.")
            )
        if self.solver_ == "mip":
            self._notes.append(
                f"The bound is {solver_name()}'s. It holds among models whose inner layers stay "
                f"within the big M, {outcome.big_m * scaling.y_scale:.3g}."
            )

    def _shortfall(self, outcome: Outcome, timed_out: bool) -> Message:
        if outcome.proof_failure:
            cause = {
                ProofFailure.BIG_M_BINDS: "The big M binds",
                ProofFailure.BIG_M_TOO_LARGE: "The big M is too large for the solver's precision",
                ProofFailure.CHECK_FAILED: "The solver's answer fails the check by the formula",
            }[outcome.proof_failure]
            # The larger M is, the further a binary that is almost 0 lets a layer stray.
            change = "larger" if outcome.proof_failure == ProofFailure.BIG_M_BINDS else "smaller"
            advice = f"{cause}, so the fit is not proven optimal. Try a {change} "
            return Message(advice, Parameter("big_m"), ".")
        if self.solver_ == "mip" and not timed_out:
            cause = "The solver stopped with a gap left"
            remedy = "Raise ", Parameter("time_limit"), ", or ask for fewer layers."
            return describe_shortfall(self.objective_, self.lower_bound_, cause, *remedy)
        return super()._shortfall(outcome, timed_out)

    def _title(self) -> str:
        return f"Modular regression with {self.n_layers_} layer(s)"

    def _describe_trend(self) -> list[str]:
        if self._is_table:
            n_coef = self.layer_coef_.size
            return [f"{self.layer_coef_.shape[1] - 1} columns in each layer, {n_coef} coefficients"]
        names = ", ".join(self._scaling.covariate_names[index] for index in self._layered)
        held = [f"The breaks move with {names}. At the mean of each:"] if names else []
        return [*held, *super()._describe_trend()]

    def _summary_equation(self) -> str:
        return self.equation(form="layers" if len(self._layered) > 1 else "nested")

    @property
    def _bends(self) -> Floats | None:
        return None if len(self._layered) else self._trend.breaks

    def _evaluate(self, t: Floats, covariates: Floats) -> Floats:
        columns, linear = covariates[:, self._layered], covariates @ self._covariate_coef
        as_formula = follows_formula(self.extrapolation, self._is_table)
        return evaluate(self._formula, self._trend, t, columns, as_formula) + linear

    def _fitted_trend(self, data: TrainingData) -> ModularTrend:
        problem = ModularProblem.of(self._params, data, self.n_layers_)
        return ModularTrend(data, problem, self._trend, self._covariate_coef, self._formula)

    def _trend_of_size(self, data: TrainingData, size: int) -> ModularTrend:
        problem = ModularProblem.of(self._params, data, size)
        fit = problem.solve(data, Budget(self.time_limit)).fit
        assert isinstance(fit, ModularFit)
        return ModularTrend(data, problem, fit.trend, problem.all_coef(fit, data), fit.formula)
