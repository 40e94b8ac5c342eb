"""What a fit minimises."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from .._typing import Floats


class Loss(ABC):
    """A weighted sum over the rows that measures how badly fitted values match the target.

    Attributes
    ----------
    title : str
        What a summary calls the sum.
    power : int
        Multiplying the target and the fit by c multiplies the loss by ``c ** power``.
    is_robust : bool
        Whether the fit ignores how far away an outlier is.
    """

    title: str
    power: int
    is_robust = False

    @abstractmethod
    def value(self, y: Floats, fitted: Floats | float, w: Floats) -> float:
        """Return the loss."""

    @abstractmethod
    def working_weights(self, y: Floats, fitted: Floats | float, w: Floats, floor: float) -> Floats:
        """Return the weights of the next step of iteratively reweighted least squares.

        A residual smaller than `floor` counts as that large, which keeps the weights finite.
        """

    def unit(self, y_scale: float, weight_scale: float = 1.0) -> float:
        """Return the factor that takes a loss on scaled data to the user's units."""
        return float(weight_scale * y_scale**self.power)

    @property
    def likelihood_weight(self) -> float:
        """The factor on ``n * log(loss)`` that makes it act as minus twice a log likelihood.

        With it, a needless parameter gains as much under normal noise as it does in least squares.
        """
        return 1.0

    def center(self, values: Floats) -> float:
        """Return the constant that fits some values best."""
        return float(np.mean(values))


@dataclass(frozen=True)
class SquaredLoss(Loss):
    """The sum of squared residuals."""

    title = "Sum of squared residuals"
    power = 2

    def value(self, y: Floats, fitted: Floats | float, w: Floats) -> float:
        """Return the loss."""
        return float(w @ (y - fitted) ** 2)

    def working_weights(self, y: Floats, fitted: Floats | float, w: Floats, floor: float) -> Floats:
        """Return the weights as they are: one step of least squares is exact."""
        return w


@dataclass(frozen=True)
class PinballLoss(Loss):
    """The loss of quantile regression.

    `value` is twice the pinball loss, so that the solvers see the absolute loss at the median.
    `unit` halves it again.
    """

    quantile: float = 0.5

    title = "Sum of pinball losses"
    power = 1
    is_robust = True

    def value(self, y: Floats, fitted: Floats | float, w: Floats) -> float:
        """Return twice the pinball loss."""
        residuals = y - fitted
        return float(w @ (np.abs(residuals) + (2 * self.quantile - 1) * residuals))

    def working_weights(self, y: Floats, fitted: Floats | float, w: Floats, floor: float) -> Floats:
        """Return the weights under which each squared residual equals its pinball loss."""
        residuals = y - fitted
        side = np.where(residuals > 0, self.quantile, 1 - self.quantile)
        return w * side / np.maximum(np.abs(residuals), floor)

    def unit(self, y_scale: float, weight_scale: float = 1.0) -> float:
        """Return the factor that takes `value` on scaled data to the user's pinball loss."""
        return 0.5 * weight_scale * y_scale

    @property
    def likelihood_weight(self) -> float:
        """The factor that follows from the normal density at the quantile."""
        density = NormalDist().pdf(NormalDist().inv_cdf(self.quantile))
        return 2 * density**2 / (self.quantile * (1 - self.quantile))

    def center(self, values: Floats) -> float:
        """Return the quantile."""
        return float(np.quantile(values, self.quantile))


@dataclass(frozen=True)
class AbsoluteLoss(PinballLoss):
    """The sum of absolute residuals."""

    title = "Sum of absolute residuals"

    def unit(self, y_scale: float, weight_scale: float = 1.0) -> float:
        """Return the factor that takes a loss on scaled data to the user's units."""
        return weight_scale * y_scale


SQUARED = SquaredLoss()
LOSS_NAMES = ("squared_error", "absolute_error", "quantile")


def make_loss(name: str, quantile: float = 0.5) -> Loss:
    """Return the loss that an estimator's `loss` and `quantile` parameters name."""
    if name == "quantile":
        return PinballLoss(float(quantile))
    return {"squared_error": SQUARED, "absolute_error": AbsoluteLoss()}[name]
