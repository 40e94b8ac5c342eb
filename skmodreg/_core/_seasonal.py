"""Regressors that fit a season as further covariates."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._stats import rough_net
from .._typing import Floats
from ._advice import note_correlation, note_least_squares, note_season
from ._base import BaseTrendRegressor
from ._messages import Message
from ._training import TrainingData
from .time import Season, TimeAxis, find_season, season_rules

#: A model keeps a series of up to this many times, to look for its season when asked for notes.
_MAX_KEPT_TIMES = 50_000
#: A pickle holds the notes in place of a series of more times than this.
_MAX_PICKLED_TIMES = 2000
_FEWEST_TIMES = 8


class ComponentsMixin(ABC):
    """A regressor that can tell its season from the rest of its fit."""

    @abstractmethod
    def components(self, X: ArrayLike) -> pd.DataFrame:
        """Split the fit into ``trend``, ``season`` and ``covariates``."""

    def predict_without_season(self, X: ArrayLike) -> Floats:
        """Evaluate the fitted model without its season.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The columns given to `fit`, at any times.

        Returns
        -------
        y : ndarray of shape (n_samples,)
            The trend with the effect of the covariates, in the units of y.
        """
        parts = self.components(X)
        return self._from_components((parts["trend"] + parts["covariates"]).to_numpy())

    def _from_components(self, values: Floats) -> Floats:
        """Take a sum of components to the units of y."""
        return values


class SeasonalRegressor(ComponentsMixin, BaseTrendRegressor):
    """A regressor with the parameter `periods`.

    The season's sines and cosines follow the user's covariates in `TrainingData`, so solvers,
    proofs and resampling need not know of them. Without a season, its notes tell of one.
    """

    # The defaults also serve models that were stored without these attributes.
    periods: Any = None
    _suspect: "_Series | None" = None
    _residual_notes: Sequence[str] = ()
    _notes: list[str]

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        if self._suspect and len(self._suspect.t) > _MAX_PICKLED_TIMES:
            state.update(_suspect=None, _residual_notes=self._suspect.notes or self._residual_notes)
        return state

    @property
    def periods_(self) -> Floats:
        """The lengths of the seasons, shortest first."""
        return self._scaling.season.periods.copy()

    @property
    def notes_(self) -> list[str]:
        """The cautions with which `summary` ends, a sentence or two each."""
        others, season = super().notes_, self._suspect.notes if self._suspect else []
        return [*(season or self._residual_notes), *others]

    def components(self, X: ArrayLike) -> pd.DataFrame:
        """Split the fit into its parts.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The columns given to `fit`, at any times.

        Returns
        -------
        components : DataFrame
            ``trend``, which has the covariates at 0, ``season`` and ``covariates``. Their sum is
            `predict`.
        """
        (t, covariates), scaling = self._transform(X), self._scaling
        zeros = scaling.scale_covariates(np.zeros_like(covariates))
        trend, adjusted, whole = (
            scaling.y_scale * self._predict_scaled(t, columns)
            for columns in (zeros, scaling.without_season(covariates), covariates)
        )
        parts = {
            "trend": scaling.y_center + trend,
            "season": whole - adjusted,
            "covariates": adjusted - trend,
        }
        return pd.DataFrame(parts, index=X.index if isinstance(X, pd.DataFrame) else None)

    def _read(self, X: Any, y: Any, sample_weight: Any) -> TrainingData:
        data = super()._read(X, y, sample_weight)
        if self.periods is None:
            return data
        season = _Series.of(data).season(self.periods)
        return replace(
            data,
            covariates=np.hstack([data.covariates, season.columns(data.t)]),
            scaling=data.scaling.with_season(season),
        )

    def _start_notes(
        self, data: TrainingData, residuals: Floats, may_be_spurious: bool = False
    ) -> None:
        """Note what the model lacks for these data: a season, correlation, or a loss for counts.

        Looking for a season takes longer than a short fit, so that waits until notes are read.
        """
        self._notes, self._suspect = [*note_least_squares(data)], None
        self._residual_notes = note_correlation(residuals, data) if may_be_spurious else []
        if self.periods is not None or not _may_repeat(data, residuals):
            return
        series = _Series.of(data)
        if data.n_times <= _MAX_KEPT_TIMES:
            self._suspect = series
        else:
            self._residual_notes = series.notes or self._residual_notes

    def _describe_seasons(self) -> list[str]:
        """Name the seasons, in a line or none."""
        if self.periods is None:
            return []
        lengths = " and ".join(map(self._scaling.axis.length, self.periods_))
        return [f"Season: {lengths or 'none found'}"]


@dataclass(frozen=True)
class _Series:
    """A series with one value a time, roughly freed of its covariates."""

    t: Floats
    y: Floats
    w: Floats
    axis: TimeAxis

    @classmethod
    def of(cls, data: TrainingData) -> "_Series":
        net = rough_net(data.t, data.y, data.covariates[:, data.independent_covariates()])
        return cls(data.distinct_t, data.groups.means(net), data.groups.totals, data.scaling.axis)

    @cached_property
    def notes(self) -> list[Message]:
        return note_season(self.season("auto"), self.axis)

    def season(self, periods: Any) -> Season:
        return find_season(self.t, self.y, self.w, self.axis, periods)


def _may_repeat(data: TrainingData, residuals: Floats) -> bool:
    if data.n_times < _FEWEST_TIMES or residuals @ residuals <= data.loss_floor():
        return False
    return season_rules.may_repeat(data.distinct_t, data.groups.means(residuals))
