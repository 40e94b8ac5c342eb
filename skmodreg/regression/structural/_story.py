"""A structural fit with its intervals and p-values, in plain words."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from ..._core import Narrator, in_percent, number
from ..._stats import AR1, Deviance
from ..._typing import Floats, Ints
from ...solvers.changes import time_errors
from ._change_words import ChangeWords
from ._trend import StructuralTrend

#: The most outliers, and the most holidays, that are named.
_MAX_NAMED, _MAX_HOLIDAYS = 12, 3
#: A level below this share of the largest value is 0: some hundred times the precision of a float.
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Story:
    """The sentences of an `Analysis`, whose attributes these are."""

    model: Any
    trend: StructuralTrend
    narrator: Narrator
    changes: ChangeWords
    averages: pd.DataFrame

    def findings(self) -> Iterator[str]:
        """Say what changed, when, by how much, and how sure that is."""
        yield from self.changes.lines()
        yield from self._segments()
        yield from self._averages()
        yield from self._spread()
        yield from self._calendar()
        yield from self._other_parts()

    def _segments(self) -> Iterator[str]:
        yield "Its segments:" if len(self.trend.breaks) else "Its one segment:"
        for (course, slope), group in groupby(range(len(self.trend.slopes)), self._course):
            run = list(group)
            if slope == 0:
                yield from self._flat(run, course)
            else:
                aside = ", jumps aside" * (len(run) > 1)
                yield f"{self._span(run[0], run[-1])}: {course}{self._share(run)}{aside}"

    def _course(self, segment: int) -> tuple[str, float]:
        """Return a segment's slope in words and as a number. Neighbours alike in both share a line.

        For a flat segment, the words give the range of slopes that would fit too.
        """
        name = f"slope_{segment + 1}"
        if self.changes.limit(segment) is not None:
            return "", 0.0
        if (slope := self.changes.values[name]) == 0:
            return self._any_slope(name), 0.0
        return self.narrator.slope(slope, name), float(f"{slope:.9g}")

    def _flat(self, run: list[int], slopes: str) -> Iterator[str]:
        """Give the level of each of some flat segments, and once the slopes that they may have."""
        trend, spread = self.trend, float(np.std(self.trend.data.values))
        # A level is that at the mean of the other columns, where an infinite effect has no size.
        every = np.ones(len(trend.fit.used), dtype=bool)
        has_level = not (trend.limits and every.any() and trend.limits.has_open_covariate(every))
        for i in run:
            level = f"at {number(self._levels[i], 3, beside=spread)}" if has_level else "level"
            if (limit := self.changes.limit(i)) is not None:
                level = f"at {limit:g}"
            own = f" (slope {slopes})" if slopes and len(run) == 1 else ""
            yield f"{self._span(i, i)}: stays {level}{own}"
        if slopes and len(run) > 1:
            yield f"    A slope of {slopes} would fit these too."

    def _share(self, run: list[int]) -> str:
        """Write a clear slope of positive values as a share of their mean level."""
        say, name = self.narrator, f"slope_{run[0] + 1}"
        slope = self.changes.values[name]
        level = np.average(self._levels[run], weights=np.diff(self.trend.edges)[run] + 1e-300)
        low, high = say.bounds(name) or (slope, slope)
        if say.log or self.trend.data.values.min() <= 0 or level <= 0 or not low * high > 0:
            return ""
        share = abs(slope / level)
        return f", which is {number(100 * share, 2)}% of its level" if share >= 1e-4 else ""

    def _span(self, first: int, last: int) -> str:
        start, end = map(self.narrator.time, self.trend.edges[[first, last + 1]])
        return f"  {start} to {end}"

    @cached_property
    def _levels(self) -> Floats:
        """The trend in the middle of each segment."""
        trend, edges = self.trend, self.trend.edges
        levels = trend.to_user(trend.fit.segments((edges[:-1] + edges[1:]) / 2))
        if not self.narrator.log:
            levels[np.abs(levels) < _ROUNDING * np.abs(trend.data.values).max()] = 0.0
        return levels

    def _any_slope(self, name: str) -> str:
        """Write the slopes that the data allow a flat segment, if they allow any."""
        say, bounds = self.narrator, self.narrator.bounds(name)
        if bounds is None or bounds[0] == bounds[1] or not np.isfinite(bounds).all():
            return ""
        say = say.for_slopes(*bounds)
        low, high = ("+" * bool(end > 0) + number(say.slope_size(end), 2) for end in bounds)
        return f"{low} to {high}{say.slope_unit}"

    def _spread(self) -> Iterator[str]:
        say, is_count = self.narrator, self.trend.sample.is_count
        for row in self.model.spread_changes_.itertuples():
            sizes = [
                f"{number(100 * size, 2)}%" if say.log and not is_count else number(size, 2)
                for size in (row.before, row.after)
            ]
            unit = " times that of independent counts" * is_count
            yield (
                f"After {say.date(row.time)}, the spread of the noise "
                f"{'rises' if row.after > row.before else 'falls'}: its standard deviation goes "
                f"from {sizes[0]} to {sizes[1]}{unit}."
            )

    def _calendar(self) -> Iterator[str]:
        fit, data, axis = self.trend.fit, self.trend.data, self.trend.data.scaling.axis
        coef = fit.scale.spread * fit.split_coef(data.covariates.shape[1])[1]
        effects, parts = fit.calendar.columns(data.distinct_t) * coef, fit.calendar.parts
        titles = [
            (
                f"A season of {number(period)} {axis.unit_name(plural=period != 1)}",
                fit.season.owners == i,
            )
            for i, period in enumerate(fit.season.periods)
        ]
        named = [(title, np.flatnonzero(is_own)) for title, is_own in titles]
        if "day_of_month" in parts:
            named.append(("A pattern over the days of the month", parts["day_of_month"]))
        for title, columns in named:
            if self._is_open(columns):
                yield f"{title}: the data cannot tell the ratio of peak to trough."
            elif self.narrator.is_rounding(swing := np.ptp(effects[:, columns].sum(axis=1))):
                yield f"{title} is allowed for, and the data show none."
            else:
                yield f"{title}: its peak lies {self._size(swing)} above its trough."
        if "holidays" in parts:
            yield self._holidays(parts["holidays"], coef)

    def _holidays(self, columns: Ints, coef: Floats) -> str:
        names, largest = self.trend.fit.calendar.holiday_names, []
        for i in np.argsort(-np.abs(coef[columns]), kind="stable")[:_MAX_HOLIDAYS]:
            effect = 0.0 if self.narrator.is_rounding(coef[columns[i]]) else coef[columns[i]]
            size = "+" * bool(effect > 0) + self._size(effect)
            largest.append(f"{names[i]} ({'unbounded' if self._is_open(columns[[i]]) else size})")
        days = "Days that stand out each year" if self.model.holidays is None else "Holidays"
        return f"{days} are allowed for. The largest effects: {', '.join(largest)}."

    def _is_open(self, columns: Ints) -> bool:
        """Tell whether separated counts leave any of the calendar's columns without a bound."""
        limits, used = self.trend.limits, self.trend.fit.used - self.trend.data.covariates.shape[1]
        return limits is not None and limits.has_open_covariate(np.isin(used, columns))

    def _size(self, change: float) -> str:
        return f"{number(in_percent(change), 3)}%" if self.narrator.log else number(change, 3)

    def _averages(self) -> Iterator[str]:
        say, breaks = self.narrator, self.model.breaks_
        are_given = breaks["known"].to_numpy()[breaks["kind"].to_numpy() != "bend"]
        has_shapes = all(one.has_shape for one in self.trend.fit.events)
        aside = ", jumps aside" if len(are_given) else ""
        for i, row in enumerate(self.averages.itertuples()):
            bounds = None if np.isnan(row.lower) else (row.lower, row.upper)
            # A fall of 100% is that of a slope of minus infinity.
            estimate = -math.inf if row.estimate == -100 else row.estimate
            change = say.change(estimate, bounds, f"% per {say.percent_unit}")
            if i:
                span = f"From {say.date(row.start)} to {say.date(row.end)}"
                yield f"{span} it {change} on average{aside}."
            elif len(set(self.trend.slopes)) > 1 and are_given.all() and has_shapes:
                # Where the series moves by jumps of its own, its mean slope would mislead.
                yield f"On average it {change}{aside}."

    def _other_parts(self) -> Iterator[str]:
        say, data, values = self.narrator, self.trend.data, self.changes.values
        for index, column in enumerate(data.scaling.covariate_names):
            if (name := f"coef_{column}") in values:
                yield say.covariate(index, values[name])
            else:
                yield f"{column} is left out: the trend and the earlier columns already span it."
        if count := len(self.model.outliers_):
            dates = ", ".join(map(say.date, self.model.outliers_[:_MAX_NAMED]))
            more = f" and {count - _MAX_NAMED:,} more" if count > _MAX_NAMED else ""
            yield f"Set aside as {'an outlier' if count == 1 else 'outliers'}: {dates}{more}."

    def _is_only_corrected(self) -> bool:
        """Tell whether least squares left residuals whose correlation is within chance.

        In a short series, the correction for its bias would otherwise be told as a finding.
        """
        trend = self.trend
        if trend.fit.solution.noise.rho or trend.given_correlation is not None:
            return False
        errors = time_errors(trend.sample, trend.fitted)[0]
        return AR1.estimate(errors, floor=trend.sample.floor).rho < 1.645 / math.sqrt(len(errors))

    def assumptions(self) -> str:
        """Say what the answer rests on."""
        model = self.model
        scale = {
            "linear": "straight segments",
            "log": "steady percentage change within each segment",
            "logit": "steady change of the odds within each segment (percentages are of odds)",
        }[model.scale_]
        rho = model.autocorrelation_
        noise = f"noise with a correlation of {rho:.2f} from one time to the next"
        if rho == 0 or self._is_only_corrected():
            is_given = self.trend.given_correlation is not None
            noise = "independent noise" if is_given else "noise that shows no correlation"
        if trait := self.trend.fit.solution.noise.trait:
            noise += f", and {trait}"
        if isinstance(loss := self.trend.loss, Deviance):
            dispersion = round(model.dispersion_, 7)  # That of an exact fit is rounding error.
            noise = f"{loss.family} counts with a dispersion of {dispersion:.3g}; {noise}"
        return f"Assumed: {scale}; {'' if len(model.periods_) else 'no season; '}{noise}."
