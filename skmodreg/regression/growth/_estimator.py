"""Curves of bounded growth, fitted without starting values."""

import warnings
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from ..._core import (
    Message,
    Parameter,
    ParameterError,
    Scaling,
    SeasonalRegressor,
    TrainingData,
    check_number,
    check_option,
    format_sum,
    with_time_note,
)
from ..._typing import Floats
from ...solvers.growth import (
    CRITERIA,
    CURVES,
    ESTIMATORS,
    S_CURVES,
    Ranked,
    determines_limit,
    determines_rate,
    find_misfit,
    past_their_bend,
    why_undetermined,
)
from ...solvers.runtime import Budget
from . import _text as text
from ._parameters import TIME_PARAMETERS, curve_parameters
from ._problem import GrowthProblem, anchored, growth_sample, uncentered
from ._trend import GrowthTrend

_FINDINGS_OF_0_1_0 = {
    "still exponential": "growing",
    "no growth beyond": "flat",
    "no more points": "few",
    "a rise, then": "peak",
    "a fall, then": "trough",
    "misses most": "other",
}


class BoundedGrowthTrend(SeasonalRegressor):
    """A trend that rises or falls to a limit, fitted without starting values.

    The trend is ``baseline + (limit - baseline) * share(z)``, where z is
    ``rate * (t - inflection)`` for an S-curve and ``rate * (t - baseline_time_)`` otherwise:

    ===================  ==============================================
    curve                share(z)
    ===================  ==============================================
    "exponential"        ``1 - exp(-z)``
    "hyperbolic"         ``z / (1 + z)``
    "quadratic_plateau"  ``1 - maximum(1 - z, 0)**2``
    "logistic"           ``1 / (1 + exp(-z))``
    "gompertz"           ``exp(-exp(-z))``
    "softsign"           ``(1 + z / (1 + abs(z))) / 2``
    "algebraic"          ``(1 + z / sqrt(1 + z**2)) / 2``
    "arctan"             ``1 / 2 + arctan(z) / pi``
    "richards"           ``(1 + shape * exp(-z)) ** (-1 / shape)``
    "log_logistic"       the logistic, for ``z = rate * log(t / ed50)``
    "constant"           none: the limit is the baseline, and the rate 0
    ===================  ==============================================

    The first three have no inflection, and the next seven are S-curves. For the log-logistic
    curve t is a dose, which may be 0. Read more in :doc:`/methods/growth`.

    Parameters
    ----------
    curve : str, default="auto"
        One of those above. "auto" fits all that make sense for the times, and keeps a standard
        one (exponential, hyperbolic or logistic) unless the data clearly favour another. It
        tries the log-logistic curve on doses in about equal ratios, and the quadratic plateau
        on a few, or replicated, amounts from 0. It takes a constant if no growth exceeds the noise.
    solver : {"least_squares", "differential", "integral", "moments"}, default="least_squares"
        The last three are closed forms, which the default starts from. "moments" serves the
        exponential and Gompertz curves; the other two serve all but Richards', the log-logistic
        and the quadratic plateau.
    baseline : float, "free" or "auto", default="auto"
        The level from which an S-curve starts, or the value of the others at `time_origin`.
        "free" estimates it. Under "auto" an S-curve also tries 0, unless 0 is over 100 times
        the range of y away, and takes a negative baseline for data that are never negative only
        on strong evidence. So adding a constant to y may change the fit.
    limit : float, default=None
        A known ceiling or floor.
    criterion : {"bic", "aic", "aicc"}, default="bic"
        What ranks the curves and baselines.
    time_column : int or str, default=0
        The position or name of time in X. The other columns enter linearly, and the baseline
        and the limit are those where they are 0.
    time_unit : str, default="auto"
        For dates, what the rate is per: "year", "month", "day", "hour" and so on.
    time_origin : number or date, default=None
        Where equations count time from: by default 0 for numbers, the first date for dates.
    verbose : bool, default=False
        Show progress.
    periods : "auto", float, Timedelta or list of them, default=None
        The lengths of seasons to fit beside the trend, in ``time_unit_``. "auto" finds them, and
        None fits no season.

    Attributes
    ----------
    curve_ : str
        The curve fitted.
    params_ : dict
        "baseline", "limit" and "rate"; for an S-curve "inflection", a time like those in X;
        for Richards' curve "shape". The log-logistic curve has "ed50", the dose that has half of
        the effect, and the quadratic plateau "join", the time at which it levels off. Where
        the data move towards a known baseline, Gompertz's
        share is ``exp(+exp(-z))``; it has no inflection, and z counts from "center".
    undetermined_params_ : list of str
        The names in `params_` whose values the data do not determine.
    limit_ : float
        The ceiling or floor. It is NaN, here and in `params_`, and `fit` warns, when the data
        do not determine it or no curve suits them. `predict` still follows the fitted curve.
    baseline_time_ : number, date or None
        When a curve without an inflection has its baseline: `time_origin`, except that an
        estimated baseline is taken at the first time if the origin is too remote to have a
        meaningful value, as year 0 is. None for an S-curve.
    selection_ : DataFrame
        A row for each model tried: ``curve``, ``free_baseline``, ``n_params``, ``objective``,
        ``criterion``, ``limit`` and ``handicap``. The first row is the one chosen, whose criterion
        plus handicap is least unless it is a constant; the others follow by their criterion.
    rival_limits_ : Series
        The limit under the chosen curve, and under each other that fits about as well.
    notes_ : list of str
        How far the limit depends on the curve, whether the rate is undetermined, and whether the
        data show a season or look like counts.
    covariate_coef_ : ndarray of shape (n_features - 1,)
        The coefficients of the columns other than time.
    objective_ : float
        The weighted sum of squared errors.
    periods_ : ndarray
        The lengths of the seasons, shortest first. What describes the trend leaves them out.
    time_unit_ : str or None
        What the rate is per, if time is dates.
    n_features_in_ : int
        The number of columns of X.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names, if all are strings.

    Examples
    --------
    >>> import numpy as np
    >>> from skmodreg import BoundedGrowthTrend
    >>> years = np.arange(1990, 2021)
    >>> users = 80 / (1 + np.exp(-0.3 * (years - 2005)))
    >>> model = BoundedGrowthTrend().fit(years[:, None], users)
    >>> model.curve_, round(model.limit_, 3)
    ('logistic', 80.0)
    >>> print(model.equation())
    y = 80/(1 + exp(-0.3*(t - 2005)))
    """

    def __init__(
        self,
        curve: str = "auto",
        *,
        solver: str = "least_squares",
        baseline: float | str = "auto",
        limit: float | None = None,
        criterion: str = "bic",
        time_column: int | str = 0,
        time_unit: str = "auto",
        time_origin: Any = None,
        verbose: bool = False,
        periods: Any = None,
    ) -> None:
        self.curve = curve
        self.solver = solver
        self.baseline = baseline
        self.limit = limit
        self.criterion = criterion
        self.time_column = time_column
        self.time_unit = time_unit
        self.time_origin = time_origin
        self.verbose = verbose
        self.periods = periods

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the curve.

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
        self : BoundedGrowthTrend
            The fitted model.
        """
        if complaint := self._fit_quietly(X, y, sample_weight, is_alone=True):
            warnings.warn(complaint, UserWarning, stacklevel=2)
        return self

    @property
    def rival_limits_(self) -> pd.Series:
        """The limit under the chosen curve, and under each other that fits about as well."""
        return text.rival_limits(self.selection_)

    @property
    def undetermined_params_(self) -> list[str]:
        """The names in `params_` whose values the data do not determine."""
        check_is_fitted(self)
        names = text.undetermined_parameters(self._fit.curve, self._finding, self._fit.model)
        names += ["limit"] if np.isnan(self.limit_) else []
        return [name for name in self.params_ if name in names]

    @property
    def notes_(self) -> list[str]:
        """The cautions with which `summary` ends, a sentence or two each."""
        check_is_fitted(self)
        notes = text.note_rivals(self.rival_limits_, self._scaling.y_scale)
        if self._finding == "abrupt":
            notes.insert(0, f"{text.FINDINGS['abrupt'].capitalize()}.")
        return notes + super().notes_

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_doubt" in state:  # Release 0.1.0 stored the sentence, and not its key.
            sentence = state.pop("_doubt") or ""
            keys = (key for words, key in _FINDINGS_OF_0_1_0.items() if words in sentence)
            state["_finding"] = next(keys, None)
        super().__setstate__(state)

    def equation(self, digits: int = 6) -> str:
        """Write the fitted model as a formula in NumPy's notation.

        Parameters
        ----------
        digits : int, default=6
            Significant digits; numbers that nearly cancel get more.

        Returns
        -------
        equation : str
            The formula, and what ``t`` stands for unless that is plain. A comment names any
            parameter that the data do not determine.
        """
        check_is_fitted(self)
        scaling = self._scaling
        curve = self._problem.user_curve(self._fit, scaling)
        terms = zip(self._user_coef(), scaling.covariate_names, strict=True)
        formula = format_sum(terms, digits, text.curve_formula(curve, scaling, digits))
        comment = text.formula_comment(self.undetermined_params_, self.curve_)
        return with_time_note(f"{scaling.y_name} = {formula}{comment}", scaling)

    def summary(self) -> str:
        """Describe the fit in plain words.

        Returns
        -------
        summary : str
            The curve, its limit or why there is none, the other parameters and the loss.
        """
        check_is_fitted(self)
        curve, scaling = self._fit.curve, self._scaling
        sign = int(np.sign(curve.limit - curve.baseline))
        motion = {0: "flat", 1: "rising", -1: "falling"}[-sign if curve.declining else sign]
        limit = f"{self.limit_:.6g}{'' if self.limit is None else ' (fixed)'}"
        is_exact = self._fit.loss < 1e-24  # In scaled units, that is rounding error.
        caution = text.NO_LIMIT.get(self._finding or "")
        is_open = curve.limit != curve.baseline and text.undetermined_parameters(
            curve, self._finding, self._fit.model
        )
        lines = [
            f"Bounded growth: {self.curve_} curve, {motion}",
            f"Limit: {'not determined' if np.isnan(self.limit_) else limit}",
            *([f"Caution: {caution}."] if caution else []),
            *text.describe_parameters(self.params_, self._fit, scaling, self._finding),
            *(
                f"Coefficient of {name}: {coef:.6g}"
                for name, coef in zip(scaling.covariate_names, self.covariate_coef_, strict=False)
            ),
            *self._describe_seasons(),
            f"Sum of squared errors: {0 if is_exact else self.objective_:.6g}",
            *([] if caution or is_open else [self.equation()]),
            *self.notes_,
        ]
        return "\n".join(lines)

    def _fit_quietly(
        self,
        X: Any,
        y: Any,
        sample_weight: Any,
        must_slow_down: bool = False,
        is_alone: bool = False,
        turn: str | None = None,
    ) -> str | None:
        """Fit, and return any warning. Only a curve that `is_alone` notes what it lacks."""
        self._check_parameters()
        data, problem = self._prepare(X, y, sample_weight), self._problem
        with Budget(verbose=self.verbose) as budget:
            ranking = problem.solve(data, report=budget.report)
        self._store(data, problem, past_their_bend(ranking) if must_slow_down else ranking, turn)
        if is_alone:
            self._start_notes(data, data.y - self._predict_scaled(data.t, data.covariates))
        needed = min(model.n_params for model in problem.models(data, self.curve))
        if needed > data.n_times:
            return Message(
                Parameter("curve", self.curve),
                f" needs {needed} distinct times, but the data have "
                f"{data.n_times}. The {self.curve_} curve is fitted, as far as they support it.",
            )
        if self._finding in text.NO_LIMIT:
            return text.complaint(self._finding, self.limit is not None)
        return None

    def _check_parameters(self) -> None:
        check_option("curve", self.curve, ("auto", *CURVES))
        check_option("solver", self.solver, ("least_squares", *ESTIMATORS))
        check_option("criterion", self.criterion, CRITERIA)
        if isinstance(self.baseline, str):
            if self.baseline not in ("auto", "free"):
                raise ParameterError(
                    Parameter("baseline"),
                    f" must be a number, 'auto' or 'free': {self.baseline!r}.",
                )
        else:
            check_number("baseline", self.baseline)
        if self.curve == "constant" and (
            self.limit is not None or not isinstance(self.baseline, str)
        ):
            raise ParameterError(
                Parameter("curve", "constant"),
                " estimates its one level, and takes no baseline or limit.",
            )
        if self.limit is not None:
            check_number("limit", self.limit)
            if self.limit == self.baseline:
                raise ParameterError(
                    Parameter("limit"),
                    " equals baseline, which leaves no growth. Free one of them.",
                )
        served = ESTIMATORS.get(self.solver, CURVES)
        if self.curve not in ("auto", *served):
            raise ParameterError(
                Parameter("solver", self.solver),
                " has no formula for ",
                Parameter("curve", self.curve),
                f", only for {list(served)}. Use ",
                Parameter("solver", "least_squares"),
                ".",
            )
        if self.curve == "gompertz" and self.solver in ESTIMATORS and self.baseline == "free":
            raise ParameterError(
                Parameter("solver", self.solver),
                " needs the baseline of Gompertz's curve. Give it as a number, or use ",
                Parameter("solver", "least_squares"),
                ".",
            )

    @property
    def _problem(self) -> GrowthProblem:
        return GrowthProblem(self._params)

    def _fitted_trend(self, data: TrainingData) -> GrowthTrend:
        return GrowthTrend(data, self._problem, self._fit, self._finding)

    def _store(
        self, data: TrainingData, problem: GrowthProblem, ranking: list[Ranked], turn: str | None
    ) -> None:
        """Judge the fits, and set the attributes from the first."""
        sample, floor, scaling = growth_sample(data), data.loss_floor(), data.scaling
        misfit = turn or find_misfit(sample, ranking[0].fit, floor)
        first, *others = ranking if misfit else problem.or_constant(data, ranking)
        ranking = [first, *Ranked.in_order(others, len(data.y), with_handicaps=False)]
        fits = [ranked.fit for ranked in ranking]
        known = not isinstance(self.baseline, str)
        determined = [
            self.limit is not None or (not misfit and determines_limit(sample, fit, floor, known))
            for fit in fits
        ]
        self._finding = misfit
        if not (misfit or determined[0]):
            self._finding = why_undetermined(sample, fits[0])
        elif not (misfit or determines_rate(sample, fits[0], floor)):
            self._finding = "abrupt"
        self._fit = replace(fits[0], curve=anchored(fits[0], scaling.axis.origin))
        self._kept = data.independent_covariates(with_time=False)

        self.covariate_coef_ = self._user_coef()[: scaling.n_covariates]
        self.curve_ = self._fit.curve.name
        named = curve_parameters(problem.user_curve(self._fit, scaling), scaling)
        self.params_ = {
            name: _user_time(value, scaling) if name in TIME_PARAMETERS else value
            for name, value in named.items()
        }
        self.limit_ = self.params_["limit"] = self.params_["limit"] if determined[0] else np.nan
        self.baseline_time_ = None
        if self.curve_ not in S_CURVES:
            self.baseline_time_ = _user_time(self._fit.curve.center, scaling)
        self._curves = [problem.user_curve(fit, scaling) for fit in fits]
        self.selection_ = pd.DataFrame(
            {
                "curve": [fit.model.name for fit in fits],
                "free_baseline": [fit.model.baseline is None for fit in fits],
                "n_params": [fit.model.n_params for fit in fits],
                "objective": [data.user_loss(fit.loss) for fit in fits],
                "criterion": [ranked.criterion for ranked in ranking],
                "limit": np.where(determined, [curve.limit for curve in self._curves], np.nan),
                "handicap": [ranked.handicap for ranked in ranking],
            }
        )
        self.objective_ = data.user_loss(self._fit.loss)

    def _user_coef(self) -> Floats:
        """Return the coefficients of the covariates and then of the season."""
        coef = np.zeros(len(self._scaling.covariate_names))
        coef[self._kept] = self._fit.coef
        return self._scaling.unscale_covariates(coef)[0]

    def _predict_scaled(self, t: Floats, covariates: Floats) -> Floats:
        return (
            self._fit.curve(t)
            + uncentered(covariates, self._scaling)[:, self._kept] @ self._fit.coef
        )


def _user_time(position: float, scaling: Scaling) -> Any:
    try:
        time = scaling.axis.times(np.array([position]))[0]
    except (OverflowError, pd.errors.OutOfBoundsTimedelta):
        return pd.NaT
    return float(time) if isinstance(time, float) else time
