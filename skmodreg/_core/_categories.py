"""Covariates that hold categories, as columns of 0 and 1."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from .._typing import Floats

#: No regressor takes more covariates than this.
MAX_LEVELS = 200
#: In place of a category, this stands for all of them in the shares that they had in `fit`.
AVERAGE = object()


@dataclass(frozen=True)
class Categories:
    """The levels of the column of X at `index`. Each but the first gets a coefficient."""

    index: int
    levels: tuple[Any, ...]

    @classmethod
    def of(cls, column: Any, index: int, what: str) -> "Categories":
        """Find the levels that occur: in their declared order, or else sorted."""
        levels = pd.Categorical(column).remove_unused_categories().categories
        if len(levels) > MAX_LEVELS or len(levels) == len(column) > 2:
            raise ValueError(
                f"{what} holds text or categories with {len(levels):,} levels in {len(column):,} "
                f"rows, such as {levels[0]!r}: too many for each to get an effect. Drop it, "
                "merge levels, or convert it with pd.to_numeric or pd.to_datetime."
            )
        return cls(index, tuple(levels.tolist()))

    def names(self, name: str) -> list[str]:
        """Name the columns of `encode`."""
        return [f"{name}[{level}]" for level in self.levels[1:]]

    def encode(self, column: Any, what: str) -> Floats:
        """Return a column for each level but the first; a row of `AVERAGE` is NaN."""
        values = np.asarray(column, dtype=object)
        codes = pd.Index(self.levels, dtype=object).get_indexer(pd.Index(values, dtype=object))
        for row in np.flatnonzero(codes < 0):
            if pd.isna(values[row]):
                raise ValueError(
                    f"{what} contains NaN, first in row {row}. Drop or fill those rows."
                )
            if values[row] is not AVERAGE:
                raise ValueError(
                    f"{what} has the level {values[row]!r} in row {row}, which `fit` did not see, "
                    "so its effect is unknown. To give such levels none, encode the column with "
                    "OneHotEncoder(handle_unknown='ignore')."
                )
        return np.where(codes[:, None] < 0, np.nan, codes[:, None] == range(1, len(self.levels)))


def holds_categories(column: Any) -> bool:
    """Tell whether a column is declared categorical, or is text that is not mostly numbers."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return True
    if column.dtype.kind not in "OU" or infer_dtype(column) != "string":
        return False
    words = pd.Series(column).dropna().drop_duplicates()
    return bool(pd.to_numeric(words, errors="coerce").notna().mean() < 0.5)
