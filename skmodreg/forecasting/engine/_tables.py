"""Columns that are no numbers: categories in X, and labels or dates in y."""

from typing import Any

import pandas as pd
from pandas.api.types import infer_dtype

_DATES = ("datetime64", "datetime", "date", "period")
_LABELS = ("string", "categorical")

Categories = tuple[tuple[Any, tuple[Any, ...]], ...]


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


def find_categories(X: pd.DataFrame) -> Categories:
    """Return each column of text or categories, with its values in the order of their names."""
    return tuple(
        (name, tuple(sorted(column.dropna().unique(), key=str)))
        for name, column in X.items()
        if infer_dtype(column) in _LABELS
    )


def with_indicators(X: pd.DataFrame, categories: Categories) -> pd.DataFrame:
    """Replace such columns by an indicator for each value but the first."""
    for name, values in categories:
        if name not in X:
            raise ValueError(f"X lacks the column {name!r}, which it had in fit.")
        column = X[name].astype(object)
        if len(unseen := column[column.notna() & ~column.isin(values)]):
            raise ValueError(
                f"Column {name!r} of X holds {unseen.iloc[0]!r}, whose effect is unknown: in fit "
                f"it held only {list(values)}."
            )
        marks = {
            f"{name}={value}": (column == value).astype(float).mask(column.isna()).to_numpy()
            for value in values[1:] or values
        }
        X = X.drop(columns=[name]).assign(**marks)
    return X
