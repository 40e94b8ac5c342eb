"""Means, moving averages, kernel smoothing and drift."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core import check_count, check_number, check_option
from ..._typing import Floats, Ints
from ...solvers.recursions import window_average
from ..engine import ArrayForecaster, ArrayModel, Batch, Needs, Recursion, dense


@dataclass(frozen=True)
class Average(Recursion):
    """The mean or median of the same season, in a window or in the whole history."""

    window_length: int | None
    sp: int = 1
    median: bool = False

    @property
    def needs(self) -> Needs:
        return Needs(self.sp, self.window_length or self.sp, season=self.sp)

    def run(self, state: None, batch: Batch, origins: Ints, feedback: bool, out: Floats) -> None:
        if self.window_length is None and not self.median:
            self._run_expanding(batch.y, origins, feedback, out)
            return
        longest = batch.n_times + out.shape[2]
        weights = np.ones(min(self.window_length or longest, longest))
        window_average(dense(batch.y), weights, self.sp, self.median, origins, feedback, out)

    def _run_expanding(self, y: Floats, origins: Ints, feedback: bool, out: Floats) -> None:
        """Take the means from running sums, so that an origin costs the same however late."""
        cycles = np.pad(y, ((0, 0), (0, -y.shape[1] % self.sp))).reshape(len(y), -1, self.sp)
        sums = cycles.cumsum(axis=1).reshape(len(y), -1)
        for phase in range(min(self.sp, out.shape[2])):
            count = (origins + phase) // self.sp
            mean = sums[:, origins + phase - self.sp] / count
            for cycle, step in enumerate(range(phase, out.shape[2], self.sp), start=1):
                shift = out[:, :, step] / (count + cycle) if feedback else 0.0
                out[:, :, step] = mean
                mean = mean + shift


@dataclass(frozen=True)
class Epanechnikov(Recursion):
    """The Nadaraya-Watson estimate at the next time."""

    bandwidth: float

    @property
    def needs(self) -> Needs:
        return Needs(1, int(np.ceil(self.bandwidth)) - 1)

    def run(self, state: None, batch: Batch, origins: Ints, feedback: bool, out: Floats) -> None:
        ages = np.arange(1, min(self.needs.warmup, batch.n_times + out.shape[2]) + 1)
        weights = 1 - (ages / self.bandwidth) ** 2
        window_average(dense(batch.y), weights, 1, False, origins, feedback, out)


@dataclass(frozen=True)
class Drift(ArrayModel):
    """The line through the first and the last value of a window, or of the whole history."""

    window_length: int | None

    @property
    def needs(self) -> Needs:
        return Needs(2, self.window_length or 2, may_diverge=True)

    def forecast(self, state: None, batch: Batch, origins: Ints, horizon: int) -> Floats:
        first = np.maximum(origins - (self.window_length or batch.n_times), 0)
        last = batch.y[:, origins - 1]
        slope = (last - batch.y[:, first]) / (origins - 1 - first)
        return last[:, :, None] + slope[:, :, None] * np.arange(1, horizon + 1)


class MovingAverageForecaster(ArrayForecaster):
    """Forecast the mean of the latest observations, or of all, season by season.

    Parameters
    ----------
    window_length : int, optional
        How many of the latest observations count, over all seasons: three weeks of hours is 504.
        None takes the whole history. A shorter series gives all that it has.
    sp : int, default=1
        The seasonal period. ``window_length=sp`` repeats the last cycle.
    statistic : {"mean", "median"}, default="mean"
        The median ignores spikes.

    Attributes
    ----------
    failures_ : Series
        The series of a panel that could not be fitted, and why.

    Examples
    --------
    >>> import pandas as pd
    >>> from skmodreg.forecasting import MovingAverageForecaster
    >>> y = pd.Series([0.0, 0.0, 1.0, 10.0, 3.0, 20.0])
    >>> MovingAverageForecaster(window_length=4, sp=2).fit(y).predict([1, 2]).tolist()
    [2.0, 15.0]
    """

    def __init__(
        self, window_length: int | None = None, sp: int = 1, statistic: str = "mean"
    ) -> None:
        self.window_length = window_length
        self.sp = sp
        self.statistic = statistic
        super().__init__()

    def _build_model(self) -> ArrayModel:
        check_count("sp", self.sp, 1)
        check_option("statistic", self.statistic, ["mean", "median"])
        if self.window_length is not None:
            check_count("window_length", self.window_length, self.sp)
        return Average(self.window_length, int(self.sp), self.statistic == "median")

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return parameters for sktime's checks."""
        return [{}, {"window_length": 6, "sp": 2, "statistic": "median"}]


class KernelForecaster(ArrayForecaster):
    """Forecast by the Nadaraya-Watson formula with the Epanechnikov kernel.

    The observation `j` steps before the next one has the weight ``1 - (j / bandwidth) ** 2``, or
    none if that is negative. The forecast is the same for all steps.

    Parameters
    ----------
    bandwidth : float, default=10
        The age, in steps, at which the weight reaches zero; more than 1.

    Attributes
    ----------
    failures_ : Series
        The series of a panel that could not be fitted, and why.

    Examples
    --------
    >>> import pandas as pd
    >>> from skmodreg.forecasting import KernelForecaster
    >>> y = pd.Series([100.0, 0.0, 13.0])
    >>> KernelForecaster(bandwidth=3).fit(y).predict([1]).round(6).tolist()
    [8.0]
    """

    def __init__(self, bandwidth: float = 10) -> None:
        self.bandwidth = bandwidth
        super().__init__()

    def _build_model(self) -> ArrayModel:
        check_number("bandwidth", self.bandwidth, 1.0)
        return Epanechnikov(float(self.bandwidth))

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return parameters for sktime's checks."""
        return [{}, {"bandwidth": 2.5}]
