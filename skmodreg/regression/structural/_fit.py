"""What a fitted structural model keeps."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core import CalendarColumns, Ends, Season
from ..._stats import LINKS, SAME_TIME, independent_columns
from ..._typing import Bools, Floats, Ints
from ...solvers.structural import Segments, Solution

#: The names of the codes in `Segments.kinds`.
KIND_NAMES = {1: "bend", 2: "shift", 3: "both"}
KIND_CODES = {name: code for code, name in KIND_NAMES.items()}
_NONE = np.empty(0, dtype=np.int64)


def regressors(covariates: Floats, season: Floats, used: Ints | None = None) -> Floats:
    """Join the covariates and a season's columns, and take those used; with no needless copy."""
    columns = np.hstack([covariates, season]) if season.size else covariates
    return columns if used is None or len(used) == columns.shape[1] else columns[:, used]


def independent_of(trend: Floats, columns: Floats, w: Floats) -> Ints:
    """Return the indices of the columns that a trend's, and the earlier ones, do not span."""
    used = independent_columns(np.hstack([trend, columns]), w / w.mean()) - trend.shape[1]
    return used[used >= 0]


@dataclass(frozen=True)
class Scale:
    """The scale of a fit. Its scaled values times `spread`, plus `center`, are on that scale.

    Attributes
    ----------
    name : {"linear", "log", "logit"}
    center, spread : float
    """

    name: str
    center: float = 0.0
    spread: float = 1.0

    def to_user(self, scaled: Any) -> Any:
        """Take scaled values to the units of y."""
        return LINKS[self.name].inverse(self.center + self.spread * scaled)


@dataclass(frozen=True)
class Event:
    """The span of a known change, and what its effect is measured against.

    Attributes
    ----------
    after, until : float
        The last time before it, and the last that it affects.
    has_shape : bool
        Whether the effect is what the event's kind allows.
    baseline : StructuralFit or None
        The fit of the earlier rows alone, if that is its counterfactual.
    """

    after: float
    until: float = np.inf
    has_shape: bool = True
    baseline: "StructuralFit | None" = None

    def covers(self, t: Floats) -> Bools:
        """Tell which times it affects."""
        return (t > self.after + SAME_TIME) & (t <= self.until + SAME_TIME)


@dataclass(frozen=True)
class StructuralFit:
    """A `Solution`, with what takes it to the user's rows and units.

    Attributes
    ----------
    scale : Scale
    calendar : CalendarColumns
    used : ndarray
        Which of the covariates, followed by the calendar's columns, have a coefficient.
    solution : Solution
    absurd : ndarray of shape (n_times,), or None
        The outliers that had no part in the scale, if there are any.
    events : tuple of Event
    """

    scale: Scale
    calendar: CalendarColumns
    used: Ints
    solution: Solution
    absurd: Bools | None = None
    events: tuple[Event, ...] = ()

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "solution" not in state:  # Release 0.2 held the parts, and fitted by least squares.
            state["solution"] = Solution(*map(state.pop, ("segments", "coef", "kept")))
            state["calendar"] = CalendarColumns(state.pop("season"))
            segments = state["solution"].segments
            state["events"] = tuple(map(Event, segments.breaks[segments.known].tolist()))
        vars(self).update(state)

    @property
    def segments(self) -> Segments:
        """The trend."""
        return self.solution.segments

    @property
    def season(self) -> Season:
        """The harmonics among the calendar's columns."""
        return self.calendar.season

    def columns(self, t: Floats, covariates: Floats) -> Floats:
        """Return the regressors other than the trend."""
        return regressors(covariates, self.calendar.columns(t), self.used)

    def split_coef(self, n_covariates: int) -> list[Floats]:
        """Return the coefficients of all covariates, and those of all the calendar's columns."""
        coef = np.zeros(n_covariates + self.calendar.n_columns)
        coef[self.used] = self.solution.coef
        return np.split(coef, [n_covariates])

    def beyond(self, ends: Ends, t: Floats, without: Ints = _NONE) -> Floats:
        """Return what `ends` adds beyond the data to the trend, `without` some of its breaks.

        A ramp, like a jump, does not count as a slope.
        """
        segments, lengths = self.segments, np.zeros(len(self.segments.breaks))
        for opening, _ in segments.ramps:
            lengths[opening] = segments.breaks[opening + 1] - segments.breaks[opening]

        def trend(at: Floats, _: Floats) -> Floats:
            return segments(at) - segments.effect(at, without)

        return ends.extend(trend, t, t[:, None], segments.breaks, lengths) - trend(t, t)

    def index_of(self, event: Event) -> int:
        """Return the index of the break with which an event starts."""
        return int(self.segments.breaks.searchsorted(event.after - SAME_TIME))

    def is_affected(self, t: Floats, by_baseline: bool = False) -> Bools:
        """Tell which times any event covers; on request, any that has a baseline."""
        spans = [one.covers(t) for one in self.events if one.baseline or not by_baseline]
        return np.any([np.zeros(len(t), dtype=bool), *spans], axis=0)

    def without(self, event: Event, t: Floats, covariates: Floats) -> Floats:
        """Evaluate the model without one event, at times within its span."""
        if event.baseline is not None:
            return event.baseline(t, covariates)
        return self(t, covariates) - self.segments.effect(t, np.array([self.index_of(event)]))

    def counterfactual(self, evaluate: "Callable[[StructuralFit], Floats]", t: Floats) -> Floats:
        """Take all events out of what `evaluate` gives of a fit, such as its values at t."""
        values = evaluate(self)
        for event in reversed(self.events):  # The earliest baseline has the last word.
            if event.baseline is not None:
                values = np.where(
                    event.covers(t), event.baseline.counterfactual(evaluate, t), values
                )
        is_left = ~self.is_affected(t, by_baseline=True)
        for event in self.events:
            effect = self.segments.effect(t, np.array([self.index_of(event)]))
            values = values - effect * (event.covers(t) & is_left)
        return values

    def __call__(self, t: Floats, covariates: Floats) -> Floats:
        """Evaluate the model."""
        return self.segments(t) + self.columns(t, covariates) @ self.solution.coef
