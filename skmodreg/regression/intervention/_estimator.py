"""The effect of an event at a known time."""

import warnings
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from ..._core import (
    BaseTrendRegressor,
    Message,
    Parameter,
    ParameterError,
    TrainingData,
    check_count,
    check_number,
    check_option,
    warn_ignored,
)
from ..._stats import DEVIANCES
from ..._typing import Bools, Floats
from ._baselines import (
    SPARE_ROWS,
    Baseline,
    Fitted,
    Fitter,
    Regressed,
    Synthetic,
    TooFewRowsError,
    best_regression,
    controls_of,
)
from ._effects import COLUMNS, TOTAL, by_time, check_in_time, measure, tail_rank
from ._span import split_rows, too_few
from ._terms import find_terms
from ._words import describe_baseline, describe_effect, note_baseline, note_end, note_failure

#: "auto" takes synthetic weights where there are fewer earlier rows a control than this. With under
#: `_FEWEST_DONORS` controls it does so only if a regression has no rows to spare.
_ROWS_PER_CONTROL, _FEWEST_DONORS = 3, 5
_MAX_CONTROLS = 2000


class InterventionRegression(BaseTrendRegressor):
    """How large the effect of a known event was: what was observed, less what was expected.

    The *baseline* is learnt from the rows before the event alone, as in CausalImpact and in studies
    of excess deaths. It is a trend, seasons, holidays and any *controls*: further columns of X,
    which the event did not touch. Its level may wander, and the intervals hold that too. Nothing is
    assumed of the effect's shape. Read more in :doc:`/methods/effects`.

    Parameters
    ----------
    start : number, date or None, default=None
        The first time affected. With None, all rows make the baseline, and there is no effect.
    end : number, date or None, default=None
        The last time that counts; by default the last of the data. "2017-12" takes in that month.
    controls : {"auto", "regression", "synthetic"}, default="auto"
        How the further columns of X are used. "synthetic" takes their weighted mean, with no trend
        or season of its own, so they must be series like y, in its units. "auto" does so if there
        are five or more, with fewer than three earlier rows for each.
    loss : {"squared_error", "poisson", "binomial"}, default="squared_error"
        Under "poisson", y is a count, or a rate whose exposure is `sample_weight`. Under "binomial"
        it is a share whose number of trials is `sample_weight`. Both allow for overdispersion, and
        give ``effects_`` and ``total_`` as counts.
    periods : "auto", None, float, Timedelta or list of them, default="auto"
        The lengths of the seasons, as in `StructuralBreakRegression`.
    scale : {"auto", "linear", "log"}, default="auto"
        Whether the baseline is fitted to y or to its logarithm. Effects are in the units of y.
    holidays : str, DataFrame or None, default=None
        A country's code, such as "US", or Prophet's table of holidays.
    coverage : float, default=0.95
        The chance that an interval holds the true value.
    n_checks : int, default=3
        At how many false dates, at most, the baseline is checked. 0 skips the check.
    time_column : int or str, default=0
        The column of X that holds numbers or dates.
    time_unit : str, default="auto"
        For dates, what periods are in. "auto" goes by the usual step.
    time_origin : number or date, default=None
        Where time is counted from. It changes no result.

    Attributes
    ----------
    effects_ : DataFrame
        A row a time from `start` to `end`, indexed by it: ``observed``, ``expected``, their
        difference ``effect``, and its running sum ``cumulative``. The last three have bounds, such
        as ``effect_lower`` and ``effect_upper``. Rows that share a time are summed.
    total_ : Series
        The summed effect: its ``estimate``, ``lower`` and ``upper`` bound, its ``percent`` of the
        expected sum, and the two-sided ``pvalue`` of no effect, which is never below 0.0005. The
        interval leaves out 0 just when that is below ``1 - coverage``.
    history_ : DataFrame
        ``observed`` and ``expected`` at each time before `start`.
    checks_ : DataFrame
        A row for each of the false events just before the real one: its ``start`` and ``end``,
        the columns of ``total_``, and whether the baseline ``failed``, which also warns. It fails
        where the p-value is below ``1 - coverage`` divided by the number of false events.
    controls_ : {"regression", "synthetic"} or None
        How the controls were used; None if there are none.
    weights_ : Series
        Each control's synthetic weight, or its coefficient on ``scale_``. On a log or logit scale,
        positive controls enter as their logarithms if that fits better; `summary` tells.
    scale_ : {"linear", "log", "logit"}
        The scale of the baseline.
    periods_ : ndarray
        The lengths of its seasons.
    outliers_ : ndarray or Index
        The times before `start` that were set aside. None after it is.
    objective_ : float
        The weighted sum of the squares of y less `predict` before `start`, without the outliers.
    time_unit_ : str or None
        What periods are in, if time is dates.
    n_features_in_ : int
        The number of columns of X.
    feature_names_in_ : ndarray of str
        Their names, if X had any.

    See Also
    --------
    StructuralBreakRegression : With ``events``, an effect that is a step or a turn of the trend.
    skmodreg.inference.placebo_test : The same analysis of each control.

    References
    ----------
    Brodersen, K. H., Gallusser, F., Koehler, J., Remy, N. and Scott, S. L. (2015). Inferring causal
    impact using Bayesian structural time-series models. Annals of Applied Statistics 9, 247-274.

    Examples
    --------
    >>> from statsmodels.datasets import elec_equip
    >>> from skmodreg import InterventionRegression
    >>> y = elec_equip.load().data.iloc[:, 0]
    >>> model = InterventionRegression("2008-10", "2009-12").fit(y.index.to_frame(), y)
    >>> round(model.total_["percent"]), bool(model.total_["upper"] < 0)
    (-21, True)
    """

    _baseline: Baseline

    def __init__(
        self,
        start: Any = None,
        end: Any = None,
        *,
        controls: str = "auto",
        loss: str = "squared_error",
        periods: Any = "auto",
        scale: str = "auto",
        holidays: Any = None,
        coverage: float = 0.95,
        n_checks: int = 3,
        time_column: int | str = 0,
        time_unit: str = "auto",
        time_origin: Any = None,
    ) -> None:
        self.start = start
        self.end = end
        self.controls = controls
        self.loss = loss
        self.periods = periods
        self.scale = scale
        self.holidays = holidays
        self.coverage = coverage
        self.n_checks = n_checks
        self.time_column = time_column
        self.time_unit = time_unit
        self.time_origin = time_origin

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Learn the baseline, measure the effect, and check the baseline at false dates.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The time column and any controls, before the event and after it.
        y : array-like of shape (n_samples,)
            The series that the event may have changed.
        sample_weight : array-like of shape (n_samples,), default=None
            Precisions; for counts, exposures or numbers of trials. 0 leaves a row out.

        Returns
        -------
        self : InterventionRegression
            The fitted model.
        """
        self._check_parameters()
        data = self._prepare(X, y, sample_weight)
        before, during = split_rows(self._params, data)
        self.controls_ = self._use_of_controls(before)
        kept, fitted, refit = self._learn(before, during)
        self._baseline, as_counts = fitted[0], self.loss in DEVIANCES
        self.weights_ = pd.Series(fitted[0].coefficients, list(data.scaling.covariate_names))
        self.effects_, self.total_ = pd.DataFrame(columns=COLUMNS), pd.Series(np.nan, TOTAL)
        if n_after := len(np.unique(during.t)):
            self.effects_, self.total_ = measure(fitted, during, as_counts, self.coverage)
        self.checks_ = check_in_time(refit, kept, n_after, self.n_checks, as_counts, self.coverage)
        self.history_ = by_time(fitted[0], before, as_counts)
        self._description = describe_baseline(self, fitted, kept)
        failure = note_failure(self)
        self._notes = [
            *failure,
            *note_baseline(self, fitted[0], kept),
            *note_end(self, data),
        ]
        misses = kept.values - fitted[0].expected(kept.t, controls_of(kept))
        self.objective_ = float(kept.w @ misses**2 * kept.weight_scale)
        for message in failure:
            warnings.warn(message, UserWarning, stacklevel=2)
        return self

    def predict(self, X: ArrayLike, return_std: bool = False) -> Floats:
        """Return what was expected without the event.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The columns given to `fit`, at any times.
        return_std : bool, default=False
            True is refused: the bounds are in ``effects_``.

        Returns
        -------
        y : ndarray of shape (n_samples,)
            The baseline's mean, in the units of y: a fit before `start`, and a forecast from it on.
        """
        if return_std:
            fault = " is not offered: effects_ has the bounds of what was expected."
            raise ParameterError(Parameter("return_std", True), fault)
        t, covariates = self._transform(X)
        return self._baseline.expected(t, self._scaling.user_covariates(covariates))

    def summary(self) -> str:
        """Say in words how large the effect was, how sure that is, and what was assumed.

        Returns
        -------
        summary : str
        """
        check_is_fitted(self)
        return "\n".join([*describe_effect(self), *self._description, *self.notes_])

    def _check_parameters(self) -> None:
        check_option("controls", self.controls, ["auto", "regression", "synthetic"])
        check_option("loss", self.loss, ["squared_error", *DEVIANCES])
        check_option("scale", self.scale, ["auto", "linear", "log"])
        check_number("coverage", self.coverage, 0.0, 1.0)
        check_count("n_checks", self.n_checks)
        tail_rank(self.coverage)

    def _use_of_controls(self, before: TrainingData) -> str | None:
        n, count = before.covariates.shape
        if count > _MAX_CONTROLS:
            raise ValueError(f"X has {count:,} controls; the limit is {_MAX_CONTROLS:,}.")
        if not count:
            if self.controls == "synthetic":
                fault = " needs controls, but there is no column beside the time."
                raise ParameterError(Parameter("controls", "synthetic"), fault)
            warn_ignored(self, ["controls"], "where there are none")
            return None
        if self.controls != "auto":
            return self.controls
        are_many = count >= _FEWEST_DONORS and n < _ROWS_PER_CONTROL * count
        are_many |= count > 1 and n < 2 + count + SPARE_ROWS
        return "synthetic" if are_many and not before.scaling.categories else "regression"

    def _learn(
        self, before: TrainingData, during: TrainingData
    ) -> tuple[TrainingData, Fitted, Fitter]:
        """Return the rows that are no outliers, their baseline, and how to fit it to fewer."""
        self.scale_, self.periods_, self.outliers_ = "linear", np.empty(0), before.times[:0]
        if self.controls_ == "synthetic":
            unused = ["periods", "holidays", *["scale"] * (self.scale == "log")]
            warn_ignored(self, unused, "with synthetic weights: the controls carry the baseline")
            is_absurd = before.absurd_among(_is_extreme(before.values))
            self.outliers_ = before.user_times(np.unique(before.t[is_absurd]))
            kept = before.rows(~is_absurd)
            return kept, Synthetic.fit(kept), Synthetic.fit
        terms, is_outlier = find_terms(self._params, before)
        self.scale_, self.periods_ = terms.scale, terms.calendar.season.periods.copy()
        self.outliers_ = before.user_times(np.unique(before.t[is_outlier]))
        kept, controls = before.rows(~is_outlier), np.vstack([*map(controls_of, (before, during))])
        positive = controls.min(axis=0) > 1e-12 * before.scaling.covariate_scale
        try:
            fitted = best_regression(terms, self.loss, kept, positive)
        except TooFewRowsError as error:
            need = f"This baseline needs {error} samples or more"
            fewer = Message(" Give fewer controls, or ", Parameter("controls", "synthetic"), ".")
            raise too_few(kept, need, fewer if self.controls_ else "") from None
        return kept, fitted, partial(Regressed.fit, fitted[0].terms, self.loss)

    def _predict_scaled(self, t: Floats, covariates: Floats) -> Floats:
        expected = self._baseline.expected(t, self._scaling.user_covariates(covariates))
        return (expected - self._scaling.y_center) / self._scaling.y_scale

    def _fitted_trend(self, data: TrainingData) -> Any:
        raise TypeError("An InterventionRegression has its intervals in effects_ and total_.")


def _is_extreme(values: Floats) -> Bools:
    """Mark the lowest and the highest tenth of some values, among which absurd ones are sought."""
    low, high = np.quantile(values, [0.1, 0.9], method="nearest")
    return (values < low) | (values > high)
