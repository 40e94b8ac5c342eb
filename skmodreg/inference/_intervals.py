"""Confidence intervals for the parameters of a fit."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import fdtri

from .._core import BoundModel, BreakTrend, FittedTrend, Parameter, ParameterError, fitted_panel
from .._stats import SAME_TIME, ColumnSpace
from .._typing import Floats
from ._count_errors import Errors
from ._effects import Totals
from ._open_ends import OpenEnds, open_bounds
from ._resampling import Resampler, central_interval, quantiles
from ._shared_errors import SharedErrors, errors_for_intervals

_BOUNDS = ["lower", "upper"]


def confidence_intervals(
    model: Any,
    X: ArrayLike,
    y: ArrayLike,
    *,
    coverage: float = 0.95,
    sample_weight: ArrayLike | None = None,
    autocorrelation: float | str = "auto",
    n_resamples: int = 999,
    random_state: Any = None,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> pd.DataFrame:
    """Compute confidence intervals for the breaks, slopes and other parameters of a fit.

    The model is refitted, at its fitted size, to resampled series. A break or a limit gets all
    values that a likelihood-ratio test, calibrated on those series, does not reject; so one that
    the data do not determine gets a wide or open interval. Read more in :doc:`/methods/inference`.

    Parameters
    ----------
    model : regressor
        Any regressor of this package, fitted; or a `Pipeline` or search that ends in one. A
        `PanelBreakRegression` gets the table of its own method, which takes no resamples.
    X : array-like of shape (n_samples, n_features)
        The columns that it was fitted to.
    y : array-like of shape (n_samples,)
        The target that it was fitted to.
    coverage : float, default=0.95
        The chance that each interval, taken alone, holds the true value.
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
    intervals : DataFrame
        The columns are ``estimate``, ``lower``, ``upper`` and ``standard_error``. The rows are,
        as far as the model has them:

        - ``breakpoint_1``, ...: times like those in X, with a standard error in ``time_unit_``;
        - ``slope_1``, ...: the slope of each segment;
        - ``slope_change_1``, ...: the slope after each break less the slope before it;
        - ``level_change_1``, ..., ``average_slope`` and, for each event, ``cumulative_effect_1``,
          ...: of a structural model. Its ``slope_1``, ... are the mean slopes over the spans of its
          segments. An event after a gap has ``first_change_1``, ...: that at its first time;
        - ``ramp_move_1``, ... and ``ramp_level_change_1``, ...: how far its trend moves over the
          ramp that a break opens, and how far beyond the earlier slope;
        - ``jump_1``, ... and ``intercept_1``, ...: of a switching model's regimes;
        - ``coef_<column>``, numbered by regime if the column switches;
        - the keys of a growth curve's ``params_``. An open end is infinite, or NaT.

        Where counts are separated, an estimate may be infinite too, or NaN if its sign is open.

        The standard error is the classical one of least squares with independent errors, as
        other programs report it; the bounds do not rest on it. Where there is none (a robust
        loss, a jump's time, nested folds) it is the deviation of the resamples.

    See Also
    --------
    confidence_band : The uncertainty of the trend itself.
    break_test : Whether a break is there at all.

    Examples
    --------
    >>> from skmodreg import PolygonalRegression
    >>> from skmodreg.datasets import load_oil_imports
    >>> from skmodreg.inference import confidence_intervals
    >>> X, y = load_oil_imports(return_X_y=True)
    >>> model = PolygonalRegression(2).fit(X, y)
    >>> intervals = confidence_intervals(model, X, y, n_resamples=199, random_state=0)
    >>> intervals.loc[["breakpoint_1", "breakpoint_2"], ["estimate", "lower", "upper"]].round()
                  estimate   lower   upper
    breakpoint_1    1978.0  1977.0  1979.0
    breakpoint_2    1982.0  1981.0  1983.0
    """
    resampler = Resampler(n_resamples, autocorrelation, random_state, n_jobs, verbose)
    if (panel := fitted_panel(model, X, y, sample_weight)) is not None:
        if autocorrelation != "auto":
            raise ParameterError(Parameter("autocorrelation"), " cannot be given for a panel.")
        return panel.confidence_intervals(coverage)
    resampler.check_coverage(coverage)
    trend = BoundModel.of(model, X, y, sample_weight).trend()
    reference, profile = trend.reference, trend.profile()
    errors = errors_for_intervals(reference, autocorrelation)

    def resample(rng: np.random.Generator) -> tuple[list[float], list[float], Floats, OpenEnds]:
        refit = reference.refit(errors.resample(reference, rng))
        values = at_breaks = list(refit.parameters().values())
        if profile is not None and (fixed := reference.refit_at_breaks(refit.data.y)):
            at_breaks = list(fixed.parameters().values())
        held = np.empty(0) if profile is None else profile.held_losses(refit)
        return values, at_breaks, (held - refit.loss_value) / refit.noise, refit.open_ends()

    *numbers, open_ends = zip(*resampler.run(resample), strict=True)
    draws, at_breaks, rises = map(np.array, numbers)
    table = pd.Series(trend.parameters(), dtype=float).to_frame("estimate")
    table["lower"], table["upper"] = central_interval(draws, table["estimate"].to_numpy(), coverage)
    table["standard_error"] = (draws - draws[0]).std(axis=0)
    for name, value in _standard_errors(reference, errors).items():
        table.loc[name, "standard_error"] = value
    if profile is not None:
        classical = fdtri(1, errors.degrees_of_freedom, coverage) / errors.degrees_of_freedom
        profile.bound(table, np.maximum(quantiles(rises, coverage), 0.0), classical)
    if not np.array_equal(draws, at_breaks, equal_nan=True):
        _bound_regimes(table, draws, at_breaks, coverage)
    open_bounds(table, trend, errors, open_ends, coverage)
    # A deviation of resamples is infinite if any of them is.
    is_open = set().union(*open_ends) - set(trend.gradients()) | set(trend.open_ends())
    table.loc[list(is_open), "standard_error"] = np.inf
    for effect in trend.known_effects() if isinstance(trend, BreakTrend) else []:
        row = Totals.of(effect, resampler).row(coverage)
        table.loc[effect.name, [*_BOUNDS, "standard_error"]] = row
    return _in_user_times(table, trend)


def _standard_errors(trend: FittedTrend, errors: Errors | SharedErrors) -> dict[str, float]:
    """Return the standard errors of the linearised least-squares fit."""
    if trend.loss.is_robust:
        return {}
    weights, variance = errors.weights_and_variance(trend)
    space, sigma = ColumnSpace.of(trend.jacobian() * np.sqrt(weights)[:, None]), np.sqrt(variance)
    return {name: sigma * space.standard_error(row) for name, row in trend.gradients().items()}


def _bound_regimes(table: pd.DataFrame, draws: Floats, at_breaks: Floats, coverage: float) -> None:
    """Bound the regimes' parameters over the switch times that the data leave plausible.

    A refit that switches at a rejected time describes other regimes, with a jump of either sign,
    so it gives way to the refit of the same series at the fitted switches.
    """
    is_switch = table.index.str.startswith("breakpoint_")
    lower, upper = table.loc[is_switch, _BOUNDS].to_numpy().T
    switches = draws[:, is_switch]
    strayed = ((switches < lower - SAME_TIME) | (switches > upper + SAME_TIME)).any(axis=1)
    plausible = np.where(strayed[:, None], at_breaks, draws)
    bounds = np.column_stack(central_interval(plausible, table["estimate"].to_numpy(), coverage))
    table.loc[~is_switch, _BOUNDS] = bounds[~is_switch]


def _in_user_times(table: pd.DataFrame, trend: FittedTrend) -> pd.DataFrame:
    data, names = trend.data, trend.time_parameters
    table.loc[names, "standard_error"] *= data.scaling.axis.span
    for column in ["estimate", *_BOUNDS] if names else []:
        if data.scaling.axis.unit is not None:
            table[column] = table[column].astype(object)
        for name in names:
            table.at[name, column] = data.user_time(table.at[name, column])
    return table
