"""Backtests of candidates, the choice among them, and the average of the leaders."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from math import gcd, prod
from operator import or_
from typing import Any

import numpy as np
import pandas as pd

from ..._core import FormerTuple
from ..._typing import Floats, Ints
from ..engine import ArrayModel, Batch, Needs
from ..metrics import score_rows

_MAX_ORIGINS = 100
_MAX_ORIGINS_IF_REFITTED = 10
_MIN_SPAN = 30
# A step is tried only if the span holds this many forecasts of it that do not overlap.
_MIN_REPEATS = 8
_FITS = 2
# Averaging two independent errors pays only if their variances are within this ratio.
_MAX_RATIO = 3.0
# A series' own backtest counts as much as the panel's once it covers this many horizons.
_POOLING_HORIZONS = 20


@dataclass(frozen=True)
class Contest:
    """The rules of a backtest. `steps` count from 1; a splitter `cv` brings its own."""

    scoring: Any
    steps: Ints
    periods: tuple[int, ...]
    cv: Any
    refits: bool

    def span(self, n: int) -> int:
        """Return how many of `n` observations the default backtest forecasts."""
        return min(max(n // 3, _MIN_SPAN), n // 2)

    def origins(self, n: int) -> Ints:
        """Spread origins over the span, at a distance that visits every season."""
        span = self.span(n)
        stride = -(-span // (_MAX_ORIGINS_IF_REFITTED if self.refits else _MAX_ORIGINS))
        while gcd(stride, prod(self.periods)) > 1:
            stride += 1
        return np.arange(n - span, n, max(stride, 1))

    def score(self, models: Sequence[ArrayModel | None], batch: Batch) -> tuple[Floats, list[Any]]:
        """Return scores of shape (rows, models) and, for each model that gave none, the reason.

        None stands for the yardstick: the last value as a forecast, over the whole history.
        """
        scores = np.full((len(batch.y), len(models)), np.nan)
        reasons: list[str | None] = [None] * len(models)
        for j, model in enumerate(models):
            try:
                with np.errstate(over="ignore", invalid="ignore"):
                    origins, targets, forecasts = self._backtest(model, batch)
            except (ImportError, MemoryError):
                raise
            except Exception as error:
                reasons[j] = f"{type(error).__name__}: {error}"
                continue
            actual, last = batch.y[:, targets], batch.y[:, origins - 1]
            train = batch.y if model is None else batch.y[:, : origins.min()]
            with np.errstate(over="ignore", invalid="ignore"):
                scores[:, j] = score_rows(self.scoring, actual, forecasts, train, last)
        return scores, reasons

    def _backtest(self, model: ArrayModel | None, batch: Batch) -> tuple[Ints, Ints, Floats]:
        """Return the origin and the target of each forecast, and the forecasts, a row a series."""
        if model is None:
            targets = np.arange(1, batch.n_times)
            _require_history(ArrayModel(), batch.n_times, len(targets))
            return targets, targets, batch.y[:, :-1]
        if self.cv is not None:
            return self._cross_validate(model, batch)
        origins = self.origins(batch.n_times)
        span = self.span(batch.n_times)
        _require_history(model, batch.n_times - span, len(origins))
        steps = np.unique(np.minimum(self.steps, max(span // _MIN_REPEATS, 1)))
        forecasts = model.backtest(batch, origins, int(steps[-1]), _FITS)
        k, j = np.nonzero(origins[:, None] + steps <= batch.n_times)
        return origins[k], origins[k] + steps[j] - 1, forecasts[:, k, steps[j] - 1]

    def _cross_validate(self, model: ArrayModel, batch: Batch) -> tuple[Ints, Ints, Floats]:
        origins, targets, forecasts = [], [], []
        for train, test in self.cv.split(
            batch.grid.labels(batch.start, batch.start + batch.n_times)
        ):
            _require_history(model, len(train), len(test))
            origin = int(train[-1]) + 1
            if origin - train[0] != len(train) or test.min() < origin:
                raise ValueError("cv must test on times after an unbroken training window.")
            history, horizon = batch.window(int(train[0]), origin), int(test.max()) + 1 - origin
            forecast = model.predict(model.fit(history, horizon), history, horizon)
            origins.append(np.full(len(test), origin))
            targets.append(test)
            forecasts.append(forecast[:, test - origin])
        _require_history(model, model.needs.min_history, len(targets))
        return np.concatenate(origins), np.concatenate(targets), np.hstack(forecasts)

    def own_share(self, lengths: Ints) -> Floats:
        """Return how much each series' own backtest counts against the panel's."""
        evidence = lengths / 3 / self.steps[-1]
        return evidence / (evidence + _POOLING_HORIZONS)


def _require_history(model: ArrayModel, n_train: int, n_tests: int) -> None:
    if n_train < model.needs.min_history or not n_tests:
        raise ValueError("The series is too short to backtest this candidate.")


def regrets(losses: Floats, yardstick: Floats) -> Floats:
    """Make losses of shape (series, candidates) comparable between series.

    A regret is the excess over the series' best loss, as a share of its median loss plus the
    yardstick. Without the yardstick, series that happen to be quiet in the backtest would decide
    for a panel; a logarithm keeps wild ones from doing so. It is NaN where there is no loss.
    """
    table = pd.DataFrame(np.where(np.isfinite(losses), losses, np.nan))
    excess = table.sub(table.min(axis=1), axis=0)
    typical = table.abs().median(axis=1) + np.nan_to_num(np.abs(yardstick), posinf=0.0)
    typical = typical.where(typical > 0, excess.max(axis=1))
    return np.log1p(excess.div(typical.where(typical > 0, 1.0), axis=0).to_numpy())


def log_ratios(losses: Floats) -> Floats:
    """Return the logarithm of each loss over the series' best, capped; 0 if losses are negative."""
    best = pd.DataFrame(losses).min(axis=1).to_numpy()[:, None]
    with np.errstate(all="ignore"):
        ratios = np.where((best < 0) | (losses == best), 1.0, losses / best)
    return np.log(np.minimum(ratios, _MAX_RATIO**3))


def choose(merit: Floats, n_leaders: int, gaps: Floats | None = None) -> Ints:
    """Return each row's candidates with the least `merit`; -1 fills up where there are too few.

    Given the `log_ratios` as `gaps`, those far behind the first are left out.
    """
    order = np.argsort(np.round(merit, 12), axis=1, kind="stable")[:, :n_leaders]
    is_in = np.isfinite(np.take_along_axis(merit, order, axis=1))
    if gaps is not None:
        gaps = np.take_along_axis(gaps, order, axis=1)
        is_in &= ~(gaps - gaps[:, :1] > np.log(_MAX_RATIO))
    return np.where(is_in, order, -1)


@dataclass(frozen=True)
class _Share(FormerTuple):
    """One model's part in an average: its rows, its weight in each, and its state."""

    model: int
    rows: Ints
    weights: Floats
    state: Any


@dataclass(frozen=True, eq=False)
class Leaders(ArrayModel):
    """The mean of each instance's chosen models, kept above the series' floor.

    The last row of `choices` is for new instances.
    """

    models: tuple[ArrayModel, ...]
    choices: Ints

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Leaders):
            return NotImplemented
        return self.models == other.models and np.array_equal(self.choices, other.choices)

    @cached_property
    def needs(self) -> Needs:
        each = [model.needs for model in self.models]
        most = reduce(or_, each)
        least = min(needs.min_history for needs in each)
        return replace(most, min_history=least, warmup=min(most.warmup, 2 * most.min_history))

    def _weights(self, batch: Batch) -> Floats:
        """Return weights of shape (rows, models), leaving out models that need more history."""
        choices = self.choices[np.minimum(batch.instances, len(self.choices) - 1)]
        weights = (choices[:, :, None] == np.arange(len(self.models))).any(axis=1).astype(float)
        weights *= [model.needs.min_history <= batch.n_times for model in self.models]
        return weights / np.maximum(weights.sum(axis=1, keepdims=True), 1.0)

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

    def _mean(self, method: str, state: list[_Share], batch: Batch, *args: Any) -> Floats:
        """Average what a method returns; a row with no model gets NaN."""
        total, is_served = None, np.zeros(len(batch.y), dtype=bool)
        for share in state:
            rows, weights = share.rows, share.weights
            part = getattr(self.models[share.model], method)(share.state, batch.take(rows), *args)
            total = np.zeros((len(batch.y), *part.shape[1:])) if total is None else total
            total[rows] += weights[:, None, None] * part
            is_served[rows] = True
        if total is None:
            raise ValueError("The series is too short for the forecasters chosen.")
        total[~is_served] = np.nan
        return total

    def forecast(self, state: list[_Share], batch: Batch, origins: Ints, horizon: int) -> Floats:
        mean = self._mean("forecast", state, batch, origins, horizon)
        return np.maximum(mean, batch.floors(origins))

    def components(self, state: list[_Share], batch: Batch, horizon: int) -> Floats:
        base, correction = np.moveaxis(self._mean("components", state, batch, horizon), -1, 0)
        floor = batch.floors(np.array([batch.n_times]))[:, 0]
        total, base = np.maximum(base + correction, floor), np.maximum(base, floor)
        return np.stack([base, total - base], axis=-1)
