"""Croston's method for intermittent series."""

from dataclasses import dataclass
from typing import Any

from ..._core import check_option
from ..._typing import Floats, Ints
from ...solvers.recursions import croston
from ..engine import ArrayForecaster, ArrayModel, Batch, Recursion, check_fraction, dense


@dataclass(frozen=True)
class Croston(Recursion):
    """The smoothed size of demands over their smoothed interval, times `factor`."""

    alpha: float
    factor: float

    def run(self, state: None, batch: Batch, origins: Ints, feedback: bool, out: Floats) -> None:
        croston(dense(batch.y), self.alpha, self.factor, origins, feedback, out)


class CrostonForecaster(ArrayForecaster):
    """Croston's method: the smoothed size of demands over the smoothed interval between them.

    Every value other than zero is a demand, whatever its sign, so the method can forecast errors.
    Both averages start at the first demand. A series with none is forecast as zero.

    Parameters
    ----------
    alpha : float, default=0.1
        The smoothing constant of both averages.
    method : {"classic", "sba"}, default="classic"
        "sba" is the Syntetos-Boylan approximation, which removes most of the upward bias by the
        factor ``1 - alpha / 2``.

    Attributes
    ----------
    failures_ : Series
        The series of a panel that could not be fitted, and why.

    Examples
    --------
    >>> import pandas as pd
    >>> from skmodreg.forecasting import CrostonForecaster
    >>> y = pd.Series([0.0, 0.0, 6.0, 0.0, 0.0, 6.0, 0.0])
    >>> CrostonForecaster().fit(y).predict([1]).tolist()
    [2.0]
    """

    def __init__(self, alpha: float = 0.1, method: str = "classic") -> None:
        self.alpha = alpha
        self.method = method
        super().__init__()

    def _build_model(self) -> ArrayModel:
        check_option("method", self.method, ["classic", "sba"])
        alpha = check_fraction("alpha", self.alpha)
        return Croston(alpha, 1 - alpha / 2 if self.method == "sba" else 1.0)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return parameters for sktime's checks."""
        return [{}, {"alpha": 0.3, "method": "sba"}]
