"""The sentences that tell each change of a structural fit, and the evidence for it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._core import Bounds, Narrator, counted, number
from ..._stats import Deviance
from ..._typing import Floats
from ...solvers.chain import END, HOLD, KIND, KNOWN, RESUMES, START
from ...solvers.changes import KINDS
from ._effects import BRIEF, Effect
from ._trend import StructuralTrend

#: A rise of the logarithm beyond this, a factor of 10, is hard to grasp as a percentage.
_STEEP = math.log(10)
_NUMBERS = "one two three four five six seven eight nine ten eleven twelve"


def write_pvalue(pvalue: float, n_resamples: int) -> str:
    """Write "= 0.03", or "<= 0.0025" for the least that so many resamples can show."""
    return f"{'<=' if pvalue <= 1.0001 / (n_resamples + 1) else '='} {pvalue:.2g}"


def write_break(say: Narrator, position: float, name: str | None) -> str:
    """Write the time of a break, with its interval if that holds any other time."""
    text = say.time(position)
    return (
        text if set(map(say.date, say.bounds(name) or ())) == {text} else say.time(position, name)
    )


@dataclass(frozen=True)
class ChangeWords:
    """Tells the changes.

    Here j is a row of ``changes_``, counted from 0. i is a break, counted from 1 as in the names of
    the intervals. The two differ after a ramp, which is one change and two breaks.
    """

    trend: StructuralTrend
    narrator: Narrator
    pvalues: Floats | None
    n_resamples: int
    autocorrelation: float

    def lines(self) -> Iterator[str]:
        """Count the changes, and tell each."""
        groups = self._groups()
        n_breaks = len(self.trend.breaks)
        grouped = f", which make {counted(len(groups), 'change')}" * (len(groups) < n_breaks)
        yield (
            f"The trend has {counted(n_breaks, 'break')}{grouped}:"
            if groups
            else "The trend has no break."
        )
        for group in groups:
            j, is_known = group[0], self.trend.changes[group[0], HOLD] == KNOWN
            if len(group) > 1:
                yield f"  {self._passing(j)}"
            yield from ("  " * len(group) + self._sentence(one) for one in group)
            effect = self._effects.get(self.trend.firsts[j])
            if is_known:
                yield from self._ratio(j)
            if effect is not None:
                yield from (f"    {line}" for line in self._total(effect))
            if self.pvalues is not None and not self._is_end(j):
                pvalue = min(self.pvalues[self.trend.firsts[one]] for one in group)
                yield f"    {self._evidence(pvalue, is_known, effect)}"

    def limit(self, segment: int) -> float | None:
        """Return the value, such as 0, of a segment that is infinite on the scale of the fit."""
        return None if self.trend.limits is None else self.trend.limits.level_of(segment)

    @cached_property
    def values(self) -> dict[str, float]:
        """The estimates, by name."""
        return self.trend.estimates()

    def _groups(self) -> list[list[int]]:
        """Pair each change that passes with the one that ends it."""
        groups: list[list[int]] = []
        for j in range(len(self.trend.changes)):
            if j and len(groups[-1]) == 1 and self._passes(j - 1):
                groups[-1].append(j)
            else:
                groups.append([j])
        return groups

    def _passes(self, j: int) -> bool:
        """Tell whether the next change undoes this one, after a brief segment."""
        changes, n = self.trend.changes, self.trend.data.n_times
        there, back = (self._finite[self._move(one)] for one in (j, j + 1))
        if (changes[j : j + 2, HOLD] == KNOWN).any() or not there or not 0.5 <= -back / there <= 2:
            return False
        lengths = np.append(changes[:, START], n - 1) - np.append(0, changes[:, END])
        return bool(lengths[j + 1] < min(lengths[j], lengths[j + 2], BRIEF * n))

    def _passing(self, j: int) -> str:
        say, times, changes = self.narrator, self.trend.sample.times, self.trend.changes
        first, last = times[changes[j, END]], times[changes[j + 1, START]]
        axis, step = self.trend.data.scaling.axis, np.median(np.diff(times))
        length = float(f"{(last - first + step) * axis.span:.3g}")
        count = _NUMBERS.split()[int(length) - 1] if length in range(1, 13) else number(length, 3)
        side = "higher" if self._finite[self._move(j)] > 0 else "lower"
        limit = self.limit(self._after(j) - 1)
        return (
            f"The level is {side if limit is None else f'{limit:g}'} for {count} "
            f"{axis.unit_name(plural=length != 1)}, from {say.time(first)} to {say.time(last)}:"
        )

    def _sentence(self, j: int) -> str:
        say, trend, i = self.narrator, self.trend, self.trend.firsts[j] + 1
        start, end, resumes = trend.changes[j, [START, END, RESUMES]]
        parts = [f"the level {self._level_change(j)}"] if end > start else []
        if end > start + 1:
            first, last = self._when(i), self._when(i + 1)
            then = "" if resumes else ", and then takes a new slope"
            return f"From {first} to {last}, {parts[0]}{then}."
        text = " and ".join(parts + ([] if resumes else [f"the slope {self._slope_change(i)}"]))
        if self._is_end(j):
            return f"After {say.time(trend.breaks[i - 1])}, the event's given end, {text}."
        if trend.changes[j, HOLD] == KNOWN:
            return f"From {say.time(trend.sample.times[start + 1])}, a given date, {text}."
        return f"After {self._when(i)}, {text}."

    def _is_end(self, j: int) -> bool:
        """Tell whether a change is the given end of an event."""
        position = self.trend.breaks[self.trend.firsts[j]]
        return any(one.until == position for one in self.trend.fit.events)

    def _when(self, i: int) -> str:
        return write_break(self.narrator, self.trend.breaks[i - 1], f"breakpoint_{i}")

    def _move(self, j: int) -> str:
        """Name the parameter that says how far the level moves."""
        i = self.trend.firsts[j] + 1
        if f"first_change_{i}" in self._finite:
            return f"first_change_{i}"
        return f"ramp_move_{i}" if self._after(j) > i + 1 else f"level_change_{i}"

    def _after(self, j: int) -> int:
        """Return the number of the segment that follows a change, from 1."""
        return [*self.trend.firsts, len(self.trend.breaks)][j + 1] + 1

    @cached_property
    def _finite(self) -> dict[str, float]:
        return self.trend.parameters()

    def _level_change(self, j: int) -> str:
        before, after = self.limit(self.trend.firsts[j]), self.limit(self._after(j) - 1)
        name, verbs = self._move(j), KINDS[self.trend.changes[j, KIND]].verbs
        if self.narrator.log and _STEEP < self.values[name] < math.inf:
            return f"is multiplied by {self.narrator.ratio(self.values[name], name)}"
        if math.isfinite(self.values[name]) or (before is None and after is None):
            return self.narrator.jump(self.values[name], name, verbs)
        if before == after:
            return f"stays at {after:g}"
        verb = verbs[bool(after == 0 or before)]
        return f"{verb} from {before:g}" if after is None else f"{verb} to {after:g}"

    def _slope_change(self, i: int) -> str:
        name = f"slope_change_{i}"
        return self.narrator.slope_change(self.values[name], name, self.values[f"slope_{i}"])

    @cached_property
    def _effects(self) -> dict[int, Effect]:
        return {one.index: one for one in self.trend.effects}

    def _ratio(self, j: int) -> Iterator[str]:
        say, loss, name = self.narrator, self.trend.loss, self._move(j)
        is_jump = self.trend.changes[j, END] > self.trend.changes[j, START]
        if say.log and is_jump and -math.inf < self.values[name] <= _STEEP:
            ratio = loss.ratio if isinstance(loss, Deviance) else "a ratio"
            yield f"    That is {ratio} of {say.ratio(self.values[name], name)}."

    def _total(self, effect: Effect) -> Iterator[str]:
        """Tell an event's total, and what in its span it holds or lacks."""
        say, event, total = self.narrator, effect.event, self.values[effect.name]
        if not math.isfinite(total):
            yield "The data cannot tell what the series would have been without it."
            return
        span = "from then on" if event.until == math.inf else f"up to {say.time(event.until)}"
        yield f"Summed {span}, the series {self._against(total, say.bounds(effect.name))}."
        if event.baseline is not None and not event.has_shape:
            yield "That is the data less a forecast from the earlier rows, judged by their noise."
        if event.baseline is None and len(effect.outliers.t):
            size = number(effect.of_outliers(), 3)
            yield f"The outliers count too: they make up {size} of that."
        if event.baseline is None and len(effect.later):
            with_later = self._against(effect.with_later(), None)
            yield f"The later changes are not counted. With them, it {with_later}."
        absurd, times = self.trend.fit.absurd, self.trend.problem.data.distinct_t
        if absurd is not None and len(left_out := times[absurd & event.covers(times)]):
            yield f"The sum leaves out {', '.join(map(say.time, left_out))}, as absurdly far off."

    def _has_clear_part(self, effect: Effect) -> bool:
        """Tell whether the interval of an event's change of level or slope leaves out 0."""
        names = (
            self._move(self.trend.firsts.index(effect.index)),
            f"slope_change_{effect.index + 1}",
        )
        bounds = [self.narrator.bounds(name) or (0.0, 0.0) for name in names]
        return any(low > 0 or high < 0 for low, high in bounds)

    def _against(self, total: float, bounds: Bounds) -> str:
        loss = self.trend.loss
        unit = f" {loss.events}" if isinstance(loss, Deviance) else ""
        text = self.narrator.change(total, bounds, unit, verbs=("is higher", "is lower"))
        return f"{text} {'than' if text.startswith('is ') else 'from what'} it would have been"

    def _evidence(self, pvalue: float, is_known: bool, effect: Effect | None) -> str:
        text = f"p {write_pvalue(pvalue, self.n_resamples)}: "
        if effect is not None and pvalue > 0.05 and self._has_clear_part(effect):
            return text + "noise alone could give that sum."
        low, high = (effect and self.narrator.bounds(effect.name)) or (1.0, 1.0)
        if effect is not None and effect.may_cancel and pvalue <= 0.01 and low < 0 < high:
            return text + "strong evidence of a real change, though its sum may be 0."
        if 0.01 < pvalue <= min(0.05, 1.0001 / (self.n_resamples + 1)):
            return text + "as much evidence of a real change as so few resamples can give."
        if pvalue <= 0.05:
            return text + f"{'strong' if pvalue <= 0.01 else 'moderate'} evidence of a real change."
        if pvalue <= 0.1:
            return text + "weak evidence, since noise alone sometimes looks like this."
        if self.autocorrelation > 0.3 and not is_known:
            return text + "it may only describe a series that wanders."
        return text + "noise alone could look like this."
