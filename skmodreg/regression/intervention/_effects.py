"""Observed less expected, with bounds; and the same at false dates, as a check."""

import numpy as np
import pandas as pd

from ..._core import Parameter, ParameterError, TrainingData
from ..._typing import Floats
from ...solvers.baseline import N_DRAWS
from ._baselines import Baseline, Fitted, Fitter, TooFewRowsError, controls_of

TOTAL = ["estimate", "lower", "upper", "percent", "pvalue"]
COLUMNS = [
    *("observed", "expected", "expected_lower", "expected_upper"),
    *("effect", "effect_lower", "effect_upper"),
    *("cumulative", "cumulative_lower", "cumulative_upper"),
]
#: A false event lasts as long as the real one, but at most this share of the times before it.
_LONGEST_CHECK = 1 / 4
#: A false event needs half of the history before it, and at least this many times.
_FEWEST_TIMES = 5
#: Two sums that differ by less than this share of their size are equal.
_ROUNDING = 1e-14


def tail_rank(coverage: float) -> int:
    """Return which draw, counted from either end, bounds an interval."""
    rank = int((N_DRAWS + 1) * (1 - coverage) / 2)
    if rank < 1:
        raise ParameterError(Parameter("coverage"), f" must be at most 0.9995, got {coverage!r}.")
    return rank


def by_time(baseline: Baseline, rows: TrainingData, as_counts: bool) -> pd.DataFrame:
    """Return what was observed and expected, summed over the rows of each time."""
    values = np.column_stack([rows.values, baseline.expected(rows.t, controls_of(rows))])
    sums = np.add.reduceat(values * _sizes(rows, as_counts)[:, None], rows.starts[:-1])
    times = pd.Index(rows.times[rows.starts[:-1]], name=rows.scaling.axis.name)
    if as_counts:  # A count that was divided by its exposure comes back whole.
        whole = sums[:, 0].round()
        sums[:, 0] = np.where(_difference(sums[:, 0], whole) == 0, whole, sums[:, 0])
    is_rate = as_counts and np.any(rows.w * rows.weight_scale != 1)
    name = "the count of " * bool(is_rate) + rows.scaling.y_name
    return pd.DataFrame(sums, times, pd.Index(["observed", "expected"], name=name))


def measure(
    fitted: Fitted, rows: TrainingData, as_counts: bool, coverage: float
) -> tuple[pd.DataFrame, pd.Series]:
    """Return the effect at each time of some later rows, and in total.

    The bounds and the p-value come from the same draws, so the total's interval leaves out 0 just
    when the p-value is below ``1 - coverage``. The draws are the same in every run.
    """
    (baseline, posterior), starts, rank = fitted, rows.starts, tail_rank(coverage)
    sizes, sums = _sizes(rows, as_counts), by_time(baseline, rows, as_counts)
    observed, expected = sums.to_numpy().T
    draws = baseline.draws(posterior, rows, np.random.default_rng(0))
    totals, ranks = np.zeros(N_DRAWS), [rank - 1, N_DRAWS - rank]
    band, total_band = np.empty((2, len(observed), 2))
    for i, own in enumerate(np.split(sizes, starts[1:-1])):
        drawn = np.sum([size * next(draws) for size in own], axis=0)
        totals += drawn
        band[i], total_band[i] = np.sort(drawn)[ranks], np.sort(totals)[ranks]
    seen = observed.cumsum()
    effect, slack = _difference(observed, expected), _ROUNDING * abs(seen[-1])
    columns = [observed, expected, band, effect, _difference(observed[:, None], band[:, ::-1])]
    columns += [effect.cumsum(), _difference(seen[:, None], total_band[:, ::-1])]
    table = pd.DataFrame(
        np.column_stack(columns), sums.index, pd.Index(COLUMNS, name=sums.columns.name)
    )
    beyond = min(np.sum(totals >= seen[-1] - slack), np.sum(totals <= seen[-1] + slack))
    estimate, lower, upper = table.iloc[-1, -3:]
    percent = 100 * estimate / expected.sum() if expected.sum() > 0 else np.nan
    pvalue = min(2 * (beyond + 1) / (N_DRAWS + 1), 1.0)
    return table, pd.Series([estimate, lower, upper, percent, pvalue], index=TOTAL)


def _sizes(rows: TrainingData, as_counts: bool) -> Floats:
    return rows.w * rows.weight_scale if as_counts else np.ones(len(rows.t))


def _difference(observed: Floats, expected: Floats) -> Floats:
    difference = observed - expected
    return np.where(np.abs(difference) <= _ROUNDING * np.abs(observed), 0.0, difference)


def check_in_time(
    fit: Fitter, before: TrainingData, n_after: int, count: int, as_counts: bool, coverage: float
) -> pd.DataFrame:
    """Measure false events just before the real one, each from the rows before itself.

    One has ``failed`` if its p-value is below ``1 - coverage`` over their number, so that a sound
    baseline fails any of them no more often than an interval misses.
    """
    n, starts, found = before.n_times, before.starts, []
    length = min(n_after, int(_LONGEST_CHECK * n))
    for first in n - length * np.arange(1, min(count, n) + 1 if length else 0):
        if first < max(n // 2, _FEWEST_TIMES):
            break
        held = before.rows(slice(starts[first], starts[first + length]))
        try:
            fitted = fit(before.rows(slice(starts[first])))
        except TooFewRowsError:
            break
        found.append([*held.times[[0, -1]], *measure(fitted, held, as_counts, coverage)[1]])
    table = pd.DataFrame(found[::-1], columns=["start", "end", *TOTAL])
    return table.assign(failed=table["pvalue"] * len(table) < 1 - coverage)
