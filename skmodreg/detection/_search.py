"""The fit to a detector's table, and the rows at which its changes show."""

from typing import Any

import numpy as np
import pandas as pd

from .._typing import Floats, Ints
from ..inference import break_pvalues
from ..regression import PanelBreakRegression, StructuralBreakRegression
from ._input import as_times

Regressor = StructuralBreakRegression | PanelBreakRegression
#: As many as `summary` uses for a long series. A score is then at most 0.995.
_N_RESAMPLES = 199


def has_times(table: pd.DataFrame) -> bool:
    """Tell whether the index holds times, and not labels such as text."""
    try:
        as_times(table.index.get_level_values(-1))
    except (TypeError, ValueError):
        return False
    return True


def instances(table: pd.DataFrame) -> dict[Any, Ints]:
    """Return the rows of each instance of a panel, in order of appearance. A series is one."""
    if table.index.nlevels == 1:
        return {(): np.arange(len(table))}
    codes, keys = table.index.droplevel(-1).factorize(use_na_sentinel=False)
    rows = pd.Series(codes).groupby(codes).indices
    return {key if isinstance(key, tuple) else (key,): rows[i] for i, key in enumerate(keys)}


def positions(table: pd.DataFrame) -> Ints:
    """Return the position of each row within its instance."""
    within = np.empty(len(table), dtype=np.int64)
    for rows in instances(table).values():
        within[rows] = np.arange(len(rows))
    return within


def _times(table: pd.DataFrame) -> pd.Index:
    if has_times(table):
        return as_times(table.index.get_level_values(-1))
    return pd.Index(positions(table), name="row")


def _one_series(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series]:
    present = table.iloc[:, 0].set_axis(_times(table)).dropna()
    return present.index.to_frame(index=False), present


def is_one_series(table: pd.DataFrame) -> bool:
    """Tell whether a table has one column, and is no panel."""
    return table.shape[1] == 1 and table.index.nlevels == 1


def search(table: pd.DataFrame, params: dict[str, Any]) -> Regressor:
    """Fit one series; or each column of each instance, as a unit of a panel."""
    if is_one_series(table):
        return StructuralBreakRegression(**params).fit(*_one_series(table))
    if text := [name for name, dtype in table.dtypes.items() if dtype.kind not in "biuf"]:
        raise ValueError(f"The column {text[0]!r} of X holds no numbers. Drop or convert it.")
    times, groups = _times(table), instances(table)
    codes, distinct = times.factorize(sort=True, use_na_sentinel=False)
    wide = pd.concat(
        [table.iloc[rows].astype(float).groupby(codes[rows]).mean() for rows in groups.values()],
        axis=1,
    ).sort_index()
    if table.index.nlevels > 1:
        columns = [(name,) for name in table] if table.shape[1] > 1 else [()]
        wide.columns = [", ".join(map(str, key + name)) for key in groups for name in columns]
    model = PanelBreakRegression()
    model.set_params(**{name: params[name] for name in params.keys() & model.get_params()})
    return model.fit(distinct.rename(times.name).to_frame(index=False), wide)


def break_numbers(table: pd.DataFrame, model: Regressor) -> Ints:
    """Return, for the first row after each break, the number of that break; for others, -1."""
    axis, numbers = model.scaling_.axis, np.full(len(table), -1)
    t, breaks = axis.parse(_times(table), "X"), axis.parse(model.breakpoints_, "X")
    # A missing value or an outlier just after a break belongs to neither segment.
    is_kept, groups = table.notna().any(axis=1).to_numpy(), instances(table)
    has_moved = np.ones((len(breaks), len(groups)), dtype=bool)
    if isinstance(model, StructuralBreakRegression):
        is_kept = is_kept & ~np.isin(t, axis.parse(model.outliers_, "X"))
    elif len(breaks):
        units = model.unit_changes_.query("moved")
        moved = np.zeros((len(model.changes_), len(groups)), dtype=bool)
        moved[units["change"], model.units_.get_indexer(units["unit"]) // table.shape[1]] = True
        has_moved = (moved | ~moved.any(axis=1, keepdims=True))[_changes_of_breaks(model)]
    for rows, own in zip(groups.values(), has_moved.T, strict=True):
        kept = rows[is_kept[rows]]
        kept = kept[np.argsort(t[kept], kind="stable")]
        after = t[kept].searchsorted(breaks, "right")
        shown = np.flatnonzero(own & (after > 0) & (after < len(kept)))
        numbers[kept[after[shown]]] = shown
    return numbers


def row_scores(table: pd.DataFrame, model: Regressor, numbers: Ints) -> Floats:
    """Return, for each row of `break_numbers`, 1 less the p-value of its break; or else 0."""
    options: dict[str, Any] = {"n_resamples": _N_RESAMPLES, "random_state": 0}
    if not len(model.breakpoints_):
        return np.zeros(len(table))
    if isinstance(model, PanelBreakRegression):
        pvalues = model.break_pvalues(**options)[_changes_of_breaks(model)]
    else:
        pvalues = break_pvalues(model, *_one_series(table), **options)
    return np.where(numbers >= 0, 1 - pvalues[numbers], 0.0)


def _changes_of_breaks(model: PanelBreakRegression) -> Ints:
    """Return the row of ``changes_`` that each break belongs to. A ramp has two breaks."""
    return np.repeat(np.arange(len(model.changes_)), 1 + (model.changes_["kind"] == "ramp"))
