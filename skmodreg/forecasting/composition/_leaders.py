"""The average of the chosen forecasters."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import or_
from typing import Any

import numpy as np

from ..._core import FormerTuple, Holidays
from ..._typing import Floats, Ints
from ..engine import ArrayModel, Batch, Needs
from ..members import CalendarRegression, LocalLevel
from ._pair import Pair
from ._sporadic import is_sporadic, recent_quantiles

#: Where one of these members has this weight, it gives the intervals. The local level takes them
#: from its model, since a short backtest cannot see far ahead.
_TRUSTED = {CalendarRegression: 0.5, LocalLevel: 0.15}
#: Fewer values than this say too little of their own quantiles.
_MIN_SPORADIC = 20


@dataclass(frozen=True)
class _Share(FormerTuple):
    """One model's part in an average: its rows, its weight in each, and its state."""

    model: int
    rows: Ints
    weights: Floats
    state: Any


@dataclass(frozen=True, eq=False)
class Leaders(ArrayModel):
    """The weighted mean of each instance's chosen models, kept above a floor.

    `choices` has a row of indices into `models` for each instance, filled up with -1, and a last
    row for new instances. `weights` has the same shape; without it the choices count equally.
    `holidays` is None where the user has listed the candidates. Otherwise the width of the
    intervals follows the calendar, and a sporadic series gets the quantiles of its own values.
    `season` is the longest period.
    """

    models: tuple[ArrayModel, ...]
    choices: Ints
    weights: Floats | None = None
    floor: float | str | None = "auto"
    holidays: Holidays | None = None
    season: int = 1

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Leaders):
            return NotImplemented
        arrays = (self.choices, other.choices), (self.weights, other.weights)
        is_same = all(
            getattr(self, name) == getattr(other, name)
            for name in ("models", "floor", "holidays", "season")
        )
        return is_same and all(np.array_equal(*pair) for pair in arrays)  # type: ignore[arg-type]

    @cached_property
    def needs(self) -> Needs:
        each = [model.needs for model in self.models]
        most = reduce(or_, each)
        least = min(needs.min_history for needs in each)
        return replace(most, min_history=least, warmup=min(most.warmup, 2 * most.min_history))

    def _weights(self, batch: Batch) -> Floats:
        """Return weights of shape (rows, models), leaving out models that need more history."""
        own = np.minimum(batch.instances, len(self.choices) - 1)
        weights = np.zeros((len(own), len(self.models) + 1))
        given = 1.0 if self.weights is None else self.weights[own]
        np.put_along_axis(weights, self.choices[own], given, axis=1)
        weights = weights[:, :-1] * [m.needs.min_history <= batch.n_times for m in self.models]
        return weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)

    def fit(self, batch: Batch, horizon: int) -> list[_Share]:
        shares = []
        for j, weights in enumerate(self._weights(batch).T):
            rows = np.flatnonzero(weights)
            if len(rows):
                state = self.models[j].fit(batch.take(rows), horizon)
                shares.append(_Share(j, rows, weights[rows], state))
        return shares

    def extend(self, state: list[_Share], batch: Batch) -> list[_Share]:
        return [
            replace(each, state=self.models[each.model].extend(each.state, batch.take(each.rows)))
            for each in state
        ]

    def _mean(self, state: list[_Share], batch: Batch, of: Callable[..., Floats]) -> Floats:
        """Average ``of(model, its state, its rows)``; a row with no model gets NaN."""
        total, is_served = None, np.zeros(len(batch.y), dtype=bool)
        for share in state:
            part = of(self.models[share.model], share.state, batch.take(share.rows))
            total = np.zeros((len(batch.y), *part.shape[1:])) if total is None else total
            total[share.rows] += share.weights[:, None, None] * part
            is_served[share.rows] = True
        if total is None:
            raise ValueError("The series is too short for the forecasters chosen.")
        total[~is_served] = np.nan
        return total

    def floors(self, batch: Batch, origins: Ints) -> Floats:
        if self.floor == "auto":
            return np.where(batch.least(origins) >= 0, 0.0, -np.inf)
        floor = -np.inf if self.floor is None else float(self.floor)
        return np.full((len(batch.y), len(origins), 1), floor)

    def forecast(self, state: list[_Share], batch: Batch, origins: Ints, horizon: int) -> Floats:
        mean = self._mean(state, batch, lambda model, *own: model.forecast(*own, origins, horizon))
        return np.maximum(mean, self.floors(batch, origins))

    def safe_components(
        self, state: list[_Share], batch: Batch, horizon: int
    ) -> tuple[Floats, np.ndarray]:
        """Hold back each model on its own. A row counts as held if most of its weight was."""

        def with_flag(model: ArrayModel, *own: Any) -> Floats:
            parts, is_held = model.safe_components(own[0], own[1], horizon)
            return np.dstack([parts, np.repeat(is_held[:, None], horizon, axis=1)])

        mean = self._mean(state, batch, with_flag)
        return self._above_floor(mean[:, :, :2], batch), mean[:, 0, 2] > 0.5

    def in_sample(self, state: list[_Share], batch: Batch) -> Floats:
        mean = self._mean(state, batch, lambda model, *own: model.in_sample(*own))
        return self._above_floor(mean, batch)

    def _above_floor(self, parts: Floats, batch: Batch) -> Floats:
        floor = self.floors(batch, np.array([batch.n_times]))[:, 0]
        total, base = np.maximum(parts.sum(axis=2), floor), np.maximum(parts[:, :, 0], floor)
        return np.stack([base, total - base], axis=-1)

    def offsets(self, state: list[_Share], batch: Batch, horizon: int, alpha: Floats) -> Floats:
        """Take the offsets of a `_TRUSTED` member, or else backtest the whole average."""
        offsets = np.empty((len(batch.y), horizon, len(alpha)))
        is_left = np.ones(len(batch.y), dtype=bool)
        for kind, least in _TRUSTED.items():
            for share in (each for each in state if isinstance(self.models[each.model], kind)):
                if (is_taken := (share.weights >= least) & is_left[share.rows]).any():
                    model, rows = self.models[share.model], share.rows[is_taken]
                    own = model.offsets(share.state, batch.take(share.rows), horizon, alpha)
                    offsets[rows], is_left[rows] = own[is_taken], False
        if len(rows := np.flatnonzero(is_left)):
            rest = batch.take(rows)
            if self.holidays is None:
                offsets[rows] = super().offsets(None, rest, horizon, alpha)
            else:
                offsets[rows] = self.calendar_offsets(rest, horizon, alpha, self.holidays)
        return offsets

    def quantiles(
        self, state: list[_Share], batch: Batch, point: Floats, steps: Ints, alpha: Floats
    ) -> Floats:
        """Give a sporadic series the quantiles of its own values, which may all be 0."""
        if self.holidays is None or batch.X is not None or batch.n_times < _MIN_SPORADIC:
            return super().quantiles(state, batch, point, steps, alpha)
        y = np.where(batch.is_seen, batch.y, np.nan)
        rows = np.flatnonzero(is_sporadic(y, self.season))
        if len(rows) < len(y):
            quantiles = super().quantiles(state, batch, point, steps, alpha)
        else:
            quantiles = np.empty((*point.shape, len(alpha)))
        floor = self.floors(batch, np.array([batch.n_times]))[rows]
        quantiles[rows] = np.maximum(recent_quantiles(y[rows], alpha)[:, None], floor)
        return quantiles

    def calendar_parts(self, state: list[_Share]) -> list[str]:
        """Name what the calendar regression allows for, if it is a leader or the base of one."""
        for share in state:
            model, fitted = self.models[share.model], share.state
            if isinstance(model, Pair):
                model, fitted = model.base, fitted.final
            if isinstance(model, CalendarRegression):
                return model.parts(fitted)
        return []
