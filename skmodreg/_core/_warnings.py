"""What a fit warns of, or notes in its summary, in the same words for every model."""

import warnings
from collections.abc import Iterable
from inspect import signature
from typing import Any

import numpy as np

from .._stats import AR1
from .._typing import Floats
from ._messages import Message, Parameter, Part, Wording
from ._training import TrainingData


def warn_too_few(
    size: Parameter, supported: int, data: TrainingData, limit: Parameter | None = None
) -> None:
    """Warn, from `fit`, that the data support only a smaller model; `limit` is why, if any is."""
    message = Message(
        size,
        f" was asked for, but {len(data.y)} sample(s) at {data.n_times} time(s) support at most "
        f"{supported}",
        "" if limit is None else Message(" with ", limit),
        ", which is fitted instead.",
    )
    warnings.warn(message, UserWarning, stacklevel=3)


def warn_ignored(estimator: Any, names: Iterable[str], *reason: Part) -> None:
    """Warn of each of these parameters that is not at its default, since it has no effect."""
    defaults = signature(type(estimator)).parameters
    for name in names:
        value = getattr(estimator, name)
        if name in defaults and not np.array_equal(np.array(value, object), defaults[name].default):
            warnings.warn(Message(Parameter(name), " is ignored ", *reason, "."), stacklevel=4)


def describe_shortfall(objective: float, lower_bound: float, cause: Part, *remedy: Part) -> Message:
    """Word the warning that the best fit found comes back without a proof."""
    return Message(
        cause,
        f", so the fit is not proven optimal: its loss is {objective:.6g}, and no fit can have "
        f"less than {lower_bound:.6g}. ",
        *remedy,
    )


def note_size_limit(chosen: int, limit: Parameter, what: str) -> list[Message]:
    """Note, in a line or none, that "auto" chose the largest size allowed."""
    if not 0 < chosen == limit.value:
        return []
    return [Message("The choice reached ", Parameter(limit.name), f": more {what} may fit better.")]


def note_correlation(residuals: Floats, data: TrainingData, criterion: str) -> list[Message]:
    """Note, in a line or none, residuals so correlated that breaks may be spurious."""
    errors = (residuals - data.w @ residuals / len(data.w)) * np.sqrt(data.w)
    if errors @ errors <= max(data.loss_floor(), 1e-18 * len(data.w)):
        return []
    rho = AR1.estimate(errors, data.groups).rho
    if rho < max(0.25, 2 / data.n_times**0.5):
        return []
    advice: list[Part] = [Wording("Check them with break_test", "Check their intervals")]
    if criterion != "bic_ar1":
        choose = Wording("Check them with break_test, or choose", "Try choosing")
        advice = [choose, " their number with ", Parameter("criterion", "bic_ar1")]
    finding = f"The residuals are autocorrelated ({rho:.2f} at lag 1), so breaks may be spurious. "
    return [Message(finding, *advice, ".")]
