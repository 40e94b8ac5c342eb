"""`StructuralBreakRegression` as a change-point detector."""

from typing import Any

import numpy as np
import pandas as pd
from sktime.detection.base import BaseDetector

from ..regression import StructuralBreakRegression


class StructuralBreakDetector(BaseDetector):
    """Finds where a trend bends or shifts, allowing for a season, correlated noise and outliers.

    This is `skmodreg.StructuralBreakRegression` with the index of a series as its time. As is
    usual in sktime, a change point is the position (``iloc``) of the *first row of the new
    segment*, so that segments are closed on the left. The regressor's ``breakpoints_`` are the
    last times of the old segments, which is one row earlier.

    The method learns nothing that carries over to other data, so `predict` searches whatever
    series it is given. Missing values are skipped, and still count in the positions.

    Parameters
    ----------
    n_breakpoints : int or "auto", default="auto"
        The number of change points. "auto" chooses it by a penalised likelihood.
    kinds : str or list of {"bend", "shift", "both", "ramp"}, default=all four
        The kinds of change to search for: of the slope, of the level, of both, or of the level over
        some time. A ramp is a segment, so it has two change points.
    periods : "auto", None, float, Timedelta or list of them, default="auto"
        The lengths of the seasons, in the unit of the index's usual step; None for no season.
    scale : {"auto", "linear", "log"}, default="auto"
        Whether to fit the values or their logarithms.
    outliers : "auto" or None, default="auto"
        "auto" sets aside values that lie far off the trend too briefly to be a segment.
    loss : {"squared_error", "poisson", "binomial"}, default="squared_error"
        "poisson" is for counts, and "binomial" for outcomes of 0 or 1.
    min_segment : int or "auto", default="auto"
        The fewest rows of a segment.
    time_limit : float or None, default=60
        Seconds for each search.

    Attributes
    ----------
    regressor_ : StructuralBreakRegression
        The fit to the series given to `fit`, with the kind and the size of each break, and its
        `summary`.

    Examples
    --------
    >>> from statsmodels.datasets import nile
    >>> from skmodreg.detection import StructuralBreakDetector
    >>> flow = nile.load().data.astype(int).set_index("year")["volume"]
    >>> detector = StructuralBreakDetector()
    >>> points = detector.fit_predict(flow)
    >>> points["ilocs"].tolist(), flow.index[points["ilocs"]].tolist()
    ([28], [1899])
    >>> detector.regressor_.breakpoints_.tolist()
    [1898.0]
    """

    _tags = {
        "authors": "The skmodreg developers",
        "maintainers": "The skmodreg developers",
        "task": "change_point_detection",
        "learning_type": "unsupervised",
        "capability:missing_values": True,
    }

    def __init__(
        self,
        n_breakpoints: int | str = "auto",
        kinds: Any = ("bend", "shift", "both", "ramp"),
        periods: Any = "auto",
        scale: str = "auto",
        outliers: str | None = "auto",
        loss: str = "squared_error",
        min_segment: int | str = "auto",
        time_limit: float | None = 60,
    ) -> None:
        self.n_breakpoints = n_breakpoints
        self.kinds = kinds
        self.periods = periods
        self.scale = scale
        self.outliers = outliers
        self.loss = loss
        self.min_segment = min_segment
        self.time_limit = time_limit
        super().__init__()

    def _fit(self, X: pd.DataFrame, y: Any = None) -> "StructuralBreakDetector":
        self._series = _as_series(X).copy()
        self.regressor_ = self._search(self._series)
        return self

    def _predict(self, X: pd.DataFrame) -> pd.DataFrame:
        series = _as_series(X)
        regressor = self.regressor_ if series.equals(self._series) else self._search(series)
        axis = regressor.scaling_.axis
        # A missing value or an outlier just after a break belongs to neither segment.
        rows = np.flatnonzero(series.notna())
        positions = axis.parse(series.index[rows], "X")
        is_kept = ~np.isin(positions, axis.parse(regressor.outliers_, "outliers_"))
        after = positions[is_kept].searchsorted(axis.parse(regressor.breakpoints_, "X"), "right")
        return pd.DataFrame({"ilocs": rows[is_kept][after]}, dtype="int64")

    def _search(self, series: pd.Series) -> StructuralBreakRegression:
        present = series.dropna()
        regressor = StructuralBreakRegression(**self.get_params(deep=False))
        return regressor.fit(present.index.to_frame(index=False), present)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the settings that sktime's checks use."""
        return [{}, {"n_breakpoints": 1, "kinds": "shift", "periods": None, "min_segment": 2}]


def _as_series(X: Any) -> pd.Series:
    table = pd.DataFrame(X)
    if table.shape[1] != 1 or table.index.nlevels > 1:
        raise ValueError("X must be one series. Select one column, and one instance of a panel.")
    return table.iloc[:, 0]
