"""The parameters of a structural break regression, checked and put on its times."""

from typing import Any

import numpy as np
from sklearn.utils import Bunch

from ..._core import (
    Parameter,
    ParameterError,
    TrainingData,
    check_autocorrelation,
    check_count,
    check_option,
    check_time_limit,
)
from ..._stats import DEVIANCES
from ...solvers.changes import KINDS, NO_LIMIT, SearchSpace
from ...solvers.structural import CRITERIA, most_joinpoints
from ._events import read_events
from ._fit import KIND_CODES

MAX_COVARIATES = 200
MAX_TIMES = 2_000_000
#: The fewest times between two changes that a search finds. A shorter excursion is outliers.
_BRIEF = 3
#: Joinpoint leaves 2 values between joinpoints and 2 to either end. A segment here also holds the
#: joinpoint that ends it, so only the last has no third.
_JOINPOINT_LENGTHS = 3, 2, 2


def check_parameters(params: Bunch) -> None:
    """Check what can be checked without the data."""
    check_count("n_breakpoints", params.n_breakpoints, auto=True)
    check_count("min_segment", params.min_segment, 1, auto=True)
    check_option("scale", params.scale, ["auto", "linear", "log"])
    check_option("outliers", params.outliers, ["auto", None])
    check_option("loss", params.loss, ["squared_error", *DEVIANCES])
    check_option("extrapolation", params.extrapolation, ["auto", "linear"])
    check_option("slope", params.slope, ["auto", "flat", "free"])
    check_option("spread", params.spread, ["auto", "constant"])
    check_autocorrelation(params.autocorrelation)
    if params.max_breakpoints is not None:
        check_count("max_breakpoints", params.max_breakpoints)
    check_time_limit(params.time_limit)
    check_option("criterion", params.criterion, ["auto", *CRITERIA])
    kinds = read_kinds(params.kinds)
    if params.criterion != "auto":
        _check_joinpoint(params, kinds)


def _check_joinpoint(params: Bunch, kinds: tuple[str, ...]) -> None:
    """Refuse what Joinpoint's criteria do not cover. All kinds together are the default."""
    conflicts = {
        "kinds": kinds not in [("bend",), read_kinds([kind.name for kind in KINDS])],
        "slope": params.slope == "flat",
        "autocorrelation": bool(_unless_auto(params.autocorrelation)),
    }
    for name in (name for name, is_so in conflicts.items() if is_so):
        raise ParameterError(
            Parameter("criterion", params.criterion),
            " is for bends with free slopes and independent errors, so it does not go with ",
            Parameter(name, params[name]),
            ". Leave one of them out.",
        )


def check_data(params: Bunch, data: TrainingData) -> None:
    """Refuse values that the loss or the scale cannot take, and sizes past the limits."""
    if data.n_times > MAX_TIMES or min(data.covariates.shape) > MAX_COVARIATES:
        raise ValueError(
            f"X has {data.n_times:,} distinct times and {data.covariates.shape[1]} columns beside "
            f"time; the limits are {MAX_TIMES:,} and {MAX_COVARIATES}. Aggregate the series, or "
            "select columns."
        )
    y, loss = data.values, Parameter("loss", params.loss)

    def first(is_wrong: Any) -> str:
        row = int(np.argmax(is_wrong))
        return f"{data.scaling.y_name} is {y[row]:g} at {data.scaling.axis.format(data.times[row])}"

    deviance = DEVIANCES.get(params.loss)
    if deviance and deviance.upper == np.inf and y.min() < 0:
        raise ParameterError(loss, f" needs counts or rates, none negative, but {first(y < 0)}.")
    if deviance and not 0 <= y.min() <= y.max() <= deviance.upper:
        fault = f" needs shares from 0 to 1, but {first((y < 0) | (y > 1))}. "
        raise ParameterError(loss, fault, "Divide the successes by the trials.")
    if not deviance and params.scale == "log" and y.min() <= 0:
        raise ParameterError(
            Parameter("scale", "log"),
            f" needs values above 0, but {first(y <= 0)}. For counts, ",
            Parameter("loss", "poisson"),
            " gives changes in percent and takes zeros.",
        )


def read_space(params: Bunch, data: TrainingData) -> SearchSpace:
    """Return what may be searched for. With a given size, each "auto" is plain least squares."""
    kinds, n, size = read_kinds(params.kinds), data.n_times, _unless_auto(params.n_breakpoints)
    is_joinpoint = params.criterion != "auto"
    if is_joinpoint:
        kinds = ("bend",)
    elif size is not None:
        kinds = tuple(name for name in kinds if name in KIND_CODES) or kinds
    if (given := _unless_auto(params.min_segment)) is None:
        # 2 below 16 times, 3 below 32, 4 below 64. Bends alone cannot isolate an outlier.
        at_ends = int(np.clip(n.bit_length() - 2, 2, 3 if kinds == ("bend",) else 5))
        # The values after a brief segment show that it has passed, and none follow the last.
        lengths = at_ends if size is not None else min(at_ends, _BRIEF), at_ends, 2
        lengths = _JOINPOINT_LENGTHS if is_joinpoint else lengths
    elif given > max(n, 2):
        fault = f" cannot be met: there are only {n} distinct times. Lower it."
        raise ParameterError(Parameter("min_segment", given), fault)
    else:
        lengths = int(given), int(given), max(int(given), 2)
    # An event's effect is measured against the earlier trend, so that is not assumed away.
    known = read_events(params.events, data)[0]
    most, rho = params.max_breakpoints, _unless_auto(params.autocorrelation)
    if most is None:
        most = most_joinpoints(n) if is_joinpoint else NO_LIMIT
    is_plain = size is not None or is_joinpoint
    return SearchSpace(
        kinds,
        known,
        *lengths,
        size=None if size is None else int(size),
        max_breaks=int(most) if size is None else NO_LIMIT,
        slope="free" if params.slope == "auto" and (is_plain or known.any()) else params.slope,
        rho=0.0 if is_joinpoint else None if rho is None else float(rho),
        finds_spread=not is_plain and params.spread == "auto",
    )


def read_kinds(kinds: Any) -> tuple[str, ...]:
    """Return the names in one kind of change, or in a list of them, in their usual order."""
    names = [kinds] if isinstance(kinds, str) or not np.iterable(kinds) else list(kinds)
    known = list(dict.fromkeys(kind.name for kind in KINDS))
    if not names or not all(isinstance(name, str) and name in known for name in names):
        raise ParameterError(Parameter("kinds"), f" must list some of {known}, got {kinds!r}.")
    return tuple(name for name in known if name in names)


def _unless_auto(value: Any) -> Any:
    return None if isinstance(value, str) else value
