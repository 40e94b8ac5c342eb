"""A structural fit with its intervals and p-values, in words and as tables."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from time import thread_time
from timeit import repeat
from typing import Any, Self

import numpy as np
import pandas as pd

from ..._core import (
    BoundModel,
    Message,
    Narrator,
    Parameter,
    ParameterError,
    as_ratio,
    check_count,
    check_number,
    describe_intervals,
    draw_seed,
    unwrap,
    usual_resamples,
)
from ..._typing import Floats
from ...inference import (
    annual_percentage_change,
    break_pvalues,
    confidence_intervals,
    counterfactual_band,
)
from ._change_words import ChangeWords, write_break
from ._parts import check_residuals, scaled_residuals, split_rows
from ._story import Story
from ._trend import StructuralTrend


@dataclass(frozen=True)
class Analysis:
    """What is known of the changes in one series.

    Attributes
    ----------
    model : StructuralBreakRegression
    trend : StructuralTrend
    rows : tuple
        The X, y and sample_weight that `model` was fitted to.
    coverage : float
    n_resamples : int
    intervals : DataFrame or None
    pvalues : ndarray or None
    spans : list of tuple
        The start and the end of each further span whose average change was asked for, and the
        bounds of that change in percent.
    seed : int
        The seed of the resamples.
    """

    model: Any
    trend: StructuralTrend
    rows: tuple[Any, Any, Any]
    coverage: float
    n_resamples: int = 0
    intervals: pd.DataFrame | None = None
    pvalues: Floats | None = None
    spans: list[tuple[float, float, float, float]] = field(default_factory=list)
    seed: int = 0

    @classmethod
    def of(
        cls,
        model: Any,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        *,
        coverage: float = 0.95,
        n_resamples: int | str = "auto",
        between: Sequence[tuple[Any, Any]] = (),
        with_pvalues: bool = True,
        time_limit: float | None = None,
        **resampling: Any,
    ) -> Self:
        """Resample a fitted model. Further keywords are those of `confidence_intervals`.

        `between` lists the spans, each a start and an end, that get an average percentage change.
        With a `time_limit`, "auto" takes fewer resamples, or none, rather than outlast it by far.
        """
        check_count("n_resamples", n_resamples, auto=True)
        check_number("coverage", coverage, 0.0, 1.0)
        model, X = unwrap(model, X)
        trend = BoundModel.of(model, X, y, sample_weight).trend()
        if not isinstance(trend, StructuralTrend):
            raise TypeError(f"This needs a StructuralBreakRegression, got {type(model).__name__}.")
        self = cls(model, trend, (X, y, sample_weight), coverage)
        spans = [(*self._positions(span), np.nan, np.nan) for span in between]
        if trend.degrees_of_freedom < 1:
            return replace(self, spans=spans)
        count = n_resamples
        if isinstance(count, str):
            count = usual_resamples(len(trend.data.y), coverage, True, self.seconds, time_limit)
        if not count:
            return replace(self, spans=spans)
        seed = resampling.get("random_state")  # One seed makes intervals and p-values agree.
        seed = seed if isinstance(seed, int) else draw_seed(seed)
        resampling |= {"random_state": seed, "sample_weight": sample_weight, "n_resamples": count}
        testing = {name: one for name, one in resampling.items() if name != "autocorrelation"}
        per = "year" if self.narrator.is_annual else "unit"
        for i, span in enumerate(between):
            changes = annual_percentage_change(
                model, X, y, between=span, per=per, coverage=coverage, **resampling
            )
            lower, upper = changes.loc["average", ["lower", "upper"]]
            spans[i] = (*spans[i][:2], lower, upper)
        return replace(
            self,
            n_resamples=count,
            intervals=confidence_intervals(model, X, y, coverage=coverage, **resampling),
            pvalues=break_pvalues(model, X, y, **testing) if with_pvalues else None,
            spans=spans,
            seed=seed,
        )

    @cached_property
    def narrator(self) -> Narrator:
        """What writes the numbers. Monthly dates come out as 2020-03, and yearly ones as 2020."""
        axis = self.trend.data.scaling.axis
        freq = None
        if axis.calendar is not None and axis.calendar.month_offset is not None:
            step = np.diff(self.trend.data.distinct_t).min(initial=1.0)
            years = step * axis.span / axis.units_per_year
            freq = "Y" if years > 0.99 else "Q" if 0.24 < years < 0.26 else "M"
        return Narrator(self.trend.data, self.intervals, self.model.scale_ != "linear", freq)

    def seconds(self) -> float:
        """Time a resample: two refits, and for each break two more, for its date and p-value."""
        refit = partial(self.trend.refit, self.trend.data.y)
        times = repeat(refit, timer=thread_time, repeat=2, number=1)
        return min(times) * (2 + 2 * len(self.trend.breaks))

    def lines(self) -> Iterator[str]:
        """Say what changed, when, by how much, how sure that is, and what was assumed."""
        model, averages = self.model, self.average_table()
        narrator = replace(self.narrator, intervals=None) if self._is_exact else self.narrator
        evidence = self.pvalues, self.n_resamples, model.autocorrelation_
        changes = ChangeWords(self.trend, narrator, *evidence)
        story = Story(model, self.trend, narrator, changes, averages)
        yield from story.findings()
        yield from model.notes_[:-1]
        yield story.assumptions()
        yield model.notes_[-1]
        if self._is_exact:
            yield "The fit leaves no noise, so its estimates need no intervals."
        elif self.intervals is not None:
            yield describe_intervals(self.coverage, self.n_resamples)
        elif self.trend.degrees_of_freedom >= 1:
            yield Message("For intervals and p-values, set ", Parameter("n_resamples", 199), ".")

    def break_table(self) -> pd.DataFrame:
        """Return ``breaks_`` with the bounds of each estimate, and the p-values.

        ``first_affected`` is the time that follows ``time``. An event has a ``cumulative_effect``.
        """
        table, values = self.model.breaks_.copy(), self.trend.estimates()
        table.insert(1, "first_affected", self.trend.data.user_times(self._first_affected))
        for column, name in [("time", "breakpoint"), ("level_change",) * 2, ("slope_change",) * 2]:
            table = self._with_bounds(table, column, name)
        if self.model.scale_ != "linear":
            for end in ("", "_lower", "_upper") if self.intervals is not None else ("",):
                table[f"ratio{end}"] = table[f"level_change{end}"].astype(float).map(as_ratio)
        if table["known"].any():
            name = "cumulative_effect"
            table[name] = [values.get(f"{name}_{i + 1}", np.nan) for i in range(len(table))]
            table = self._with_bounds(table, name, name)
        return table.assign(pvalue=np.nan if self.pvalues is None else self.pvalues)

    def change_table(self) -> pd.DataFrame:
        """Return ``changes_`` with the p-values, and the bounds of the dates and the sizes.

        ``move`` is how far the trend goes over a ramp, its earlier slope included.
        """
        table, values, rows = self.model.changes_.copy(), self.trend.estimates(), []
        for i in np.add(self.trend.firsts, 1).tolist():
            is_ramp = f"ramp_move_{i}" in values
            names = {"start": f"breakpoint_{i}", "end": f"breakpoint_{i + 1}" if is_ramp else None}
            names["level_change"] = f"{'ramp_' * is_ramp}level_change_{i}"
            names["move"] = f"ramp_move_{i}" if is_ramp else None
            row = {"move": values.get(f"ramp_move_{i}", np.nan)}
            row["level_change"] = values[str(names["level_change"])]
            for column, name in names.items() if self.intervals is not None else []:
                bounds = self.narrator.bounds(name) or (np.nan, np.nan)
                row[f"{column}_lower"], row[f"{column}_upper"] = bounds
            rows.append(row | {"pvalue": np.nan if self.pvalues is None else self.pvalues[i - 1]})
        return table.assign(**pd.DataFrame(rows))

    def segment_table(self) -> pd.DataFrame:
        """Return ``segments_`` with the bounds of each slope; on a log scale, in percent too."""
        segments = self._with_limits(self.model.segments_.copy(), "slope", "slope")
        return self.narrator.segment_table(segments)

    def average_table(self) -> pd.DataFrame:
        """Return the average percentage change of the whole series, and then of each span.

        It is that of the mean of the slopes, weighted by their lengths, so jumps do not count. The
        table is empty on a linear scale.
        """
        say, trend, rows = self.narrator, self.trend, list[tuple[Any, ...]]()
        values = trend.estimates()
        slopes = [float(values[f"slope_{i + 1}"]) for i in range(len(trend.slopes))]
        bounds = map(say.slope_in_percent, say.bounds("average_slope") or ())
        whole = (*trend.data.t[[0, -1]], *(tuple(bounds) or (np.nan, np.nan)))
        for start, end, lower, upper in [whole, *self.spans] if say.log else []:
            lengths = np.diff(np.clip(np.concatenate([[0.0], trend.breaks, [1.0]]), start, end))
            mean = sum(slopes[i] * float(lengths[i]) for i in np.flatnonzero(lengths))
            mean = mean / (end - start) if rows else values["average_slope"]
            estimate = say.slope_in_percent(mean)
            rows.append((*map(trend.data.user_time, (start, end)), estimate, lower, upper))
        return pd.DataFrame(rows, columns=["start", "end", "estimate", "lower", "upper"])

    def parts(self) -> pd.DataFrame:
        """Return each row of the data with the parts of its fit; see `split_rows`."""
        return split_rows(self.model, *self.rows)

    def counterfactual_band(self) -> pd.DataFrame:
        """Return what was expected without the events, with its season and covariates.

        The rows are those of `parts`. ``estimate``, ``lower`` and ``upper`` are in the units of y,
        and NaN where no event has an effect. Without resamples the bounds are NaN throughout.
        """
        (X, y, weights), index = self.rows, self.parts().index
        band = pd.DataFrame({"estimate": self.model.counterfactual(X)}).assign(
            lower=np.nan, upper=np.nan
        )
        if self.n_resamples and self.trend.fit.events:
            options: Any = {"n_resamples": self.n_resamples, "random_state": self.seed}
            band = counterfactual_band(
                self.model, X, y, coverage=self.coverage, sample_weight=weights, **options
            )
        t = BoundModel.of(self.model, *self.rows).locate(X)[0]
        band.loc[~self.trend.fit.is_affected(t)] = np.nan
        return band.set_axis(index)

    def residuals(self) -> pd.Series:
        """Return the residuals on the scale of the fit; see `scaled_residuals`."""
        return scaled_residuals(self.model, *self.rows)

    def residual_checks(self) -> pd.DataFrame:
        """Test the residuals; see `check_residuals`."""
        residuals = pd.Series(dtype=float) if self._is_exact else self.residuals()
        return check_residuals(residuals, self.trend.sample.is_count)

    def when(self, index: int, with_interval: bool = False) -> str:
        """Date a break: "after" its time if it was found, and "from" the next if it was given.

        A ramp goes "from" its first break "to" its second.
        """
        if any(one.until == self.trend.breaks[index] for one in self.trend.fit.events):
            return f"until {self.narrator.time(self.trend.breaks[index])}"
        if self.model.breaks_["known"].iloc[index]:
            return f"from {self.narrator.time(self._first_affected[index])}"
        name = f"breakpoint_{index + 1}" if with_interval else None
        firsts = [*self.trend.firsts, len(self.trend.breaks)]
        word = "to" if index not in firsts else "after" if index + 1 in firsts else "from"
        return f"{word} {write_break(self.narrator, self.trend.breaks[index], name)}"

    @property
    def _is_exact(self) -> bool:
        """Whether there is no noise. Counts have theirs, however well they are fitted."""
        sample = self.trend.sample
        return not sample.is_count and self.trend.loss_value <= sample.floor

    @property
    def _first_affected(self) -> Floats:
        """The position of the first time after each break."""
        times = self.trend.data.distinct_t
        return times[times.searchsorted(self.trend.breaks, "right")]

    def _positions(self, span: tuple[Any, Any]) -> tuple[float, float]:
        """Place a span that is to get an average percentage change."""
        name, data = Parameter("between"), self.trend.data
        if not self.narrator.log:
            raise ParameterError(
                name, " gives a percentage, so it needs ", Parameter("scale", "log"), "."
            )
        start, end = data.scaling.axis.parse(list(span), "between")
        if not -1e-12 <= start < end <= 1 + 1e-12:
            first, last = map(self.narrator.time, (0.0, 1.0))
            fault = f" needs a start and a later end, both from {first} to {last}."
            raise ParameterError(name, fault)
        return start, end

    def _with_bounds(self, table: pd.DataFrame, column: str, name: str) -> pd.DataFrame:
        return self.narrator.with_bounds(self._with_limits(table, column, name), column, name)

    def _with_limits(self, table: pd.DataFrame, column: str, name: str) -> pd.DataFrame:
        """Put the infinite limits in place of estimates that have one."""
        names, values = [f"{name}_{i + 1}" for i in range(len(table))], self.trend.estimates()
        for i in np.flatnonzero([not np.isfinite(values.get(one, 0.0)) for one in names]):
            table.loc[table.index[i], column] = values[names[i]]
        return table
