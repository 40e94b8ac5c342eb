"""What a monitor takes from the fit to its history, in the user's units."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from .._core import BoundModel, TimeAxis, read_times
from .._stats import DEVIANCES
from .._typing import Floats
from ..regression import StructuralBreakRegression
from ..solvers.sequential import LEAST_VARIANCE, Row, Watch, learn_history, past_spikes

#: On the log scale, a value of 0 or less is replaced by this share of the lowest in the history.
_NEARLY_NOTHING = 1e-3


@dataclass(frozen=True)
class Baseline:
    """Converts new values to the standardised rows of a `Watch`, and its results back.

    Attributes
    ----------
    axis : TimeAxis
    fit : StructuralFit
    loss : str
    lowest : float
        The least value of the history.
    """

    axis: TimeAxis
    fit: Any
    loss: str
    lowest: float

    @classmethod
    def learn(
        cls, regressor: StructuralBreakRegression, X: pd.DataFrame, y: pd.Series, limit: float
    ) -> tuple[Self, Watch]:
        """Return the baseline of a fitted regressor, and a watch at the end of its data."""
        trend: Any = BoundModel.of(regressor, X, y).trend()
        fit, values = trend.fit, y.to_numpy()
        least = trend.problem.least_noise(trend.data, fit.scale)
        if regressor.scale_ == "linear" and not np.ptp(values):  # A constant has no spread.
            least = max(1e-12 * abs(values[0]), 1e-30) / fit.scale.spread
        rho = None if isinstance(regressor.autocorrelation, str) else regressor.autocorrelation
        tracker = learn_history(trend.sample, fit.solution, least, rho, regressor.slope != "flat")
        self = cls(regressor.scaling_.axis, fit, regressor.loss, float(values.min()))
        spikes = past_spikes(self.rows(self.steps(y.index), values), fit.solution, tracker)
        return self, Watch(tracker, spikes, limit)

    @property
    def step(self) -> float:
        """The usual step, as a share of the history."""
        return float(self.fit.solution.noise.step)

    def steps(self, times: pd.Index) -> Floats:
        """Return times as numbers of usual steps since the first."""
        if not len(times):
            return np.empty(0)
        return self.axis.positions(read_times(times, "The index"), "The index") / self.step

    def rows(self, t: Floats, values: Floats) -> list[Row]:
        """Put values on the scale of the fit, each with its columns of seasons and holidays."""
        scale = self.fit.scale
        if self.loss in DEVIANCES:
            if (is_wrong := (values < 0) | (values > DEVIANCES[self.loss].upper)).any():
                raise ValueError(
                    f"The value {values[is_wrong][0]:g} is impossible in a {self.loss} model. "
                    "Correct it, or leave it out."
                )
        elif scale.name == "log":
            values = np.log(np.where(values > 0, values, _NEARLY_NOTHING * self.lowest))
        calendar = self.fit.columns(t * self.step, np.empty((len(t), 0))) if len(t) else []
        scaled = (values - scale.center) / scale.spread
        return list(map(Row, t.tolist(), scaled.tolist(), calendar))

    def size(self, kind: str, size: float) -> float:
        """Return the size of a change as ``changes_`` has it."""
        return size * self.fit.scale.spread / (self.step * self.axis.span if kind == "bend" else 1)

    def expected(self, center: Floats, margin: Floats) -> dict[str, Floats]:
        """Return predictions and their bounds in the units of y."""
        middle = self.fit.scale.to_user(center)
        if (loss := DEVIANCES.get(self.loss)) is None:
            bounds = self.fit.scale.to_user(center + np.outer([-1, 1], margin))
        else:  # The delta method, since the variance is the derivative of the inverse link.
            width = margin * np.maximum(loss.variance(center), LEAST_VARIANCE)
            bounds = np.clip(middle + np.outer([-1, 1], width), 0.0, loss.upper)
        return {"expected": middle, "lower": bounds[0], "upper": bounds[1]}
