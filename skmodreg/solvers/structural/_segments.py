"""A fitted trend with bends and shifts."""

from dataclasses import dataclass

import numpy as np

from ..._stats import SAME_TIME
from ..._typing import Bools, Floats, Ints
from ._chain import BEND, SHIFT
from ._local import Chain
from ._sample import Layout


@dataclass(frozen=True)
class Segments:
    """A line, and how each break changes it.

    Attributes
    ----------
    level, slope : float
        The first line's value at time 0, and its slope.
    breaks : ndarray of shape (k,)
        The last time of each earlier segment.
    kinds : ndarray of shape (k,)
    known : ndarray of shape (k,)
        Whether each break was given.
    level_changes, slope_changes : ndarray of shape (k,)
        The later line less the earlier one, at the time of the break.
    """

    level: float
    slope: float
    breaks: Floats
    kinds: Ints
    known: Bools
    level_changes: Floats
    slope_changes: Floats

    @classmethod
    def of(cls, chain: Chain, layout: Layout) -> "Segments":
        """Read the trend of a layout. Changes below rounding error become 0."""
        t, marks = chain.sample.times, layout.marks(chain.rules)
        values, slopes = chain.lines(layout).T
        slopes = np.where(np.abs(slopes) < 1e-11, 0.0, slopes)
        at, kinds = np.flatnonzero(marks), marks[marks > 0]
        jumps = values[at + 1] - slopes[at + 1] * (t[at + 1] - t[at]) - values[at]
        return cls(
            float(values[0] - slopes[0] * t[0]),
            float(slopes[0]),
            t[at],
            kinds,
            chain.rules.known[at] > 0,
            np.where(kinds & SHIFT, jumps, 0.0),
            np.where(kinds & BEND, slopes[at + 1] - slopes[at], 0.0),
        )

    @property
    def slopes(self) -> Floats:
        """The slope of each segment."""
        return self.slope + np.append(0.0, np.cumsum(self.slope_changes))

    def __call__(self, t: Floats, segment_of: Floats | None = None) -> Floats:
        """Evaluate the trend; on request, by the lines of the segments that hold other times."""
        starts, slopes = np.append(0.0, self.breaks), self.slopes
        rises = slopes[:-1] * np.diff(starts) + self.level_changes
        levels = self.level + np.append(0.0, np.cumsum(rises))
        segment = self.breaks.searchsorted((t if segment_of is None else segment_of) - SAME_TIME)
        return levels[segment] + slopes[segment] * (t - starts[segment])

    def effect(self, t: Floats, which: Ints) -> Floats:
        """Return what some of the breaks add to the trend."""
        since = t[:, None] - self.breaks[which]
        changes = self.level_changes[which] + self.slope_changes[which] * since
        return np.where(since > SAME_TIME, changes, 0.0).sum(axis=1)
