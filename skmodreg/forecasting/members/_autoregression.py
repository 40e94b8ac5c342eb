"""Autoregression on chosen lags."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._core import check_count, check_option
from ..._stats import EXACT
from ..._typing import Floats, Ints
from ...solvers.recursions import autoregress
from ..engine import (
    ArrayForecaster,
    Batch,
    FreeParameters,
    Needs,
    Recursion,
    dense,
    runs_away,
    trial_horizon,
)
from ._ridge import HUBER

_REWEIGHTINGS = 4
_RIDGE = 1e-11


@dataclass(frozen=True)
class Autoregression(Recursion):
    """The state has a row a series: the coefficients of the lags, those of X, the intercept."""

    lags: tuple[int, ...]
    fit_intercept: bool
    robust: bool

    @property
    def needs(self) -> Needs:
        longest, count = max(self.lags, default=0), len(self.lags) + 1
        return Needs(
            longest + count, longest + 10 * count, estimates=True, exogenous=True, may_diverge=True
        )

    def fit(self, batch: Batch, horizon: int) -> Floats:
        n, longest = batch.n_times, max(self.lags, default=0)
        features = batch.exog(n)[:, longest:].transpose(2, 0, 1)
        lagged = [batch.y[:, longest - lag : n - lag] for lag in self.lags]
        table = np.stack([*lagged, *features, batch.y[:, longest:]], axis=1)
        coef = self._least_squares(table, np.ones((len(table), 1, n - longest)))
        for _ in range(_REWEIGHTINGS * self.robust):
            sizes = np.abs(table[:, -1:] - coef[:, None, :-1] @ table[:, :-1] - coef[:, None, -1:])
            middle = sizes.shape[2] // 2
            limit = HUBER * np.partition(sizes, middle, axis=2)[:, :, middle, None]
            is_outlier = (sizes > limit) & (limit > 0)
            weights = np.divide(limit, sizes, out=np.ones_like(sizes), where=is_outlier)
            coef = self._least_squares(table, weights)
        return self._stabilised(coef, batch, table)

    def _stabilised(self, coef: Floats, batch: Batch, table: Floats) -> Floats:
        """Move the lags' coefficients towards a stable model where their forecasts run away.

        That model has only the nearest lag, with its correlation as the coefficient.
        """
        n_lags = len(self.lags)
        rows = np.flatnonzero(np.abs(coef[:, :n_lags]).sum(axis=1) > 1)
        for share in (0.25, 0.33, 0.5, 1.0):
            if len(rows):
                rows = rows[self._runs_away(coef[rows], batch.y[rows], table[rows])]
            if not len(rows):
                break
            means = table[rows].mean(axis=2)
            nearest, target = (
                table[rows, j] - means[:, j, None] * self.fit_intercept for j in (0, -1)
            )
            norms = np.linalg.norm(nearest, axis=1) * np.linalg.norm(target, axis=1)
            coef[rows, :n_lags] *= 1 - share
            coef[rows, 0] += share * np.vecdot(nearest, target) / np.maximum(norms, 1e-300)
            if self.fit_intercept:
                coef[rows, -1] = means[:, -1] - np.vecdot(coef[rows, :-1], means[:, :-1])
        return coef

    def _runs_away(self, coef: Floats, y: Floats, table: Floats) -> np.ndarray:
        """Try the recursion from the end of the data, with X held at its last values."""
        n, n_lags = y.shape[1], len(self.lags)
        out = np.zeros((len(y), 1, trial_horizon(n)))
        constant = coef[:, -1] + np.vecdot(coef[:, n_lags:-1], table[:, n_lags:-1, -1])
        offset = np.repeat(constant[:, None], n + out.shape[2], axis=1)
        lags = np.array(self.lags, dtype=np.int64)
        autoregress(dense(y), lags, dense(coef[:, :n_lags]), offset, np.array([n]), out)
        return runs_away(y, out[:, 0])

    def free_parameters(self, state: Floats, batch: Batch) -> FreeParameters:
        features = [] if batch.features is None else list(batch.features)
        names = [*(f"lag_{lag}" for lag in self.lags), *features, "intercept"]
        steps = 0.2 * np.abs(state)
        steps[:, : len(self.lags)], steps[:, -1] = 0.1, 0.2 * np.diff(batch.y).std(axis=1)
        count = len(names) if self.fit_intercept else len(names) - 1
        return FreeParameters(names[:count], state[:, :count], steps[:, :count])

    def with_parameters(self, state: Floats, values: Floats) -> Floats:
        return np.hstack([values, state[:, values.shape[1] :]])

    def _least_squares(self, table: Floats, weights: Floats) -> Floats:
        """Regress the last column of (series, columns, times) on the others."""
        means = np.zeros((*table.shape[:2], 1))
        if self.fit_intercept:
            # Shifting first makes a constant column exactly zero, not rounding noise.
            first = table[:, :, :1]
            means = first + (table - first) @ weights.mT / weights.sum(axis=2, keepdims=True)
            table = table - means
        products = (table * weights) @ table.mT
        norms = np.sqrt(np.diagonal(products, axis1=1, axis2=2))[:, :-1, None]
        # A column that varies only in its last digits gets the coefficient 0.
        norms = np.where(norms > EXACT * np.abs(means[:, :-1]), norms, np.inf)
        gram = products[:, :-1, :-1] / norms / norms.mT + _RIDGE * np.eye(norms.shape[1])
        slopes = np.linalg.solve(gram, products[:, :-1, -1:] / norms) / norms
        intercept = means[:, -1:] - slopes.mT @ means[:, :-1]
        return np.concatenate([slopes, intercept], axis=1)[:, :, 0]

    def run(self, state: Floats, batch: Batch, origins: Ints, feedback: bool, out: Floats) -> None:
        n_lags, n_times = len(self.lags), origins[-1] + out.shape[2]
        offset = np.repeat(state[:, -1:], n_times, axis=1)
        if batch.X is not None:
            offset += (batch.exog(n_times) @ state[:, n_lags:-1, None])[:, :, 0]
        lags = np.array(self.lags, dtype=np.int64)
        autoregress(dense(batch.y), lags, dense(state[:, :n_lags]), offset, origins, out)


class AutoregressiveForecaster(ArrayForecaster):
    """Regress a series on some of its own lags, and on exogenous columns.

    Unlike sktime's ``AutoREG``, it fits all series of a panel at once, and can resist spikes.
    Coefficients whose forecasts would run away from the data are shrunk until they do not.

    Parameters
    ----------
    lags : int or sequence of int, default=1
        A number means all lags up to it; 0 leaves a regression on `X`.
    fit_intercept : bool, default=True
        Whether to fit a constant.
    loss : {"squared_error", "huber"}, default="squared_error"
        "huber" reweights the least-squares fit four times, to give large residuals less say.

    Attributes
    ----------
    params_ : DataFrame
        The coefficients, a row a series.
    failures_ : Series
        The series of a panel that could not be fitted, and why.

    Examples
    --------
    >>> import pandas as pd
    >>> from skmodreg.forecasting import AutoregressiveForecaster
    >>> y = pd.Series([64.0, 32.0, 16.0, 8.0, 4.0])
    >>> AutoregressiveForecaster(lags=1).fit(y).predict([1, 2]).round(6).tolist()
    [2.0, 1.0]
    """

    _tags = {"capability:exogenous": True}

    def __init__(
        self,
        lags: int | Sequence[int] = 1,
        fit_intercept: bool = True,
        loss: str = "squared_error",
    ) -> None:
        self.lags = lags
        self.fit_intercept = fit_intercept
        self.loss = loss
        super().__init__()

    def _build_model(self) -> Autoregression:
        check_option("loss", self.loss, ["squared_error", "huber"])
        lags: Any = self.lags
        if np.ndim(lags) == 0:
            check_count("lags", lags, 0)
            lags = range(1, lags + 1)
        for lag in lags:
            check_count("lags", lag, 1)
        distinct = tuple(sorted({int(lag) for lag in lags}))
        return Autoregression(distinct, bool(self.fit_intercept), self.loss == "huber")

    @property
    def params_(self) -> pd.DataFrame:
        """The coefficients, a row a series."""
        self.check_is_fitted()
        features = [] if self._panel.features is None else list(self._panel.features)
        lags = [f"lag_{lag}" for lag in self._build_model().lags]
        return self._state_table([*lags, *features, "intercept"], lambda coef, _: coef)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return parameters for sktime's checks."""
        return [{}, {"lags": (1, 3), "fit_intercept": False, "loss": "huber"}]
