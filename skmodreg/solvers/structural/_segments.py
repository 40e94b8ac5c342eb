"""A fitted trend with bends and shifts."""

from dataclasses import dataclass

import numpy as np

from ..._stats import SAME_TIME
from ..._typing import Bools, Floats, Ints
from ..chain import BEND, SHIFT
from ._local import Chain
from ._sample import Layout, trend_columns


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
    is_flat : bool
        Whether the first line was given no slope.
    ramps : tuple of pairs
        Each break that opens a ramp, which the next one closes; and the index of the ramp's kind.
    resumed : tuple of int
        The opening breaks after whose ramp the earlier slope goes on.
    """

    level: float
    slope: float
    breaks: Floats
    kinds: Ints
    known: Bools
    level_changes: Floats
    slope_changes: Floats
    is_flat: bool = False
    ramps: tuple[tuple[int, int], ...] = ()
    resumed: tuple[int, ...] = ()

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

    @property
    def n_coef(self) -> int:
        """The number of coefficients that were estimated."""
        n_changes = np.count_nonzero(self.kinds & BEND) + np.count_nonzero(self.kinds & SHIFT)
        return int(2 + n_changes - self.is_flat - len(self.resumed))

    @property
    def free(self) -> Floats:
        """The coefficients of `trend_columns` as multiples of those that were estimated."""
        hinges = 1 + np.cumsum(self.kinds & BEND > 0)
        table = np.eye(self.n_coef + self.is_flat + len(self.resumed))
        opening = hinges[list(self.resumed)]
        table[opening + 1, opening] = -1.0
        return np.delete(table, [*(opening + 1), *[1] * self.is_flat], axis=1)

    def columns(self, t: Floats) -> Floats:
        """Return the derivatives of the trend by the coefficients that were estimated."""
        columns = trend_columns(t, self.breaks, self.kinds)
        return columns @ self.free if self.is_flat or self.resumed else columns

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
