"""A calendar regression on one scale, with a forecast of its errors."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from ..._core import day_keys, day_numbers, recurring_effects
from ..._typing import Floats, Ints
from ...solvers.recursions import settle
from ..engine import Batch, dense
from ._calendar_design import Design
from ._ridge import MEDIAN_SIZE, Block, SharedRidge, typical_size

#: The columns are evaluated at this many times at once.
_BLOCK = 10_000
#: A covariate may bend at these quantiles. The penalties are of its slope and of each bend.
_KNOTS, _SLOPE, _BEND = (0.2, 0.4, 0.6, 0.8), 0.1, 1.0
#: The level is a random walk whose variance per step is that of the noise over `memory` squared.
#: The memory is this many days, and at least this many steps. The walk is fitted as a polygon of at
#: most this many pieces.
_WALK_DAYS, _MIN_WALK_STEPS, _MAX_PIECES = 60, 15, 40
#: The drift is shrunk towards 0, by half where it lies this many standard errors from 0.
_HALVED_AT = 1.5
#: The errors are smoothed by `settle`, as a level plus a departure from it that dies away. These
#: are the settings tried: the gain of the level, and the gain and the decay of the departure.
_SETTINGS = np.array(
    [
        (level, *departure)
        for level, departure in product(
            (0.01, 0.04, 0.15), ((0.0, 0.0), (0.25, 0.9), (0.6, 0.75), (0.8, 0.95))
        )
    ]
)
#: They are judged by their errors this many steps ahead, from at most this many origins.
_TRIAL_STEPS, _TRIAL_ORIGINS = (0, 3, 9, 27), 700
#: A lone error counts up to this many median absolute residuals: 2.7 standard deviations.
_LIMIT = 4.0


@dataclass(frozen=True)
class _Recurring:
    """The `recurring_effects`, stored sparsely: the full table would be larger than the data."""

    shape: tuple[int, ...]
    cells: Ints
    effects: Floats

    @classmethod
    def of(cls, table: Floats) -> "_Recurring":
        return cls(table.shape, np.flatnonzero(table), table[table != 0])

    def table(self) -> Floats:
        table = np.zeros(self.shape)
        table.flat[self.cells] = self.effects
        return table

    def on(self, days: Ints) -> Floats:
        total, table = np.zeros((self.shape[0], len(days))), self.table()
        for kind, keys in enumerate(day_keys(days) if len(self.cells) else ()):
            total += table[:, kind, keys]
        return total


@dataclass(frozen=True)
class CalendarFit:
    """What was learnt of some standardised series, a row each.

    The data ran from `start` to before `stop`, on the grid. `scaling` holds the mean, the standard
    deviation and the knots of each covariate. `constants` are those of `settle`.
    """

    design: Design
    start: int
    stop: int
    coef: Floats
    covariate_coef: Floats
    scaling: Floats
    drift: Floats
    recurring: _Recurring | None
    constants: Floats

    @classmethod
    def of(cls, design: Design, batch: Batch, half_life: float) -> tuple["CalendarFit", Floats]:
        """Return the fit and its residuals. A weight halves every `half_life` steps."""
        n, is_seen, X = batch.n_times, batch.is_seen, batch.exog(batch.n_times)
        weights, scaling = 0.5 ** (np.arange(n)[::-1] / half_life), _covariate_scaling(X)
        trend = _trend_columns(n, design, weights)
        blocks = design.blocks(batch, 0, n)
        own_penalties = np.tile([_SLOPE, *[_BEND] * len(_KNOTS)], X.shape[2]) * design.steps_per_day
        ridge = SharedRidge([trend, *blocks], (_bent(X, scaling), own_penalties), weights)
        (level_coef, *coefs), own_coef, residuals = ridge.fit(batch.y, is_seen)
        level = level_coef @ trend[0].T
        coef, residuals = _shrunk(coefs, blocks, residuals, weights, is_seen)

        recurring, dates = None, batch.dates(0, n)
        if dates is not None and design.step < 1.5:
            days = day_numbers(dates)
            recurring = _Recurring.of(recurring_effects(residuals, days, is_seen))
            residuals = residuals - recurring.on(days) * is_seen
        drift = _drift(level + residuals, level_coef.shape[1] - 2)
        left = np.where(is_seen, level + residuals - drift * np.arange(-n, 0), np.nan)
        limit = _LIMIT * typical_size(residuals, is_seen)
        constants = _best_constants(left, level[:, :1] + drift * n, limit)
        learnt = coef, own_coef, scaling, drift, recurring, constants
        return cls(design, batch.start, batch.start + n, *learnt), residuals

    def surface(self, batch: Batch, n_times: int) -> Floats:
        """Return the regression, without its level, at the first times of a batch and beyond."""
        ahead = np.arange(n_times) + batch.start - self.stop
        # The drift fades over as long a time as it has been seen.
        length = self.stop - self.start
        fading = -length * np.expm1(-ahead.clip(0) / length)
        values = self.drift * np.where(ahead < 0, ahead, fading)
        for start in range(0, n_times, _BLOCK):
            stop = min(start + _BLOCK, n_times)
            table = np.hstack([columns for columns, _ in self.design.blocks(batch, start, stop)])
            values[:, start:stop] += self.coef @ table.T
        return values + self.special(batch, n_times)

    def special(self, batch: Batch, n_times: int) -> Floats:
        """Return the part of the `surface` that is due to covariates and to days that stand out."""
        values = np.vecdot(_bent(batch.exog(n_times), self.scaling), self.covariate_coef[:, None])
        if self.recurring is None:
            return values
        return values + self.recurring.on(day_numbers(batch.dates(0, n_times)))

    def states(self, batch: Batch, surface: Floats, origins: Ints) -> tuple[Floats, Floats]:
        """Return the level and the departure at each origin."""
        left = np.where(batch.is_seen, batch.y - surface[:, : batch.n_times], np.nan)
        return _settled(left, self.constants, origins)


def _trend_columns(n: int, design: Design, weights: Floats) -> tuple[Floats, Floats]:
    """Return a constant, a line and the pieces of a random walk, with their penalties."""
    memory = max(_WALK_DAYS / design.step, _MIN_WALK_STEPS)
    count = int(np.clip(2 * n / memory, 1, _MAX_PIECES))
    t, width = np.arange(n)[:, None], n / count
    pieces = np.clip(t / width - np.arange(count), 0, 1)
    # Old values have less weight, which should not make the old level stiffer.
    penalties = memory**2 / width * weights[((np.arange(count) + 0.5) * width).astype(int)]
    return np.hstack([np.ones((n, 1)), t / n, pieces]), np.append([1e-9, 1e-3], penalties + 1e-9)


def _shrunk(
    coefs: list[Floats], blocks: list[Block], residuals: Floats, weights: Floats, is_seen: Any
) -> tuple[Floats, Floats]:
    """Shrink each block by the share of its fit that noise explains, as James and Stein do.

    The penalties are the same for all series, so without this, a series that has no yearly season
    would get one. Returns all coefficients, and the new residuals.
    """
    variance, shrunk = (typical_size(residuals, is_seen) / MEDIAN_SIZE) ** 2, []
    for coef, (columns, penalties) in zip(coefs, blocks, strict=True):
        fitted, squares = coef @ columns.T, columns.T**2
        sums = squares @ weights
        noise = variance * np.sum(sums * (squares @ weights**2) / (sums + penalties) ** 2)
        lost = np.minimum(noise / np.maximum(fitted**2 @ weights[:, None], 1e-300), 1)
        shrunk.append(coef * (1 - lost))
        residuals = residuals + lost * fitted * is_seen
    return np.hstack(shrunk), residuals


def _drift(adjusted: Floats, count: int) -> Floats:
    """Return, as a column, the median slope between `count` stretches, shrunk by its scatter.

    A median is used so that one shift of the level is not taken for a drift.
    """
    count = min(max(count // 2, 6), adjusted.shape[1])
    width = adjusted.shape[1] // count
    if count < 3:
        return np.zeros((len(adjusted), 1))
    levels = np.median(adjusted[:, -count * width :].reshape(-1, count, width), axis=2)
    slopes = np.diff(levels) / width
    middle = np.median(slopes, axis=1, keepdims=True)
    variance = np.var(slopes, axis=1, keepdims=True) / (count - 2)
    return middle**3 / (middle**2 + _HALVED_AT**2 * variance + 1e-300)


def _covariate_scaling(X: Floats) -> Floats:
    mean, spread = X.mean(axis=1), X.std(axis=1)
    # A constant has no effect that could be learnt.
    spread = np.where(np.ptp(X, axis=1) > 0, spread, np.inf)
    knots = (np.quantile(X, _KNOTS, axis=1) - mean) / spread if X.size else [mean] * len(_KNOTS)
    return np.stack([mean, spread, *knots], axis=-1)


def _bent(X: Floats, scaling: Floats) -> Floats:
    """Return each standardised covariate, followed by its excess over each knot."""
    standard = (X[..., None] - scaling[:, None, :, :1]) / scaling[:, None, :, 1:2]
    columns = np.concatenate([standard, np.maximum(standard - scaling[:, None, :, 2:], 0)], axis=3)
    return columns.reshape(*X.shape[:2], -1)


def _settled(y: Floats, constants: Floats, origins: Ints) -> tuple[Floats, Floats]:
    states = np.empty((len(y), len(origins), 2))
    settle(dense(y), dense(constants), np.array(origins, dtype=np.int64), states)
    return states[:, :, 0], states[:, :, 1]


def _best_constants(y: Floats, first: Floats, limit: Floats) -> Floats:
    """Return the constants of `settle` that forecast each row best."""
    n, losses = y.shape[1], []
    origins = np.arange(max(n - _TRIAL_ORIGINS, 0), n)
    for setting in _SETTINGS:
        constants = np.hstack([np.tile(setting, (len(y), 1)), first, limit])
        level, departure = _settled(y, constants, origins)
        loss = np.zeros(len(y))
        for step in (step for step in _TRIAL_STEPS if step <= len(origins) // 4):
            known = slice(len(origins) - step)
            forecast = level[:, known] + departure[:, known] * setting[2] ** step
            loss += np.log(np.nansum(np.abs(y[:, origins[0] + step :] - forecast), axis=1) + 1e-9)
        losses.append(loss)
    return np.hstack([_SETTINGS[np.argmin(np.round(losses, 9), axis=0)], first, limit])
