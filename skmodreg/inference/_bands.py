"""Intervals for the trend and for new observations."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._core import BoundModel, ComponentsMixin, FittedTrend, draw_seed
from .._stats import AR1
from .._typing import Floats
from ._count_errors import CountErrors
from ._errors import spreads_at
from ._resampling import Resampler, quantiles
from ._shared_errors import errors_for_intervals

#: Each refit is paired with this many new errors, which cost far less than a refit.
_ERRORS_PER_REFIT = 10
#: Rows are evaluated in batches of about this many values.
_BATCH_VALUES = 4_000_000


def confidence_band(
    model: Any,
    X: ArrayLike,
    y: ArrayLike,
    X_new: ArrayLike | None = None,
    *,
    coverage: float = 0.95,
    sample_weight: ArrayLike | None = None,
    autocorrelation: float | str = "auto",
    n_resamples: int = 999,
    random_state: Any = None,
    n_jobs: int | None = None,
    verbose: bool = False,
    with_season: bool = True,
) -> pd.DataFrame:
    """Compute a pointwise confidence band for what `predict` estimates.

    Each resample finds its breaks anew, so the band includes their uncertainty and, for a growth
    curve chosen by "auto", that of the choice.

    Parameters
    ----------
    model : regressor
        Any regressor of this package, fitted; or a `Pipeline` or search that ends in one.
    X : array-like of shape (n_samples, n_features)
        The columns that it was fitted to.
    y : array-like of shape (n_samples,)
        The target that it was fitted to.
    X_new : array-like of shape (n_new, n_features), default=None
        Where to evaluate the band; by default at X.
    coverage : float, default=0.95
        The chance that the band holds the true value at any one row.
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
    with_season : bool, default=True
        False leaves out the season of a model with breaks, or of a `BoundedGrowthTrend`.

    Returns
    -------
    band : DataFrame
        ``estimate``, ``lower`` and ``upper``, a row for each row of `X_new`, with its index.

    See Also
    --------
    prediction_intervals : Adds the noise of a new observation.

    Examples
    --------
    >>> from skmodreg import PolygonalRegression
    >>> from skmodreg.datasets import load_oil_imports
    >>> from skmodreg.inference import confidence_band
    >>> X, y = load_oil_imports(return_X_y=True)
    >>> model = PolygonalRegression(2).fit(X, y)
    >>> confidence_band(model, X, y, n_resamples=199, random_state=0).tail(1).round(-2)
        estimate    lower    upper
    31   12700.0  12100.0  13500.0
    """
    resampler = Resampler(n_resamples, autocorrelation, random_state, n_jobs, verbose)
    return _interval_table(
        BoundModel.of(model, X, y, sample_weight),
        X if X_new is None else X_new,
        coverage,
        resampler,
        False,
        with_season,
    )


def prediction_intervals(
    model: Any,
    X: ArrayLike,
    y: ArrayLike,
    X_new: ArrayLike | None = None,
    *,
    coverage: float = 0.95,
    sample_weight: ArrayLike | None = None,
    autocorrelation: float | str = "auto",
    n_resamples: int = 999,
    random_state: Any = None,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> pd.DataFrame:
    """Compute intervals for new observations.

    They include the noise and the uncertainty of the fit and of its breaks. They assume that no
    further break comes, and that a new observation has the mean weight.

    Parameters
    ----------
    model : regressor
        Any regressor of this package, fitted; or a `Pipeline` or search that ends in one.
    X : array-like of shape (n_samples, n_features)
        The columns that it was fitted to.
    y : array-like of shape (n_samples,)
        The target that it was fitted to.
    X_new : array-like of shape (n_new, n_features), default=None
        The rows of the new observations; by default X.
    coverage : float, default=0.95
        The chance that each interval holds its observation.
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
        ``estimate``, ``lower`` and ``upper``, a row for each row of `X_new`, with its index.

    See Also
    --------
    confidence_band : The uncertainty of the trend alone.

    Examples
    --------
    >>> import pandas as pd
    >>> from skmodreg import PolygonalRegression
    >>> from skmodreg.datasets import load_oil_imports
    >>> from skmodreg.inference import prediction_intervals
    >>> X, y = load_oil_imports(return_X_y=True)
    >>> model = PolygonalRegression(2).fit(X, y)
    >>> future = pd.DataFrame({"year": [2005, 2010]})
    >>> prediction_intervals(model, X, y, future, n_resamples=199, random_state=0).round(-2)
       estimate    lower    upper
    0   13100.0  11800.0  14300.0
    1   14900.0  13500.0  16200.0
    """
    resampler = Resampler(n_resamples, autocorrelation, random_state, n_jobs, verbose)
    return _interval_table(
        BoundModel.of(model, X, y, sample_weight),
        X if X_new is None else X_new,
        coverage,
        resampler,
        True,
    )


def prediction_quantiles(
    model: Any,
    X: ArrayLike,
    y: ArrayLike,
    X_new: ArrayLike,
    levels: Sequence[float],
    *,
    sample_weight: ArrayLike | None = None,
    autocorrelation: float | str = "auto",
    n_resamples: int = 999,
    random_state: Any = None,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> Floats:
    """Compute any quantiles of new observations, as `prediction_intervals` does for two.

    Parameters
    ----------
    model : regressor
        Any regressor of this package, fitted; or a `Pipeline` or search that ends in one.
    X : array-like of shape (n_samples, n_features)
        The columns that it was fitted to.
    y : array-like of shape (n_samples,)
        The target that it was fitted to.
    X_new : array-like of shape (n_new, n_features)
        The rows of the new observations.
    levels : list of float
        The chance that an observation falls below each quantile.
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
    quantiles : ndarray of shape (n_levels, n_new)

    Examples
    --------
    >>> from skmodreg import PolygonalRegression
    >>> from skmodreg.datasets import load_oil_imports
    >>> from skmodreg.inference import prediction_quantiles
    >>> X, y = load_oil_imports(return_X_y=True)
    >>> model = PolygonalRegression(2).fit(X, y)
    >>> prediction_quantiles(model, X, y, X + 1, [0.1, 0.5, 0.9], n_resamples=99).shape
    (3, 32)
    """
    resampler = Resampler(n_resamples, autocorrelation, random_state, n_jobs, verbose)
    bound = BoundModel.of(model, X, y, sample_weight)
    return _quantiles(bound.trend(), *bound.locate(X_new), levels, resampler, True)


def _quantiles(
    fitted: FittedTrend,
    t: Floats,
    covariates: Floats,
    levels: Sequence[float],
    resampler: Resampler,
    with_noise: bool,
    with_season: bool = True,
) -> Floats:
    """Return quantiles of the trend or of new observations: a row a level, a column a new row."""
    trend = fitted.reference
    errors = errors_for_intervals(trend, resampler.autocorrelation)
    forms, probabilities = trend.alternatives(AR1(errors.correlation).inflation)
    without_target = trend.data.with_target(np.empty(0))

    def resample(rng: np.random.Generator) -> tuple[FittedTrend, Floats]:
        form = forms[rng.choice(len(forms), p=probabilities)]
        target = errors.resample(form, rng)
        refit, drawn = form.refit(target), (target - form.fitted) * np.sqrt(form.data.w)
        drawn /= spreads_at(trend.noise_model, form.data.t)
        refit.data = without_target  # Or all the resampled series would stay in memory.
        return refit, rng.choice(drawn, _ERRORS_PER_REFIT)

    refits, new_errors = zip(*resampler.run(resample), strict=True)
    noise = np.array(new_errors) if with_noise else np.zeros((len(refits), 1))
    step, parts = max(_BATCH_VALUES // noise.size, 1), []
    for start in range(0, len(t), step):
        rows = t[start : start + step], covariates[start : start + step]
        trends = np.array(
            [(one.predict if with_season else one.predict_without_season)(*rows) for one in refits]
        )
        if with_noise and isinstance(errors, CountErrors):
            rng = np.random.default_rng(draw_seed(resampler.random_state))
            parts.append(quantiles(errors.observe(trends, rows[0], _ERRORS_PER_REFIT, rng), levels))
            continue
        draws = trends[:, None, :] + noise[:, :, None] * spreads_at(trend.noise_model, rows[0])
        parts.append(trend.to_user(quantiles(draws.reshape(noise.size, -1), levels)))
    return np.hstack(parts)


def _interval_table(
    bound: BoundModel,
    X_new: Any,
    coverage: float,
    resampler: Resampler,
    with_noise: bool,
    with_season: bool = True,
) -> pd.DataFrame:
    resampler.check_coverage(coverage)
    levels = [(1 - coverage) / 2, (1 + coverage) / 2]
    estimate, trend, rows = bound.model.predict(X_new), bound.trend(), bound.locate(X_new)
    if not with_season:
        if not isinstance(bound.regressor, ComponentsMixin):
            raise TypeError(f"{type(bound.regressor).__name__} has no band without its season.")
        estimate = trend.to_user(trend.predict_without_season(*rows))
    lower, upper = _quantiles(trend, *rows, levels, resampler, with_noise, with_season)
    if not with_noise:
        lower, upper = np.minimum(lower, estimate), np.maximum(upper, estimate)
    index = X_new.index if isinstance(X_new, pd.DataFrame) else None
    return pd.DataFrame({"estimate": estimate, "lower": lower, "upper": upper}, index=index)
