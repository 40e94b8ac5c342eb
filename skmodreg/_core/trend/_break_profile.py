"""The least loss with one break held in place, and the positions that it leaves plausible."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..._stats import SAME_TIME
from ..._typing import Floats
from ._fitted_trend import FittedTrend, Profile

#: Up to this many times, a break that lies on times is tried at every one.
_ALL_TIMES = 300


@dataclass(frozen=True)
class BreakLosses:
    """The loss of a break model as a function of all its breaks.

    Attributes
    ----------
    evaluate : callable
        Takes a target and breaks of shape (m, k); returns m losses, infinite where not allowed.
    on_times : bool
        Whether breaks lie only at observed times.
    """

    evaluate: Callable[[Floats, Floats], Floats]
    on_times: bool


class BreakProfile(Profile):
    """Holds one break of a fit, and moves the others by a local search.

    With `to_next_time`, an interval runs on to the next observed time: the samples cannot tell
    where between two of them a jump lies.
    """

    def __init__(self, trend: FittedTrend, losses: BreakLosses, to_next_time: bool = False) -> None:
        self.trend, self.breaks, self.times = trend, trend.breaks, trend.data.distinct_t
        self._evaluate, self._on_times = losses.evaluate, losses.on_times
        self._to_next_time = to_next_time

    def bound(self, table: pd.DataFrame, critical: Floats, classical: float) -> None:
        """Write the interval of each break into the table."""
        if self._on_times:  # Most resamples then find the very same time, and no rise.
            critical = np.maximum(critical, classical)
        least, noise = self.trend.loss_value, self.trend.noise
        for index, rise in enumerate(critical):
            name = f"breakpoint_{index + 1}"
            lower, upper = self.interval(index, least + rise * noise)
            if self._to_next_time:
                later = self.times[self.times > upper + SAME_TIME]
                upper = later[0] if len(later) else self.times[-1]
            estimate = table.loc[name, "estimate"]
            table.loc[name, ["lower", "upper"]] = min(lower, estimate), max(upper, estimate)

    def held_losses(self, refit: FittedTrend) -> Floats:
        """Return the loss on a resample with each break in turn held at its true place."""
        k, y, refitted = len(self.breaks), refit.data.y, refit.breaks
        if k == 1 or len(refitted) != k:
            return np.repeat(self._evaluate(y, self.breaks[None]), k)
        shifts = self.breaks - refitted
        alone, followed = refitted + np.diag(shifts), refitted + self._drift * shifts[:, None]
        losses = self._evaluate(y, self.snap(np.vstack([alone, followed, self.breaks])))
        return np.minimum(losses[:-1].reshape(2, k).min(axis=0), losses[-1])

    def losses(self, index: int, positions: Floats, enough: float = -np.inf) -> Floats:
        """Return the least loss at each position. A search stops once it is down to `enough`."""
        y, rows = self.trend.data.y, np.arange(len(positions))
        starts = self._starts(index, positions)
        tried = np.array([self._evaluate(y, start) for start in starts])
        layouts, least = starts[tried.argmin(axis=0), rows], tried.min(axis=0)
        others = np.delete(np.arange(len(self.breaks)), index)
        step = 0.5 / len(self.breaks)
        while len(others) and step > (0.5 if self._on_times else 0.03) / len(self.times):
            for other in others:
                for move in (step, -step):
                    active = np.flatnonzero((least > enough) & np.isfinite(least))
                    trial = layouts[active]
                    trial[:, other] = self.snap(trial[:, other] + move)
                    losses = self._evaluate(y, trial)
                    better = losses < least[active]
                    layouts[active[better]], least[active[better]] = trial[better], losses[better]
            step *= 0.6
        return least

    def grid(self, index: int, size: int) -> Floats:
        """Return positions all over the data, and ever closer to the break's own."""
        if self._on_times and len(self.times) <= _ALL_TIMES:
            return self.times
        if self._on_times:
            own = self.times.searchsorted(self.breaks[index] - SAME_TIME)
            near = self.times[max(own - 50, 0) : own + 50]
        else:
            offsets = np.append(0.0, 0.1 * 0.4 ** np.arange(4))
            near = self.breaks[index] + np.append(offsets, -offsets)
        spread = np.quantile(self.times, np.linspace(0.0, 1.0, size))
        return np.unique(self.snap(np.clip(np.append(spread, near), 0.0, 1.0)))

    def interval(self, index: int, threshold: float) -> tuple[float, float]:
        """Return the first and the last position at which the loss can be within a threshold."""
        # Jumps hardly move one another, so only bends need the search.
        enough = np.inf if self.trend.n_jumps else threshold
        grid = self.grid(index, 100 if self._on_times else 25)
        losses = self.losses(index, grid, enough)
        inside = np.flatnonzero(
            (losses <= threshold) | (abs(grid - self.breaks[index]) < SAME_TIME)
        )
        ends = grid[inside[[0, -1]]]
        beyond = grid[np.clip(inside[[0, -1]] + [-1, 1], 0, len(grid) - 1)]
        if len(grid) == len(self.times) and self._on_times:
            return ends[0], ends[1]
        shares = np.linspace(0.0, 1.0, 6)
        for _ in range(12):
            if np.all(np.abs(beyond - ends) <= max(0.004 * (ends[1] - ends[0]), 1e-9)):
                break
            points = self.snap(ends[:, None] + np.outer(beyond - ends, shares))
            accepted = np.ones((2, len(shares) - 1), dtype=bool)
            inner = self.losses(index, points[:, 1:-1].ravel(), enough)
            accepted[:, 1:] = inner.reshape(2, -1) <= threshold
            last = accepted.shape[1] - 1 - accepted[:, ::-1].argmax(axis=1)
            ends, beyond = points[[0, 1], last], points[[0, 1], last + 1]
        return ends[0], ends[1]

    def _starts(self, index: int, positions: Floats) -> Floats:
        """Return layouts of shape (n_starts, n_positions, k) with one break at each position.

        The starts differ in what the other breaks do. They stay where they are; or they shift
        as the linearised model predicts; or they are pushed aside to leave room; or the held break
        swaps roles with one of its neighbours.
        """
        k, shifts = len(self.breaks), positions - self.breaks[index]
        held = np.tile(self.breaks, (len(positions), 1))
        held[:, index] = positions
        if k == 1:
            return held[None]
        spaced, spacing = held.copy(), 0.25 / k
        for i in range(index + 1, k):
            spaced[:, i] = np.maximum(held[:, i], 1 - (1 - spaced[:, i - 1]) * (1 - spacing))
        for i in reversed(range(index)):
            spaced[:, i] = np.minimum(held[:, i], spaced[:, i + 1] * (1 - spacing))
        starts = [held, self.breaks + np.outer(shifts, self._drift[index]), spaced]
        for dropped in {max(index - 1, 0), min(index + 1, k - 1)} - {index}:
            starts.append(
                np.tile(np.insert(np.delete(self.breaks, dropped), index, 0), (len(held), 1))
            )
        result = self.snap(np.array(starts))
        result[:, :, index] = positions
        return result

    @cached_property
    def _drift(self) -> Floats:
        """How far each break's best place moves as another does, to first order; a row a mover."""
        k, gradients = len(self.breaks), self.trend.gradients()
        if not np.any(gradients.get("breakpoint_1", 0.0)):
            return np.eye(k)
        rows = np.array([gradients[f"breakpoint_{i + 1}"] for i in range(k)])
        effects = rows @ np.linalg.pinv(self.trend.jacobian() * np.sqrt(self.trend.data.w)[:, None])
        covariance = effects @ effects.T
        drift = covariance / np.maximum(covariance.diagonal()[:, None], 1e-300)
        np.fill_diagonal(drift, 1.0)
        return drift

    def snap(self, positions: Floats) -> Floats:
        """Move positions to the nearest observed times, if breaks must lie there."""
        if not self._on_times:
            return positions
        return self.times[((self.times[1:] + self.times[:-1]) / 2).searchsorted(positions)]
