"""Several series in one table: long, with a column of units, or wide, with a column a unit."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Floats
from ._columns import read_numbers, read_weights
from ._frames import as_column, as_table, find_column
from ._messages import Parameter, ParameterError


@dataclass(frozen=True)
class Layout:
    """How the user's tables name the units.

    Attributes
    ----------
    units : Index
    time, group : int
        The positions in X of the time and of the unit. Without a unit, `group` is one past the end.
    is_wide : bool
        Whether y has a column a unit.
    """

    units: pd.Index
    time: int
    group: int
    is_wide: bool

    @classmethod
    def of(cls, table: pd.DataFrame, y: Any, time_column: Any, group_column: Any) -> "Layout":
        """Find the columns. The default time is the first column that is not the unit."""
        labels, y = list(table.columns), _read_target(y, group_column is not None)
        is_wide = isinstance(y, pd.DataFrame)
        time = find_column(labels, time_column, "time_column")
        if group_column is None:
            units = y.columns if is_wide else pd.Index([getattr(y, "name", None) or "y"])
            if units.has_duplicates:
                raise ValueError(f"y has two columns named {units[units.duplicated()][0]!r}.")
            return cls(pd.Index(list(units), tupleize_cols=False), time, len(labels), is_wide)
        name = Parameter("group_column", group_column)
        group = find_column(labels, group_column, "group_column")
        time += time == group == time_column == 0
        if is_wide:
            raise ParameterError(name, " is for a long table, but y has a column a unit.")
        if time in (group, len(labels)):
            raise ParameterError(name, " is the time column. X needs a time and a unit.")
        if (is_missing := table.iloc[:, group].isna()).any():
            row = int(is_missing.argmax())
            raise ParameterError(name, f" names no unit in row {row}. Drop or fill those rows.")
        units = pd.Categorical(table.iloc[:, group]).remove_unused_categories().categories
        return cls(units.rename(labels[group]), time, group, False)

    def coded(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return a long table with the number of each row's unit, which is -1 for a new one."""
        if self.group < table.shape[1]:
            table = table.copy()
            table.isetitem(self.group, self.units.get_indexer(table.iloc[:, self.group].to_numpy()))
            return table
        long = table.iloc[np.tile(np.arange(len(table)), len(self.units))].copy()
        codes = np.arange(len(self.units)).repeat(len(table))
        long.insert(self.group, "unit", codes, allow_duplicates=True)
        return long

    def stacked(self, y: Any, sample_weight: Any, n_rows: int) -> tuple[Any, Any]:
        """Return the target and the weights of the `coded` rows. A missing value has no weight."""
        y = _read_target(y, not self.is_wide)
        return _stacked(y, sample_weight, n_rows) if self.is_wide else (y, sample_weight)


def _read_target(y: Any, is_long: bool) -> Any:
    """Return y as a DataFrame if it has a column a unit."""
    y = y if isinstance(y, pd.DataFrame) else as_column(y)
    if y is None or isinstance(y, pd.Series):
        return y
    y = y if hasattr(y, "shape") else np.asarray(y)
    if len(y.shape) != 2:
        return y
    table = pd.DataFrame(as_table(y))
    return table.iloc[:, 0] if is_long and table.shape[1] == 1 else table


def _stacked(y: pd.DataFrame, sample_weight: Any, n_rows: int) -> tuple[Any, Floats]:
    if len(y) != n_rows:
        raise ValueError(f"X and y have inconsistent numbers of samples: {n_rows} and {len(y)}.")
    seen = y.notna().to_numpy().T
    if not seen.any():
        raise ValueError("y contains only NaN.")
    filled = y if seen.all() else y.where(seen.T, 0)
    columns = [read_numbers(one, f"Column {name!r} of y") for name, one in filled.items()]
    if np.shape(sample_weight) == y.shape:
        weights = read_weights(np.where(seen, np.asarray(sample_weight).T, 0).ravel(), y.size)
    else:
        weights = np.tile(read_weights(sample_weight, n_rows), len(seen)) * seen.ravel()
    return np.concatenate(columns), weights
