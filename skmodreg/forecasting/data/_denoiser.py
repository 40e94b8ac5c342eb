"""The denoiser as an sktime transformer."""

from typing import Any, Self

import pandas as pd
from sktime.datatypes import convert_to
from sktime.transformations.base import BaseTransformer

from ...decomposition import denoise
from ..engine import FRAMES


class DenoisingTransformer(BaseTransformer):
    """Replace a series by the smoothest one within its noise level, or by a derivative of that.

    It applies `skmodreg.decomposition.denoise` to each column and learns nothing in `fit`. Each
    result depends on later values too, so in a backtest keep it inside the pipeline. The rows just
    given to `update` are denoised together with those before them, so there may be only one.
    Missing values stay missing.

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
        "X_inner_mtype": FRAMES,
        "fit_is_empty": True,
        "transform-returns-same-time-index": True,
        "skip-inverse-transform": True,
        "capability:categorical_in_X": False,
        "capability:missing_values": True,
    }

    _seen: Any = None  # All rows so far.
    _latest: Any = None  # Those of the last update.

    def __init__(
        self, derivative: int = 0, noise: float | None = None, time_unit: str = "auto"
    ) -> None:
        self.derivative = derivative
        self.noise = noise
        self.time_unit = time_unit
        super().__init__()

    def fit(self, X: Any, y: Any = None) -> Self:
        """Remember the series, as the past of any `update`.

        Parameters
        ----------
        X : Series or DataFrame
            A series, a panel or a hierarchy.
        y : ignored

        Returns
        -------
        self
        """
        super().fit(X, y)
        self._seen, self._latest = _as_frame(X), None
        return self

    def update(self, X: Any, y: Any = None, update_params: bool = True) -> Self:
        """Add rows to the series, or revise them.

        Parameters
        ----------
        X : Series or DataFrame
            The new rows.
        y, update_params : ignored

        Returns
        -------
        self
        """
        super().update(X, y, update_params)
        rows = _as_frame(X)
        if rows is not None and self._seen is not None:
            self._seen, self._latest = rows.combine_first(self._seen)[rows.columns], rows
        return self

    def _transform(self, X: pd.DataFrame, y: Any = None) -> pd.DataFrame:
        is_update = self._latest is not None and X.equals(self._latest)
        series: pd.DataFrame = self._seen if is_update else X
        if X.index.nlevels == 1:
            denoised = self._denoise(series)
        else:
            keys = list(range(X.index.nlevels - 1))
            parts = (part for _, part in series.groupby(level=keys))
            denoised = pd.concat(self._denoise(p.droplevel(keys)).set_axis(p.index) for p in parts)
        return denoised if denoised.index.equals(X.index) else denoised.reindex(X.index)

    def _denoise(self, series: pd.DataFrame) -> pd.DataFrame:
        def denoise_known(column: pd.Series) -> pd.Series:
            return pd.Series(denoise(column.dropna(), **self.get_params())).reindex(column.index)

        return series.apply(denoise_known)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the parameters that sktime's checks try."""
        return [{}, {"derivative": 1, "noise": 0.1}]


def _as_frame(X: Any) -> pd.DataFrame | None:
    """Return a copy of pandas data as `_transform` gets them. An array has no times to go by."""
    return convert_to(X, FRAMES).copy() if isinstance(X, pd.Series | pd.DataFrame) else None
