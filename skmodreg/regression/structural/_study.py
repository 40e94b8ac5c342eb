"""From observations to an analysis, for one series or many."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from joblib import Parallel, delayed
from sklearn.base import clone

from ..._core import Message, Observations, Parameter, counted
from ._analysis import Analysis

_FEWEST_TIMES = 3


@dataclass(frozen=True)
class Outcome:
    """The analysis of one series among many, or why there is none; and what it warned of."""

    analysis: Analysis | None
    fault: Message | None
    cautions: list[Message]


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


def study_each(
    model: Any, series: Sequence[Observations], n_jobs: int, **options: Any
) -> Iterator[Outcome]:
    """Do as `study` for each series, in that order. One that fails does not stop the rest."""
    # The first runs here, so that the workers find the solvers compiled.
    yield _attempt(model, series[0], options)
    tasks = (delayed(_attempt)(model, one, options) for one in series[1:])
    yield from Parallel(n_jobs, return_as="generator")(tasks)


def _attempt(model: Any, observations: Observations, options: dict[str, Any]) -> Outcome:
    analysis, fault = None, None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            analysis = study(model, observations, **options)
        except ValueError as error:
            fault = Message.of(error)
        except (ArithmeticError, LookupError, AssertionError) as error:
            fault = Message(f"skmodreg failed with {type(error).__name__}: {error}. This is a bug.")
    said = [one.message for one in caught if isinstance(one.message, UserWarning)]
    return Outcome(analysis, fault, [Message.of(warning) for warning in said])
