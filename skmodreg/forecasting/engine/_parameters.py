"""Checks of the parameters that several forecasters share."""

from numbers import Real
from typing import Any

import numpy as np

from ..._core import Parameter, ParameterError, check_count


def check_fraction(name: str, value: Any, *, zero: bool = False) -> float:
    """Require a number up to 1, and above 0 unless `zero` is allowed."""
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not is_number or not 0 <= value <= 1 or (value == 0 and not zero):
        wanted = "[0, 1]" if zero else "(0, 1]"
        raise ParameterError(Parameter(name), f" must be a number in {wanted}, got {value!r}.")
    return float(value)


def check_real_periods(sp: Any) -> tuple[float, ...] | None:
    """Return any number of periods above 1, whole or not, shortest first; None for "auto"."""
    if isinstance(sp, str) and sp == "auto":
        return None
    periods = list(sp) if np.ndim(sp) == 1 else [1 if sp is None else sp]
    for period in periods:
        is_number = isinstance(period, Real) and not isinstance(period, bool)
        if not is_number or not (period == 1 or 2 <= period < np.inf):
            wanted = "'auto', 1 for no season, or periods of 2 steps or more"
            raise ParameterError(Parameter("sp"), f" must be {wanted}, got {sp!r}.")
    return tuple(sorted({int(each) if each % 1 == 0 else float(each) for each in periods} - {1}))


def check_periods(sp: Any) -> tuple[int, ...]:
    """Return the seasonal periods above 1, of which there may be two, shortest first."""
    periods = list(sp) if np.ndim(sp) == 1 else [1 if sp is None else sp]
    for period in periods:
        check_count("sp", period, 1)
    seasons = tuple(sorted({int(period) for period in periods if period > 1}))
    if len(seasons) > 2:
        raise ParameterError(Parameter("sp"), f" must hold at most two periods, got {sp!r}.")
    return seasons
