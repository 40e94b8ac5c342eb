"""A structural fit row by row: its parts, its residuals, and tests of those."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from ..._core import as_column, as_table, read_numbers, read_times, read_weights
from ..._stats import DEVIANCES
from ..._typing import Floats
from ._fit import Scale

#: Fewer residuals tell a test nothing.
_FEWEST_TESTED = 10


def split_rows(model: Any, X: Any, y: Any, sample_weight: Any = None) -> pd.DataFrame:
    """Return each row with the parts of its fit, indexed by time and in the order of X.

    The columns are in the units of y: ``observed``; ``fitted``; ``trend``, which is the fit without
    the season and with the covariates at their means; and ``residual``. ``season`` and
    ``covariates``, if the model has them, are added to the trend on a linear scale, and otherwise
    multiply it or its odds. With events come ``counterfactual``, ``counterfactual_trend`` and
    ``cumulative_effect``, which under a loss for counts is a count. The last are ``weight`` and
    ``outlier``.
    """
    values, link, weights, parts = _read(model, X, y, sample_weight)
    times, restore = parts.index, Scale(model.scale_).to_user
    at_means = model.covariate_coef_ @ model.scaling_.covariate_center
    trend, fitted = parts["trend"].to_numpy() + at_means, restore(link)
    table = {"observed": values, "fitted": fitted, "trend": restore(trend)}
    as_effect = Scale("linear" if model.scale_ == "linear" else "log").to_user
    if len(model.periods_) or parts.shape[1] > 3:
        table["season"] = as_effect(parts["season"].to_numpy())
    if model.n_features_in_ > 1:
        table["covariates"] = as_effect(parts["covariates"].to_numpy() - at_means)
    table["residual"] = values - fitted
    is_outlier = times.isin(model.outliers_) & (weights > 0)
    if model.breaks_["known"].any():
        fit, t = model._fit, model.scaling_.axis.parse(times, "X")
        table["counterfactual"] = model.counterfactual(X)
        effect = fit.segments(t) - fit.counterfactual(lambda one: one.segments(t), t)
        table["counterfactual_trend"] = restore(trend - fit.scale.spread * effect)
        # The fit stands for the series only where it has the shape of the effect.
        is_observed = is_outlier | fit.is_affected(t, by_baseline=True)
        is_counted = fit.is_affected(t) & (weights > 0) & ~times.isin(_absurd_times(model))
        sizes = is_counted * (weights if model.loss in DEVIANCES else 1.0)
        series = np.where(is_observed & is_counted, values, fitted)
        gains = pd.Series(sizes * (series - table["counterfactual"]), times)
        table["cumulative_effect"] = gains.groupby(level=0).sum().cumsum().loc[times].to_numpy()
    return pd.DataFrame(table | {"weight": weights, "outlier": is_outlier}, times)


def scaled_residuals(model: Any, X: Any, y: Any, sample_weight: Any = None) -> pd.Series:
    """Return residuals that should look like noise of one size, by time and without the outliers.

    They are on the scale of the fit, times the root of the relative weight. For counts they are
    Pearson's, one for each time.
    """
    values, link, weights, parts = _read(model, X, y, sample_weight)
    kept = (weights > 0) & ~parts.index.isin(model.outliers_)
    values, link, weights, times = values[kept], link[kept], weights[kept], parts.index[kept]
    if loss := DEVIANCES.get(model.loss):
        terms = {"excess": values - loss.mean(link), "variance": loss.variance(link)}
        sums = pd.DataFrame(terms, times).mul(weights, axis=0).groupby(level=0).sum()
        return (sums["excess"] / np.sqrt(sums["variance"] + 1e-300)).rename("Pearson residual")
    is_log = model.scale_ == "log"
    if is_log and values.min() <= 0:
        raise ValueError("The model is on the log scale, so y must be above 0.")
    spreads = model.spread_changes_
    if len(spreads):  # Noisier stretches had less weight.
        sizes = np.append(spreads["before"], spreads["after"].iloc[-1])
        own = sizes[pd.Index(spreads["time"]).searchsorted(times)]
        weights = weights / np.maximum(own, 0.1 * sizes.max()) ** 2
    errors = ((np.log(values) if is_log else values) - link) * np.sqrt(weights / weights.mean())
    name = "residual of the logarithm" if is_log else "residual"
    name = f"weighted {name}" if np.ptp(weights) else name
    return pd.Series(errors, times, name=name).sort_index(kind="stable")


def check_residuals(residuals: pd.Series, is_count: bool) -> pd.DataFrame:
    """Test for autocorrelation, a changing spread and, unless they are counts, normality.

    A row holds the ``check``, its ``test``, the ``statistic`` and its chi-squared ``pvalue``.
    """
    rows = []
    if len(residuals) >= _FEWEST_TESTED and residuals.std() > 0:
        z = ((residuals - residuals.mean()) / residuals.std(ddof=0)).to_numpy()
        n, by_time = len(z), pd.Series(z, residuals.index).groupby(level=0).mean().to_numpy()
        if n_lags := min(10, len(by_time) // 5):
            test = f"Ljung-Box, to lag {n_lags}"
            rows.append(("no autocorrelation", test, _ljung_box(by_time, n_lags), n_lags))
        if np.ptp(z**2) > 1e-9:
            drift = n * np.corrcoef(z**2, np.arange(n))[0, 1] ** 2
            rows.append(("constant spread", "Breusch-Pagan (Koenker), on time", drift, 1))
        if not is_count:
            shape = n / 6 * (np.mean(z**3) ** 2 + (np.mean(z**4) - 3) ** 2 / 4)
            rows.append(("normality", "Jarque-Bera", shape, 2))
    tested = [(*row[:3], chdtrc(row[3], row[2])) for row in rows]
    return pd.DataFrame(tested, columns=["check", "test", "statistic", "pvalue"])


def _ljung_box(values: Floats, n_lags: int) -> float:
    centred, n, lags = values - values.mean(), len(values), np.arange(1, n_lags + 1)
    products = np.array([centred[lag:] @ centred[:-lag] for lag in lags])
    return float(n * (n + 2) * np.sum((products / (centred @ centred or 1.0)) ** 2 / (n - lags)))


def _read(model: Any, X: Any, y: Any, weights: Any) -> tuple[Floats, Floats, Floats, pd.DataFrame]:
    """Return y, the fit on its scale, the weights, and the fit's components indexed by time."""
    parts, values = model.components(X), read_numbers(np.ravel(np.asarray(as_column(y))), "y")
    if len(parts) != len(values):
        raise ValueError(f"X and y differ in length: {len(parts)} and {len(values)}.")
    weights = read_weights(weights, len(parts))
    column = pd.DataFrame(as_table(X)).iloc[:, model.scaling_.time_index]
    parts.index = pd.Index(read_times(column, "The time column"), name=model.scaling_.axis.name)
    return values.astype(np.float64), parts.iloc[:, :3].to_numpy().sum(axis=1), weights, parts


def _absurd_times(model: Any) -> Any:
    """Return the outliers that are too far off to be anything but errors."""
    fit = model._fit
    return (
        model.outliers_[:0]
        if fit.absurd is None
        else model.outliers_[fit.absurd[~fit.solution.kept]]
    )
