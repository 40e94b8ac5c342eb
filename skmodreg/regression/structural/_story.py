"""A structural fit with its intervals and p-values, in plain words."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._core import Narrator, counted, in_percent, number
from ..._stats import Deviance
from ..._typing import Floats
from ._trend import StructuralTrend

#: The most outliers that are named.
_MAX_NAMED = 12


def write_pvalue(pvalue: float, n_resamples: int) -> str:
    """Write "= 0.03", or "<= 0.0025" for the least that so many resamples can show."""
    return f"{'<=' if pvalue <= 1.0001 / (n_resamples + 1) else '='} {pvalue:.2g}"


def in_points(say: Narrator, before: float) -> Callable[[float], float]:
    """Return what turns a change of the logarithm's slope into percentage points."""
    before = before if math.isfinite(before) else math.nan
    return lambda change: say.slope_in_percent(before + change) - say.slope_in_percent(before)


@dataclass(frozen=True)
class Story:
    """The sentences of an `Analysis`, whose attributes these are."""

    model: Any
    trend: StructuralTrend
    narrator: Narrator
    pvalues: Floats | None
    n_resamples: int
    averages: pd.DataFrame

    def findings(self) -> Iterator[str]:
        """Say what changed, when, by how much, and how sure that is."""
        yield from self._breaks()
        yield from self._segments()
        yield from self._averages()
        yield from self._other_parts()

    def _breaks(self) -> Iterator[str]:
        say, trend, values = self.narrator, self.trend, self._values
        count = len(trend.breaks)
        yield f"The trend has {counted(count, 'break')}:" if count else "The trend has no break."
        for i, row in enumerate(self.model.breaks_.itertuples(), 1):
            changes = []
            if row.kind != "bend":
                changes.append(f"the level {self._level_change(i)}")
            if row.kind != "shift":
                changes.append(f"the slope {self._slope_change(i)}")
            if row.known:
                first = trend.data.t[trend.data.t.searchsorted(trend.breaks[i - 1], "right")]
                yield f"  From {say.time(first)}, a given date, {' and '.join(changes)}."
                yield from self._effect(row, i, values[f"cumulative_effect_{i}"])
            else:
                date = say.time(trend.breaks[i - 1], f"breakpoint_{i}")
                yield f"  After {date}, {' and '.join(changes)}."
            if self.pvalues is not None:
                yield f"    {self._evidence(self.pvalues[i - 1], row.known)}"

    @cached_property
    def _values(self) -> dict[str, float]:
        return self.trend.estimates()

    def _limit(self, segment: int) -> float | None:
        """Return the value, such as 0, of a segment that is infinite on the scale of the fit."""
        return None if self.trend.limits is None else self.trend.limits.level_of(segment)

    def _level_change(self, i: int) -> str:
        before, after, name = self._limit(i - 1), self._limit(i), f"level_change_{i}"
        if math.isfinite(self._values[name]) or (before is None and after is None):
            return self.narrator.jump(self._values[name], name)
        if before == after:
            return f"stays at {after:g}"
        verb = "drops" if after == 0 or before else "jumps"
        return f"{verb} from {before:g}" if after is None else f"{verb} to {after:g}"

    def _slope_change(self, i: int) -> str:
        say, name, before = self.narrator, f"slope_change_{i}", self._values[f"slope_{i}"]
        if not say.log:
            return say.slope(self._values[name], name)
        if not math.isfinite(before):  # Percentage points need the slope that they start from.
            return say.change(self._values[name] * math.inf, None, "")
        unit = f" percentage points per {say.percent_unit}"
        return say.change(self._values[name], say.bounds(name), unit, in_points(say, before))

    def _effect(self, row: Any, i: int, total: float) -> Iterator[str]:
        say, loss = self.narrator, self.trend.loss
        ratio, unit = (
            (loss.ratio, f" {loss.events}") if isinstance(loss, Deviance) else ("a ratio", "")
        )
        if say.log and row.kind != "bend" and math.isfinite(self._values[f"level_change_{i}"]):
            yield f"    That is {ratio} of {say.ratio(row.level_change, f'level_change_{i}')}."
        if not math.isfinite(total):
            yield "    The data cannot tell what the series would have been without it."
            return
        change = say.change(
            total, say.bounds(f"cumulative_effect_{i}"), unit, verbs=("is higher", "is lower")
        )
        yield f"    Summed from then on, the series {change} than it would have been."

    def _evidence(self, pvalue: float, is_known: bool) -> str:
        text = f"p {write_pvalue(pvalue, self.n_resamples)}: "
        if 0.01 < pvalue <= min(0.05, 1.0001 / (self.n_resamples + 1)):
            return text + "as much evidence of a real change as so few resamples can give."
        if pvalue <= 0.05:
            return text + f"{'strong' if pvalue <= 0.01 else 'moderate'} evidence of a real change."
        if pvalue <= 0.1:
            return text + "weak evidence, since noise alone sometimes looks like this."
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
        for i in range(len(trend.slopes)):
            slope = self._values[f"slope_{i + 1}"]
            span = f"  {say.time(edges[i])} to {say.time(edges[i + 1])}"
            if (limit := self._limit(i)) is not None:
                yield f"{span}: stays at {limit:g}"
                continue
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

    def _averages(self) -> Iterator[str]:
        say, breaks = self.narrator, self.model.breaks_
        are_given = breaks["known"].to_numpy()[breaks["kind"].to_numpy() != "bend"]
        aside = ", jumps aside" if len(are_given) else ""
        for i, row in enumerate(self.averages.itertuples()):
            bounds = None if np.isnan(row.lower) else (row.lower, row.upper)
            # A fall of 100% is that of a slope of minus infinity.
            estimate = -math.inf if row.estimate == -100 else row.estimate
            change = say.change(estimate, bounds, f"% per {say.percent_unit}")
            if i:
                span = f"From {say.date(row.start)} to {say.date(row.end)}"
                yield f"{span} it {change} on average{aside}."
            elif len(set(self.trend.slopes)) > 1 and are_given.all():
                # Where the series moves by jumps of its own, its mean slope would mislead.
                yield f"On average it {change}{aside}."

    def _other_parts(self) -> Iterator[str]:
        say, trend, fit = self.narrator, self.trend, self.trend.fit
        data, values = trend.data, self._values
        waves = fit.season.columns(data.distinct_t) * fit.split_coef(data.covariates.shape[1])[1]
        for index, period in enumerate(fit.season.periods):
            swing = fit.scale.spread * np.ptp(waves[:, fit.season.owners == index].sum(axis=1))
            size = f"{number(in_percent(swing), 3)}%" if say.log else number(swing, 3)
            length = f"{number(period)} {data.scaling.axis.unit_name(plural=period != 1)}"
            owned = np.isin(
                fit.used - data.covariates.shape[1], np.flatnonzero(fit.season.owners == index)
            )
            if trend.limits is not None and trend.limits.has_open_covariate(owned):
                yield f"A season of {length}: the data cannot tell the ratio of peak to trough."
            else:
                yield f"A season of {length}: its peak lies {size} above its trough."
        for column in data.scaling.covariate_names:
            if (name := f"coef_{column}") in values:
                effect = say.jump(values[name], name, ("rises", "falls"))
                yield f"With each unit of {column}, the level {effect}."
            else:
                yield f"{column} is left out: the trend and the earlier columns already span it."
        if count := len(self.model.outliers_):
            dates = ", ".join(map(say.date, self.model.outliers_[:_MAX_NAMED]))
            more = f" and {count - _MAX_NAMED:,} more" if count > _MAX_NAMED else ""
            yield f"Set aside as {'an outlier' if count == 1 else 'outliers'}: {dates}{more}."

    def assumptions(self) -> str:
        """Say what the answer rests on."""
        model = self.model
        scale = {
            "linear": "straight segments",
            "log": "steady percentage change within each segment",
            "logit": "steady change of the odds within each segment (percentages are of odds)",
        }[model.scale_]
        noise = (
            f"noise with a correlation of {model.autocorrelation_:.2f} from one time to the next"
        )
        if isinstance(loss := self.trend.loss, Deviance):
            dispersion = round(model.dispersion_, 7)  # That of an exact fit is rounding error.
            noise = f"{loss.family} counts with a dispersion of {dispersion:.3g}; {noise}"
        return f"Assumed: {scale}; {'' if len(model.periods_) else 'no season; '}{noise}."
