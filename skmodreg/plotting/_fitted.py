"""A fitted regressor's observations and trend, as series over the user's times."""

from typing import Any

import numpy as np
import pandas as pd

from .._core import (
    BaseTrendRegressor,
    ComponentsMixin,
    as_table,
    in_percent,
    percent_scale,
    read_numbers,
    read_times,
    read_weights,
    unwrap,
)

_GRID_POINTS = 300
#: The line may jump at a break, so it is also evaluated this share of the span to each side.
_BESIDE = 1e-5


def noise(estimator: Any, X: Any, y: Any, sample_weight: Any = None) -> pd.Series:
    """Return the residuals on the model's scale and weighted, so that they have one variance."""
    estimator, X = unwrap(estimator, X)
    # A structural model is told by its attributes, since its class is slow to import.
    if hasattr(estimator, "scale_") and hasattr(estimator, "breaks_"):
        from ..regression.structural import scaled_residuals

        return scaled_residuals(estimator, X, y, sample_weight)
    errors = residuals(estimator, X, y)
    if sample_weight is None:
        return errors.rename("residual")
    weights = read_weights(sample_weight, len(errors))
    errors, weights = errors[weights > 0], weights[weights > 0]
    return (errors * np.sqrt(weights / weights.mean())).rename("weighted residual")


def residuals(estimator: BaseTrendRegressor, X: Any, y: Any) -> pd.Series:
    """Return y less the fit, in the order of X and indexed by time."""
    predicted, values = estimator.predict(X), read_numbers(np.ravel(np.asarray(y)), "y")
    if len(values) != len(predicted):
        raise ValueError(f"X and y differ in length: {len(predicted)} and {len(values)}.")
    scaling = estimator.scaling_
    times = read_times(pd.DataFrame(as_table(X)).iloc[:, scaling.time_index], "The time column")
    index = pd.Index(times, name=scaling.axis.name)
    return pd.Series(values - predicted, index, name=scaling.y_name)


def at_times(estimator: BaseTrendRegressor, times: pd.Index) -> Any:
    """Return an X with these times, and every other column at its mean in the training data."""
    table = estimator.scaling_.at_means(times)
    return table.set_axis(getattr(estimator, "feature_names_in_", range(table.shape[1])), axis=1)


def trend_at(estimator: Any, times: pd.Index) -> pd.Series:
    """Evaluate the fit at these times, with the other columns at their means and no season."""
    is_split = isinstance(estimator, ComponentsMixin)
    predict = estimator.predict_without_season if is_split else estimator.predict
    return pd.Series(predict(at_times(estimator, times)), times, name="trend")


def has_season(estimator: Any, X: Any) -> bool:
    """Tell whether a season, or holidays, were fitted beside the trend, for a plot to leave out."""
    return isinstance(estimator, ComponentsMixin) and bool(estimator.components(X)["season"].any())


def percent_changes(estimator: Any, log: bool = False) -> dict[str, Any]:
    """Return the keywords of `TrendDisplay` that give the slopes of a logarithm as percentages."""
    is_log = log or getattr(estimator, "scale_", None) == "log"
    if not (is_log and hasattr(estimator, "segments_") and estimator.segments_["slope"].any()):
        return {}
    factor, unit = percent_scale(estimator.scaling_.axis)
    changes = [in_percent(factor * slope) for slope in estimator.segments_["slope"]]
    return {"percent_changes": changes, "percent_unit": unit}


def partial_residuals(estimator: BaseTrendRegressor, X: Any, y: Any) -> pd.Series:
    """Return y as it would be with the other columns at their means, so that it shows the trend."""
    errors = residuals(estimator, X, y)
    fitted, trend = estimator.predict(X), trend_at(estimator, errors.index).to_numpy()
    names = [str(errors.name)]
    if has_season(estimator, X):
        names.append("seasonally adjusted")
    if estimator.n_features_in_ > 1:
        names.append("covariates at their means")
    name = ",\n".join([", ".join(names[:2]), *names[2:]])
    values = (errors + fitted).rename(name)
    if getattr(estimator, "scale_", None) == "log":
        return values * (trend / np.maximum(fitted, 1e-300))
    return values + (trend - fitted)


def drawing_times(
    estimator: BaseTrendRegressor, times: pd.Index, time_range: Any = None
) -> pd.Index:
    """Return times that span `times` and any `time_range`, and take in every corner and jump."""
    axis = estimator.scaling_.axis
    observed = axis.positions(read_times(pd.Series(times), "The time column"))
    if time_range is not None:
        observed = np.append(observed, axis.parse(time_range, "time_range"))
    corners = axis.parse(getattr(estimator, "breakpoints_", []), "breakpoints_")
    transition = axis.duration(getattr(estimator, "transition", 0.0), "transition")
    corners = np.concatenate([corners, corners - _BESIDE, corners + _BESIDE, corners + transition])
    even = np.linspace(observed.min(), observed.max(), _GRID_POINTS)
    if getattr(estimator, "curve_", None) == "log_logistic":  # It is drawn against log doses.
        doses = observed[observed > axis.origin] - axis.origin
        corners = axis.origin + np.geomspace(doses.min() / 30, doses.max(), _GRID_POINTS)
    positions = np.union1d(even, corners[(corners > even[0]) & (corners < even[-1])])
    return pd.Index(axis.times(positions), name=times.name)
