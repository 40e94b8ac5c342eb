"""The losses of the superposition paper that sktime lacks. An error is actual less forecast."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._core import check_number
from ..._typing import Floats
from .._sktime import BaseForecastingErrorMetric

EPSILON = np.finfo(np.float64).eps
_NO_BENCHMARK = (
    " sktime's evaluate and its searches do not pass one: use reference='mean' or 'last' there."
)


class ElementwiseMetric(BaseForecastingErrorMetric):
    """A metric that is the mean of a loss at each time."""

    def _loss(self, y_true: Floats, y_pred: Floats) -> Floats:
        raise NotImplementedError

    def _losses(self, y_true: pd.DataFrame, y_pred: pd.DataFrame, **kwargs: Any) -> pd.DataFrame:
        losses = self._loss(y_true.to_numpy(float), y_pred.to_numpy(float))
        return self._get_weighted_df(pd.DataFrame(losses, y_true.index, y_true.columns), **kwargs)

    def _evaluate(self, y_true: pd.DataFrame, y_pred: pd.DataFrame, **kwargs: Any) -> Any:
        means = self._losses(y_true, y_pred, **kwargs).mean()
        return self._handle_multioutput(means, self.multioutput)

    def _evaluate_by_index(self, y_true: pd.DataFrame, y_pred: pd.DataFrame, **kwargs: Any) -> Any:
        return self._handle_multioutput(self._losses(y_true, y_pred, **kwargs), self.multioutput)


class MeanAsymmetricPercentageError(ElementwiseMetric):
    """The mean of ``|error / actual|``, weighted by the side on which the forecast missed.

    With both weights 1 it is MAPE, and like MAPE it is a fraction, and huge where an actual is 0.

    Parameters
    ----------
    under_weight : float, default=1.0
        The weight where the forecast was too low.
    over_weight : float, default=1.0
        The weight where the forecast was too high.
    multioutput, multilevel, by_index
        As in sktime's metrics.

    Examples
    --------
    >>> import numpy as np
    >>> from skmodreg.forecasting import MeanAsymmetricPercentageError
    >>> metric = MeanAsymmetricPercentageError(under_weight=3)
    >>> float(metric(np.array([100.0, 100.0]), np.array([75.0, 125.0])))
    0.5
    """

    def __init__(
        self,
        under_weight: float = 1.0,
        over_weight: float = 1.0,
        multioutput: Any = "uniform_average",
        multilevel: str = "uniform_average",
        by_index: bool = False,
    ) -> None:
        self.under_weight = under_weight
        self.over_weight = over_weight
        super().__init__(multioutput=multioutput, multilevel=multilevel, by_index=by_index)

    def _loss(self, y_true: Floats, y_pred: Floats) -> Floats:
        for name in ("under_weight", "over_weight"):
            if getattr(self, name) != 0:
                check_number(name, getattr(self, name), 0.0)
        weights = np.where(y_pred < y_true, self.under_weight, self.over_weight)
        return weights * np.abs(y_true - y_pred) / np.maximum(np.abs(y_true), EPSILON)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return parameters for sktime's checks."""
        return [{}, {"under_weight": 2.0}]


class PiecewiseLinearLoss(ElementwiseMetric):
    """The mean of a continuous, piecewise-linear function of the error, which is 0 at 0.

    sktime's ``MeanAsymmetricError`` has two pieces; this may have any number.

    Parameters
    ----------
    slopes : sequence of float, default=(-1, 1)
        The slopes from left to right. An error is positive where the forecast was too low.
    breakpoints : sequence of float, default=(0,)
        The errors at which the slope changes, increasing; one fewer than `slopes`.
    multioutput, multilevel, by_index
        As in sktime's metrics.

    Examples
    --------
    Misses of up to 1 are free; beyond that a shortage costs 5 a unit and a surplus 1.

    >>> import numpy as np
    >>> from skmodreg.forecasting import PiecewiseLinearLoss
    >>> metric = PiecewiseLinearLoss(slopes=(-1, 0, 5), breakpoints=(-1, 1))
    >>> float(metric(np.array([10.0, 10.0, 10.0]), np.array([7.0, 10.5, 13.0])))
    4.0
    """

    def __init__(
        self,
        slopes: Sequence[float] = (-1.0, 1.0),
        breakpoints: Sequence[float] = (0.0,),
        multioutput: Any = "uniform_average",
        multilevel: str = "uniform_average",
        by_index: bool = False,
    ) -> None:
        self.slopes = slopes
        self.breakpoints = breakpoints
        super().__init__(multioutput=multioutput, multilevel=multilevel, by_index=by_index)

    def _loss(self, y_true: Floats, y_pred: Floats) -> Floats:
        edges = np.concatenate([[-np.inf], np.ravel(self.breakpoints), [np.inf]])
        if np.shape(self.slopes) != (len(edges) - 1,) or not (np.diff(edges) > 0).all():
            raise ValueError(
                "breakpoints must increase and number one fewer than slopes, got "
                f"breakpoints={self.breakpoints!r} and slopes={self.slopes!r}."
            )
        errors = y_true - y_pred
        total = np.zeros(errors.shape)
        for slope, low, high in zip(self.slopes, edges[:-1], edges[1:], strict=True):
            total += slope * (np.clip(errors, low, high) - np.clip(0.0, low, high))
        return total

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return parameters for sktime's checks."""
        return [{}, {"slopes": (-1.0, 0.0, 2.0), "breakpoints": (-0.1, 0.1)}]


def skill(own: Floats, reference: Floats) -> Floats:
    """Return the skill scores of mean squared errors."""
    return np.where(own == reference, 0.0, 1 - own / np.where(reference > 0, reference, EPSILON))


class SkillScore(BaseForecastingErrorMetric):
    """One less the ratio of the forecast's mean squared error to that of a reference.

    It is 1 for a perfect forecast and 0 for one as good as the reference: higher is better.
    Where the reference is perfect, it is 0 if the forecast is too, and otherwise hugely negative.

    Parameters
    ----------
    reference : {"mean", "last", "benchmark"}, default="mean"
        The mean or the last value of the history, which is passed as ``y_train``; or any other
        forecast, which is passed as ``y_pred_benchmark``. sktime's ``evaluate`` passes only the
        history.
    multioutput, multilevel, by_index
        As in sktime's metrics. Each series of a panel has a reference of its own, also where
        ``multilevel="uniform_average_time"`` pools the errors.

    Examples
    --------
    >>> import numpy as np
    >>> from skmodreg.forecasting import SkillScore
    >>> history = np.array([1.0, 3.0])
    >>> float(SkillScore()(np.array([4.0, 4.0]), np.array([3.0, 5.0]), y_train=history))
    0.75
    """

    _tags = {"lower_is_better": False, "requires-y-train": True}

    def __init__(
        self,
        reference: str = "mean",
        multioutput: Any = "uniform_average",
        multilevel: str = "uniform_average",
        by_index: bool = False,
    ) -> None:
        self.reference = reference
        super().__init__(multioutput=multioutput, multilevel=multilevel, by_index=by_index)
        if reference == "benchmark":
            self.set_tags(**{"requires-y-train": False, "requires-y-pred-benchmark": True})

    def _reference(self, y_true: pd.DataFrame, **kwargs: Any) -> Floats:
        """Return the reference forecast, for one series or for each row of a panel."""
        if self.reference not in ("mean", "last", "benchmark"):
            raise ValueError(f"reference must be mean, last or benchmark, got {self.reference!r}.")
        name = "y_pred_benchmark" if self.reference == "benchmark" else "y_train"
        if kwargs.get(name) is None:
            raise ValueError(
                f"SkillScore(reference={self.reference!r}) needs the argument {name}."
                + (_NO_BENCHMARK if self.reference == "benchmark" else "")
            )
        given = kwargs[name]
        if self.reference == "benchmark":
            return given.to_numpy(float)
        if y_true.index.nlevels == 1:
            levels = given.mean() if self.reference == "mean" else given.ffill().iloc[-1]
            return levels.to_numpy(float)
        instances = y_true.index.droplevel(-1)
        if len(unknown := instances.difference(given.index.droplevel(-1))):
            raise ValueError(f"y_train has no history of the series {unknown[0]!r}.")
        histories = given.groupby(level=list(range(instances.nlevels)), observed=True)
        return histories.agg(self.reference).reindex(instances).to_numpy(float)

    def _evaluate(self, y_true: pd.DataFrame, y_pred: pd.DataFrame, **kwargs: Any) -> Any:
        own, reference = (
            self._get_weighted_df((y_true - forecast) ** 2, **kwargs).mean()
            for forecast in (y_pred.to_numpy(float), self._reference(y_true, **kwargs))
        )
        scores = pd.Series(skill(own.to_numpy(), reference.to_numpy()), own.index)
        return self._handle_multioutput(scores, self.multioutput)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return parameters for sktime's checks."""
        return [{}, {"reference": "benchmark"}]
