"""Units side by side on one grid of times. Arrays have a row a unit, and a column a time."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg.lapack import dtbtrs

from ..._stats import Loss, innovations
from ..._typing import Bools, Floats, Ints

#: A value is an outlier from this many deviations on, which normal noise passes once in a million.
_FAR = 5.0
#: With fewer values than this, none can be told to be an outlier.
_FEWEST = 10
#: Drift is measured on this many blocks, so that even ten changes disturb only a third of them.
_BLOCKS = 60
#: A ratio of variances up to the first is put down to chance. A drift is capped at the second, or
#: many large changes would pass for one.
_CHANCE_DRIFT, MOST_DRIFT = 1.5, 8.0


@dataclass(frozen=True)
class Grid:
    """The times `t`, and a weight `w` for each unit at each of them: 0 where it has no value."""

    t: Floats
    w: Floats

    @cached_property
    def seen(self) -> Bools:
        """Where there is a value."""
        return self.w > 0

    @cached_property
    def counts(self) -> Ints:
        """The number of each unit's values."""
        return self.seen.sum(axis=1)

    @cached_property
    def roots(self) -> Floats:
        """The roots of the weights."""
        return np.sqrt(self.w)

    @cached_property
    def units(self) -> Ints:
        """The unit of each value, in the order of ``seen``."""
        return np.repeat(np.arange(len(self.w)), self.counts)

    @cached_property
    def gaps(self) -> Floats:
        """The time from the unit's previous value to each, which is infinite for its first."""
        gaps = np.diff(self.t[np.nonzero(self.seen)[1]], prepend=0.0)
        return np.where(np.diff(self.units, prepend=-1) > 0, np.inf, gaps)

    @cached_property
    def step(self) -> float:
        """The usual gap."""
        finite = self.gaps[self.gaps < np.inf]
        return float(np.median(finite)) if len(finite) else 1.0

    def scaled(self, factors: Floats) -> Self:
        """Multiply each unit's weights by a factor."""
        return replace(self, w=self.w * factors[:, None])

    def filter(self, rhos: Floats) -> Floats:
        """Return each unit's `Noise.filter` at its own correlation, one after another."""
        rho, is_long = rhos[self.units], self.gaps > (1 + 1e-6) * self.step
        share = rho.copy()
        share[is_long] **= self.gaps[is_long] / self.step
        return np.column_stack([share, (1 - rho**2) / (1 - share**2)])

    def whiten(self, errors: Floats, table: Floats) -> Floats:
        """Turn errors, or a stack of arrays of them, into innovations; 0 where none is seen."""
        weighted = errors * self.roots
        if self.seen.all():  # Selecting would take most of the time.
            flat = weighted.reshape(*weighted.shape[:-2], self.w.size)
            return innovations(table, flat).reshape(weighted.shape)
        weighted[..., self.seen] = innovations(table, weighted[..., self.seen])
        return weighted

    def colour(self, shocks: Floats, table: Floats, *, transpose: bool = False) -> Floats:
        """Undo `whiten`, but for the weights; or apply the transpose of that."""
        band = np.array([np.ones(len(table)), np.append(-table[1:, 0], 0.0)])
        given, roots, result = shocks[self.seen], np.sqrt(table[:, 1]), np.zeros(self.w.shape)
        if transpose:
            result[self.seen] = dtbtrs(band, given, uplo="L", trans="T", diag="U")[0] / roots
        else:
            result[self.seen] = dtbtrs(band, given / roots, uplo="L", diag="U")[0]
        return result

    def means(self, values: Floats, axis: int = -1) -> Floats:
        """Return each unit's weighted mean; or along the axis -2, each time's."""
        return (values * self.w).sum(axis=axis) / np.maximum(self.w.sum(axis=axis), 1e-300)

    def quantiles(self, values: Floats, level: float) -> Floats:
        """Return the value of each unit below which a share of its values lie."""
        places = (level * self.counts).astype(np.int64)[:, None]
        return np.take_along_axis(np.sort(np.where(self.seen, values, np.inf)), places, 1)[:, 0]

    def deviations(self, values: Floats, lag: int = 1) -> Floats:
        """Estimate each unit's noise at a weight of 1 from its steps, which changes hardly disturb.

        Their mean size, which ties do not bring to 0, is taken without the largest twentieth.
        """
        packed, w = self._packed(values), self._packed(self.w)
        is_step = w[:, lag:] > 0
        steps, n = packed[:, lag:] - packed[:, :-lag], is_step.sum(axis=1)
        if not steps.size:
            return np.zeros(len(values))
        spread = np.sqrt(w[:, lag:] * w[:, :-lag] / np.maximum(w[:, lag:] + w[:, :-lag], 1e-300))
        sizes = np.abs(steps - np.where(n[:, None] > 2, _medians(steps, n), 0.0)) * spread
        sizes, kept = np.sort(np.where(is_step, sizes, np.inf)), n - (n + 10) // 20
        total = np.where(np.arange(sizes.shape[1]) < kept[:, None], sizes, 0.0).sum(axis=1)
        return total / np.maximum(kept, 1) / 0.717  # That mean, for the standard normal.

    def rough_correlations(self, values: Floats) -> Floats:
        """Estimate them in spite of changes: two steps vary 1 + rho times as much as one."""
        one, two = (self.deviations(values, lag) ** 2 for lag in (1, 2))
        return np.clip(two / np.where(one > 0, one, np.inf) - 1, 0.0, 0.99)

    def drifts(self, values: Floats, rhos: Floats) -> Floats:
        """Return by what factor each unit's slow movements vary more than its AR(1) noise explains.

        Those are the differences between the sums of neighbouring blocks. Their median hardly
        feels a few changes. A slow drift under fast noise would otherwise be traced by changes.
        """
        if (length := int(self.counts.max()) // _BLOCKS) < 2:
            return np.ones(len(values))
        sums = self._packed(values).cumsum(axis=1)
        inverse_weights = (self.seen / self.w.clip(1e-300)).sum(axis=1)
        moves = sums[:, 2 * length :] - 2 * sums[:, length:-length] + sums[:, : -2 * length]
        n = np.maximum(self.counts - 2 * length, 0)
        spread = 1.4826 * _medians(np.abs(moves - _medians(moves, n)), n)[:, 0]
        signs, lags = np.repeat([1.0, -1.0], length), np.arange(1, 2 * length)
        variogram = (1 - rhos[:, None] ** lags) / (1 - rhos[:, None])
        expected = -2 * variogram @ np.correlate(signs, signs, "full")[2 * length :]
        expected *= self.deviations(values) ** 2 * inverse_weights / np.maximum(self.counts, 1)
        ratios = spread**2 / np.where(expected > 0, expected, np.inf)
        # The structural model's noise forgets within two blocks of twice this length. In those, a
        # random walk's excess would be four times as large.
        return np.clip(1 + 4 * (ratios - _CHANCE_DRIFT), 1.0, MOST_DRIFT)

    def spikes(self, values: Floats, least: Floats | float) -> Bools:
        """Mark runs of one or two values far off the median of five (Hampel's filter)."""
        packed, last = self._packed(values), np.maximum(self.counts - 1, 0)[:, None]
        packed -= _medians(np.diff(packed, append=0.0), last[:, 0]) * np.arange(len(self.t))
        places = (np.abs(np.arange(len(self.t)) + k) for k in range(-2, 3))
        mirrored = (np.maximum(last - np.abs(last - one), 0) for one in places)
        near = np.sort(np.stack([np.take_along_axis(packed, one, 1) for one in mirrored], axis=2))
        # The first and the last value are judged by the line through the medians beside them.
        medians, off = near[..., 2], np.zeros(self.w.shape)
        misses = np.abs(packed - medians)
        rows = np.flatnonzero(self.counts >= _FEWEST)
        for end, inward in ((0 * rows, 1), (last[rows, 0], -1)):
            run = np.abs(medians[rows, end + 2 * inward] - medians[rows, end + 4 * inward])
            misses[rows, end] -= run
            misses[rows, end + inward] -= run
        off[self.seen] = misses[np.arange(len(self.t)) <= self.counts[:, None] - 1]
        bound = _FAR * np.maximum(self.deviations(values), least)
        return (off * self.roots > bound[:, None]) & (self.counts >= _FEWEST)[:, None]

    def _packed(self, values: Floats) -> Floats:
        """Move each unit's values to the left, closing its gaps."""
        packed = np.zeros(self.w.shape)
        packed[np.arange(len(self.t)) < self.counts[:, None]] = values[self.seen]
        return packed


def _medians(rows: Floats, counts: Ints) -> Floats:
    """Return a column with the upper median of the first so many values of each row; 0 of none."""
    ordered = np.sort(np.where(np.arange(rows.shape[1]) < counts[:, None], rows, np.inf))
    return np.where(counts[:, None] > 0, np.take_along_axis(ordered, counts[:, None] // 2, 1), 0.0)


@dataclass(frozen=True)
class Panel:
    """What is fitted.

    Attributes
    ----------
    grid : Grid
    y : ndarray of shape (n_units, n_times)
        On the scale of the fit, less the `centres`; but counts as they are.
    centres : ndarray of shape (n_units,)
    covariates : ndarray of shape (n_covariates, n_units, n_times)
    season : ndarray of shape (n_columns, n_times)
    loss : Loss
    rounding : ndarray of shape (n_units,)
        A residual no larger than this is rounding error.
    shared : {"dates", "trend", "all"}
    """

    grid: Grid
    y: Floats
    centres: Floats
    covariates: Floats
    season: Floats
    loss: Loss
    rounding: Floats
    shared: str
