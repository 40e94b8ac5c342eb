"""The restrictions of a polygonal regression, checked and put in scaled units."""

from numbers import Real
from typing import Any

import numpy as np
from sklearn.utils import Bunch

from ..._core import Message, Parameter, ParameterError, TrainingData
from ..._stats import SAME_TIME
from ..._typing import Floats
from ...solvers.piecewise import count_per_segment
from ...solvers.polygonal import Restrictions
from ._places import read_points, read_ranges

_SHAPES = {"increasing": (1, 0), "decreasing": (-1, 0), "convex": (0, 1), "concave": (0, -1)}


def read_restrictions(params: Bunch, data: TrainingData) -> Restrictions:
    """Return a model's restrictions; raise a ValueError if they cannot be met."""
    min_segment, observed = max(int(params.min_segment), 1), params.knots == "observed"
    direction, curvature = _read_shape(params.shape)
    slopes = None if params.slopes is None else _read_slopes(params, data, direction, curvature)
    breaks = None
    if params.breakpoints is not None:
        breaks = _read_breaks(params, data, min_segment, observed)
    ranges = None if params.breakpoint_ranges is None else read_ranges(params, data, min_segment)
    through = None if params.through is None else read_points(params, data, direction)
    counts = {
        "n_breakpoints": None if isinstance(params.n_breakpoints, str) else params.n_breakpoints,
        "breakpoints": None if breaks is None else len(breaks),
        "breakpoint_ranges": None if ranges is None else len(ranges),
        "slopes": None if slopes is None else len(slopes) - 1,
    }
    if len(set(counts.values()) - {None}) > 1:
        found = [
            Message(Parameter(name), f" implies {n}; ")
            for name, n in counts.items()
            if n is not None
        ]
        raise ParameterError(
            "The number of breaks is contradictory: ",
            *found,
            "give a range for each break and one slope more, and leave ",
            Parameter("n_breakpoints"),
            " at 'auto'.",
        )
    if slopes is not None and len(slopes) > 1 and len(slopes) * min_segment > data.n_times:
        raise ParameterError(
            Parameter("slopes"),
            f" has {len(slopes)} segments, but {data.n_times} distinct times cannot give "
            f"each min_segment={min_segment}. Give fewer slopes, or lower min_segment.",
        )
    return Restrictions(
        min_segment, observed, direction, curvature, slopes, breaks, ranges, through
    )


def _read_shape(shape: Any) -> tuple[int, int]:
    names = [] if shape is None else list(shape) if isinstance(shape, list | tuple) else [shape]
    if all(isinstance(name, str) and name in _SHAPES for name in names):
        directions, curvatures = ({_SHAPES[name][i] for name in names} for i in (0, 1))
        if not ({1, -1} <= directions or {1, -1} <= curvatures):
            return sum(directions), sum(curvatures)
    raise ParameterError(
        Parameter("shape"),
        f" must be None, one of {list(_SHAPES)}, or a direction with a curvature such as "
        f"('increasing', 'concave'); got {shape!r}.",
    )


def _read_slopes(params: Bunch, data: TrainingData, direction: int, curvature: int) -> Floats:
    given = list(params.slopes) if np.ndim(params.slopes) == 1 else []
    if not given or not all(
        s is None or (isinstance(s, Real) and not np.isinf(float(s))) for s in given
    ):
        raise ParameterError(
            Parameter("slopes"),
            f" must list a finite number or None for each segment, got {params.slopes!r}.",
        )
    slopes = np.array([np.nan if slope is None else slope for slope in given], dtype=np.float64)
    fixed = slopes[~np.isnan(slopes)]
    if np.any(direction * fixed < 0) or np.any(curvature * np.diff(fixed) < 0):
        raise ParameterError(
            Parameter("slopes", given), f" contradicts shape={params.shape!r}. Change one of them."
        )
    slopes *= data.scaling.axis.span / data.scaling.y_scale
    if np.any(np.abs(slopes) > 1e9):
        raise ParameterError(
            Parameter("slopes", given),
            " is out of all proportion to y. Give y's change per unit of time.",
        )
    return slopes


def _read_breaks(params: Bunch, data: TrainingData, min_segment: int, observed: bool) -> Floats:
    breaks, times = data.inner_positions(params.breakpoints, "breakpoints"), data.distinct_t
    if np.any(np.diff(breaks) == 0):
        raise ParameterError(Parameter("breakpoints"), " holds a time twice. List each once.")
    nearest = times[np.searchsorted(times, breaks - SAME_TIME)]
    on_a_time = np.abs(nearest - breaks) <= SAME_TIME
    if observed and not on_a_time.all():
        raise ValueError(
            "With knots='observed', breakpoints must be times of the data. Use knots='free'."
        )
    breaks = np.where(on_a_time, nearest, breaks)
    fewest = count_per_segment(times, breaks, min_segment).min()
    if len(breaks) and fewest < min_segment:
        raise ParameterError(
            Parameter("breakpoints"),
            f" leaves a segment with {fewest} distinct time(s), fewer than "
            f"min_segment={min_segment}. Move or drop a break, or lower min_segment (1 at least).",
        )
    return breaks
