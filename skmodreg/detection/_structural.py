"""`StructuralBreakRegression` as a change-point detector."""

from typing import Any, Self

import numpy as np
import pandas as pd

from .._core import warn_ignored
from .._typing import Bools, Ints
from ._base import ChangeDetector
from ._input import read_table
from ._search import (
    Regressor,
    break_numbers,
    has_times,
    instances,
    is_one_series,
    positions,
    row_scores,
    search,
)


class StructuralBreakDetector(ChangeDetector):
    """Finds where a trend bends or shifts, allowing for a season, correlated noise and outliers.

    This is `skmodreg.StructuralBreakRegression` with the index of a series as its time. As is
    usual in sktime, a change point is the position (``iloc``) of the *first row of the new
    segment*, so that segments are closed on the left. The regressor's ``breakpoints_`` are the
    last times of the old segments, which is one row earlier.

    The method learns nothing that carries over to other data, so `predict` searches whatever
    series it is given. Missing values are skipped, and still count in the positions. If the index
    holds labels such as text, the rows are taken as evenly spaced.

    Several columns, or the instances of a panel, are searched together by
    `skmodreg.PanelBreakRegression`, for changes at dates that they share. In a panel, a change is
    listed for the instances that clearly moved; or for all, if none can be singled out.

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
    regressor_ : StructuralBreakRegression or PanelBreakRegression
        The fit to the data of `fit` and `update`, with the kind and the size of each change, and
        its `summary`. For several series, its ``unit_changes_`` tell which moved.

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

    _tags = {"capability:multivariate": True}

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

    def update(self, X: Any, y: Any = None) -> Self:
        """Add rows to those seen so far, and search them all again.

        Parameters
        ----------
        X : Series, DataFrame or array
            With the columns given to `fit`. A row replaces any earlier one of the same index. An
            array continues an index of whole numbers.
        y : ignored

        Returns
        -------
        self : StructuralBreakDetector
        """
        self._add(X)
        return self

    def update_predict(self, X: Any, y: Any = None) -> pd.DataFrame:
        """Update, and return the change points among the new rows, judged with all the earlier.

        A change that began before these rows, but that only they have revealed, is placed at the
        first of them. For a stated chance of a false alarm, use `BreakMonitor`.

        Parameters
        ----------
        X : Series, DataFrame or array
            As for `update`.
        y : ignored

        Returns
        -------
        points : DataFrame
            Positions in X, as from `predict`.
        """
        self.check_is_fitted()
        old = self._table
        known = _count_points(old, break_numbers(old, self.regressor_) >= 0)
        new, table = self._add(X), self._table
        is_point, is_new = break_numbers(table, self.regressor_) >= 0, table.index.isin(new.index)
        marks = new.index.isin(table.index[is_point & is_new]) & ~new.index.duplicated()
        earlier = _count_points(table, is_point & ~is_new)
        for key, rows in instances(new).items():
            marks[rows[:1]] |= earlier[key] > known.get(key, 0)
        return _events(new, marks, {"ilocs": positions(new)})

    def predict(self, X: Any) -> pd.DataFrame:
        """Find the change points.

        Parameters
        ----------
        X : Series, DataFrame, array or panel
            Any data. They are searched anew, unless they are those of ``regressor_``.

        Returns
        -------
        points : DataFrame
            Their positions, in the column ``ilocs``. For a panel, the index is the instance and the
            number of its point, and positions count within the instance.
        """
        table, _, numbers = self._breaks(X)
        return _events(table, numbers >= 0, {"ilocs": positions(table)})

    def predict_scores(self, X: Any) -> pd.DataFrame:
        """Tell how sure each change point is.

        Parameters
        ----------
        X : Series, DataFrame, array or panel
            As for `predict`.

        Returns
        -------
        scores : DataFrame
            With the rows of `predict`, and the column ``score``: 1 less the p-value of the change.
        """
        table, model, numbers = self._breaks(X)
        return _events(table, numbers >= 0, {"score": row_scores(table, model, numbers)})

    def transform(self, X: Any) -> pd.DataFrame:
        """Mark the change points.

        Parameters
        ----------
        X : Series, DataFrame, array or panel
            As for `predict`.

        Returns
        -------
        labels : DataFrame
            The column ``labels``: 1 at a change point, and otherwise 0. As in sktime, the rows of a
            series are numbered. Those of a panel keep their index.
        """
        table, _, numbers = self._breaks(X)
        index = table.index if table.index.nlevels > 1 else None
        return pd.DataFrame({"labels": numbers >= 0}, index, dtype="int64")

    def transform_scores(self, X: Any) -> pd.DataFrame:
        """Give each row a score.

        Parameters
        ----------
        X : Series, DataFrame, array or panel
            As for `predict`.

        Returns
        -------
        scores : DataFrame
            With the index of X: that of `predict_scores` at a change point, and otherwise 0.
        """
        table, model, numbers = self._breaks(X)
        return pd.DataFrame({"score": row_scores(table, model, numbers)}, table.index)

    @property
    def notes_(self) -> list[str]:
        """The cautions of ``regressor_``, such as which columns are constant or too short."""
        self.check_is_fitted()
        return self.regressor_.notes_

    @property
    def _table(self) -> pd.DataFrame:
        return pd.DataFrame(self._series)  # Release 0.2 kept a Series.

    def _check_X(self, X: Any) -> pd.DataFrame:
        return read_table(X)

    def _fit(self, X: pd.DataFrame, y: Any = None) -> Self:
        self.regressor_, self._series = self._search(X), X.copy()
        return self

    def _search(self, table: pd.DataFrame) -> Regressor:
        if not is_one_series(table):
            warn_ignored(self, ["outliers", "min_segment"], "for several series")
        return search(table, self.get_params(deep=False))

    def _breaks(self, X: Any) -> tuple[pd.DataFrame, Regressor, Ints]:
        self.check_is_fitted()
        table = read_table(X)
        model = self.regressor_ if table.equals(self._table) else self._search(table)
        return table, model, break_numbers(table, model)

    def _add(self, X: Any) -> pd.DataFrame:
        """Fit to the old rows and the new, and return the new as they were joined."""
        self.check_is_fitted()
        old = self._table
        new = read_table(X, old.index.unique(-1))
        if new.shape[1] == old.shape[1] and (old.shape[1] == 1 or isinstance(X, np.ndarray)):
            new = new.set_axis(old.columns, axis=1)
        if set(new) != set(old) or new.index.nlevels != old.index.nlevels:
            raise ValueError("X must have the columns, and the levels of the index, given to fit.")
        table = pd.concat([old[~old.index.isin(new.index)], new]) if len(new) else old
        if has_times(old) and not has_times(table):
            raise ValueError("The index of X must hold times like those given to fit.")
        self._fit(table.sort_index(kind="stable") if has_times(table) else table)
        return new

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the settings that sktime's checks use."""
        return [{}, {"n_breakpoints": 1, "kinds": "shift", "periods": None, "min_segment": 2}]


def _count_points(table: pd.DataFrame, marks: Bools) -> dict[Any, int]:
    return {key: int(marks[rows].sum()) for key, rows in instances(table).items()}


def _events(table: pd.DataFrame, marks: Bools, columns: dict[str, Any]) -> pd.DataFrame:
    """Return the marked rows of some columns, in sktime's layout for a series or for a panel."""
    events = pd.DataFrame({name: values[marks] for name, values in columns.items()})
    if table.index.nlevels == 1:
        return events
    keys = table.index[marks]
    levels = [keys.get_level_values(level) for level in range(keys.nlevels - 1)]
    numbers = pd.Index(positions(table[marks]), name="event_no")
    return events.set_axis(pd.MultiIndex.from_arrays([*levels, numbers]))
