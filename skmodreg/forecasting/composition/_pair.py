"""The superposition of two models, by the parallel and by the accumulation method."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._core import FormerTuple
from ..._typing import Floats, Ints
from ..engine import ArrayModel, Batch, FreeParameters, Needs, with_enough_history


@dataclass(frozen=True)
class _Memo(FormerTuple):
    """Forecasts of the base that were costly to make, with the history that they were made from."""

    history: Batch
    table: Floats


@dataclass(frozen=True)
class PairState(FormerTuple):
    """The fitted parts of a pair.

    The base forecasts from origin `first` with the parameters `early`, which have seen nothing
    after it, and from origin `n_fitted` with `final`. `correctors` has the state of the residual
    model for each step; None stands for a step with too few errors.
    """

    first: int
    n_fitted: int
    early: Any
    final: Any
    correctors: tuple[tuple[Any] | None, ...] = ()
    memo: _Memo | None = None


@dataclass(frozen=True)
class Pair(ArrayModel):
    """A base model plus a model of its out-of-sample errors."""

    base: ArrayModel
    residual: ArrayModel
    accumulate: bool = False
    n_residuals: int | None = None
    to_target: bool = False

    @cached_property
    def needs(self) -> Needs:
        base, residual = self.base.needs, self.residual.needs
        return replace(
            base | residual,
            min_history=base.min_history + (self.n_residuals or residual.min_history),
            warmup=base.warmup + (self.n_residuals or residual.warmup),
            may_diverge=True,
        )

    def fit(self, batch: Batch, horizon: int) -> PairState:
        n, first = batch.n_times, self._first_origin(batch.n_times)
        may_wait = self.base.needs.per_series and self.n_residuals is None
        depth = horizon if self.accumulate else 1
        final = self.base.fit(batch, depth)
        first, early = with_enough_history(
            lambda origin: (origin, self.base.fit(batch.window(0, origin), depth)),
            first,
            n - self.residual.needs.min_history if may_wait else first,
        )
        state = PairState(first, n, early, final)
        table = self._table(state, batch, depth)
        correctors = tuple(
            self._fit_corrector(self._errors(state, batch, table, step), step, horizon)
            for step in range(1, depth + 1)
        )
        memo = _Memo(batch, table) if self.base.needs.refits else None
        return replace(state, correctors=correctors, memo=memo)

    def extend(self, state: PairState, batch: Batch) -> PairState:
        state = replace(state, final=self.base.extend(state.final, batch))
        if state.memo is None:
            return state
        table = self._table(state, batch, state.memo.table.shape[2])
        return replace(state, memo=_Memo(batch, table))

    def forecast(self, state: PairState, batch: Batch, origins: Ints, horizon: int) -> Floats:
        base, corrections = self._parts(state, batch, origins, horizon)
        return base + corrections

    def components(self, state: PairState, batch: Batch, horizon: int) -> Floats:
        parts = self._parts(state, batch, np.array([batch.n_times]), horizon)
        return np.stack(parts, axis=-1)[:, 0]

    def one_step(self, state: PairState, batch: Batch) -> Floats:
        """Correct the base's out-of-sample forecasts; before those, leave its own as they are."""
        base = self.base.one_step(state.final, batch).sum(axis=2)
        errors = self._errors(state, batch, self._table(state, batch, 1), 1)
        base[:, state.first :] = batch.y[:, state.first :] - errors.y
        corrections = np.zeros_like(base)
        if corrector := state.correctors[0]:
            corrections[:, state.first :] = self.residual.one_step(corrector[0], errors).sum(axis=2)
        return np.stack([base, np.nan_to_num(corrections)], axis=-1)

    def first_origin(self, state: PairState) -> int:
        """Return the first origin at which the base and every fitted corrector can forecast."""
        n_errors = [
            self.residual.first_origin(own[0]) + step
            for step, own in enumerate(state.correctors)
            if own
        ]
        return max(state.first + max(n_errors, default=0), self.base.first_origin(state.final))

    def member_parameters(self, state: PairState, batch: Batch) -> dict[int, FreeParameters]:
        """Return those of the base, under 0, and those of each step's corrector, under its step."""
        if self.needs.refits:  # Each trial of a search would repeat all the fits.
            return {}
        free = {0: self.base.free_parameters(state.final, batch)} | {
            step: self.residual.free_parameters(own[0], batch)
            for step, own in enumerate(state.correctors, start=1)
            if own
        }
        return {member: each for member, each in free.items() if each is not None}

    def past_errors(self, batch: Batch, horizon: int) -> Floats:
        if self.n_residuals is not None and 4 * self.needs.min_history > 3 * batch.n_times:
            # A backtest has no room for that many errors, so it uses as many as there are.
            return replace(self, n_residuals=None).past_errors(batch, horizon)
        return super().past_errors(batch, horizon)

    def residuals(self, state: PairState, batch: Batch) -> Floats:
        """Return the latest one-step errors of the base."""
        errors = self._errors(state, batch, self._table(state, batch, 1), 1)
        return self._latest(errors, errors.n_times).y

    def _first_origin(self, n: int) -> int:
        """Share `n` observations between starting the base and collecting its errors."""
        if self.n_residuals is not None:
            return n - self.n_residuals
        base, residual = self.base.needs, self.residual.needs
        wanted = max(base.warmup, n // 2) if base.estimates else base.warmup
        wanted = min(wanted, max(n - residual.warmup, n // 3))
        return min(max(wanted, base.min_history), n - residual.min_history)

    def _lowest_origin(self, state: PairState, step: int) -> int:
        """Return the origin of the first error at this step, which lies back further each step."""
        if self.n_residuals is None:
            return state.first
        return max(state.first - step + 1, self.base.needs.min_history)

    def _table(self, state: PairState, batch: Batch, depth: int) -> Floats:
        """Return the base's forecasts from every origin whose errors count, up to the last."""
        n, done = batch.n_times, self._lowest_origin(state, depth)
        parts = [self._recall(state, batch, depth)]
        done += parts[0].shape[1]
        if done < state.first:
            origins = np.arange(done, state.first)
            parts.append(self.base.backtest(batch, origins, depth, n_fits=len(origins)))
        for fitted, start, stop in (
            (state.early, state.first, min(state.n_fitted, n)),
            (state.final, state.n_fitted, n),
        ):
            origins = np.arange(max(start, done), stop)
            if len(origins):
                parts.append(self.base.forecast(fitted, batch, origins, depth))
        return np.concatenate(parts, axis=1)

    def _recall(self, state: PairState, batch: Batch, depth: int) -> Floats:
        """Return the start of the table, as far as the memo was made from the same history."""
        memo = state.memo
        if memo is None or memo.table.shape[2] < depth:
            return np.empty((len(batch.y), 0, depth))
        n_same = batch.n_shared(memo.history)
        if batch.X is not None and self.base.needs.exogenous and n_same < batch.n_times:
            # A forecast reads X up to its target, where it may have been unknown or different.
            n_same -= memo.table.shape[2] - 1
        offset = self._lowest_origin(state, memo.table.shape[2])
        start = self._lowest_origin(state, depth)
        return memo.table[:, start - offset : max(n_same, start) - offset, :depth]

    def _errors(self, state: PairState, batch: Batch, table: Floats, step: int) -> Batch:
        """Return the base's errors at one step, each at the time of its target."""
        lowest = self._lowest_origin(state, step)
        actual = batch.y[:, lowest + step - 1 :]
        skip = lowest - self._lowest_origin(state, table.shape[2])
        errors = actual - table[:, skip : skip + actual.shape[1], step - 1]
        return batch.with_values(errors, lowest + step - 1)

    def _latest(self, errors: Batch, count: int) -> Batch:
        """Return the errors that the residual model reads when `count` of them are known."""
        return errors.window(max(count - (self.n_residuals or count), 0), count)

    def _corrector_horizon(self, step: int, horizon: int) -> int:
        """Return how far the residual model forecasts the errors of a step."""
        if not self.accumulate:
            return horizon
        return step if self.to_target else 1

    def _fit_corrector(self, errors: Batch, step: int, horizon: int) -> tuple[Any] | None:
        if errors.n_times < self.residual.needs.min_history:
            return None
        try:
            return (self.residual.fit(errors, self._corrector_horizon(step, horizon)),)
        except (ValueError, IndexError) as error:
            # Each step has an error fewer, and another package's forecaster may run short.
            if step == 1 or not self.residual.needs.per_series:
                raise
            warnings.warn(
                f"Step {step} gets no correction: the residual forecaster could not be fitted to "
                f"its {errors.n_times} errors. {error}",
                stacklevel=2,
            )
            return None

    def _correct(self, fitted: Any, errors: Batch, counts: Ints, horizon: int) -> Floats:
        """Forecast the errors when each of `counts` of them are known."""
        if self.n_residuals is None:
            return self.residual.forecast(fitted, errors, counts, horizon)
        windows = (self._latest(errors, int(count)) for count in counts)
        return np.stack([self.residual.predict(fitted, each, horizon) for each in windows], axis=1)

    def _parts(
        self, state: PairState, batch: Batch, origins: Ints, horizon: int
    ) -> tuple[Floats, Floats]:
        """Return the base and the corrections, each of shape (rows, origins, steps)."""
        batch = batch.window(0, origins[-1])
        depth = horizon if self.accumulate else 1
        table = self._table(state, batch, depth)
        corrections = np.zeros((len(batch.y), len(origins), horizon))
        for step in range(1, depth + 1):
            errors = self._errors(state, batch, table, step)
            offset = errors.start - batch.start
            if step <= len(state.correctors):
                corrector = state.correctors[step - 1]
            else:
                known = errors.window(0, max(state.n_fitted - offset, 0))
                corrector = self._fit_corrector(known, step, horizon)
            if corrector is None:
                continue
            ahead = self._correct(
                corrector[0], errors, origins - offset, self._corrector_horizon(step, horizon)
            )
            if self.accumulate:
                corrections[:, :, step - 1] = ahead[:, :, -1]
            else:
                corrections = ahead
        if self.accumulate:
            return self.base.forecast(state.final, batch, origins, horizon), corrections
        return self.base.feed_back(state.final, batch, origins, corrections), corrections
