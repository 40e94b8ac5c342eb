"""Forecasts after a break: old shifts of the level, and last values that may begin a new one.

Last values are *odd* if they follow a jump, and are too few to tell outliers from a new level. The
tests for shifts and for odd values work on whole batches. They accept only jumps far larger than
the noise and than every other change, so that seasons, holidays and spikes do not pass.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import combinations
from typing import Any

import numpy as np
from scipy.ndimage import median_filter

from ..._core import day_numbers
from ..._typing import Floats, Ints
from ..engine import ArrayModel, Batch, Needs
from ._selection import row_medians
from ._sporadic import is_sporadic

#: A shift is judged on stretches of whole cycles, of at least this many values.
_MIN_STRETCH = 6
#: A jump must be this many times the median change: about 5 standard deviations of normal noise.
_JUMP = 7.5
#: It must also be this many times any other change.
_UNIQUE = 2.0
#: With more shifts than this, none is taken out, so that the intervals allow for further ones.
_MAX_SHIFTS = 3
#: Two jumps fall at the same time of year if they are a year apart, give or take this share of it.
#: Easter moves by up to 35 days.
_SAME_SEASON = 0.1
#: Up to this many values after a jump, it is too early to tell whether it will last. Where a cycle
#: is at most a week of days, that holds until the cycle is complete.
_MAX_ODD, _SHORT_CYCLE = 3, 7
#: Both tests need this many changes, to know what is usual.
_MIN_CHANGES = 16
#: A change of this share of the range may come from rounding in long sums.
_ROUNDING = 1e-9
#: A series has grown if its last third is this many times its first.
_GROWTH = 1.5


@dataclass(frozen=True)
class Breaks:
    """The breaks of a panel. The first two axes of each field are instances and variables.

    Values before the position `shift` on the grid are brought to the later level as
    ``factor * y + offset``. These three have a further axis of shifts, with the latest last. A
    `shift` of 0 is none. `excess` has an axis of the last values before `stop`. It holds by how
    much each odd one lies above what was expected, and 0 for the others.
    """

    shift: Ints
    factor: Floats
    offset: Floats
    stop: Ints
    excess: Floats

    @classmethod
    def none(cls, shape: tuple[int, ...]) -> "Breaks":
        """Return no breaks, in a panel of this shape. A last row serves for new instances."""
        shape = (shape[0] + 1, shape[1])
        shift = np.zeros((*shape, _MAX_SHIFTS), dtype=np.int64)
        stop, excess = np.zeros(shape, dtype=np.int64), np.zeros((*shape, _SHORT_CYCLE))
        return cls(shift, np.ones(shift.shape), np.zeros(shift.shape), stop, excess)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Breaks):
            return NotImplemented
        return all(map(np.array_equal, vars(self).values(), vars(other).values()))

    def search(self, batch: Batch, season: int) -> None:
        """Fill in the breaks of the series in a batch."""
        cells = self._cells(batch)
        # Among sporadic demands, a start or a burst is no surprise.
        is_regular = ~is_sporadic(batch.y, season)[:, None]
        is_seen = is_regular & batch.is_seen
        find = partial(_find_shifts, season=season, year=cache(partial(_steps_per_year, batch)))
        shift, self.factor[cells], self.offset[cells] = find(batch.y, is_seen)
        holds = _holds_in_logs(lambda *own: find(*own)[0], batch.y, is_seen, shift)
        self.shift[cells] = np.where(holds & (shift > 0), batch.start + shift, 0)
        y, find_odd = self.rebased(batch).y, partial(_find_odd_ends, season=season)
        excess = find_odd(y, is_seen)
        self.excess[cells] = excess * _holds_in_logs(find_odd, y, is_seen, excess)
        self.stop[cells] = batch.start + batch.n_times

    def _cells(self, batch: Batch) -> tuple[Ints, Ints]:
        variables = np.arange(len(batch.y)) % self.shift.shape[1]
        return np.minimum(batch.instances, len(self.shift) - 1), variables

    def maps(self, batch: Batch) -> tuple[Floats, Floats]:
        """Return the factor and the offset of each value."""
        cells, times = self._cells(batch), batch.start + np.arange(batch.n_times)
        factors, offsets = np.ones(batch.y.shape), np.zeros(batch.y.shape)
        fields = (each[cells].T[:, :, None] for each in (self.shift, self.factor, self.offset))
        for shift, factor, offset in zip(*fields, strict=True):
            if (is_old := times < shift).any():
                factors = np.where(is_old, factor * factors, factors)
                offsets = np.where(is_old, factor * offsets + offset, offsets)
        return factors, offsets

    def rebased(self, batch: Batch) -> Batch:
        """Return the series as if they had always been at their last level."""
        if not self.shift[self._cells(batch)].any():
            return batch
        factors, offsets = self.maps(batch)
        return replace(batch, y=factors * batch.y + offsets)

    def odd_ends(self, batch: Batch) -> Floats:
        """Return `excess` for each row; 0 once later values have come."""
        cells = self._cells(batch)
        return self.excess[cells] * (self.stop[cells] == batch.start + batch.n_times)[:, None]

    def cleaned(self, batch: Batch, most: int = 1) -> Batch:
        """Return the `rebased` series, without the excess of up to `most` odd last values."""
        batch, excess = self.rebased(batch), self.odd_ends(batch)
        excess *= np.count_nonzero(excess, axis=1, keepdims=True) <= most
        if not excess.any():
            return batch
        # Taking the excess away must not make a series negative for the first time.
        least = np.minimum(batch.y.min(axis=1, keepdims=True), 0)
        excess = np.pad(excess, ((0, 0), (batch.n_times, 0)))[:, -batch.n_times :]
        return replace(batch, y=np.maximum(batch.y - excess, least))


def _holds_in_logs(
    find: Callable[..., np.ndarray], y: Floats, is_seen: np.ndarray, found: np.ndarray
) -> np.ndarray:
    """Tell, as a column, for which rows what was `found` is not explained by growth.

    In a positive series that grows, the latest changes are always the largest. So there, `find`
    must also find something in the logarithms.
    """
    holds = np.asarray(found.any(axis=1))
    if len(rows := np.flatnonzero(holds & (y.min(axis=1) > 0))):
        holds[rows] = _has_not_grown(y[rows]) | find(np.log(y[rows]), is_seen[rows]).any(axis=1)
    return holds[:, None]


def _has_not_grown(y: Floats) -> np.ndarray:
    first, _, last = (np.median(part, axis=1) for part in np.array_split(y, 3, axis=1))
    return last < _GROWTH * first


def _steps_per_year(batch: Batch) -> float:
    """Return infinity where the times are no dates."""
    dates = batch.dates(0, batch.n_times)
    days = 0 if dates is None else np.ptp(day_numbers(dates[[0, -1]]))
    return 365.25 * (batch.n_times - 1) / days if days else np.inf


def _find_shifts(
    y: Floats, is_seen: np.ndarray, season: int, year: Callable[[], float]
) -> tuple[Ints, Floats, Floats]:
    """Return the first time at each new level, and the map from the level before, as `Breaks`."""
    width, n = season * -(-_MIN_STRETCH // season), y.shape[1]
    shift = np.zeros((len(y), _MAX_SHIFTS), dtype=np.int64)
    factor, offset = np.ones(shift.shape), np.zeros(shift.shape)
    if n < max(5 * width, 4 * width + _MIN_CHANGES):
        return shift, factor, offset
    means, shares = _moving_means(y - y[:, :1], width), _moving_means(is_seen, width)
    # Interpolated values change too little, and where they end, perhaps too much.
    is_known = np.minimum(shares[:, width:], shares[:, :-width]) > 0.5
    changes = np.where(is_known, means[:, width:] - means[:, :-width], np.nan)
    changes -= row_medians(changes)[:, None]
    least = _JUMP * row_medians(np.abs(changes)) + _ROUNDING * np.ptp(y, axis=1)
    sizes = np.where(is_known, np.abs(changes), 0.0)
    for row in np.flatnonzero(sizes.max(axis=1) > least):
        for places in _outstanding(sizes[row], least[row], width):
            times, jumps = places + width, changes[row, places]
            if _are_shifts(y[row], times, jumps, width, year()):
                last = row, slice(-len(times), None)
                shift[last] = times
                factor[last], offset[last] = _maps(y[row], times, jumps, width)
                break
    return shift, factor, offset


def _moving_means(y: np.ndarray, width: int) -> Floats:
    sums = np.pad(y.cumsum(axis=1), ((0, 0), (1, 0)))
    return (sums[:, width:] - sums[:, :-width]) / width


def _outstanding(sizes: Floats, least: float, width: int) -> list[Ints]:
    """List the sets of peaks above `least` and far above all others, the largest set first."""
    tops: list[int] = []
    sizes, found = sizes.copy(), []
    while len(tops) < _MAX_SHIFTS and (size := sizes.max()) > least:
        tops.append(top := int(sizes.argmax()))
        sizes[max(top - width + 1, 0) : top + width] = 0
        if size > _UNIQUE * sizes.max():
            found.append(np.sort(tops))
    return found[::-1]


def _are_shifts(y: Floats, times: Ints, jumps: Floats, width: int, year: float) -> bool:
    """Tell whether jumps are steps between lasting levels, which the year does not explain."""
    if times[0] <= width or times[-1] >= len(y) - width or (np.diff(times) < 2 * width).any():
        return False
    for (time, jump), (later, other) in combinations(zip(times, jumps, strict=True), 2):
        if jump * other > 0 and abs((later - time) / year - 1) < _SAME_SEASON:
            return False
    for time, jump, stop in zip(times, jumps, [*times[1:], len(y)], strict=True):
        before = y[time - width : time]
        has_moved = np.median((y[time : time + width] - before) / jump) > 0.7
        lasts, stays = (
            (y[end - width : end] - before).mean() / jump > 0.5 for end in (stop, len(y))
        )
        # A level that does not stay may be seasonal, unless another year shows that it is not.
        has_other_year = max(time, len(y) - time) > (1 + _SAME_SEASON) * year + width
        if not (has_moved and lasts and (stays or has_other_year)):
            return False
    return True


def _maps(y: Floats, times: Ints, jumps: Floats, width: int) -> Floats:
    """Return the factors and the offsets that carry the past over each shift in turn."""
    y, maps = y.copy(), []
    for time, jump, stop in zip(times, jumps, [*times[1:], len(y)], strict=True):
        factor, offset = _map(y[:stop], time, width, jump)
        y[:time] = factor * y[:time] + offset
        maps.append((factor, offset))
    return np.transpose(maps)


def _map(y: Floats, time: int, width: int, jump: float) -> tuple[float, float]:
    """Return the factor and the offset for one shift.

    It is a factor if the noise changed along with the level, or if an offset would pass 0.
    """
    level = y[time - width : time].mean()
    if y.min() < 0 or min(level, level + jump) <= 0:
        return 1.0, jump
    ratio = 1 + jump / level
    old, new = (np.abs(np.diff(part)).mean() for part in (y[:time], y[time:]))
    has_scaled = abs(new - ratio * old) < abs(new - old)
    return (ratio, 0.0) if has_scaled or y[:time].min() + jump <= 0 else (1.0, jump)


def _find_odd_ends(y: Floats, is_seen: np.ndarray, season: int) -> Floats:
    """Return the `excess` of last values that are far from what came before."""
    excess, changes = np.zeros((len(y), _SHORT_CYCLE)), y[:, season:] - y[:, :-season]
    most = min(max(_MAX_ODD, season * (season <= _SHORT_CYCLE)), changes.shape[1] - _MIN_CHANGES)
    if most < 1:
        return excess
    if season > 1:
        # The trend is in the change since the last cycle, so compare with the three changes before.
        usual = median_filter(changes, (1, 3))[:, 1:-2]
    else:
        usual = np.median(changes, axis=1, keepdims=True).repeat(changes.shape[1], axis=1)
    n = usual.shape[1]
    sizes = np.where(is_seen[:, -n:], np.abs(changes[:, -n:] - usual), np.nan)
    typical = row_medians(sizes[:, :-most])
    for count in range(1, most + 1):
        lasts = changes[:, -count:] - usual[:, [-count]]
        lasts = lasts if season > 1 else lasts.cumsum(axis=1)
        least = (lasts * np.sign(lasts[:, :1])).min(axis=1)
        bound = np.maximum(_JUMP * typical, _UNIQUE * np.fmax.reduce(sizes[:, :-count], axis=1))
        is_odd = (least > bound + _ROUNDING * np.ptp(y, axis=1)) & (typical > 0)
        # Growth that speeds up is no jump.
        is_odd &= np.abs(lasts).max(axis=1) < _UNIQUE * least
        excess[is_odd, -count:] = lasts[is_odd]
    for row in np.flatnonzero(excess.any(axis=1) & (y.min(axis=1) > 0) & (season > 1)):
        # In a low season, a positive series changes by less than in the others.
        ratios, count = y[row, season:] / y[row, :-season], int(np.count_nonzero(excess[row]))
        expected = y[row, -season - count : -season] * np.median(ratios[-count - 3 : -count])
        excess[row, -count:] = y[row, -count:] - expected
    return excess


@dataclass(frozen=True)
class AfterBreaks(ArrayModel):
    """Runs a model on the `cleaned` series. Intervals allow for odd values to last, or not to."""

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
        excess = self.breaks.odd_ends(batch)
        n_odd = np.count_nonzero(excess, axis=1)
        usual, passing = self.breaks.cleaned(batch, _SHORT_CYCLE), point
        is_ahead = np.arange(len(steps)) >= len(steps) - 1 - steps.max()
        if (n_odd > 1).any():
            ahead = self.model.safe_components(state, usual, int(steps.max()) + 1)[0].sum(axis=2)
            passing = np.where(is_ahead & (n_odd > 1)[:, None], ahead[:, steps], point)
        own = self.model.quantiles(state, usual, passing, steps, alpha)
        floor = self.model.floors(usual, np.array([batch.n_times]))
        largest = np.take_along_axis(excess, np.abs(excess).argmax(axis=1, keepdims=True), axis=1)
        lasting = np.maximum(own + (largest * is_ahead)[:, :, None], floor)
        center = point[:, :, None]
        low = np.minimum(np.minimum(own, lasting), center)
        high = np.maximum(np.maximum(own, lasting), center)
        both = np.where(alpha < 0.5, low, np.where(alpha > 0.5, high, center))
        return np.where((n_odd > 0)[:, None, None], both, own)
