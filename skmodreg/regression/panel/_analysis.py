"""The intervals and p-values of a panel model, and all that it found in words."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import stdtrit
from sklearn.utils.validation import check_is_fitted

from ..._core import (
    Narrator,
    check_count,
    check_number,
    counted,
    draw_seed,
    in_percent,
    listed,
    number,
    percent,
)
from ..._stats import LINKS, Deviance
from ...solvers.chain import KIND
from ...solvers.changes import KINDS
from ...solvers.panel import average_errors, covariate_errors, date_bounds, pvalues
from ..structural import write_break, write_pvalue
from ._result import FALSE_DISCOVERIES, SIZES, PanelResult

_SHARED = {
    "dates": "share the dates of their changes, and have sizes of their own",
    "trend": "share one trend, at levels of their own",
    "all": "share one trend and one level",
}
#: A list names at most this many units.
NAMED = 6
#: Units whose noises differ by this factor, as volts and degrees may, are not averaged in words.
_UNLIKE = 100
#: By default, a change is resampled this often; less where that would scan more values than this.
_RESAMPLES, _MOST_VALUES = 199, 10_000_000


@dataclass(frozen=True)
class PanelAnalysis:
    """A fitted `PanelBreakRegression`, with how sure it is. Each part is computed if read."""

    model: Any
    result: PanelResult
    coverage: float
    n_resamples: int
    seed: int

    @classmethod
    def of(
        cls, model: Any, *, coverage: float = 0.95, n_resamples: Any = "auto", random_state: Any = 0
    ) -> Self:
        """Check the options, which are those of the model's ``summary``."""
        check_is_fitted(model)
        check_number("coverage", coverage, 0.0, 1.0)
        check_count("n_resamples", n_resamples, auto=True)
        result = model._result
        if isinstance(n_resamples, str):
            n_resamples = int(np.clip(_MOST_VALUES // result.found.panel.y.size, 39, _RESAMPLES))
        return cls(model, result, coverage, n_resamples, draw_seed(random_state))

    @cached_property
    def pvalues(self) -> Any:
        """One for each change; NaN without resamples."""
        if not self.n_resamples:
            return np.full(len(self.model.changes_), np.nan)
        return pvalues(self.result.found, self.n_resamples, np.random.default_rng(self.seed))

    @cached_property
    def intervals(self) -> pd.DataFrame:
        """A row for each date, for the average unit's first slope and sizes, and each covariate."""
        result, found, scaling = self.result, self.result.found, self.result.data.scaling
        coef, (variances, df), span = result.coef[-1], average_errors(found), scaling.axis.span
        rows = {} if found.is_flat else {"slope_1": (coef[1] / span, variances[1] / span**2, df[1])}
        sizes = result.sizes(coef), result.sizes(variances, 2), result.sizes(df, 0)
        for j, i in np.argwhere(sizes[2]):
            rows[f"{SIZES[i]}_{j + 1}"] = tuple(one[j, i] for one in sizes)
        for i, *own in zip(self._covariates, *covariate_errors(found), strict=True):
            unit = scaling.covariate_scale[i]
            rows[f"coef_{scaling.covariate_names[i]}"] = own[0] / unit, own[1] / unit**2, own[2]
        estimate, variance, df = np.array(list(rows.values())).reshape(-1, 3).T
        reach = np.sqrt(variance) * stdtrit(df, (1 + self.coverage) / 2)
        columns = {"estimate": estimate, "lower": estimate - reach, "upper": estimate + reach}
        table = pd.DataFrame(columns | {"standard_error": np.sqrt(variance)}, list(rows))
        if not len(found.changes):
            return table
        t = found.panel.grid.t
        starts, (first, last) = found.spans[:, 0], t[date_bounds(found, self.coverage).T]
        places = starts, np.minimum(first, starts), np.maximum(last, t[t.searchsorted(starts)])
        dates = pd.DataFrame(dict(zip(columns, map(result.data.user_times, places), strict=True)))
        dates.index = [f"breakpoint_{j + 1}" for j in range(len(dates))]
        return pd.concat([dates if scaling.axis.unit is None else dates.astype(object), table])

    def changes(self) -> pd.DataFrame:
        """Return ``changes_`` with the bounds of each date and size, and the p-values."""
        table = self.model.changes_.copy()
        for column, name in {"start": "breakpoint", **{size: size for size in SIZES}}.items():
            own = self.intervals.reindex([f"{name}_{j + 1}" for j in range(len(table))])
            for side in ("lower", "upper"):
                table[f"{column}_{side}"] = own[side].to_list()
        return table.assign(pvalue=self.pvalues)

    def lines(self) -> list[str]:
        """Say what changed, in which units, and what that rests on."""
        model, words, found = self.model, self._words, self.result.found
        first, last = map(words.date, self.result.data.times[[0, -1]])
        units, times = map(counted, found.panel.y.shape, ("unit", "time"))
        sharing = f" They {_SHARED[found.panel.shared]}." * (len(found.panel.y) > 1)
        lines = [
            f"{units} at {times} from {first} to {last}.{sharing}",
            f"{counted(len(model.changes_), 'shared change')} found."
            if len(model.changes_)
            else "No shared change was found.",
        ]
        for j in range(len(model.changes_)):
            lines += [*self._change(j), *self._movers(j)]
        if self._has_average:
            lines += ["The average unit:", *map(self._segment, model.segments_.itertuples())]
        for i in self._covariates:
            name = self.result.data.scaling.covariate_names[i]
            lines.append(words.covariate(i, self.intervals.at[f"coef_{name}", "estimate"]))
        return lines + self._assumptions() + model.notes_

    @cached_property
    def _covariates(self) -> list[int]:
        """The user's own, among those of the scaling."""
        sources = self.result.data.scaling.sources
        return np.flatnonzero(sources != self.model._layout.group).tolist()

    @cached_property
    def _has_average(self) -> bool:
        """False where the units' noises differ so much that they measure different things."""
        panel = self.result.cells.panel
        noise = panel.grid.deviations(panel.y)
        noise = noise[noise > panel.rounding]
        is_relative = panel.shared != "dates" or self._words.log or not len(noise)
        return is_relative or bool(np.quantile(noise, 0.9) < _UNLIKE * np.quantile(noise, 0.1))

    @cached_property
    def _words(self) -> Narrator:
        return Narrator(self.result.data, self.intervals, self.result.cells.scale != "linear")

    def _change(self, j: int) -> list[str]:
        """Lead with the average only if it clearly moved, since the p-value is for any units."""
        words, row, pvalue = self._words, self.model.changes_.iloc[j], self.pvalues[j]
        kind = KINDS[self.result.found.changes[j, KIND]]
        date = write_break(words, self.result.found.spans[j, 0], f"breakpoint_{j + 1}")
        when = f"From {date} to {words.date(row.end)}" if kind.name == "ramp" else f"After {date}"
        names = [f"{size}_{j + 1}" for size in SIZES if f"{size}_{j + 1}" in self.intervals.index]
        sure = f"; p {write_pvalue(pvalue, self.n_resamples)}" if self.n_resamples else ""
        bounds = self.intervals.loc[names, ["lower", "upper"]].astype(float)
        is_clear = ((bounds["lower"] > 0) | (bounds["upper"] < 0)).any()
        before = self.model.segments_["slope"].iloc[j]
        parts = [
            f"level {words.jump(row.level_change, name, kind.verbs)}"
            if name.startswith("level")
            else f"slope {words.slope_change(row.slope_change, name, before)}"
            for name in names
        ]
        average = f"the average {' and the '.join(parts)}"
        if self._has_average and (is_clear or self.result.found.panel.shared != "dates"):
            return [f"{when}, {average}{sure}."]
        what = " and ".join(f"{name[:5]}s" for name in names)
        doubt = f"  The direction is not clear overall: {average}."
        return [f"{when}, the {what} of some units change{sure}.", *[doubt] * self._has_average]

    def _movers(self, j: int) -> list[str]:
        """Name the units that moved, the clearest first."""
        table = self.model.unit_changes_
        table = table[(table["change"] == j) & table["pvalue"].notna()]
        moved = table[table["moved"]].sort_values("pvalue", kind="stable")
        lines = [f"  Taken alone, {len(moved)} of {counted(len(table), 'unit')} clearly moved."]
        clear = [np.nan_to_num(moved[size].abs() / moved[f"{size}_se"]) for size in SIZES]
        for size, is_own in zip(SIZES, (clear[0] >= clear[1], clear[0] < clear[1]), strict=True):
            for way, sign in (("up", 1), ("down", -1)):
                own = moved[is_own & (sign * moved[size] > 0)]
                names = listed(own.itertuples(), NAMED, partial(self._mover, size))
                lines += [f"  {size[:5].title()} {way}: {names}."] * bool(names)
        return lines

    def _mover(self, size: str, row: Any) -> str:
        value = getattr(row, size)
        if self._words.log:
            value = in_percent(value) if size == SIZES[0] else self._words.slope_in_percent(value)
        return f"{row.unit} ({'+' * (value > 0)}{number(value, 3)}{'%' * self._words.log})"

    def _segment(self, row: Any) -> str:
        words, (first, last) = self._words, self._levels[row.Index]
        course = (
            f"{words.slope(row.slope)}, from {first} to {last}"
            if row.slope
            else f"stays at {first}"
        )
        return f"  {words.date(row.start)} to {words.date(row.end)}: {course}"

    @cached_property
    def _levels(self) -> list[list[str]]:
        values = LINKS[self.result.cells.scale].inverse(
            self.model.segments_[["start_value", "end_value"]].to_numpy()
        )
        return [[number(one, beside=np.ptp(values)) for one in pair] for pair in values]

    def _assumptions(self) -> list[str]:
        loss = self.result.found.panel.loss
        lines = []
        if isinstance(loss, Deviance):
            what = "odds" if loss.upper == 1 else "rate"
            lines.append(f"The model is {loss.family}, so changes are in percent of the {what}.")
        elif self._words.log:
            lines.append("The fit is to logarithms, so changes are in percent.")
        lines += self._words.seasons(self.model.periods_)
        if len(self.model.changes_) or self._covariates:
            lines.append(
                f"In brackets: {percent(self.coverage)} intervals. They and any p-values allow for "
                "shocks that the units share, and for errors that a unit's rows share."
            )
        if self.model.changes_["n_moved"].any():
            share = percent(FALSE_DISCOVERIES)
            lines.append(f"The units that moved are chosen at a false discovery rate of {share}.")
        return lines
