"""A fitted trend that has breaks."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._typing import Bools, Floats, Ints
from .._narrator import Narrator
from .._words import counted
from ._break_profile import BreakLosses, BreakProfile
from ._fitted_trend import FittedTrend, Profile


@dataclass(frozen=True)
class NestedTest:
    """The test of one change.

    Attributes
    ----------
    breaks : slice
        Which breaks it is of. A ramp has two.
    null : FittedTrend
        The fit from which series without that break are resampled.
    observed : float
    statistic : callable
        Returns the statistic of another target.
    is_known : bool
        Whether the break's date was given.
    """

    breaks: slice
    null: FittedTrend
    observed: float
    statistic: Callable[[Floats], float]
    is_known: bool


class KnownEffect(ABC):
    """What a break at a given date adds up to. Each `resample` returns a new series of `source`."""

    @property
    @abstractmethod
    def index(self) -> int:
        """The index of its break."""

    @property
    @abstractmethod
    def last_index(self) -> int:
        """The index of the break at its end; without an end, that of its own break."""

    @property
    def name(self) -> str:
        """The name of its total among the parameters."""
        return f"cumulative_effect_{self.index + 1}"

    @property
    @abstractmethod
    def may_cancel(self) -> bool:
        """Whether the total is that of two changes, which may be real though it is 0."""

    @cached_property
    @abstractmethod
    def source(self) -> Any:
        """The `FittedTrend` from which series are resampled."""

    @abstractmethod
    def covers(self, t: Floats) -> Bools:
        """Tell which times it affects."""

    @abstractmethod
    def total(self) -> float:
        """Return the estimate."""

    @abstractmethod
    def draw(self, resample: Callable[[], Floats]) -> tuple[float, float, float]:
        """Return a resampled total; then for each side 0, or an infinity if it has no bound."""

    @abstractmethod
    def draw_counterfactual(
        self, t: Floats, covariates: Floats, resample: Callable[[], Floats]
    ) -> Floats:
        """Return a resampled fit without any event, in the units of y."""


class BreakTrend(FittedTrend):
    """A trend of segments.

    Attributes
    ----------
    reported_breaks : ndarray
        The breaks of the fit that the user holds. A refit names its parameters after them.
    breaks_are_given : bool
        Whether the user fixed the breaks.
    is_integral : bool
        Whether the loss is an integral over time, and not a sum over the rows.
    """

    reported_breaks: Floats
    breaks_are_given = False
    is_integral = False

    @property
    @abstractmethod
    def slopes(self) -> Floats:
        """The slope of each segment, in the user's units."""

    @abstractmethod
    def break_losses(self) -> BreakLosses | None:
        """Return the loss as a function of the breaks, or None if they cannot move one by one."""

    def nested_tests(self) -> Iterator[NestedTest]:
        """Yield a test of each break, those that were searched for in order of strength."""
        raise TypeError(
            "break_pvalues needs a StructuralBreakRegression. For this model, use break_test."
        )

    def known_effects(self) -> list[KnownEffect]:
        """Return the events whose total is finite. Where they overlap, the last one rules."""
        return []

    @property
    def time_parameters(self) -> list[str]:
        """The breaks."""
        return list(numbered("breakpoint", self.reported_breaks))

    @property
    def matching_segments(self) -> Ints:
        """For each segment of the user's fit, the segment of this one that stands for it."""
        if len(self.breaks) == len(self.reported_breaks):
            return np.arange(len(self.breaks) + 1)
        edges = np.concatenate([[0.0], self.reported_breaks, [1.0]])
        return self.breaks.searchsorted((edges[:-1] + edges[1:]) / 2)

    @property
    def span_slopes(self) -> Floats:
        """The slope that stands for each segment of the user's fit."""
        return self.slopes[self.matching_segments]

    def profile(self) -> Profile | None:
        """Return the profile of the breaks, if they were estimated and can be moved."""
        reference = self.reference
        if self.breaks_are_given or not 0 < len(reference.breaks) == len(self.breaks):
            return None
        losses = reference.break_losses()
        return None if losses is None else BreakProfile(reference, losses, self.is_integral)

    def loss_profile(self, index: int, positions: Floats) -> tuple[Floats, Floats]:
        """Return where a break may lie, at or near some positions, and the least loss there."""
        losses = self.break_losses()
        assert losses is not None
        profile = BreakProfile(self, losses)
        positions = np.unique(profile.snap(positions))
        # Breaks that the user gave stay where they are, so any loss ends their search.
        return positions, profile.losses(
            index, positions, np.inf if self.breaks_are_given else -np.inf
        )

    def describe(self, narrator: Narrator) -> Iterator[str]:
        """List the breaks, and what the trend does between them."""
        n_breaks, values = len(self.breaks), self.parameters()
        yield (
            f"The trend has {counted(n_breaks, 'break')}:"
            if n_breaks
            else "The trend has no break."
        )
        edges, scaling = np.concatenate([[0.0], self.breaks, self.data.t[-1:]]), self.data.scaling
        times = [narrator.time(edges[0]), narrator.time(edges[-1])]
        names = scaling.covariate_names[: scaling.n_covariates]
        switching = [i for i, one in enumerate(names) if f"coef_{one}" not in values]
        switching = [i for i in switching if f"coef_{names[i]}_1" in values]
        at_zero = ", with the covariates at 0" * bool(names)
        for number, position in enumerate(self.breaks, 1):
            time, interval = narrator.estimated_time(position, f"breakpoint_{number}")
            times.insert(number, time)
            name = f"jump_{number}"
            has_jump = name in values and not switching  # Else its size depends on the covariates.
            jump = f", where it {narrator.jump(values[name], name)}" if has_jump else ""
            yield f"  {time}{interval}{jump}"
        yield "Its segments:" if n_breaks else "Its one segment:"
        zeros = scaling.scale_covariates(np.zeros((n_breaks + 1, len(scaling.covariate_names))))
        levels = self.to_user(self.predict(edges[1:], zeros))
        for i, slope in enumerate(self.slopes):
            name = f"slope_{i + 1}"
            if not narrator.is_rounding(slope * (edges[i + 1] - edges[i]) * scaling.axis.span):
                course = narrator.slope(slope, name)
            else:  # Only without a slope is the intercept the level.
                level_name = None if name in values else f"intercept_{i + 1}"
                course = f"stays at {narrator.level(levels[i], level_name)}{at_zero}"
            yield f"  {times[i]} to {times[i + 1]}: {course}"
            for index in switching:
                coef = values[f"coef_{names[index]}_{i + 1}"]
                yield f"    {narrator.covariate(index, coef, regime=i + 1)}"
        yield from narrator.seasons()

    def _break_parameters(self, with_slopes: bool = True) -> dict[str, float]:
        """Name the breaks, the slopes and their changes after those of the user's fit.

        If this fit has another number of breaks, the nearest stands for each of those.
        """
        breaks = self.breaks
        if len(breaks) != len(self.reported_breaks):
            pool = breaks if len(breaks) else np.array([0.0, 1.0])
            breaks = pool[np.abs(pool - self.reported_breaks[:, None]).argmin(axis=1)]
        named = numbered("breakpoint", breaks)
        if with_slopes:
            slopes = self.span_slopes
            named |= numbered("slope", slopes) | numbered("slope_change", np.diff(slopes))
        return named


def numbered(name: str, values: Iterable[Any]) -> dict[str, Any]:
    """Label some values from 1."""
    return {f"{name}_{number}": value for number, value in enumerate(values, 1)}
