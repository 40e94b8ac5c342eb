"""Rows that share a time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._typing import Floats, Ints

#: Times closer than this, on an axis of length 1, are the same time.
SAME_TIME = 1e-13


@dataclass(frozen=True)
class TimeGroups:
    """Weighted rows in order of time, grouped by their time.

    Attributes
    ----------
    w : ndarray of shape (n,)
        The weight of each row.
    starts : ndarray of shape (n_times + 1,)
        The first row of each distinct time, and then n.
    """

    w: Floats
    starts: Ints

    @classmethod
    def of(cls, t: Floats, w: Floats) -> "TimeGroups":
        """Group rows whose times are in ascending order."""
        return cls(w, np.flatnonzero(np.concatenate([[True], t[1:] != t[:-1], [True]])))

    @classmethod
    def of_cells(cls, t: Floats, covariates: Floats, w: Floats) -> "TimeGroups":
        """Group neighbouring rows that are equal in their time and in all their covariates."""
        differs = (t[1:] != t[:-1]) | (covariates[1:] != covariates[:-1]).any(axis=1)
        return cls(w, np.flatnonzero(np.concatenate([[True], differs, [True]])))

    @property
    def has_repeats(self) -> bool:
        """Whether any time has more than one row."""
        return len(self.starts) <= len(self.w)

    @cached_property
    def totals(self) -> Floats:
        """The total weight of each time."""
        return np.add.reduceat(self.w, self.starts[:-1]) if self.has_repeats else self.w

    def means(self, values: Floats) -> Floats:
        """Return the weighted mean of each time's rows. Equal values keep all their digits."""
        if not self.has_repeats:
            return values
        first = values[self.starts[:-1]]
        offsets = (values - self.repeat(first)).T * self.w
        return first + (np.add.reduceat(offsets, self.starts[:-1], axis=-1) / self.totals).T

    def repeat(self, values: Floats) -> Floats:
        """Give each row the value of its time."""
        return np.repeat(values, self._sizes, axis=0) if self.has_repeats else values

    def pool(self, errors: Floats) -> Floats:
        """Combine errors of equal variance into one for each time, of that same variance."""
        if not self.has_repeats:
            return errors
        return np.add.reduceat((errors.T * self._loadings).T, self.starts[:-1])

    def spread(self, pooled: Floats) -> Floats:
        """Share out an error of each time among its rows; `pool` undoes it."""
        return (self.repeat(pooled).T * self._loadings).T if self.has_repeats else pooled

    @cached_property
    def _sizes(self) -> Ints:
        return self.starts[1:] - self.starts[:-1]

    @cached_property
    def _loadings(self) -> Floats:
        return np.sqrt(self.w / self.repeat(self.totals))


def merge_times(t: Floats, y: Floats, w: Floats) -> tuple[Floats, Floats, Floats, Ints]:
    """Return the distinct times, their mean values and total weights, and each row's time.

    The rows may come in any order. A row's time is given as an index into the distinct ones.
    """
    if np.all(t[1:] > t[:-1]):
        return t, y, w, np.arange(len(t))
    order = np.argsort(t, kind="stable")
    groups = TimeGroups.of(t[order], w[order])
    times = t[order][groups.starts[:-1]]
    return times, groups.means(y[order]), groups.totals, times.searchsorted(t)
