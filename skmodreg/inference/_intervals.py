"""Confidence intervals for the parameters of a fit."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import fdtri

from .._stats import SAME_TIME
from .._typing import Floats
from ._adapters import Adapter, BreakAdapter, GrowthAdapter, SwitchingAdapter, Training, adapt
from ._break_profile import BreakProfile
from ._errors import ErrorProcess
from ._limit_profile import LimitProfile
from ._resampling import Resampler, central_interval, quantiles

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
        Any of the four regressors, fitted.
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
        - ``jump_1``, ... and ``intercept_1``, ...: of a switching model's regimes;
        - ``coef_<column>``, numbered by regime if the column switches;
        - the keys of a growth curve's ``params_``. An open end is infinite, or NaT.

        The standard error is the classical one of least squares with independent errors, as
        other programs report it; the bounds do not rest on it. Where there is none (a linear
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
    resampler.check_coverage(coverage)
    adapter = adapt(model, Training(X, y, sample_weight))
    errors, profile = adapter.errors(autocorrelation), _profile(adapter)

    def resample(rng: np.random.Generator) -> tuple[list[float], list[float], Floats]:
        target = adapter.perturbed(errors.draw(rng))
        solution = adapter.solve(target)
        values = in_place = list(adapter.parameters(solution).values())
        if isinstance(adapter, SwitchingAdapter) and profile is not None:
            in_place = list(adapter.parameters(adapter.solve_in_place(target)).values())
        rises = _held_losses(profile, target, solution) - (least := adapter.loss(solution, target))
        noise = least if adapter.quantile is None else adapter.noise(solution, target)
        return values, in_place, rises / noise

    draws, in_place, rises = map(np.array, zip(*resampler.run(resample), strict=True))
    table = pd.Series(adapter.parameters(adapter.reported), dtype=float).to_frame("estimate")
    table["lower"], table["upper"] = central_interval(draws, table["estimate"].to_numpy(), coverage)
    table["standard_error"] = (draws - draws[0]).std(axis=0)
    for name, value in _standard_errors(adapter, errors).items():
        table.loc[name, "standard_error"] = value
    if profile is not None:
        critical = np.maximum(quantiles(rises, coverage), 0.0)
        classical = fdtri(1, errors.freedom, coverage) / errors.freedom
        if isinstance(profile, BreakProfile):
            _bound_breaks(table, profile, critical, classical)
            if isinstance(adapter, SwitchingAdapter):
                _bound_regimes(table, draws, in_place, coverage)
        else:
            _bound_limit(table, profile, float(critical[0]), classical)
    return _in_user_times(table, adapter)


def _profile(adapter: Adapter) -> BreakProfile | LimitProfile | None:
    """Return the profile of the parameters that get likelihood-ratio intervals, if any do."""
    if isinstance(adapter, GrowthAdapter):
        return None if adapter.limit_given else LimitProfile(adapter)
    assert isinstance(adapter, BreakAdapter)
    breaks = adapter.breaks(adapter.center)
    if adapter.breaks_given or not 0 < len(breaks) == len(adapter.breaks(adapter.reported)):
        return None
    layouts = adapter.layouts()
    return None if layouts is None else BreakProfile(adapter, layouts, breaks)


def _held_losses(profile: BreakProfile | LimitProfile | None, y: Floats, solution: Any) -> Floats:
    """Return the loss on a resample with each profiled parameter held at its true value."""
    if isinstance(profile, BreakProfile):
        return profile.at_fitted_breaks(y, profile.adapter.breaks(solution))
    if isinstance(profile, LimitProfile):
        return np.array([profile.adapter.loss(profile.adapter.solve(y, profile.estimate), y)])
    return np.empty(0)


def _standard_errors(adapter: Adapter, errors: ErrorProcess) -> dict[str, float]:
    """Return the standard errors of the linearised least-squares fit."""
    if adapter.quantile is not None:
        return {}
    data, (jacobian, gradients) = adapter.data, adapter.linearize()
    weighted = jacobian * np.sqrt(data.w)[:, None]
    norms = np.linalg.norm(weighted, axis=0)
    norms[norms == 0] = 1.0
    _, sizes, turn = np.linalg.svd(weighted / norms, full_matrices=False)
    seen = sizes > 1e-9
    sigma = np.sqrt(adapter.loss(adapter.center, data.y) / (errors.freedom + adapter.n_jumps))
    result = {}
    for name, gradient in gradients.items():
        scaled = gradient / norms
        parts = turn[seen] @ scaled
        determined = parts @ parts >= (1 - 1e-8) * (scaled @ scaled)
        result[name] = float(sigma * np.linalg.norm(parts / sizes[seen]) if determined else np.inf)
    return result


def _bound_breaks(
    table: pd.DataFrame, profile: BreakProfile, critical: Floats, classical: float
) -> None:
    adapter, times = profile.adapter, profile.times
    if profile.layouts.snaps:  # most resamples then find the very same time, and no rise
        critical = np.maximum(critical, classical)
    least = adapter.loss(adapter.center, adapter.data.y)
    noise = adapter.noise(adapter.center, adapter.data.y)
    for index, rise in enumerate(critical):
        name = f"breakpoint_{index + 1}"
        lower, upper = profile.interval(index, least + rise * noise)
        if isinstance(adapter, SwitchingAdapter) and adapter.continuous:
            # The samples cannot tell where between two of them a switch lies.
            upper = times[min(int(times.searchsorted(upper + SAME_TIME)), len(times) - 1)]
        estimate = table.loc[name, "estimate"]
        table.loc[name, _BOUNDS] = min(lower, estimate), max(upper, estimate)


def _bound_regimes(table: pd.DataFrame, draws: Floats, in_place: Floats, coverage: float) -> None:
    """Bound the regimes' parameters over the switch times that the data leave plausible.

    A refit that switches at a rejected time describes other regimes, with a jump of either sign,
    so it gives way to the refit of the same series at the fitted switches.
    """
    is_switch = table.index.str.startswith("breakpoint_")
    lower, upper = table.loc[is_switch, _BOUNDS].to_numpy().T
    switches = draws[:, is_switch]
    strayed = ((switches < lower - SAME_TIME) | (switches > upper + SAME_TIME)).any(axis=1)
    plausible = np.where(strayed[:, None], in_place, draws)
    bounds = np.column_stack(central_interval(plausible, table["estimate"].to_numpy(), coverage))
    table.loc[~is_switch, _BOUNDS] = bounds[~is_switch]


def _bound_limit(
    table: pd.DataFrame, profile: LimitProfile, critical: float, classical: float
) -> None:
    """Bound the limit over all curves that were tried, and let the other parameters follow it."""
    adapter, data = profile.adapter, profile.adapter.data
    curve, least = adapter.center.curve, adapter.loss(adapter.center, data.y)
    if not adapter.limit_determined:
        critical = max(critical, classical)
    limits = [curve.limit, adapter.reported.curve.limit]
    for form, excess in adapter.forms:
        slack = (1 + critical) * np.exp(-excess / len(data.y))
        for side in (-1, 1) if slack >= 1 and least > adapter.floor else ():
            limit, remote = LimitProfile(form).bound(side, slack * form.loss(form.center, data.y))
            limits.append(side * np.inf if remote else limit)
            if form is adapter:
                _stretch(table, adapter.parameters(adapter.solve(data.y, limit)))
    if not adapter.limit_determined:
        far = np.copysign(np.inf, curve.limit - curve(np.zeros(1))[0])
        limits += [far] if adapter.suits_data else [-np.inf, np.inf]
        table.loc["limit", ["estimate", "standard_error"]] = np.nan, np.inf
    if not np.isfinite(limits).all() and table["upper"].get("inflection", 0.0) > 1:
        table.loc["inflection", "upper"] = np.inf  # a bend yet to come recedes with the limit
    scaled = np.array([min(limits), max(limits)])
    table.loc["limit", _BOUNDS] = data.scaling.y_center + data.scaling.y_scale * scaled


def _stretch(table: pd.DataFrame, values: dict[str, float]) -> None:
    """Widen the intervals to hold a plausible fit."""
    table["lower"] = np.fmin(table["lower"], pd.Series(values))
    table["upper"] = np.fmax(table["upper"], pd.Series(values))


def _in_user_times(table: pd.DataFrame, adapter: Adapter) -> pd.DataFrame:
    data, axis = adapter.data, adapter.data.scaling.axis
    names = table.index[table.index.str.fullmatch(r"breakpoint_\d+|inflection|center")]
    table.loc[names, "standard_error"] *= axis.span
    for column in ["estimate", *_BOUNDS] if len(names) else []:
        positions = table.loc[names, column].to_numpy()
        if axis.unit is None:
            table.loc[names, column] = data.user_times(positions)
            continue
        table[column] = table[column].astype(object)
        for name, position in zip(names, positions, strict=True):
            try:
                time = data.user_times(np.array([position]))[0] if abs(position) < 1e6 else pd.NaT
            except (OverflowError, ValueError):
                time = pd.NaT
            table.at[name, column] = time
    return table
