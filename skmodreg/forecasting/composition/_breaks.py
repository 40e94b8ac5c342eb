"""Forecasts after a break: an old shift of the level, and last values that may begin a new one.

Both tests are strict, and work on whole batches. They accept only a jump that dwarfs the noise and
has no like in the rest of the series, so that seasons, holidays and spikes do not pass.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.ndimage import median_filter

from ..._typing import Floats, Ints
from ..engine import ArrayModel, Batch, Needs
from ._sporadic import is_sporadic

#: A shift is judged on stretches of whole cycles, of at least this many values.
_MIN_STRETCH = 6
#: A jump must be this many times the median change: about 5 standard deviations of normal noise.
_JUMP = 7.5
#: It must also be this many times any other change.
_UNIQUE = 2.0
#: Up to this many values after a jump, it is too early to tell whether it will last.
_MAX_ODD = 3
#: Both tests need this many changes, to know what is usual.
_MIN_CHANGES = 16
#: A series has grown if its last third is this many times its first.
_GROWTH = 1.5


@dataclass(frozen=True)
class Breaks:
    """The breaks of a panel. Each field has the shape (instances, variables).

    Values before the position `shift` on the grid are brought to the later level as
    ``factor * y + offset``. The `n_odd` values before `stop` lie `excess` above what was expected.
    """

    shift: Ints
    factor: Floats
    offset: Floats
    stop: Ints
    n_odd: Ints
    excess: Floats

    @classmethod
    def none(cls, shape: tuple[int, ...]) -> "Breaks":
        """Return no breaks, in a panel of this shape. A last row serves for new instances."""
        shape = (shape[0] + 1, shape[1])
        shift, stop, n_odd = np.zeros((3, *shape), dtype=np.int64)
        return cls(shift, np.ones(shape), np.zeros(shape), stop, n_odd, np.zeros(shape))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Breaks):
            return NotImplemented
        return all(map(np.array_equal, vars(self).values(), vars(other).values()))

    def search(self, batch: Batch, season: int) -> None:
        """Fill in the breaks of the series in a batch."""
        cells = self._cells(batch)
        # Among sporadic demands, a start or a burst is no surprise.
        is_regular = ~is_sporadic(batch.y, season)[:, None]
        shift, self.factor[cells], self.offset[cells] = _find_shifts(batch.y * is_regular, season)
        is_shifted = _holds_in_logs(_find_shifts, batch.y, shift, season)
        self.shift[cells] = np.where(is_shifted, batch.start + shift, 0)
        y = self.rebased(batch).y * is_regular
        n_odd, excess = _find_odd_ends(y, season)
        self.n_odd[cells] = n_odd * _holds_in_logs(_find_odd_ends, y, n_odd, season)
        self.excess[cells] = excess
        self.stop[cells] = batch.start + batch.n_times

    def _cells(self, batch: Batch) -> tuple[Ints, Ints]:
        variables = np.arange(len(batch.y)) % self.shift.shape[1]
        return np.minimum(batch.instances, len(self.shift) - 1), variables

    def maps(self, batch: Batch) -> tuple[Floats, Floats]:
        """Return the factor and the offset of each value."""
        cells = self._cells(batch)
        is_old = batch.start + np.arange(batch.n_times) < self.shift[cells][:, None]
        return np.where(is_old, self.factor[cells][:, None], 1), is_old * self.offset[cells][
            :, None
        ]

    def rebased(self, batch: Batch) -> Batch:
        """Return the series as if they had always been at their last level."""
        if not self.shift[self._cells(batch)].any():
            return batch
        factors, offsets = self.maps(batch)
        return replace(batch, y=factors * batch.y + offsets)

    def odd_ends(self, batch: Batch) -> tuple[Ints, Floats]:
        """Return `n_odd` and `excess` for each row; 0 once later values have come."""
        cells = self._cells(batch)
        is_current = self.stop[cells] == batch.start + batch.n_times
        return self.n_odd[cells] * is_current, self.excess[cells] * is_current

    def cleaned(self, batch: Batch, most: int = 1) -> Batch:
        """Return the `rebased` series, without the excess of up to `most` odd last values."""
        batch, (n_odd, excess) = self.rebased(batch), self.odd_ends(batch)
        if not n_odd.any():
            return batch
        is_odd = np.arange(batch.n_times)[::-1] < np.where(n_odd <= most, n_odd, 0)[:, None]
        # Taking the excess away must not make a series negative for the first time.
        least = np.minimum(batch.y.min(axis=1, keepdims=True), 0)
        return replace(batch, y=np.maximum(batch.y - is_odd * excess[:, None], least))


def _holds_in_logs(find: Callable[..., Any], y: Floats, found: Ints, season: int) -> np.ndarray:
    """Tell which rows have a finding that growth does not explain.

    In a positive series that grows, the latest changes are the largest as a matter of course.
    """
    holds = found > 0
    if len(rows := np.flatnonzero(holds & (y.min(axis=1) > 0))):
        holds[rows] = _has_not_grown(y[rows]) | (find(np.log(y[rows]), season)[0] > 0)
    return holds


def _has_not_grown(y: Floats) -> np.ndarray:
    first, _, last = (np.median(part, axis=1) for part in np.array_split(y, 3, axis=1))
    return last < _GROWTH * first


def _find_shifts(y: Floats, season: int) -> tuple[Ints, Floats, Floats]:
    """Return the first time at the new level, or 0, and the map from the old level to it."""
    width, n = season * -(-_MIN_STRETCH // season), y.shape[1]
    shift, factor, offset = np.zeros(len(y), dtype=np.int64), np.ones(len(y)), np.zeros(len(y))
    if n < max(5 * width, 4 * width + _MIN_CHANGES):
        return shift, factor, offset
    sums = np.pad((y - y[:, :1]).cumsum(axis=1), ((0, 0), (1, 0)))
    changes = (sums[:, 2 * width :] - 2 * sums[:, width:-width] + sums[:, : -2 * width]) / width
    changes -= np.median(changes, axis=1, keepdims=True)
    sizes = np.abs(changes)
    top = sizes.argmax(axis=1)
    others = np.where(np.abs(np.arange(sizes.shape[1]) - top[:, None]) < width, 0, sizes)
    bound = np.maximum(_JUMP * np.median(sizes, axis=1), _UNIQUE * others.max(axis=1))
    is_inside = (top > 0) & (top < sizes.shape[1] - 1)
    for row in np.flatnonzero((sizes.max(axis=1) > bound + 1e-9 * np.ptp(y, axis=1)) & is_inside):
        time, jump = top[row] + width, changes[row, top[row]]
        if _is_lasting_step(y[row], time, width, jump):
            shift[row], (factor[row], offset[row]) = time, _map(y[row], time, width, jump)
    return shift, factor, offset


def _is_lasting_step(y: Floats, time: int, width: int, jump: float) -> bool:
    """Tell whether most values of the next stretch have moved, and none later has come back."""
    before, after = y[time - width : time], y[time : time + width]
    has_moved = np.median((after - before) / jump) > 0.7
    return bool(has_moved and (y[-width:].mean() - before.mean()) / jump > 0.5)


def _map(y: Floats, time: int, width: int, jump: float) -> tuple[float, float]:
    """Multiply if the noise changed along with the level, or if adding would pass 0."""
    level = y[time - width : time].mean()
    if y.min() < 0 or min(level, level + jump) <= 0:
        return 1.0, jump
    ratio = 1 + jump / level
    old, new = (np.abs(np.diff(part)).mean() for part in (y[:time], y[time:]))
    has_scaled = abs(new - ratio * old) < abs(new - old)
    return (ratio, 0.0) if has_scaled or y[:time].min() + jump <= 0 else (1.0, jump)


def _find_odd_ends(y: Floats, season: int) -> tuple[Ints, Floats]:
    """Return how many last values are far from what came before, and by how much on average."""
    n_odd, excess = np.zeros(len(y), dtype=np.int64), np.zeros(len(y))
    changes = y[:, season:] - y[:, :-season]
    for count in range(1, min(_MAX_ODD, changes.shape[1] - _MIN_CHANGES) + 1):
        past = changes[:, :-count]
        if season > 1:
            # The trend is in the change since the last cycle, so compare with the changes before.
            lasts = changes[:, -count:] - np.median(past[:, -3:], axis=1, keepdims=True)
            past = past[:, 3:] - median_filter(past, (1, 3))[:, 1:-2]
        else:
            usual = np.median(past, axis=1, keepdims=True)
            lasts, past = (changes[:, -count:] - usual).cumsum(axis=1), past - usual
        least, sizes = (lasts * np.sign(lasts[:, :1])).min(axis=1), np.abs(past)
        typical = np.median(sizes, axis=1)
        is_odd = (least > np.maximum(_JUMP * typical, _UNIQUE * sizes.max(axis=1))) & (typical > 0)
        is_odd &= least > 1e-9 * np.ptp(y, axis=1)
        # Growth that speeds up is no jump.
        is_odd &= np.abs(lasts).max(axis=1) < _UNIQUE * least
        n_odd[is_odd], excess[is_odd] = count, lasts[is_odd].mean(axis=1)
    for row in np.flatnonzero((n_odd > 0) & (y.min(axis=1) > 0) & (season > 1)):
        # In a low season, a positive series changes by less than in the others.
        ratios, count = y[row, season:] / y[row, :-season], n_odd[row]
        expected = y[row, -season - count : -season] * np.median(ratios[-count - 3 : -count])
        excess[row] = np.mean(y[row, -count:] - expected)
    return n_odd, excess


@dataclass(frozen=True)
class AfterBreaks(ArrayModel):
    """Runs a model on the `cleaned` series, and lets intervals hold both readings of odd ends."""

    model: ArrayModel
    breaks: Breaks

    @property
    def needs(self) -> Needs:
        return self.model.needs

    def fit(self, batch: Batch, horizon: int) -> Any:
        return self.model.fit(self.breaks.cleaned(batch), horizon)

    def extend(self, state: Any, batch: Batch) -> Any:
        return self.model.extend(state, self.breaks.cleaned(batch))

    def safe_components(self, state: Any, batch: Batch, horizon: int) -> tuple[Floats, np.ndarray]:
        return self.model.safe_components(state, self.breaks.cleaned(batch), horizon)

    def in_sample(self, state: Any, batch: Batch) -> Floats:
        parts = self.model.in_sample(state, self.breaks.cleaned(batch))
        factors, offsets = self.breaks.maps(batch)
        return np.dstack([parts[:, :, 0] - offsets, parts[:, :, 1]]) / factors[:, :, None]

    def quantiles(
        self, state: Any, batch: Batch, point: Floats, steps: Ints, alpha: Floats
    ) -> Floats:
        n_odd, excess = self.breaks.odd_ends(batch)
        usual, passing = self.breaks.cleaned(batch, _MAX_ODD), point
        is_ahead = np.arange(len(steps)) >= len(steps) - 1 - steps.max()
        if (n_odd > 1).any():
            ahead = self.model.safe_components(state, usual, int(steps.max()) + 1)[0].sum(axis=2)
            passing = np.where(is_ahead & (n_odd > 1)[:, None], ahead[:, steps], point)
        own = self.model.quantiles(state, usual, passing, steps, alpha)
        floor = self.model.floors(usual, np.array([batch.n_times]))
        lasting = np.maximum(own + (excess[:, None] * is_ahead)[:, :, None], floor)
        readings = [own, lasting, np.broadcast_to(point[:, :, None], own.shape)]
        low, high = np.min(readings, axis=0), np.max(readings, axis=0)
        both = np.where(alpha < 0.5, low, np.where(alpha > 0.5, high, readings[2]))
        return np.where((n_odd > 0)[:, None, None], both, own)
