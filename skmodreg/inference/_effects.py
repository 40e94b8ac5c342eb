"""An event's total and its counterfactual. The total's interval and p-value share their draws."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Self, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._core import BoundModel, FittedTrend, KnownEffect, unwrap
from .._typing import Floats
from ._resampling import Resampler, Result, central_interval
from ._shared_errors import errors_for_intervals


def _from_resamples(
    source: FittedTrend, resampler: Resampler, statistic: Callable[[Callable[[], Floats]], Result]
) -> list[Result]:
    """Call a statistic many times, with a function that returns series resampled from a fit."""
    errors: Any = errors_for_intervals(source, resampler.autocorrelation)
    return resampler.run(lambda rng: statistic(partial(errors.resample, source, rng)))


@dataclass(frozen=True)
class Totals:
    """The resampled totals of an event, and the least and the greatest that each could be."""

    estimate: float
    draws: Floats
    least: Floats
    greatest: Floats

    @classmethod
    def of(cls, effect: KnownEffect, resampler: Resampler) -> Self:
        """Resample an event's total."""
        draws, below, above = np.array(_from_resamples(effect.source, resampler, effect.draw)).T
        return cls(effect.total(), draws, draws + below, draws + above)

    def row(self, coverage: float) -> list[float]:
        """Return the bounds and the standard error."""
        huge = np.finfo(float).max / 4  # Quantiles cannot be interpolated between infinities.
        ends = np.column_stack([self.least, self.greatest]).clip(-huge, huge)
        lower, upper = central_interval(ends, np.full(2, self.estimate), coverage)
        bounds = [one if abs(one) < huge / 1e9 else one * np.inf for one in (lower[0], upper[1])]
        return [*bounds, np.inf if np.abs(ends).max() > 1e150 else self.draws.std()]

    @property
    def pvalue(self) -> float:
        """The two-sided mid-p-value: at most 1 - coverage where the interval leaves out 0."""
        beyond = self.least <= 0 if self.estimate > 0 else self.greatest >= 0
        return min((2 * np.count_nonzero(beyond) + 1) / (len(beyond) + 1), 1.0)


def counterfactual_band(
    model: Any,
    X: ArrayLike,
    y: ArrayLike,
    *,
    coverage: float = 0.95,
    sample_weight: ArrayLike | None = None,
    n_resamples: int = 999,
    random_state: Any = None,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """Compute a band for what was expected without the events, with its season and covariates.

    It bounds the expected value at each time, and not the single values, which scatter about that.

    Parameters
    ----------
    model : StructuralBreakRegression
        Fitted with `events`; or a `Pipeline` or search that ends in one.
    X : array-like of shape (n_samples, n_features)
        The columns that it was fitted to.
    y : array-like of shape (n_samples,)
        The target that it was fitted to.
    coverage : float, default=0.95
        The chance that the band holds the true value at any one time.
    sample_weight : array-like of shape (n_samples,), default=None
        The weights given to `fit`.
    n_resamples : int, default=999
        The number of resampled series.
    random_state : int, RandomState, Generator or None, default=None
        Fixes the result, whatever `n_jobs` is.
    n_jobs : int, default=None
        The number of threads, or of workers of the active joblib backend.

    Returns
    -------
    band : DataFrame
        ``estimate``, ``lower`` and ``upper`` in the units of y, a row for each row of X. The bounds
        are NaN where no event has an effect, or the data cannot tell it.

    Examples
    --------
    >>> from statsmodels.datasets import nile
    >>> from skmodreg import StructuralBreakRegression
    >>> from skmodreg.inference import counterfactual_band
    >>> X, y = nile.load().data[["year"]], nile.load().data["volume"]
    >>> model = StructuralBreakRegression(0, events={1899: "shift"}).fit(X, y)
    >>> counterfactual_band(model, X, y, random_state=0).loc[[28]].round(-2)
        estimate   lower   upper
    28    1100.0  1000.0  1200.0
    """
    resampler = Resampler(n_resamples, "auto", random_state, n_jobs, False)
    resampler.check_coverage(coverage)
    bound = BoundModel.of(model, X, y, sample_weight)
    trend, regressor = bound.break_trend(), cast(Any, bound.regressor)
    if getattr(regressor, "events", None) is None:
        raise TypeError("counterfactual_band needs a StructuralBreakRegression with events.")
    (t, covariates), estimate = bound.locate(X), regressor.counterfactual(unwrap(model, X)[1])
    bounds = np.full((2, len(t)), np.nan)
    for effect in trend.known_effects():
        own = effect.covers(t)
        draw = partial(effect.draw_counterfactual, t[own], covariates[own])
        draws = np.array(_from_resamples(effect.source, resampler, draw))
        bounds[:, own] = central_interval(draws, estimate[own], coverage)
    index = X.index if isinstance(X, pd.DataFrame) else None
    return pd.DataFrame({"estimate": estimate, "lower": bounds[0], "upper": bounds[1]}, index)
