"""The least loss with one break held in place, and the positions that it leaves plausible."""

from functools import cached_property

import numpy as np

from .._stats import SAME_TIME
from .._typing import Floats
from ._adapters import BreakAdapter, Layouts

#: Up to this many times, a break that lies on times is tried at every one.
_ALL_TIMES = 300


class BreakProfile:
    """Holds one break of a fit, and moves the others by a local search."""

    def __init__(self, adapter: BreakAdapter, layouts: Layouts, breaks: Floats) -> None:
        self.adapter, self.layouts, self.breaks = adapter, layouts, breaks
        self.times = adapter.data.t[adapter.data.starts[:-1]]

    def at_fitted_breaks(self, y: Floats, refitted: Floats) -> Floats:
        """Return the loss on a resample with each break in turn held at its true place."""
        k = len(self.breaks)
        if k == 1 or len(refitted) != k:
            return np.repeat(self.layouts.losses(y, self.breaks[None]), k)
        shifts = self.breaks - refitted
        alone, followed = refitted + np.diag(shifts), refitted + self._drift * shifts[:, None]
        losses = self.layouts.losses(y, self.snap(np.vstack([alone, followed, self.breaks])))
        return np.minimum(losses[:-1].reshape(2, k).min(axis=0), losses[-1])

    def losses(self, index: int, positions: Floats, enough: float = -np.inf) -> Floats:
        """Return the least loss at each position. A search stops once it is down to `enough`."""
        y, rows = self.adapter.data.y, np.arange(len(positions))
        starts = self._starts(index, positions)
        tried = np.array([self.layouts.losses(y, start) for start in starts])
        layouts, least = starts[tried.argmin(axis=0), rows], tried.min(axis=0)
        others = np.delete(np.arange(len(self.breaks)), index)
        step = 0.5 / len(self.breaks)
        while len(others) and step > (0.5 if self.layouts.snaps else 0.03) / len(self.times):
            for other in others:
                for move in (step, -step):
                    active = np.flatnonzero((least > enough) & np.isfinite(least))
                    trial = layouts[active]
                    trial[:, other] = self.snap(trial[:, other] + move)
                    losses = self.layouts.losses(y, trial)
                    better = losses < least[active]
                    layouts[active[better]], least[active[better]] = trial[better], losses[better]
            step *= 0.6
        return least

    def grid(self, index: int, size: int) -> Floats:
        """Return positions all over the data, and ever closer to the break's own."""
        if self.layouts.snaps and len(self.times) <= _ALL_TIMES:
            return self.times
        if self.layouts.snaps:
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
        enough = np.inf if self.adapter.n_jumps else threshold
        grid = self.grid(index, 100 if self.layouts.snaps else 25)
        losses = self.losses(index, grid, enough)
        inside = np.flatnonzero(
            (losses <= threshold) | (abs(grid - self.breaks[index]) < SAME_TIME)
        )
        ends = grid[inside[[0, -1]]]
        beyond = grid[np.clip(inside[[0, -1]] + [-1, 1], 0, len(grid) - 1)]
        if len(grid) == len(self.times) and self.layouts.snaps:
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

        The others stay, follow it, or make way; or it takes the place of a neighbour.
        """
        k, shifts = len(self.breaks), positions - self.breaks[index]
        held = np.tile(self.breaks, (len(positions), 1))
        held[:, index] = positions
        if k == 1:
            return held[None]
        spaced, room = held.copy(), 0.25 / k
        for i in range(index + 1, k):
            spaced[:, i] = np.maximum(held[:, i], 1 - (1 - spaced[:, i - 1]) * (1 - room))
        for i in reversed(range(index)):
            spaced[:, i] = np.minimum(held[:, i], spaced[:, i + 1] * (1 - room))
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
        k, (jacobian, gradients) = len(self.breaks), self.adapter.linearize()
        if "breakpoint_1" not in gradients or self.adapter.breaks_given:
            return np.eye(k)
        rows = np.array([gradients[f"breakpoint_{i + 1}"] for i in range(k)])
        effects = rows @ np.linalg.pinv(jacobian * np.sqrt(self.adapter.data.w)[:, None])
        covariance = effects @ effects.T
        drift = covariance / np.maximum(covariance.diagonal()[:, None], 1e-300)
        np.fill_diagonal(drift, 1.0)
        return drift

    def snap(self, positions: Floats) -> Floats:
        """Move positions to the nearest observed times, if breaks must lie there."""
        if not self.layouts.snaps:
            return positions
        return self.times[((self.times[1:] + self.times[:-1]) / 2).searchsorted(positions)]
