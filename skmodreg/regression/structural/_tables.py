"""The tables of an analysis as text, each estimate with its interval."""

import math
from collections.abc import Callable

import pandas as pd

from ..._core import Bounds, bracket, in_percent, number, with_interval
from ._analysis import Analysis
from ._change_words import write_pvalue

_UNKNOWN = "unknown"


def written_tables(analysis: Analysis) -> dict[str, pd.DataFrame]:
    """Return, by their titles, those tables that have rows."""
    tables = {
        "Breaks": _breaks(analysis),
        "Segments": _segments(analysis),
        "Average change, jumps aside": _averages(analysis),
        "Covariates": _covariates(analysis),
    }
    return {title: pd.DataFrame(rows) for title, rows in tables.items() if rows}


def written_checks(analysis: Analysis) -> pd.DataFrame:
    """Return the tests of the residuals, each with what its failure would mean."""
    meanings = {
        "no autocorrelation": "correlated; the intervals allow for AR(1) noise, and no more",
        "constant spread": "the spread changes; another scale, or weights, may suit better",
        "normality": "skewed or heavy-tailed; the resamples are drawn from these residuals",
    }
    rows = [
        {
            "check": row.check,
            "test": row.test,
            "statistic": number(row.statistic, 3),
            "p": "< 0.001" if row.pvalue < 0.001 else f"{row.pvalue:.2g}",
            "finding": meanings[row.check] if row.pvalue < 0.05 else "no sign of a fault",
        }
        for row in analysis.residual_checks().itertuples()
    ]
    return pd.DataFrame(rows)


def overview_row(analysis: Analysis) -> dict[str, str]:
    """Sum up one series among many: its latest break, and what it has done since."""
    model, say, trend = analysis.model, analysis.narrator, analysis.trend
    last = len(trend.breaks)
    row = {
        "scale": model.scale_,
        "season": ", ".join(map(number, model.periods_)) or "none",
        "outliers": str(len(model.outliers_)),
        "breaks": str(last),
        "last break": " ".join(map(analysis.when, range(trend.firsts[-1], last))) if last else "",
        "kind": model.changes_["kind"].iloc[-1] if last else "",
    }
    if analysis.pvalues is not None:
        row["p"] = _pvalue(analysis, last - 1) if last else ""
    slope = trend.estimates()[f"slope_{last + 1}"]
    return row | {"last slope": say.signed_slope(slope, f"slope_{last + 1}", in_full=False)}


def _breaks(analysis: Analysis) -> list[dict[str, str]]:
    rows, values = [], analysis.trend.estimates()
    for i, one in zip(analysis.trend.firsts, analysis.model.changes_.itertuples(), strict=True):
        is_ramp = f"ramp_move_{i + 1}" in values
        name = f"{'ramp_move' if is_ramp else 'level_change'}_{i + 1}"
        name = first if (first := f"first_change_{i + 1}") in values else name
        level, when = _level(analysis, values[name], name), analysis.when(i, with_interval=True)
        when += f" {analysis.when(i + 1, with_interval=True)}" if is_ramp else ""
        row = {
            "when": when + (", given" if one.known else ""),
            "kind": one.kind,
            "change of level": "" if one.kind == "bend" else level,
            "change of slope": "" if one.kind == "shift" or is_ramp else _bend(analysis, i + 1),
        }
        if analysis.model.breaks_["known"].any():
            name = f"cumulative_effect_{i + 1}"
            row["cumulative effect"] = (
                _estimate(analysis, values[name], name) if name in values else ""
            )
        if analysis.pvalues is not None:
            row["p"] = _pvalue(analysis, i)
        rows.append(row)
    filled = {name for row in rows for name, cell in row.items() if cell}
    return [{name: cell for name, cell in row.items() if name in filled} for row in rows]


def _bend(analysis: Analysis, i: int) -> str:
    """Write a change of slope, in percentage points unless the scale is linear."""
    values, name = analysis.trend.estimates(), f"slope_change_{i}"
    before = values[f"slope_{i}"]
    say = analysis.narrator.for_slopes(before, before + values[name])
    convert, unit = say.in_points(before) if say.log else float, say.slope_unit
    return _estimate(analysis, values[name], name, convert, unit.replace("%", " points"))


def _segments(analysis: Analysis) -> list[dict[str, str]]:
    say = analysis.narrator
    return [
        {
            "from": say.date(one.start),
            "to": say.date(one.end),
            "values": f"{one.n_samples:,}",
            "slope": say.signed_slope(one.slope, f"slope_{i}"),
        }
        for i, one in enumerate(analysis.segment_table().itertuples(), 1)
    ]


def _averages(analysis: Analysis) -> list[dict[str, str]]:
    say = analysis.narrator
    return [
        {
            "from": say.date(one.start),
            "to": say.date(one.end),
            f"change, % per {say.percent_unit}": _signed(
                one.estimate, (one.lower, one.upper) if analysis.n_resamples else None
            ),
        }
        for one in analysis.average_table().itertuples()
    ]


def _covariates(analysis: Analysis) -> list[dict[str, str]]:
    return [
        {"column": name.removeprefix("coef_"), "effect of one unit": _level(analysis, value, name)}
        for name, value in analysis.trend.estimates().items()
        if name.startswith("coef_")
    ]


def _pvalue(analysis: Analysis, index: int) -> str:
    assert analysis.pvalues is not None
    return write_pvalue(analysis.pvalues[index], analysis.n_resamples).removeprefix("= ")


def _level(analysis: Analysis, value: float, name: str) -> str:
    """Write a change of level, in percent unless the scale is linear."""
    if analysis.narrator.log:
        return _estimate(analysis, value, name, in_percent, "%")
    return _estimate(analysis, value, name)


def _estimate(
    analysis: Analysis,
    value: float,
    name: str,
    convert: Callable[[float], float] = float,
    unit: str = "",
) -> str:
    bounds = analysis.narrator.bounds(name)
    return _signed(convert(value), bounds and (convert(bounds[0]), convert(bounds[1])), unit)


def _signed(value: float, bounds: Bounds = None, unit: str = "") -> str:
    if math.isfinite(value):
        return with_interval(value, bounds, unit, signed=True)
    return _UNKNOWN + bracket(bounds, lambda end: with_interval(end, None, signed=True))
