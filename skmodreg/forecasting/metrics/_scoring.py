"""Metrics on arrays: at once for all series where the formula is known, else series by series."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri
from sktime.performance_metrics import forecasting as metrics
from sktime.performance_metrics.base import BaseMetric

from ..._typing import Floats
from ._metrics import EPSILON, ElementwiseMetric, SkillScore, skill

ElementwiseLoss = Callable[[Floats, Floats], Floats]


def check_scoring(scoring: Any) -> None:
    """Require a metric of point forecasts."""
    is_point = not isinstance(scoring, BaseMetric) or scoring.get_tag("scitype:y_pred") == "pred"
    if not callable(scoring) or isinstance(scoring, type) or not is_point:
        raise TypeError(
            "scoring must be an sktime metric of point forecasts, such as MeanAbsoluteError(), "
            f"or a function of (y_true, y_pred), got {scoring!r}."
        )


def _has_tag(scoring: Any, tag: str, default: bool = False) -> bool:
    return scoring.get_tag(tag, default, False) if isinstance(scoring, BaseMetric) else default


def as_loss(scoring: Any, scores: Floats) -> Floats:
    """Turn scores into losses. Those where higher is better are perfect at 1, as a rule."""
    return scores if _has_tag(scoring, "lower_is_better", True) else 1 - scores


def _known_loss(metric: Any) -> ElementwiseLoss | None:
    """Return the loss whose mean the metric is, up to a root."""
    kind = type(metric)
    if isinstance(metric, ElementwiseMetric):
        return metric._loss
    if kind is metrics.MeanSquaredError:
        return lambda y_true, y_pred: (y_true - y_pred) ** 2
    if kind is metrics.MeanAbsoluteError:
        return lambda y_true, y_pred: np.abs(y_true - y_pred)
    if kind is metrics.MeanAbsolutePercentageError and metric.relative_to == "y_true":
        return partial(_percentage_loss, symmetric=metric.symmetric, floor=metric.eps or EPSILON)
    if kind is metrics.MeanAsymmetricError:
        return partial(_asymmetric_loss, metric)
    if kind is metrics.MeanLinexError:
        return partial(_linex_loss, metric)
    return None


def _linex_loss(metric: Any, y_true: Floats, y_pred: Floats) -> Floats:
    scaled = metric.a * (y_true - y_pred)
    return metric.b * (np.expm1(scaled) - scaled)


def _asymmetric_loss(metric: Any, y_true: Floats, y_pred: Floats) -> Floats:
    errors, powers = y_true - y_pred, {"absolute": 1, "squared": 2}
    left = metric.left_error_penalty * np.abs(errors) ** powers[metric.left_error_function]
    right = metric.right_error_penalty * np.abs(errors) ** powers[metric.right_error_function]
    return np.where(errors < metric.asymmetric_threshold, left, right)


def _percentage_loss(y_true: Floats, y_pred: Floats, symmetric: bool, floor: float) -> Floats:
    size = (np.abs(y_true) + np.abs(y_pred)) / 2 if symmetric else np.abs(y_true)
    return np.abs(y_true - y_pred) / np.maximum(size, floor)


def elementwise_loss(loss: Any) -> ElementwiseLoss:
    """Return a metric or a function as a loss of two arrays of one shape."""

    def evaluate(y_true: Floats, y_pred: Floats) -> Floats:
        if isinstance(loss, BaseMetric):
            values = loss.evaluate_by_index(y_true.ravel(), y_pred.ravel())
            return as_loss(loss, np.asarray(values).reshape(y_true.shape))
        values = loss(y_true, y_pred)
        if np.shape(values) != y_true.shape:
            raise ValueError("loss must return a value for each element of y_true, not their mean.")
        return values

    return _known_loss(loss) or evaluate


def _known_scores(metric: Any, actual: Floats, forecast: Floats, train: Floats) -> Floats | None:
    """Return the score of every row at once, if the metric's formula is known."""
    if (loss := _known_loss(metric)) is not None:
        means = loss(actual, forecast).mean(axis=1)
        return np.sqrt(means) if getattr(metric, "square_root", False) else means
    if type(metric) is metrics.MeanAbsoluteScaledError and train.shape[1] > metric.sp:
        scale = np.abs(train[:, metric.sp :] - train[:, : -metric.sp]).mean(axis=1)
        return np.abs(actual - forecast).mean(axis=1) / np.maximum(scale, metric.eps or EPSILON)
    if type(metric) is SkillScore and metric.reference == "mean":
        guesses = forecast, train.mean(axis=1, keepdims=True)
        return skill(*(((actual - guess) ** 2).mean(axis=1) for guess in guesses))
    return None


def score_rows(
    scoring: Any, actual: Floats, forecast: Floats, train: Floats, last: Floats
) -> Floats:
    """Score each row, with NaN where a forecast is not finite or the metric refuses only some.

    A metric that asks for them gets `train` as the history and `last` as the benchmark forecast.
    """
    is_finite = np.isfinite(forecast).all(axis=1)
    scores = np.full(len(actual), np.nan)
    known = _known_scores(scoring, actual, forecast, train)
    if known is not None:
        return np.where(is_finite, known, scores)
    index = pd.RangeIndex(train.shape[1], train.shape[1] + actual.shape[1])
    errors = []
    for row in np.flatnonzero(is_finite):
        extra = {}
        if _has_tag(scoring, "requires-y-train"):
            extra["y_train"] = pd.Series(train[row])
        if _has_tag(scoring, "requires-y-pred-benchmark"):
            extra["y_pred_benchmark"] = pd.Series(last[row], index)
        try:
            score = scoring(pd.Series(actual[row], index), pd.Series(forecast[row], index), **extra)
            scores[row] = np.mean(score)
        except (ValueError, ArithmeticError) as error:
            errors.append(error)
    if errors and np.isnan(scores).all():
        raise errors[0]
    return scores


def favoured_quantile(scoring: Any, y: Floats) -> float:
    """Return the quantile that the metric likes best as a forecast of a value like those in `y`.

    It is found on a narrow normal sample about the size of `y`, and is 0.5 for a symmetric loss.
    """
    levels = np.linspace(0.025, 0.975, 39)
    steps = np.abs(np.diff(y, axis=-1))
    size = float(np.nanmean(np.abs(y))) or 1.0
    spread = float(steps[steps > 0].mean()) if (steps > 0).any() else size
    sample = size + min(spread, size / 10) * ndtri(levels)
    actual = np.tile(sample, (len(levels), 1))
    losses = as_loss(scoring, score_rows(scoring, actual, actual.T, actual, actual[:, ::-1]))
    is_best = losses <= np.min(losses) + 1e-9 * np.ptp(losses)
    return float(np.median(levels[is_best])) if is_best.any() else 0.5
