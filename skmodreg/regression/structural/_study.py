"""From observations to an analysis."""

import warnings
from typing import Any

from sklearn.base import clone

from ..._core import Message, Observations, Parameter, counted
from ._analysis import Analysis

_FEWEST_TIMES = 3


def study(model: Any, observations: Observations, **options: Any) -> Analysis:
    """Fit a copy of a `StructuralBreakRegression`, and resample it as `Analysis.of` does.

    Standard errors give other weights on each scale, so with them an open scale is first chosen by
    a fit without weights.
    """
    observations.check(model.loss)
    X, y, model = observations.X, observations.y, clone(model)
    if (n_times := y.index[observations.included].nunique()) < _FEWEST_TIMES:
        count = counted(n_times, "distinct time")
        raise ValueError(f"The data have {count}; a trend needs {_FEWEST_TIMES} or more.")
    if observations.se is not None and model.scale == "auto":
        with warnings.catch_warnings(action="ignore"):
            model.set_params(scale=clone(model).fit(X, y, observations.included * 1.0).scale_)
    weights = observations.sample_weight(log=model.scale == "log")
    return Analysis.of(model.fit(X, y, weights), X, y, weights, **options)


def describe_weights(scale: str, was_chosen: bool) -> Message:
    """Say what weights standard errors gave on a scale, and how that scale came about."""
    text = f"The weights are {'(value / se)^2' if scale == 'log' else '1 / se^2'}, "
    if not was_chosen:
        return Message(text, f"the precisions on the {scale} scale.")
    other = Parameter("scale", "linear" if scale == "log" else "log")
    return Message(
        text, f"on the {scale} scale, which a fit without weights chose; ", other, " overrules it."
    )
