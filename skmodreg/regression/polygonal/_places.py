"""The parameters `breakpoint_ranges` and `through`, checked and put in scaled units."""

from numbers import Real
from typing import Any

import numpy as np
from sklearn.utils import Bunch

from ..._core import Parameter, ParameterError, TrainingData
from ..._stats import SAME_TIME
from ..._typing import Floats
from ...solvers.polygonal import Through, cut_limits, on_times

_RANGES, _THROUGH = Parameter("breakpoint_ranges"), Parameter("through")


def read_ranges(params: Bunch, data: TrainingData, min_segment: int) -> Floats:
    """Return the first and the last position of each break, within the data."""
    given, times = params.breakpoint_ranges, data.distinct_t
    if params.breakpoints is not None:
        raise ParameterError(
            _RANGES,
            " cannot be combined with ",
            Parameter("breakpoints"),
            ". To fix one break, give it a range that begins and ends at the same time.",
        )
    if not _is_list(given) or not all(pair is None or _is_pair(pair) for pair in given):
        raise ParameterError(
            _RANGES,
            " must list a pair (low, high) for each break, with None for an open end or a free "
            f"break; got {given!r}.",
        )
    ranges = np.array([_read_range(pair, params, data) for pair in given]).reshape(-1, 2)
    earliest, latest = cut_limits(ranges, times, min_segment)
    if np.any(np.maximum.accumulate(ranges[:, 0]) > ranges[:, 1]):
        raise ParameterError(_RANGES, " must list the breaks in order of time.")
    if np.any(earliest > latest):
        raise ParameterError(
            _RANGES,
            " leaves a segment fewer distinct times than ",
            Parameter("min_segment", min_segment),
            ". Widen or drop a range" + (", or lower that." if min_segment > 1 else "."),
        )
    return ranges


def read_points(params: Bunch, data: TrainingData, direction: int) -> Through | None:
    """Return the points that the trend must pass through, or None if the list is empty."""
    points, scaling = [params.through] if _is_pair(params.through) else params.through, data.scaling
    if not _is_list(points) or not all(map(_is_point, points)):
        raise ParameterError(
            _THROUGH,
            " must be a pair of a time and a finite value, or a list of such pairs; got "
            f"{params.through!r}.",
        )
    if len(points) == 0:
        return None
    rows = [(_position(time, data, _THROUGH), float(value)) for time, value in points]
    positions, values = np.unique(rows, axis=0).T
    if np.any(np.diff(positions) <= SAME_TIME):
        raise ParameterError(_THROUGH, " gives two values for one time. Keep one.")
    if np.any(direction * np.diff(values) < 0):
        shape = Parameter("shape", params.shape)
        raise ParameterError(_THROUGH, " contradicts ", shape, ". Change one of them.")
    zeros = scaling.scale_covariates(np.zeros(data.covariates.shape[1]))
    scaled = (values - scaling.y_center) / scaling.y_scale
    return Through(positions, scaled, zeros[data.independent_covariates()])


def _read_range(pair: Any, params: Bunch, data: TrainingData) -> Floats:
    low, high = (None, None) if pair is None else pair
    low = -np.inf if _is_open(low, -np.inf) else _position(low, data, _RANGES)
    high = np.inf if _is_open(high, np.inf) else _position(high, data, _RANGES)
    if low > high:
        raise ParameterError(_RANGES, f" holds {pair!r}, which ends before it begins.")
    if high <= 0 or low >= data.t[-1]:
        first, last = map(data.scaling.axis.format, data.times[[0, -1]])
        raise ParameterError(
            _RANGES, f" holds {pair!r}, which does not reach into the data, {first} to {last}."
        )
    ends = np.clip([low, high], 0.0, 1.0)
    if params.knots == "observed":
        ends = on_times(ends[None], data.distinct_t)[0]
    if ends[0] > ends[1]:
        observed = Parameter("knots", "observed")
        fault = f" holds {pair!r}, in which no time of the data lies. Widen it, or drop "
        raise ParameterError(_RANGES, fault, observed, ".")
    return ends


def _position(time: Any, data: TrainingData, parameter: Parameter) -> float:
    """Return that of a time; exactly that of an observed one, if only rounding sets them apart."""
    position = data.scaling.axis.parse([time], parameter.name)[0]
    nearest = data.t[np.argmin(np.abs(data.t - position))]
    return float(nearest if abs(nearest - position) <= SAME_TIME else position)


def _is_open(end: Any, infinity: float) -> bool:
    return end is None or (isinstance(end, Real) and end == infinity)


def _is_list(values: Any) -> bool:
    return isinstance(values, list | tuple) or (isinstance(values, np.ndarray) and values.ndim > 0)


def _is_pair(values: Any) -> bool:
    return _is_list(values) and len(values) == 2 and not any(map(_is_list, values))


def _is_point(point: Any) -> bool:
    if not _is_pair(point) or point[0] is None:
        return False
    return isinstance(point[1], Real) and bool(np.isfinite(float(point[1])))
