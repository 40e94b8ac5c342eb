"""Exponential smoothing."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._core import check_option
from ..._stats import EXACT
from ..._typing import Floats, Ints
from ...solvers.recursions import Form, holt_winters
from ..engine import (
    ArrayForecaster,
    ArrayModel,
    Batch,
    FreeParameters,
    Needs,
    Recursion,
    check_fraction,
    check_periods,
    dense,
)

_COARSE_GRID = (0.01, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 1.0)
_REFINEMENTS = 0.08 * 0.6 ** np.arange(8)


@dataclass(frozen=True)
class Smoothing(Recursion):
    """`constants` smooth the level, the trend and two seasons; any that is None is estimated."""

    form: Form
    constants: tuple[float | None, ...]

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "gains" in state:  # Its name in release 0.1.0.
            state["constants"] = state.pop("gains")
        vars(self).update(state)

    @cached_property
    def needs(self) -> Needs:
        start = self.form.long + self.form.trend
        estimates = None in self.constants
        return Needs(
            self.form.long,
            start + 10 if estimates else start,
            estimates,
            may_diverge=self.form.trend or self.form.multiplicative,
            season=self.form.long,
        )

    @property
    def _free(self) -> list[int]:
        return [j for j, constant in enumerate(self.constants) if constant is None]

    def fit(self, batch: Batch, horizon: int) -> Floats:
        """Lower the squared one-step errors, one constant at a time, for all series at once."""
        first_guess = [0.1 if constant is None else constant for constant in self.constants]
        constants = np.tile(first_guess, (len(batch.y), 1))
        free = self._free
        if not free:
            return constants
        origins = np.arange(self.form.long, batch.n_times)
        scale = np.abs(batch.y).max(axis=1, keepdims=True)
        batch = batch.with_values(batch.y / np.where(scale > 0, scale, 1.0))

        def loss(trial: Floats) -> Floats:
            errors = batch.y[:, self.form.long :] - self.forecast(trial, batch, origins, 1)[:, :, 0]
            return np.einsum("ij,ij->i", errors, errors)

        def offer(column: int, value: float | Floats) -> None:
            trial = constants.copy()
            trial[:, column] = np.clip(value, 0.001, 1.0)
            losses = loss(trial)
            better = losses < least * (1 - 1e-9) - len(origins) * EXACT**2
            constants[better], least[better] = trial[better], losses[better]

        least = loss(constants)
        for column in free * min(len(free), 2):
            for value in _COARSE_GRID:
                offer(column, value)
        for width in _REFINEMENTS:
            for column in free:
                offer(column, constants[:, column] - width)
                offer(column, constants[:, column] + width)
        return constants

    def free_parameters(self, state: Floats, batch: Batch) -> FreeParameters | None:
        names = ["alpha", "beta", f"gamma_{self.form.short}", f"gamma_{self.form.long}"]
        free = self._free
        values, steps = state[:, free], np.full((len(state), len(free)), 0.2)
        return (
            FreeParameters([names[j] for j in free], values, steps, (0.001, 1.0)) if free else None
        )

    def with_parameters(self, state: Floats, values: Floats) -> Floats:
        constants = state.copy()
        constants[:, self._free] = values
        return constants

    def run(self, state: Floats, batch: Batch, origins: Ints, feedback: bool, out: Floats) -> None:
        holt_winters(dense(batch.y), self.form, dense(state), origins, feedback, out)


class SmoothingForecaster(ArrayForecaster):
    """Exponential smoothing, optionally with a damped trend and up to two seasons.

    Without a trend or a season, ``z[t] = alpha * y[t] + (1 - alpha) * z[t - 1]`` is the forecast
    for all steps. A constant given as "auto" is fitted by least squared one-step error.

    Parameters
    ----------
    alpha : float or "auto", default="auto"
        The smoothing constant of the level, from 0 to 1.
    trend : bool, default=False
        Whether to follow a trend.
    beta : float or "auto", default="auto"
        The smoothing constant of the trend.
    damping : float, default=1.0
        The factor by which the trend shrinks at each step.
    sp : int or pair of int, default=1
        The seasonal periods. The series must cover the longer one.
    gamma : float, "auto" or a pair of these, default="auto"
        The smoothing constant of the seasons, or one for each, the shorter period first.
    seasonal : {"additive", "multiplicative"}, default="additive"
        Multiplicative seasons are for positive series; other values leave their factors unchanged.
    initial : {"first", "mean"}, default="first"
        With "first", the recursion starts from the first value or cycle and no trend. With "mean",
        the k-th update has a constant of at least 1 / k, so that each part starts as a running
        mean; a trend without seasons starts as the least-squares line.
        ``alpha=1, trend=True, beta=0, initial="mean"`` is the random walk with drift.

    Attributes
    ----------
    params_ : DataFrame
        The smoothing constants in use, a row a series.
    failures_ : Series
        The series of a panel that could not be fitted, and why.

    Examples
    --------
    >>> import pandas as pd
    >>> from skmodreg.forecasting import SmoothingForecaster
    >>> SmoothingForecaster(alpha=0.5).fit(pd.Series([8.0, 4.0, 2.0])).predict([1, 2]).tolist()
    [4.0, 4.0]
    """

    def __init__(
        self,
        alpha: float | str = "auto",
        trend: bool = False,
        beta: float | str = "auto",
        damping: float = 1.0,
        sp: int | Sequence[int] = 1,
        gamma: float | str | Sequence[float | str] = "auto",
        seasonal: str = "additive",
        initial: str = "first",
    ) -> None:
        self.alpha = alpha
        self.trend = trend
        self.beta = beta
        self.damping = damping
        self.sp = sp
        self.gamma = gamma
        self.seasonal = seasonal
        self.initial = initial
        super().__init__()

    def _build_model(self) -> ArrayModel:
        check_option("seasonal", self.seasonal, ["additive", "multiplicative"])
        check_option("initial", self.initial, ["first", "mean"])
        if not isinstance(self.trend, bool | np.bool_):
            raise ValueError(f"trend must be True or False, got {self.trend!r}.")
        periods = check_periods(self.sp)
        gammas = np.atleast_1d(np.array(self.gamma, dtype=object))
        if len(gammas) not in (1, len(periods)):
            raise ValueError(f"gamma must be one value or one for each period, got {self.gamma!r}.")
        seasons = [_constant("gamma", gamma) for gamma in np.resize(gammas, len(periods))]
        # The recursion always has two seasons. An absent one has period 1 and is never updated.
        n_absent = 2 - len(periods)
        short, long = [1] * n_absent + list(periods)
        form = Form(
            short,
            long,
            bool(self.trend),
            check_fraction("damping", self.damping),
            self.seasonal == "multiplicative",
            self.initial == "mean",
        )
        beta = _constant("beta", self.beta) if self.trend else 0.0
        return Smoothing(form, (_constant("alpha", self.alpha), beta, *[0.0] * n_absent, *seasons))

    @property
    def params_(self) -> pd.DataFrame:
        """The smoothing constants in use, a row a series."""
        columns = {"alpha": 0} | ({"beta": 1} if self.trend else {})
        periods = check_periods(self.sp)
        columns |= {f"gamma_{period}": j for j, period in enumerate(periods, 4 - len(periods))}
        return self._state_table(
            list(columns), lambda constants, _: constants[:, list(columns.values())]
        )

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return parameters for sktime's checks."""
        return [{}, {"alpha": 0.3, "trend": True, "beta": 0.1, "sp": (2, 4), "gamma": 0.2}]


def _constant(name: str, value: Any) -> float | None:
    return None if value == "auto" else check_fraction(name, value, zero=True)
