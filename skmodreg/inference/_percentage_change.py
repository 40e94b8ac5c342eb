"""Slopes on the log scale as percentages a year."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._core import BoundModel, BreakTrend, Parameter, ParameterError, check_number, check_option
from .._stats import Deviance
from .._typing import Floats
from ._open_ends import OpenEnds, open_bounds
from ._resampling import Resampler, central_interval
from ._shared_errors import errors_for_intervals


def annual_percentage_change(
    model: Any,
    X: ArrayLike,
    y: ArrayLike,
    *,
    between: tuple[Any, Any] | None = None,
    log_base: float = np.e,
    per: str = "year",
    coverage: float = 0.95,
    sample_weight: ArrayLike | None = None,
    autocorrelation: float | str = "auto",
    n_resamples: int = 999,
    random_state: Any = None,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> pd.DataFrame:
    """Compute each segment's annual percentage change (APC), and their average (AAPC).

    The model must have been fitted to the logarithm of the series; a structural model is given
    the series itself, and must be on the log scale.

    A slope of b a year is a change of ``100 * (exp(b) - 1)`` percent. The average takes for b the
    mean of the slopes, weighted by the lengths of their segments, as Joinpoint does; jumps do not
    count. Times that are plain numbers are read as years.

    Parameters
    ----------
    model : regressor
        A polygonal, modular or switching regression, fitted to logarithms; or a structural one on
        the log scale, which takes them itself.
    X : array-like of shape (n_samples, n_features)
        The columns that it was fitted to.
    y : array-like of shape (n_samples,)
        The target that it was fitted to.
    between : pair of times, default=None
        The start and the end of the average; by default those of the data.
    log_base : float, default=e
        The base of the logarithms.
    per : {"year", "unit"}, default="year"
        "unit" gives the changes per ``time_unit_``, which suits a span of days or weeks.
    coverage : float, default=0.95
        The chance that each interval holds the true value.
    sample_weight : array-like of shape (n_samples,), default=None
        The weights given to `fit`. They are read as inverse variances.
    autocorrelation : "auto" or float, default="auto"
        The AR(1) coefficient of the errors. "auto" estimates it and allows for its uncertainty;
        0 assumes independent errors.
    n_resamples : int, default=999
        The number of resampled series.
    random_state : int, RandomState, Generator or None, default=None
        Fixes the result, whatever `n_jobs` is.
    n_jobs : int, default=None
        The number of threads, or of workers of the active joblib backend.
    verbose : bool, default=False
        Show a progress bar on standard error.

    Returns
    -------
    changes : DataFrame
        The rows ``segment_1``, ... and ``average``, each with its ``start`` and ``end``, and
        ``estimate``, ``lower`` and ``upper`` in percent.

    Examples
    --------
    >>> import numpy as np
    >>> from skmodreg import PolygonalRegression
    >>> from skmodreg.datasets import load_oil_imports
    >>> from skmodreg.inference import annual_percentage_change
    >>> X, y = load_oil_imports(return_X_y=True)
    >>> model = PolygonalRegression(2).fit(X, np.log(y))
    >>> annual_percentage_change(model, X, np.log(y), n_resamples=199, random_state=0).round()
                start     end  estimate  lower  upper
    segment_1  1973.0  1979.0       7.0    2.0   15.0
    segment_2  1979.0  1982.0     -15.0  -24.0   -4.0
    segment_3  1982.0  2004.0       4.0    3.0    6.0
    average    1973.0  2004.0       3.0    2.0    3.0
    """
    resampler = Resampler(n_resamples, autocorrelation, random_state, n_jobs, verbose)
    resampler.check_coverage(coverage)
    check_number("log_base", log_base, 1.0)
    check_option("per", per, ["year", "unit"])
    bound = BoundModel.of(model, X, y, sample_weight)
    if getattr(bound.regressor, "scale_", None) == "linear":
        fault = "The model was fitted on the linear scale, where slopes are no percentages. Use "
        raise ParameterError(fault, Parameter("scale", "log"), ".")
    trend = bound.break_trend()
    data, axis, reference = trend.data, trend.data.scaling.axis, trend.reference
    errors = errors_for_intervals(reference, autocorrelation)
    spread = np.ptp(data.y) * data.scaling.y_scale * np.log(log_base)
    if spread > 100 and not isinstance(trend.loss, Deviance):
        raise ValueError("y spans far too much to be logarithms. Fit the model to np.log(y).")
    span = np.array([0.0, 1.0]) if between is None else axis.parse(between, "between")
    if len(span) != 2 or not -1e-12 <= span[0] < span[1] <= 1 + 1e-12:
        raise ParameterError(
            Parameter("between"),
            f" must be a start and a later end within the data, got {between!r}.",
        )

    def slopes_of(fit: BreakTrend) -> Floats:
        edges = np.clip(np.concatenate([[0.0], fit.breaks, [1.0]]), *span)
        average = np.average(fit.slopes, weights=np.diff(edges))
        return np.append(fit.span_slopes, average)

    def resample(rng: np.random.Generator) -> tuple[Floats, OpenEnds]:
        refit = reference.refit(errors.resample(reference, rng))
        return slopes_of(refit), refit.open_ends()

    draws, open_ends = zip(*resampler.run(resample), strict=True)
    estimate, breaks = slopes_of(trend), trend.breaks
    lower, upper = central_interval(np.array(draws), estimate, coverage)
    names = [*(f"slope_{i + 1}" for i in range(len(breaks) + 1)), "average_slope"]
    table = pd.DataFrame({"estimate": estimate, "lower": lower, "upper": upper}, names)
    open_bounds(table, trend, errors, open_ends, coverage)
    slopes = table.to_numpy(copy=True).T
    if between is not None:  # The average over part of the series is open if a slope in it is.
        within = slopes[:, :-1][:, np.diff(np.clip([0.0, *breaks, 1.0], *span)) > 0]
        with np.errstate(invalid="ignore"):
            sums = within.sum(axis=1)
        slopes[:, -1] = np.where(np.isfinite(sums), [estimate[-1], lower[-1], upper[-1]], sums)
        if not np.isfinite(sums[0]):
            slopes[1:, -1] = -np.inf, np.inf
    n_units = axis.units_per_year if per == "year" else 1.0
    with np.errstate(over="ignore"):
        percent = 100 * np.expm1(slopes * n_units * np.log(log_base))
    return pd.DataFrame(
        {
            "start": data.user_times(np.concatenate([[0.0], breaks, span[:1]])),
            "end": data.user_times(np.concatenate([breaks, [1.0], span[1:]])),
            **dict(zip(["estimate", "lower", "upper"], percent, strict=True)),
        },
        index=[*(f"segment_{i + 1}" for i in range(len(breaks) + 1)), "average"],
    )
