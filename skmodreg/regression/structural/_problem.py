"""Choosing the scale and the season, and estimating the rest on them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.utils import Bunch

from ..._core import CalendarColumns, TrainingData, calendar_periods, find_calendar
from ..._stats import DEVIANCES, SQUARED, Deviance, TimeGroups, rough_net
from ..._typing import Bools, Floats, Ints
from ...solvers.chain import BEND
from ...solvers.changes import SearchSpace, draft
from ...solvers.runtime import Budget
from ...solvers.structural import Draft, JoinpointDraft, Rules, Sample, trend_columns
from ._events import read_events
from ._fit import Scale, StructuralFit, independent_of, regressors
from ._parameters import check_data, read_space
from ._seasons import Steps, is_smooth_without, steps_per_cycle

#: By how much the logarithm must lower the criterion: "strong evidence" on Raftery's scale.
_LOG_MARGIN = 6.0
#: With fewer cycles than this, a single step can pass for a season.
_FEW_CYCLES = 3.5
#: Steps that go up and down in turn are a season from this many cycles on.
_MAX_SQUARE_CYCLES = 10
#: With this many cycles, only evenly spaced steps could be mistaken for a season.
_MANY_CYCLES = 100
#: With fewer times, the range of the others says too little to call a value absurd.
_FEWEST_BESIDE_ABSURD = 6
#: A season is sought in the rows before an event if they hold this many times, and cycles.
_FEWEST_BEFORE, _FEWEST_CYCLES = 12, 1.9


@dataclass(frozen=True)
class Candidate:
    """A draft on one scale and with one calendar. Any `steps` fit as well as its season does."""

    data: TrainingData
    scale: Scale
    calendar: CalendarColumns
    used: Ints
    sample: Sample
    draft: Draft
    steps: Steps | None = None

    @property
    def unit(self) -> float:
        """A unit of the fit in those of y. On the log scale it is the Jacobian's geometric mean."""
        is_log = self.scale.name == "log"
        return self.scale.spread * (np.exp(np.log(self.data.values).mean()) if is_log else 1.0)


@dataclass(frozen=True)
class StructuralProblem:
    """The parameters of a `StructuralBreakRegression`, checked against its data."""

    params: Bunch
    data: TrainingData
    space: SearchSpace

    @classmethod
    def of(cls, params: Bunch, data: TrainingData) -> "StructuralProblem":
        """Check the data, and place the events."""
        check_data(params, data)
        return cls(params, data, read_space(params, data))

    def without(self, absurd: Bools | None) -> "StructuralProblem":
        """Return the problem that leaves some times out of every fit, and of the tolerances."""
        if absurd is None:
            return self
        data = self.data.tamed(np.repeat(absurd, np.diff(self.data.starts)))
        return replace(self, data=data, space=replace(self.space, aside=absurd))

    def solve(self, budget: Budget) -> tuple["StructuralProblem", StructuralFit, Steps | None]:
        """Fit; and if that sets absurd values aside, start again without them."""
        problem, starts = self, self.data.starts
        absurd = np.zeros(self.data.n_times, dtype=bool)
        while True:
            found = problem._on_best_scale(budget)
            doubted = ~found.draft.kept | problem._farthest(found.draft)
            rows = problem.data.absurd_among(np.repeat(doubted, np.diff(starts)))
            further = np.logical_or.reduceat(rows, starts[:-1]) & ~absurd
            if self.params.loss in DEVIANCES or not further.any():  # Counts are never scaled.
                break
            problem = self.without(absurd := absurd | further)
        solution, aside = found.draft.finish(budget), problem.space.aside
        events = read_events(self.params.events, self.data)[1]
        fit = StructuralFit(found.scale, found.calendar, found.used, solution, aside, events)
        return problem, fit, found.steps

    def _farthest(self, found: Draft) -> Bools:
        """Mark the time that is farthest off, if a fit seems exact and has set none aside.

        No outliers are sought in a short series. But one absurd value makes the others' noise look
        like rounding error, and the fit look exact, so that value must still be examined.
        """
        data, known = self.data, self.space.known > 0
        distances = np.abs(data.groups.means(data.values) - np.median(data.values))
        is_free = ~(known | np.roll(known, 1))  # An event needs the times on either side of it.
        may_be = found.is_exact and found.kept.all() and self.params.outliers is not None
        is_farthest = np.arange(data.n_times) == distances.argmax()
        return is_farthest & is_free & (may_be and data.n_times >= _FEWEST_BESIDE_ABSURD)

    def on_scale(self, name: str) -> tuple[TrainingData, Scale]:
        """Return the data as they are fitted on a scale."""
        data = self.data
        if self.params.loss in DEVIANCES:
            return _as_cells(data), Scale(name)
        if name == "log":
            logs = np.log(data.values)
            center = float(data.w @ logs / len(logs))
            spread = float(np.sqrt(data.w @ (logs - center) ** 2 / len(logs))) or 1.0
            error = data.resolution * data.scaling.y_scale / data.values.max() + 1e-15 * abs(center)
            scaling = replace(data.scaling, y_center=center, y_scale=spread)
            data = replace(
                data,
                y=(logs - center) / spread,
                scaling=scaling,
                resolution=1e-12 + 4 * error / spread,
            )
        return data, Scale(name, data.scaling.y_center, data.scaling.y_scale)

    def sample(self, data: TrainingData, columns: Floats) -> Sample:
        """Return data from `on_scale` as the solvers take them."""
        loss = DEVIANCES.get(self.params.loss, SQUARED)
        floor = 1e-7 if isinstance(loss, Deviance) else max(data.loss_floor(), 1e-19 * len(data.y))
        return Sample(data.t, data.y, data.w, columns, loss, floor)

    def _on_best_scale(self, budget: Budget) -> Candidate:
        """Fit each scale that may suit. The logarithm must be clearly better."""
        params, y = self.params, self.data.values
        if params.loss in DEVIANCES:
            return self._on_scale(DEVIANCES[params.loss].link.name, budget)
        first = self._on_scale("log" if params.scale == "log" else "linear", budget)
        may_be_log = params.scale == "auto" and y.min() > 0 and y.max() >= 1.02 * y.min()
        if not may_be_log or first.draft.is_exact or budget.expired:
            return first
        second = self._on_scale("log", budget, first.calendar)
        lead = second.draft.lead_over(first.draft, second.unit / first.unit)
        return second if lead > _LOG_MARGIN else first

    def _on_scale(
        self, name: str, budget: Budget, calendar: CalendarColumns | None = None
    ) -> Candidate:
        """Fit on one scale, with the calendar of another if that had a season."""
        data, scale = self.on_scale(name)
        if calendar is None or not len(calendar.season.periods):
            calendar = self._calendar(data, self.params.periods)
        found = self._candidate(data, scale, calendar, budget)
        while isinstance(self.params.periods, str) and len(found.calendar.season.periods):
            previous, found = found, self._with_doubted_season(found, budget)
            if found.calendar is previous.calendar:
                break
        return found

    def _with_doubted_season(self, found: Candidate, budget: Budget) -> Candidate:
        """Fit without the longest season where changes might explain it, and choose.

        The season was found before the changes were. The criterion settles it, except for evenly
        spaced steps: they always take more parameters than the season that mimics them.
        """
        data, periods = found.data, found.calendar.season.periods
        axis, n_cycles = data.scaling.axis, data.scaling.axis.span / periods[-1]
        is_calendar = np.isclose(
            calendar_periods(axis, axis.span / data.n_times), periods[-1]
        ).any()
        values, residuals, n_columns = _about_season(found)
        cycles = data.distinct_t[found.draft.kept] * n_cycles
        count = steps_per_cycle(cycles, values, residuals, n_columns)
        found = replace(found, steps=Steps(periods[-1], count) if count else None)
        is_short = n_cycles < _FEW_CYCLES and not found.sample.is_count
        is_free = self.space.size is None and n_cycles < _MANY_CYCLES
        is_open = not is_calendar and (count or is_free)
        may_be_changes = is_open and is_smooth_without(values, found.draft.variance)
        if not (is_short or may_be_changes or found.draft.is_exact):
            return found
        others = periods[~_divides_longest(periods)] if count else periods[:-1]
        shorter = self._calendar(data, list(others) or None)
        rival = self._candidate(data, found.scale, shorter, budget)
        n_further = len(rival.draft.segments.breaks) - len(found.draft.segments.breaks)
        if n_further >= 0.75 * max(count, 1) * (n_cycles - 1) and not is_short:
            # Its changes trace the season.
            are_steps = count == 1 or (count == 2 and n_cycles < _MAX_SQUARE_CYCLES)
            return replace(rival, steps=found.steps) if are_steps and not is_calendar else found
        return found if found.draft.lead_over(rival.draft) > 0 else rival

    def _calendar(self, data: TrainingData, periods: Any) -> CalendarColumns:
        """Find the calendar. An event's effect may hide a season that the earlier rows show."""
        whole = self._calendar_of(data, periods, self.params.holidays)
        n_before = int(np.argmax(self.space.known > 0)) + 1
        if n_before < _FEWEST_BEFORE or not isinstance(periods, str):
            return whole
        before = data.rows(slice(data.starts[n_before]))
        earlier = self._calendar_of(before, periods, self.params.holidays)
        periods, span = earlier.season.periods, before.t[-1] * data.scaling.axis.span
        # The finder counts the cycles of the whole axis, and the earlier rows may have fewer.
        is_seen = np.all(periods * _FEWEST_CYCLES <= span)
        if not is_seen or len(periods) <= len(whole.season.periods):
            return whole
        return replace(whole, season=earlier.season, local=earlier.local)

    def _calendar_of(
        self, data: TrainingData, periods: Any, holidays: Any = None
    ) -> CalendarColumns:
        covariates = data.covariates[:, data.independent_covariates()]
        net = rough_net(data.t, _on_link(self.sample(data, covariates)), covariates)
        return find_calendar(data.t, net, data.w, data.scaling.axis, periods, holidays)

    def _candidate(
        self, data: TrainingData, scale: Scale, calendar: CalendarColumns, budget: Budget
    ) -> Candidate:
        columns, known = regressors(data.covariates, calendar.columns(data.t)), self.space.known
        used = np.empty(0, dtype=np.int64)
        if columns.size:
            trend = trend_columns(data.t, data.distinct_t[known > 0], known[known > 0])
            if self.space.slope == "flat":
                trend = np.delete(trend, 1, axis=1)
            used = independent_of(trend, columns, data.w)
        least = None if self.params.outliers is None else self.least_noise(data, scale)
        sample = self.sample(data, columns[:, used])
        found = self.draft(sample, replace(self.space, least_noise=least), budget)
        return Candidate(data, scale, calendar, used, sample, found)

    def draft(self, sample: Sample, space: SearchSpace, budget: Budget) -> Draft:
        """Search by the likelihood, or as Joinpoint does."""
        if (name := self.params.criterion) == "auto":
            return draft(sample, space, budget)
        kept = draft(sample, replace(space, size=0, end_segment=space.min_segment), budget).kept
        rules = Rules((BEND,), space.min_segment, space.known, space.end_segment)
        first, last = (0, space.max_breaks) if space.size is None else (space.size,) * 2
        return JoinpointDraft(sample, kept, rules, range(first, last + 1), name, budget)

    def least_noise(self, data: TrainingData, scale: Scale) -> float:
        """Return the least deviation of the noise: that of counts, or of rounding."""
        if self.params.loss in DEVIANCES:
            return 1.0
        values = self.data.values
        rounding = _quantum(values) / 2
        if scale.name == "log":
            rounding /= float(np.median(values))
        return max(rounding / scale.spread, 10 * data.resolution, 1e-8)


def _on_link(sample: Sample) -> Floats:
    """Return the target on the scale of the fit; counts with half an event more."""
    return sample.loss.start(sample.y, sample.w) if isinstance(sample.loss, Deviance) else sample.y


def _divides_longest(periods: Floats) -> Bools:
    """Tell which periods are harmonics of the longest."""
    return np.isclose(periods[-1] / periods, np.rint(periods[-1] / periods))


def _about_season(found: Candidate) -> tuple[Floats, Floats, int]:
    """Return what is needed to compare the longest season with a row of steps.

    That is, for each time, that season plus the residual, and the residual alone; and then the
    season's number of columns.
    """
    fit, season = found.draft, found.calendar.season
    sample = found.sample.at_times(fit.kept)
    owned = np.flatnonzero(_divides_longest(season.periods)[season.owners])
    is_own = np.isin(found.used - found.data.covariates.shape[1], owned)
    residuals = _on_link(sample) - fit.segments(sample.t) - sample.covariates @ fit.coef
    values = residuals + sample.covariates @ (fit.coef * is_own)
    if sample.is_count:  # Steps are fitted to these by least squares, so the season must be too.
        columns = np.column_stack([np.ones(len(values)), sample.t, sample.covariates[:, is_own]])
        residuals = values - columns @ np.linalg.lstsq(columns, values)[0]
    return sample.groups.means(values), sample.groups.means(residuals), int(is_own.sum())


def _quantum(values: Floats) -> float:
    """Return the step to which values were rounded, if their many ties show one."""
    unit = float(np.abs(values).max()) or 1.0
    distinct, counts = np.unique((values / unit).round(12), return_counts=True)
    steps = np.diff(distinct[counts > 1]) * unit
    return float(steps.min()) if len(steps) and len(distinct) < len(values) / 2 else 0.0


def _as_cells(data: TrainingData) -> TrainingData:
    """Pool the rows of equal time and covariates, which changes the deviance by a constant."""
    cells = TimeGroups.of_cells(data.t, data.covariates, data.w * data.weight_scale)
    y = cells.means(data.values)
    return replace(
        data.rows(cells.starts[:-1]),
        y=y,
        values=y,
        w=cells.totals,
        weight_scale=1.0,
        resolution=1e-12,
        scaling=replace(data.scaling, y_center=0.0, y_scale=1.0),
    )
