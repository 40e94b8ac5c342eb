"""A continuous piecewise-linear function."""

from dataclasses import dataclass

import numpy as np

from ..._stats import SAME_TIME
from ..._typing import Floats, Ints

#: A bend of the scaled trend that is smaller than this is rounding error.
NEGLIGIBLE = 1e-9


@dataclass(frozen=True)
class Polyline:
    """The line through some vertices, continued straight at both ends.

    Attributes
    ----------
    knots : ndarray of shape (n_breaks + 2,)
        0, the breaks in ascending order, and 1.
    values : ndarray of shape (n_breaks + 2,)
    """

    knots: Floats
    values: Floats

    @property
    def breaks(self) -> Floats:
        """The inner knots."""
        return self.knots[1:-1]

    @property
    def slopes(self) -> Floats:
        """The slope of each segment."""
        return (self.values[1:] - self.values[:-1]) / (self.knots[1:] - self.knots[:-1])

    def __call__(self, t: Floats) -> Floats:
        """Evaluate it."""
        slopes = self.slopes
        outside = slopes[0] * np.minimum(t, 0.0) + slopes[-1] * np.maximum(t - 1.0, 0.0)
        return np.interp(t, self.knots, self.values) + outside

    @classmethod
    def through(cls, knots: Floats, values: Floats) -> "Polyline":
        """Keep the vertices at which the line really bends, and make a level segment level."""
        while len(knots) > 2:
            width = np.maximum(knots[2:] - knots[:-2], 1e-300)
            chord = values[:-2] + (knots[1:-1] - knots[:-2]) / width * (values[2:] - values[:-2])
            bend = np.abs(values[1:-1] - chord)
            bend[np.minimum(knots[1:-1] - knots[:-2], knots[2:] - knots[1:-1]) <= 0] = 0.0
            if bend.min() > NEGLIGIBLE:
                break
            kept = np.arange(len(knots)) != np.argmin(bend) + 1
            knots, values = knots[kept], values[kept]
        values = values.copy()
        for j in np.flatnonzero(np.abs(np.diff(values)) < 1e-12):
            values[j + 1] = values[j]
        return cls(knots, values)


def count_per_segment(times: Floats, breaks: Floats, min_segment: int) -> Ints:
    """Count the distinct times of each segment.

    A time on a break counts for the earlier segment, unless the later one needs it to reach
    `min_segment`.
    """
    ends = np.append(np.searchsorted(times, breaks + SAME_TIME, side="right"), len(times))
    for j in reversed(range(len(breaks))):
        if ends[j + 1] - ends[j] < min_segment and times[ends[j] - 1] >= breaks[j] - SAME_TIME:
            ends[j] -= 1
    return np.diff(ends, prepend=0)
