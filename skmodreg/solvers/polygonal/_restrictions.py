"""What a polygon must satisfy, and the cases into which its given points divide the search."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from ..._stats import SAME_TIME
from ..._typing import Floats, Ints
from ..piecewise import Polyline


class Infeasible(Exception):
    """No polygon that meets the restrictions exists, or none was found in time."""


@dataclass(frozen=True)
class Through:
    """Points that a polygon must pass through.

    Attributes
    ----------
    positions, values : ndarray of shape (n_points,)
        In order of position, which may lie beyond the data.
    covariates : ndarray of shape (n_covariates,)
        The covariates' values at every one of the points.
    """

    positions: Floats
    values: Floats
    covariates: Floats

    @property
    def inner(self) -> Floats:
        """The positions within the data, whose segments are not known beforehand."""
        return self.positions[(self.positions > 0) & (self.positions < 1)]

    def beyond(self, line: Floats) -> Floats:
        """Return the values less a line: its intercept, its slope and covariates' coefficients."""
        return self.values - line[0] - line[1] * self.positions - line[2:] @ self.covariates

    def is_met(self, trend: Polyline, covariate_coef: Floats) -> bool:
        """Tell whether a fit passes through the points, up to rounding."""
        errors = trend(self.positions) + self.covariates @ covariate_coef - self.values
        sizes = 1 + np.abs(self.positions) + np.abs(self.values).max()
        return bool(np.all(np.abs(errors) <= 1e-7 * sizes))


@dataclass(frozen=True)
class Restrictions:
    """What a polygon must satisfy, in scaled units.

    Attributes
    ----------
    min_segment : int
        At least 1.
    direction, curvature : int
        1 for increasing or convex, -1 for decreasing or concave, 0 for free.
    slopes : ndarray or None
        One for each segment, NaN where it is free.
    breaks : ndarray or None
        Given positions of the breaks.
    ranges : ndarray of shape (n_breaks, 2) or None
        The first and the last position of each break; with `observed_knots`, times of the data.
    through : Through or None
    """

    min_segment: int = 2
    observed_knots: bool = False
    direction: int = 0
    curvature: int = 0
    slopes: Floats | None = None
    breaks: Floats | None = None
    ranges: Floats | None = None
    through: Through | None = None

    @property
    def fix_the_size(self) -> bool:
        """Whether slopes, breaks or their ranges are given."""
        return self.slopes is not None or self.breaks is not None or self.ranges is not None

    @property
    def bind_the_lines(self) -> bool:
        """Whether they ask for more than `min_segment` and `observed_knots`."""
        return self.fix_the_size or bool(self.direction or self.curvature or self.through)

    def demand(self, line: Floats) -> float:
        """Return roughly how far, within the data, points and slopes force a fit from a line."""
        sizes = [0.0]
        if self.through is not None:
            distances = np.maximum(np.abs(self.through.positions), 1.0)
            sizes += list(np.abs(self.through.beyond(line)) / distances)
        if self.slopes is not None:  # a steep segment may be short
            sizes += list(np.minimum(np.abs(self.slopes[~np.isnan(self.slopes)]), 1.0))
        return float(max(sizes))

    def limits(self, size: int, times: Floats) -> Floats:
        """Return the first and the last position that each break may have.

        An end segment that must reach a point beyond the data spans two times at least. Otherwise
        it could shrink to no length, and so meet any point at no cost.
        """
        limits = np.tile([0.0, 1.0], (size, 1)) if self.ranges is None else self.ranges.copy()
        if size and self.through is not None and self.breaks is None:
            if self.through.positions[0] < 0:
                limits[0, 0] = max(limits[0, 0], times[1])
            if self.through.positions[-1] > 1:
                limits[-1, 1] = min(limits[-1, 1], times[-2])
        return _in_order(limits)

    def cases(self, size: int, times: Floats) -> Iterator[tuple[Floats, Ints]]:
        """Yield each way to put the points on segments: the breaks' limits, and those segments.

        Once a point's segment is chosen, it is a linear constraint on that segment's line, and the
        breaks only have to keep to their sides of it.
        """
        limits = self.limits(size, times)
        positions = np.empty(0) if self.through is None else self.through.positions
        first, last = [0] * int(np.sum(positions <= 0)), [size] * int(np.sum(positions >= 1))
        n_inner = len(positions) - len(first) - len(last)
        for inner in combinations_with_replacement(range(size + 1), n_inner):
            segments, case = np.array([*first, *inner, *last], dtype=np.int64), limits.copy()
            for position, segment in zip(positions, segments, strict=True):
                case[:segment, 1] = np.minimum(case[:segment, 1], position)
                case[segment:, 0] = np.maximum(case[segment:, 0], position)
            if self.observed_knots:
                case = on_times(case, times)
            earliest, latest = cut_limits(case, times, min(self.min_segment, len(times)))
            if np.all(case[:, 0] <= case[:, 1]) and np.all(earliest <= latest):
                yield case, segments


def on_times(ranges: Floats, times: Floats) -> Floats:
    """Narrow ranges within [0, 1] to times. One that holds none then ends before it begins."""
    low = times[times.searchsorted(ranges[:, 0] - SAME_TIME)]
    high = times[times.searchsorted(ranges[:, 1] + SAME_TIME) - 1]
    return np.column_stack([low, high])


def cut_limits(ranges: Floats, times: Floats, min_segment: int) -> tuple[Ints, Ints]:
    """Return the least and the greatest number of times that can lie before each break."""
    needed = min_segment * np.arange(1, len(ranges) + 1)
    fewest = np.maximum(times.searchsorted(ranges[:, 0]) - needed, 0)
    most = np.minimum(
        times.searchsorted(ranges[:, 1], side="right") - needed,
        len(times) - min_segment * (len(ranges) + 1),
    )
    return needed + np.maximum.accumulate(fewest), needed + np.minimum.accumulate(most[::-1])[::-1]


def _in_order(limits: Floats) -> Floats:
    """Narrow each break's limits by those of the others."""
    high = np.minimum.accumulate(limits[::-1, 1])[::-1]
    return np.column_stack([np.maximum.accumulate(limits[:, 0]), high])
