"""Columns that are no numbers: categories in X, and labels or dates in y."""

from typing import Any

import pandas as pd
from pandas.api.types import infer_dtype

from ..._core import AVERAGE, Categories, holds_categories

_DATES = ("datetime64", "datetime", "date", "period")
_LABELS = ("string", "categorical")

Encodings = tuple[tuple[Any, Categories], ...]


def refuse_long_table(y: Any) -> None:
    """Say how to index a table that has its labels or its dates in columns."""
    if not isinstance(y, pd.DataFrame):
        return
    kinds = {name: infer_dtype(column) for name, column in y.items()}
    keys = [name for group in (_LABELS, _DATES) for name, kind in kinds.items() if kind in group]
    if keys and len(keys) < y.shape[1]:
        raise TypeError(
            f"y must hold only values, but has labels or dates in {keys}. Move the names of the "
            "series and then the time, as dates, into the index: y.set_index([..., time]), such "
            f"as y.set_index({keys}). If rows repeat a time or leave out zeros, use "
            "skmodreg.forecasting.ledger_to_panel."
        )


def find_categories(X: pd.DataFrame) -> Encodings:
    """Return each column of text or categories by name, with its levels."""
    return tuple(
        (name, Categories.of(column, index, f"Column {name!r} of X"))
        for index, (name, column) in enumerate(X.items())
        if holds_categories(column)
    )


def with_indicators(X: pd.DataFrame, encodings: Encodings) -> pd.DataFrame:
    """Replace such columns by an indicator for each level but the first. Gaps stay gaps."""
    for name, categories in encodings:
        if name not in X:
            raise ValueError(f"X lacks the column {name!r}, which it had in fit.")
        column = X[name].astype(object)
        marks = categories.encode(column.mask(column.isna(), AVERAGE), f"Column {name!r} of X")
        X = X.drop(columns=[name]).assign(**dict(zip(categories.names(name), marks.T, strict=True)))
    return X
