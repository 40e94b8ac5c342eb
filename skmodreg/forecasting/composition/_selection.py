"""Backtests of candidates, and the choice among them."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import gcd, prod
from typing import Any

import numpy as np

from ..._stats import EXACT
from ..._typing import Floats, Ints
from ..engine import ArrayModel, Batch
from ..metrics import score_rows

_MAX_ORIGINS = 100
_MAX_ORIGINS_IF_REFITTED = 10
_MIN_SPAN = 30
# A step is tried only if the span holds this many forecasts of it that do not overlap.
_MIN_REPEATS = 8
_FITS = 2
# Averaging two independent errors pays only if their variances are within this ratio.
MAX_RATIO = 3.0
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

        None stands for the naive forecast, the last value, which is scored over the whole history.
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
            if batch.is_filled is not None:
                # Skip the targets that were interpolated in every row, unless that leaves none.
                is_seen = ~batch.is_filled[:, targets].all(axis=0)
                is_seen |= not is_seen.any()
                origins, targets = origins[is_seen], targets[is_seen]
                forecasts = forecasts[:, is_seen]
            actual, last = batch.y[:, targets], batch.y[:, origins - 1]
            # Errors of rounding count as 0, or they would decide among candidates that are exact.
            is_exact = np.abs(forecasts - actual) <= EXACT * np.abs(batch.y).max(axis=1)[:, None]
            forecasts = np.where(is_exact, actual, forecasts)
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
        for train, test in self.cv.split(batch.times(0, batch.n_times)):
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


def regrets(losses: Floats, naive: Floats) -> Floats:
    """Make losses of shape (series, candidates) comparable between series.

    A regret is the excess over the series' best loss, as a share of its median loss plus the loss
    of the `naive` forecast. Without the latter, series that happen to be quiet in the backtest
    would decide for a panel; a logarithm keeps wild ones from doing so. A NaN loss stays NaN.
    """
    losses = np.where(np.isfinite(losses), losses, np.nan)
    excess = losses - np.fmin.reduce(losses, axis=1, keepdims=True)
    typical = row_medians(np.abs(losses)) + np.nan_to_num(np.abs(naive), posinf=0.0)
    typical = np.where(typical > 0, typical, np.fmax.reduce(excess, axis=1))
    return np.log1p(excess / np.where(typical > 0, typical, 1.0)[:, None])


def row_medians(values: Floats) -> Floats:
    """Return the medians without the NaN, which sort last; NaN for a row of them."""
    counts = np.count_nonzero(~np.isnan(values), axis=1, keepdims=True)
    middle = np.hstack([(counts - 1) // 2, counts // 2])
    return np.take_along_axis(np.sort(values, axis=1), middle, axis=1).mean(axis=1)


def column_means(values: Floats) -> Floats:
    """Return the means without the NaN; NaN, and no warning, for a column of them."""
    with np.errstate(invalid="ignore"):
        return np.nansum(values, axis=0) / np.count_nonzero(~np.isnan(values), axis=0)


def log_ratios(losses: Floats) -> Floats:
    """Return the logarithm of each loss over the series' best, capped; 0 if losses are negative."""
    best = np.fmin.reduce(losses, axis=1, keepdims=True)
    with np.errstate(all="ignore"):
        ratios = np.where((best < 0) | (losses == best), 1.0, losses / best)
    return np.log(np.minimum(ratios, MAX_RATIO**3))


def choose(merit: Floats, n_leaders: int, gaps: Floats | None = None) -> Ints:
    """Return each row's candidates with the least `merit`; -1 fills up where there are too few.

    Given the `log_ratios` as `gaps`, those far behind the first are left out.
    """
    order = np.argsort(np.round(merit, 12), axis=1, kind="stable")[:, :n_leaders]
    is_in = np.isfinite(np.take_along_axis(merit, order, axis=1))
    if gaps is not None:
        gaps = np.take_along_axis(gaps, order, axis=1)
        is_in &= ~(gaps - gaps[:, :1] > np.log(MAX_RATIO))
    return np.where(is_in, order, -1)
