"""What a fitted structural model keeps."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core import CalendarColumns, Ends, Season
from ..._stats import LINKS
from ..._typing import Bools, Floats, Ints
from ...solvers.structural import Segments, Solution

#: The names of the codes in `Segments.kinds`.
KIND_NAMES = {1: "bend", 2: "shift", 3: "both"}
_NONE = np.empty(0, dtype=np.int64)


def regressors(covariates: Floats, season: Floats, used: Ints | None = None) -> Floats:
    """Join the covariates and a season's columns, and take those used; with no needless copy."""
    columns = np.hstack([covariates, season]) if season.size else covariates
    return columns if used is None or len(used) == columns.shape[1] else columns[:, used]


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
    """

    scale: Scale
    calendar: CalendarColumns
    used: Ints
    solution: Solution
    absurd: Bools | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "solution" not in state:  # Release 0.2 held the parts, and fitted by least squares.
            state["solution"] = Solution(*map(state.pop, ("segments", "coef", "kept")))
            state["calendar"] = CalendarColumns(state.pop("season"))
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

    def __call__(self, t: Floats, covariates: Floats) -> Floats:
        """Evaluate the model."""
        return self.segments(t) + self.columns(t, covariates) @ self.solution.coef
