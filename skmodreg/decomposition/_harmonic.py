"""Regression on sinusoids whose periods are estimated."""

import warnings
from typing import Any, Self

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from .._core import (
    BaseTrendRegressor,
    Message,
    Parameter,
    TrainingData,
    check_count,
    elapsed,
    format_sum,
    with_time_note,
)
from .._typing import Floats
from ..solvers.cycles import Harmonics
from ._harmonic_trend import HarmonicTrend, linear_problem
from ._period_search import (
    PeriodSearch,
    describe_cycles,
    frequency_band,
    harmonic_terms,
    selection_table,
)

MAX_DEGREE = 5


class HarmonicRegression(BaseTrendRegressor):
    """A sum of sinusoids with free periods, about a constant or a polynomial.

    Sinusoids are added one at a time at the best peak of the residuals' periodogram, and all
    periods are then improved together by least squares. Times may be uneven or repeated.

    Parameters
    ----------
    n_periods : int or "auto", default="auto"
        The number of sinusoids; "auto" chooses it by `criterion`.
    periods : list of float or Timedelta, default=None
        Known periods. Only their amplitudes and phases are fitted, and `n_periods` is ignored.
    min_period, max_period : float or Timedelta, default=None
        The range searched; by default from two usual steps to half the span of the data.
    max_periods : int, default=5
        The most sinusoids that "auto" tries.
    degree : int, default=0
        The degree of the polynomial trend, up to 5.
    criterion : {"bic", "aic", "aicc"}, default="bic"
        A free sinusoid counts as five parameters.
    time_column : int or str, default=0
        The position or name of time in X. The other columns enter linearly.
    time_unit : str, default="auto"
        For dates, the unit of periods: "year", "month", "day", "hour" and so on.
    time_origin : number or date, default=None
        Where equations count time from: by default 0 for numbers, the first date for dates.

    Attributes
    ----------
    n_periods_ : int
        The number of sinusoids fitted.
    periods_, amplitudes_, phases_ : ndarray of shape (n_periods_,)
        Each sinusoid is ``amplitude * sin(2 pi t / period + phase)``, with t counted from
        `time_origin`. The strongest comes first.
    selection_ : DataFrame
        A row for each size tried: ``n_periods``, ``objective`` and ``criterion``.
    covariate_coef_ : ndarray of shape (n_features - 1,)
        The coefficients of the columns other than time.
    objective_ : float
        The weighted sum of squared errors.
    time_unit_ : str or None
        The unit of periods, if time is dates.
    n_features_in_ : int
        The number of columns of X.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names, if all are strings.

    Examples
    --------
    >>> import numpy as np
    >>> from skmodreg.decomposition import HarmonicRegression
    >>> t = np.arange(100.0)
    >>> y = 5 + 2 * np.sin(2 * np.pi * t / 10.5) + np.sin(2 * np.pi * (t - 3) / 23)
    >>> print(HarmonicRegression().fit(t[:, None], y).equation())
    y = 5 + 2*sin(2*pi*t/10.5) + 1*sin(2*pi*(t - 3)/23)
    """

    def __init__(
        self,
        n_periods: int | str = "auto",
        *,
        periods: Any = None,
        min_period: Any = None,
        max_period: Any = None,
        max_periods: int = 5,
        degree: int = 0,
        criterion: str = "bic",
        time_column: int | str = 0,
        time_unit: str = "auto",
        time_origin: Any = None,
    ) -> None:
        self.n_periods = n_periods
        self.periods = periods
        self.min_period = min_period
        self.max_period = max_period
        self.max_periods = max_periods
        self.degree = degree
        self.criterion = criterion
        self.time_column = time_column
        self.time_unit = time_unit
        self.time_origin = time_origin

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Find the periods, and fit the rest.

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
        self : HarmonicRegression
            The fitted model.
        """
        check_count("degree", self.degree, 0, MAX_DEGREE)
        data = self._prepare(X, y, sample_weight)
        search = PeriodSearch.from_estimator(self, data)
        degree = min(self.degree, data.n_times - 1)
        problem = linear_problem(data, degree, search.band)
        n_linear = problem.fixed.shape[1]

        def score(fit: Harmonics) -> float:
            return search.score(max(fit.loss, 1e-18 * len(data.y)), len(fit.frequencies), n_linear)

        if search.given is None:
            n_available = min(data.n_times - degree - 1, data.n_points - n_linear - 1)
            first = problem.at(np.empty(0))
            best, path = search.grow(
                first, lambda fit: problem.extend(fit.frequencies), score, n_available
            )
        else:
            best = problem.at(search.given)
            path = [best]

        scaling, best = data.scaling, best.strongest_first()
        trend = HarmonicTrend(data, best, degree, search.band, search.given is None)
        self._harmonics, self._polynomial, self._coef = best, trend.polynomial, trend.coef
        self.n_periods_ = len(best.frequencies)
        self.periods_ = scaling.axis.span / best.frequencies
        self.amplitudes_ = scaling.y_scale * best.amplitudes
        turns = best.frequencies * scaling.axis.origin % 1.0
        self.phases_ = (best.phases + 2 * np.pi * turns + np.pi) % (2 * np.pi) - np.pi
        self.covariate_coef_ = scaling.unscale_covariates(self._coef)[0]
        self.selection_ = selection_table(
            path, [data.user_loss(fit.loss) for fit in path], list(map(score, path))
        )
        self.objective_ = data.user_loss(best.loss)

        self._notes = search.notes(self.n_periods_)
        search.warn_if_short(self.n_periods_, data)
        if search.given is None and self.max_period is None and search.band[0] in best.frequencies:
            warnings.warn(
                Message(
                    "A period stopped at half the span of the data. The series has a longer cycle "
                    "or a trend: raise ",
                    Parameter("max_period"),
                    " or ",
                    Parameter("degree"),
                    ".",
                ),
                UserWarning,
                stacklevel=2,
            )
        return self

    def equation(self, digits: int = 6) -> str:
        """Write the fitted model as a formula in NumPy's notation.

        Parameters
        ----------
        digits : int, default=6
            Significant digits.

        Returns
        -------
        equation : str
            The formula, and what ``t`` stands for unless that is plain.
        """
        check_is_fitted(self)
        scaling = self._scaling
        powers = np.arange(len(self._polynomial))
        trend = scaling.y_scale * self._polynomial / scaling.axis.span**powers
        time = elapsed(0.0, scaling, digits)
        terms = [
            (scaling.y_center + trend[0] + scaling.unscale_covariates(self._coef)[1], ""),
            *((trend[k], time if k == 1 else f"{time}**{k}") for k in powers[1:]),
            *harmonic_terms(self._harmonics, scaling.y_scale, scaling, digits),
            *zip(self.covariate_coef_, scaling.covariate_names, strict=True),
        ]
        return with_time_note(f"{scaling.y_name} = {format_sum(terms, digits)}", scaling)

    def summary(self) -> str:
        """Describe the fit in plain words.

        Returns
        -------
        summary : str
            The cycles, the loss and the formula.
        """
        check_is_fitted(self)
        cycles = describe_cycles(self.periods_, self.amplitudes_, self.time_unit_) or [
            "Cycles: none"
        ]
        loss = f"Sum of squared errors: {self.objective_:.6g}"
        return "\n".join(["Harmonic regression", *cycles, loss, self.equation(), *self.notes_])

    def _fitted_trend(self, data: TrainingData) -> HarmonicTrend:
        band = frequency_band(data.t, data.scaling.axis, self.min_period, self.max_period)
        degree = len(self._polynomial) - 1
        return HarmonicTrend(data, self._harmonics, degree, band, self.periods is None)

    def _predict_scaled(self, t: Floats, covariates: Floats) -> Floats:
        return Polynomial(self._polynomial)(t) + self._harmonics(t) + covariates @ self._coef
