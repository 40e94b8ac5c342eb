"""A structural fit with its intervals and p-values, in words and as tables."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from ..._core import BoundModel, Message, Narrator, Parameter, check_count, counted, number, percent
from ..._typing import Floats
from ...inference import break_pvalues, confidence_intervals
from ._trend import StructuralTrend

#: The most outliers that are named.
_MAX_NAMED = 12


@dataclass(frozen=True)
class Analysis:
    """What is known of the changes in one series.

    Attributes
    ----------
    model : StructuralBreakRegression
    trend : StructuralTrend
    intervals : DataFrame or None
    pvalues : ndarray or None
    coverage : float
    n_resamples : int
    """

    model: Any
    trend: StructuralTrend
    intervals: pd.DataFrame | None
    pvalues: Floats | None
    coverage: float
    n_resamples: int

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
        **resampling: Any,
    ) -> Self:
        """Resample a fitted model. Further keywords are those of `confidence_intervals`."""
        check_count("n_resamples", n_resamples, auto=True)
        bound = BoundModel.of(model, X, y, sample_weight)
        trend = bound.trend()
        assert isinstance(trend, StructuralTrend)
        if isinstance(n_resamples, str):
            n_rows = len(trend.data.y)
            n_resamples = 399 if n_rows <= 1000 else 199 if n_rows <= 20_000 else 0
        if not n_resamples or trend.degrees_of_freedom < 1:
            return cls(bound.regressor, trend, None, None, coverage, 0)
        resampling |= {"sample_weight": sample_weight, "n_resamples": n_resamples}
        intervals = confidence_intervals(model, X, y, coverage=coverage, **resampling)
        return cls(
            bound.regressor,
            trend,
            intervals,
            break_pvalues(model, X, y, **resampling),
            coverage,
            n_resamples,
        )

    @cached_property
    def narrator(self) -> Narrator:
        """What writes the numbers. Monthly dates come out as 2020-03, and yearly ones as 2020."""
        axis = self.trend.data.scaling.axis
        by_months = axis.calendar is not None and axis.calendar.month_offset is not None
        freq = None
        if by_months:
            step = (
                np.diff(self.trend.data.distinct_t).min(initial=1.0)
                * axis.span
                / axis.units_per_year
            )
            freq = "Y" if step > 0.99 else "Q" if 0.24 < step < 0.26 else "M"
        return Narrator(self.trend.data, self.intervals, self.model.scale_ != "linear", freq)

    def lines(self) -> Iterator[str]:
        """Say what changed, when, by how much, how sure that is, and what was assumed."""
        yield from self._breaks()
        yield from self._segments()
        yield from self._other_parts()
        yield from self.model.notes_[:-1]
        yield self._assumptions()
        yield self.model.notes_[-1]
        if self.intervals is not None:
            level = percent(self.coverage)
            yield f"In brackets: {level} intervals, from {self.n_resamples:,} resamples."
        elif self.trend.degrees_of_freedom >= 1:
            yield Message("For intervals and p-values, set ", Parameter("n_resamples", 199), ".")

    def break_table(self) -> pd.DataFrame:
        """Return ``breaks_`` with the bounds of each estimate, and the p-values."""
        table = self.model.breaks_.copy()
        for column, name in [("time", "breakpoint"), ("level_change",) * 2, ("slope_change",) * 2]:
            table = self._with_bounds(table, column, name)
        if self.model.scale_ != "linear":
            table = self._converted(table, "level_change", "ratio", np.exp)
        return table.assign(pvalue=np.nan if self.pvalues is None else self.pvalues)

    def segment_table(self) -> pd.DataFrame:
        """Return ``segments_`` with the bounds of each slope; on a log scale, in percent too."""
        table = self._with_bounds(self.model.segments_.copy(), "slope", "slope")
        if self.model.scale_ == "linear":
            return table
        return self._converted(table, "slope", "percent_change", self.narrator.slope_in_percent)

    def _with_bounds(self, table: pd.DataFrame, column: str, name: str) -> pd.DataFrame:
        for side, end in enumerate(["lower", "upper"]) if self.intervals is not None else ():
            bounds = [self.narrator.bounds(f"{name}_{i + 1}") for i in range(len(table))]
            table[f"{column}_{end}"] = [one[side] for one in bounds if one is not None]
        return table

    def _converted(self, table: pd.DataFrame, column: str, name: str, convert: Any) -> pd.DataFrame:
        for end in ("", "_lower", "_upper"):
            if column + end in table:
                table[name + end] = table[column + end].astype(float).map(convert)
        return table

    def _breaks(self) -> Iterator[str]:
        say, trend, values = self.narrator, self.trend, self.trend.parameters()
        count = len(trend.breaks)
        yield f"The trend has {counted(count, 'break')}:" if count else "The trend has no break."
        for i, row in enumerate(self.model.breaks_.itertuples(), 1):
            changes = []
            if row.kind != "bend":
                changes.append(f"the level {say.jump(row.level_change, f'level_change_{i}')}")
            if row.kind != "shift":
                changes.append(
                    f"the slope {self._slope_change(row.slope_change, f'slope_change_{i}')}"
                )
            if row.known:
                first = trend.data.t[trend.data.t.searchsorted(trend.breaks[i - 1], "right")]
                yield f"  From {say.time(first)}, a given date, {' and '.join(changes)}."
                yield from self._effect(row, i, values[f"cumulative_effect_{i}"])
            else:
                date = say.time(trend.breaks[i - 1], f"breakpoint_{i}")
                yield f"  After {date}, {' and '.join(changes)}."
            if self.pvalues is not None:
                yield f"    {self._evidence(self.pvalues[i - 1], row.known)}"

    def _slope_change(self, value: float, name: str) -> str:
        say = self.narrator
        if not say.log:
            return say.slope(value, name)
        unit = f" percentage points per {say.percent_unit}"
        before = self.trend.slopes[int(name.rpartition("_")[2]) - 1]

        def in_points(change: float) -> float:
            return say.slope_in_percent(before + change) - say.slope_in_percent(before)

        return say.change(value, say.bounds(name), unit, in_points)

    def _effect(self, row: Any, i: int, total: float) -> Iterator[str]:
        say = self.narrator
        if say.log and row.kind != "bend":
            name = {"poisson": "a rate", "binomial": "an odds"}.get(self.model.loss, "a")
            yield f"    That is {name} ratio of {say.ratio(row.level_change, f'level_change_{i}')}."
        unit = {"poisson": " events", "binomial": " successes"}.get(self.model.loss, "")
        change = say.change(
            total, say.bounds(f"cumulative_effect_{i}"), unit, verbs=("is higher", "is lower")
        )
        yield f"    Summed from then on, the series {change} than it would have been."

    def _evidence(self, pvalue: float, is_known: bool) -> str:
        text = f"p {'<=' if pvalue <= 1.0001 / (self.n_resamples + 1) else '='} {pvalue:.2g}: "
        if pvalue <= 0.05:
            return text + f"{'strong' if pvalue <= 0.01 else 'moderate'} evidence of a real change."
        if self.model.autocorrelation_ > 0.3 and not is_known:
            return text + "it may only describe a series that wanders."
        return text + "noise alone could look like this."

    def _segments(self) -> Iterator[str]:
        say, trend = self.narrator, self.trend
        edges = np.concatenate([trend.data.t[:1], trend.breaks, trend.data.t[-1:]])
        covariates = np.zeros((len(edges) - 1, trend.data.covariates.shape[1]))
        middles = trend.fit.segments((edges[:-1] + edges[1:]) / 2)
        levels = trend.to_user(middles + covariates @ trend.fit.split_coef(covariates.shape[1])[0])
        yield "Its segments:" if len(trend.breaks) else "Its one segment:"
        for i, slope in enumerate(trend.slopes):
            span = f"  {say.time(edges[i])} to {say.time(edges[i + 1])}"
            if slope == 0:
                spread = float(np.std(trend.data.values))
                yield f"{span}: stays at {number(levels[i], beside=spread)}"
                continue
            text = say.slope(slope, f"slope_{i + 1}")
            share = (
                slope / levels[i]
                if not say.log and trend.data.values.min() > 0 < levels[i]
                else 0.0
            )
            low, high = say.bounds(f"slope_{i + 1}") or (slope, slope)
            if abs(share) >= 1e-4 and low * high > 0:
                text += f", which is {100 * abs(share):.2g}% of its level"
            yield f"{span}: {text}"
        if say.log and len(set(trend.slopes)) > 1:
            average = say.slope(trend.parameters()["average_slope"], "average_slope")
            yield f"On average it {average}."

    def _other_parts(self) -> Iterator[str]:
        say, trend, fit = self.narrator, self.trend, self.trend.fit
        data, values = trend.data, trend.parameters()
        waves = fit.season.columns(data.distinct_t) * fit.split_coef(data.covariates.shape[1])[1]
        for index, period in enumerate(fit.season.periods):
            swing = fit.scale.spread * np.ptp(waves[:, fit.season.owners == index].sum(axis=1))
            size = f"{number(100 * np.expm1(swing), 3)}%" if say.log else number(swing, 3)
            length = f"{number(period)} {data.scaling.axis.unit_name(plural=period != 1)}"
            yield f"A season of {length}: its peak lies {size} above its trough."
        for name in (name for name in values if name.startswith("coef_")):
            effect = say.jump(values[name], name, ("rises", "falls"))
            yield f"With each unit of {name.removeprefix('coef_')}, the level {effect}."
        if count := len(self.model.outliers_):
            dates = ", ".join(map(say.date, self.model.outliers_[:_MAX_NAMED]))
            more = f" and {count - _MAX_NAMED:,} more" if count > _MAX_NAMED else ""
            yield f"Set aside as {'an outlier' if count == 1 else 'outliers'}: {dates}{more}."

    def _assumptions(self) -> str:
        model = self.model
        scale = {
            "linear": "straight segments",
            "log": "steady percentage change within each segment",
            "logit": "steady change of the odds within each segment (percentages are of odds)",
        }[model.scale_]
        noise = (
            f"noise with a correlation of {model.autocorrelation_:.2f} from one time to the next"
        )
        if model.loss != "squared_error":
            law = "Poisson" if model.loss == "poisson" else "binomial"
            noise = f"{law} counts with a dispersion of {model.dispersion_:.3g}; {noise}"
        return f"Assumed: {scale}; {'' if len(model.periods_) else 'no season; '}{noise}."
