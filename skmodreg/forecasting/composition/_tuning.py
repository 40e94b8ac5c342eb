"""The parameters of both members of a pair, fitted together by the score of the whole pair."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.stats import qmc

from ..._typing import Floats
from ..engine import Batch
from ..metrics import as_loss, score_rows
from ._pair import Pair, PairState

_MAX_ORIGINS = 200
_STARTS, _ROUNDS = 64, 12


@dataclass(frozen=True)
class TunedPair(Pair):
    """A pair that moves its members' own estimates to where `scoring` is best.

    The score is that of the pair's forecasts from each origin of the data, up to the horizon. It
    need not be smooth, so the search is a compass search: one parameter at a time, for all series
    at once, with steps that grow on success and shrink on failure. Either member can do much of
    the other's work, so there are several optima: bounded parameters are first tried together at
    evenly spread points.
    """

    scoring: Any = None

    def fit(self, batch: Batch, horizon: int) -> PairState:
        state = super().fit(batch, horizon)
        free = self.member_parameters(state, batch)
        if not free or batch.n_times - self._first_scored(state) < 2:
            return state
        values = {member: each.values.copy() for member, each in free.items()}
        steps = {member: each.steps.copy() for member, each in free.items()}
        least = self._loss(self._with_values(state, values), batch, horizon)
        moves = [(member, j) for member, each in free.items() for j in range(len(each.names))]

        def offer(changes: dict[tuple[int, int], Any]) -> np.ndarray:
            """Keep new values of some parameters where they lower the loss, and say where."""
            trial = {member: each.copy() for member, each in values.items()}
            for (member, j), value in changes.items():
                trial[member][:, j] = np.clip(value, *free[member].bounds)
            loss = self._loss(self._with_values(state, trial), batch, horizon)
            is_better = loss < least - 1e-9 * np.abs(loss)
            least[is_better] = loss[is_better]
            for member, each in trial.items():
                values[member][is_better] = each[is_better]
            return is_better

        if bounded := [move for move in moves if np.isfinite(free[move[0]].bounds).all()]:
            low, high = np.array([free[member].bounds for member, _ in bounded]).T
            for point in qmc.Sobol(len(bounded), scramble=False).random(_STARTS):
                offer(dict(zip(bounded, low + point * (high - low), strict=True)))
        for member, j in moves * _ROUNDS:
            start, step = values[member][:, j].copy(), steps[member][:, j]
            has_moved = offer({(member, j): start + step}) | offer({(member, j): start - step})
            step *= np.where(has_moved, 1.3, 0.5)
        return self._with_values(state, values)

    def _with_values(self, state: PairState, values: dict[int, Floats]) -> PairState:
        if 0 in values:
            final = self.base.with_parameters(state.final, values[0])
            state = replace(state, early=final, final=final)
        correctors = tuple(
            (self.residual.with_parameters(own[0], values[step]),)
            if own and step in values
            else own
            for step, own in enumerate(state.correctors, start=1)
        )
        return replace(state, correctors=correctors)

    def _first_scored(self, state: PairState) -> int:
        return max(self.first_origin(state), state.n_fitted - _MAX_ORIGINS)

    def _loss(self, state: PairState, batch: Batch, horizon: int) -> Floats:
        origins = np.arange(self._first_scored(state), batch.n_times)
        k, step = np.nonzero(origins[:, None] + np.arange(horizon) < batch.n_times)
        actual, last = batch.y[:, origins[k] + step], batch.y[:, origins[k] - 1]
        with np.errstate(all="ignore"):
            forecasts = self.forecast(state, batch, origins, horizon)[:, k, step]
            scores = score_rows(self.scoring, actual, forecasts, batch.y[:, : origins[0]], last)
        return np.nan_to_num(as_loss(self.scoring, scores), nan=np.finfo(float).max)
