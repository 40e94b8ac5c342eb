"""The denoiser as an sktime transformer."""

from typing import Any

import pandas as pd
from sktime.transformations.base import BaseTransformer

from ...decomposition import denoise


class DenoisingTransformer(BaseTransformer):
    """Replace a series by the smoothest one within its noise level, or by a derivative of that.

    It applies `skmodreg.decomposition.denoise` to each column and learns nothing in `fit`. Each
    result depends on later values too, so in a backtest keep it inside the pipeline.

    Parameters
    ----------
    derivative : {0, 1, 2, 3}, default=0
        The order of the derivative with respect to time.
    noise : float, default=None
        The standard deviation of the noise; by default it is estimated from each series.
    time_unit : str, default="auto"
        For dates, what derivatives are per: "year", "month", "day", "hour" and so on.

    Examples
    --------
    >>> import pandas as pd
    >>> from skmodreg.forecasting import DenoisingTransformer
    >>> y = pd.Series([1.0, 4, 9, 16, 25, 36], index=pd.period_range("2020", periods=6, freq="Y"))
    >>> DenoisingTransformer(derivative=1).fit_transform(y).round(6).tolist()
    [2.0, 4.0, 6.0, 8.0, 10.0, 12.0]
    """

    _tags = {
        "authors": "The skmodreg developers",
        "maintainers": "The skmodreg developers",
        "X_inner_mtype": "pd.DataFrame",
        "fit_is_empty": True,
        "transform-returns-same-time-index": True,
        "skip-inverse-transform": True,
        "capability:categorical_in_X": False,
    }

    def __init__(
        self, derivative: int = 0, noise: float | None = None, time_unit: str = "auto"
    ) -> None:
        self.derivative = derivative
        self.noise = noise
        self.time_unit = time_unit
        super().__init__()

    def _transform(self, X: pd.DataFrame, y: Any = None) -> pd.DataFrame:
        return X.apply(denoise, **self.get_params())

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the parameters that sktime's checks try."""
        return [{}, {"derivative": 1, "noise": 0.1}]
