"""What a fit warns of, or notes in its summary, in the same words for every model."""

import re
import warnings
from collections.abc import Iterable
from functools import lru_cache
from inspect import Signature, currentframe, signature
from typing import Any

import numpy as np
import pandas as pd

from ._frames import read_table
from ._messages import Message, Parameter, Part, Wording
from ._repeated import looks_repeated
from ._training import TrainingData

#: Fewer distinct values cannot show that a column is time.
_FEWEST_TIMES = 8
#: Fewer rows cannot show that it is not.
_FEWEST_TABLE_ROWS = 30
_TIME_NAME = re.compile(r"^t$|time|date|year|month|week|day|hour|epoch", re.IGNORECASE)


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
    _warn_caller(message)


def warn_ignored(estimator: Any, names: Iterable[str], *reason: Part) -> None:
    """Warn of each of these parameters that is not at its default, since it has no effect."""
    defaults = _defaults(type(estimator))  # type: ignore[arg-type]
    for name in names:
        value, default = getattr(estimator, name), defaults.get(name, Signature.empty)
        if default is not Signature.empty and not _is_same(value, default):
            _warn_caller(Message(Parameter(name), " is ignored ", *reason, "."))


@lru_cache(maxsize=128)
def _defaults(cls: type) -> dict[str, Any]:
    """Return the defaults of a class's parameters. Reading a signature is slow for a short fit."""
    return {name: parameter.default for name, parameter in signature(cls).parameters.items()}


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


def note_length_limit(limit: Parameter, what: str) -> list[Message]:
    """Note that "auto" chose the largest size that a least length of the segments allows."""
    finding = f"The choice reached the most {what} that "
    return [Message(finding, limit, " allows: more may fit better.")]


def warn_if_time_is_misplaced(table: Any, data: TrainingData) -> None:
    """Warn where column 0 is plainly not the time: another column is, or none.

    A `ColumnTransformer` does the first unasked: it puts the columns that it transforms first.
    """
    if table.shape[1] < 2 or isinstance(data.times, pd.DatetimeIndex | pd.TimedeltaIndex):
        return
    first, others = read_table(table, 0, data.scaling.categories)
    n_times = len(np.unique(first))
    if n_times >= _FEWEST_TIMES and _is_sorted(first):
        return
    silence = f"time_column={-table.shape[1]} names column 0 without this warning."
    for index, column in zip(data.scaling.sources.tolist(), others.T, strict=False):
        values = np.unique(column)
        is_time = _is_grid(values) and (_is_sorted(column) or len(values) == len(column))
        if is_time and not (_is_grid(np.unique(first)) and 2 * n_times > len(values)):
            label = data.labels[index]
            message = Message(
                f"Column 0 of X is taken as the time, but column {label!r} looks more like it. "
                "If so, pass ",
                Parameter("time_column", label if isinstance(label, str) else index),
                f". If not, {silence}",
            )
            _warn_caller(message)
            return
    if table.shape[1] > 2 and _is_no_time(first, data.labels[0]):
        _warn_caller(
            Message(
                "Column 0 of X is taken as the time, so the fit bends only along it, but it does "
                "not look like one. Name the time in ",
                Parameter("time_column"),
                " or, if the table has none, use ModularRegression(layer_columns='all'). "
                f"To keep it, {silence}",
            )
        )


def warn_if_repeated(table: Any, y: Any, data: TrainingData) -> None:
    """Warn where the rows are not the separate observations that intervals take them for."""
    if looks_repeated(table, y, data):
        finding = (
            "The rows look like repeated measures of the same units. Intervals and p-values take "
            "them as separate observations, so can show effects that are not there. Name the units "
        )
        remedy = Wording(
            "in the group_column of PanelBreakRegression", "with skmodreg changes --unit"
        )
        _warn_caller(Message(finding, remedy, "."))


def _is_no_time(values: Any, label: Any) -> bool:
    """Tell whether a column has neither the name, nor the order, nor the even steps of a time."""
    if len(values) < _FEWEST_TABLE_ROWS or _TIME_NAME.search(str(label)):
        return False
    distinct, steps = np.unique(values), np.sign(np.diff(values.astype(np.float64)))
    is_ordered = abs(steps.sum()) >= 0.6 * np.abs(steps).sum()  # also series after series
    is_uneven = len(distinct) >= _FEWEST_TIMES and not _is_grid(distinct, share=0.5)
    return not is_ordered and (is_uneven or len(distinct) == 2)


def _warn_caller(message: Message) -> None:
    """Warn at the line that called into this package, however deep the call has gone."""
    frame, level = currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("skmodreg."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)


def _is_same(value: Any, default: Any) -> bool:
    if isinstance(default, tuple):
        return tuple(value) == default
    return value is default or (np.isscalar(value) and bool(value == default))


def _is_sorted(values: Any) -> bool:
    return bool(np.all(values[1:] >= values[:-1]) or np.all(values[1:] <= values[:-1]))


def _is_grid(distinct: Any, share: float = 0.9) -> bool:
    """Tell whether a share of the steps are about the usual one, as those of months are."""
    if len(distinct) < _FEWEST_TIMES:
        return False
    steps = np.diff(distinct.astype(np.float64))
    return bool(np.mean(np.abs(steps / np.median(steps) - 1) < 0.12) >= share)


def note_counts(data: TrainingData, for_counts: Part, for_outcomes: Part) -> list[Message]:
    """Note, in a line or none, that least squares suits these values badly, and what would suit."""
    y = data.values
    if len(y) < 10 or y.min() < 0 or y.min() == y.max() or not np.array_equal(y, np.round(y)):
        return []
    if y.max() == 1:
        return [Message("The values are all 0 or 1. If they are outcomes, use ", for_outcomes, ".")]
    if np.quantile(y, 0.25) > 3 or np.count_nonzero(np.diff(y, 2)) < len(y) / 20:
        return []
    return [
        Message(
            "The values look like small counts, which suit least squares badly. Use ",
            for_counts,
            ".",
        )
    ]
