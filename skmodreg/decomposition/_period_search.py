"""The parameters that bound a search for periods, shared by the estimators that make one."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import numpy as np
import pandas as pd

from .._core import (
    Message,
    Parameter,
    ParameterError,
    Scaling,
    TimeAxis,
    TrainingData,
    check_count,
    check_option,
    digits_for,
    elapsed,
    note_size_limit,
    numbered,
    warn_ignored,
)
from .._stats import Complexity, Criterion, Trial, choose_size
from .._typing import Floats
from ..solvers.cycles import COST_OF_FREE_HARMONIC, Harmonics, usual_step
from ..solvers.growth import CRITERIA

MAX_PERIODS = 50


class Candidate(Protocol):
    """A fit with some harmonics."""

    @property
    def frequencies(self) -> Floats: ...

    @property
    def loss(self) -> float: ...


Fit = TypeVar("Fit", bound=Candidate)


def frequency_band(
    t: Floats, axis: TimeAxis, min_period: Any, max_period: Any
) -> tuple[float, float]:
    """Return the frequencies allowed: by default from two cycles in all to one in two steps."""
    # Where times come in tight clusters, their median step would make the search endless.
    shortest = 2 * max(usual_step(t), 0.02 / len(t))
    if min_period is not None:
        shortest = axis.duration(min_period, "min_period")
    longest = 0.5 if max_period is None else axis.duration(max_period, "max_period")
    if shortest == 0 or (shortest > longest and (min_period, max_period) != (None, None)):
        raise ParameterError(
            Parameter("min_period"),
            f" ({shortest * axis.span:g}) must be positive and no greater than ",
            Parameter("max_period"),
            f" ({longest * axis.span:g}). The defaults are two steps and half the span.",
        )
    steps = np.diff(np.unique(t)) / usual_step(t)
    if np.allclose(steps, np.round(steps), atol=1e-3):
        # On a lattice of times, any shorter period is the alias of a longer one.
        shortest = max(shortest, 2 * usual_step(t))
    return 1 / longest, 1 / shortest


@dataclass(frozen=True)
class PeriodSearch:
    """How many periods to look for and where, or which are given."""

    n_periods: int | str
    max_periods: int
    given: Floats | None
    band: tuple[float, float]
    criterion: Criterion

    @classmethod
    def from_estimator(cls, model: Any, data: TrainingData) -> "PeriodSearch":
        """Check an estimator's parameters, and put them in scaled units."""
        check_count("n_periods", model.n_periods, 0, MAX_PERIODS, auto=True)
        check_count("max_periods", model.max_periods, 0, MAX_PERIODS)
        check_option("criterion", model.criterion, CRITERIA)
        axis, given = data.scaling.axis, None
        if model.periods is not None:
            listed = model.periods if np.ndim(model.periods) else [model.periods]
            lengths = np.array([axis.duration(period, "periods") for period in listed])
            if len(set(lengths) - {0.0}) < len(lengths) or len(lengths) > MAX_PERIODS:
                raise ParameterError(
                    Parameter("periods"),
                    f" must be at most {MAX_PERIODS} different positive lengths of time, "
                    f"got {model.periods!r}.",
                )
            given = 1 / lengths
            unused = ["n_periods", "min_period", "max_period", "max_periods"]
            warn_ignored(model, unused, "beside ", Parameter("periods"))
        elif model.n_periods != "auto":
            warn_ignored(model, ["max_periods"], "beside ", Parameter("n_periods", model.n_periods))
        band = frequency_band(data.t, axis, model.min_period, model.max_period)
        return cls(model.n_periods, model.max_periods, given, band, data.criterion(model.criterion))

    @property
    def is_automatic(self) -> bool:
        """Whether neither the periods nor their number is given."""
        return self.given is None and self.n_periods == "auto"

    def score(self, loss: float, n_harmonics: int, n_others: int) -> float:
        """Return the criterion of a fit with `n_others` parameters beside its harmonics."""
        cost = COST_OF_FREE_HARMONIC if self.given is None else 2
        return self.criterion(loss, Complexity(n_others + cost * n_harmonics))

    def grow(
        self,
        first: Fit,
        extend: Callable[[Fit], Fit | None],
        score: Callable[[Fit], float],
        n_available: int,
    ) -> tuple[Fit, list[Fit]]:
        """Add harmonics one by one; return the fit chosen and all that were tried.

        The data support `n_available` further parameters. "auto" looks two past its best,
        since of several equal cycles each one alone explains little.
        """
        auto = self.n_periods == "auto"
        most = min(self.max_periods if auto else int(self.n_periods), n_available // 3)
        path = [first]

        def try_size(size: int, _: Trial[Fit] | None) -> Trial[Fit] | None:
            if size > 0:
                if (fit := extend(path[-1])) is None:
                    return None
                path.append(fit)
            return Trial(size, path[-1], path[-1].loss, score(path[-1]))

        best, _ = choose_size(try_size, range(max(most, 0) + 1), patience=2 if auto else np.inf)
        return best.fit if auto else path[-1], path

    def warn_if_short(self, found: int, data: TrainingData) -> None:
        """Warn, from `fit`, if fewer periods were found than were asked for."""
        if self.given is None and self.n_periods not in ("auto", found):
            warnings.warn(
                Message(
                    Parameter("n_periods", self.n_periods),
                    f" was asked for, but these values at {data.n_times} time(s) and the range of "
                    f"periods support at most {found}, which is fitted instead.",
                ),
                UserWarning,
                stacklevel=3,
            )

    def notes(self, found: int) -> list[Message]:
        """Note, in a line or none, that "auto" took as many periods as it may."""
        if not self.is_automatic:
            return []
        return note_size_limit(found, Parameter("max_periods", self.max_periods), "cycles")


def selection_table(
    path: list[Fit], objectives: list[float], criteria: list[float]
) -> pd.DataFrame:
    """Build ``selection_``."""
    sizes = [len(fit.frequencies) for fit in path]
    return pd.DataFrame({"n_periods": sizes, "objective": objectives, "criterion": criteria})


def harmonic_terms(
    harmonics: Harmonics, scale: float, scaling: Scaling, digits: int
) -> list[tuple[float, str]]:
    """Write each sinusoid from its first rise through 0; many cycles need more digits."""
    terms = []
    for frequency, amplitude, phase in zip(
        harmonics.frequencies, harmonics.amplitudes, harmonics.phases, strict=True
    ):
        start = round(float(-phase / (2 * np.pi)), 12) % 1.0 / frequency
        radians = 2 * np.pi * frequency
        period = f"{scaling.axis.span / frequency:.{digits_for(digits, radians)}g}"
        time = elapsed(start, scaling, digits, radians)
        terms.append((scale * amplitude, f"sin(2*pi*{time}/{period})"))
    return terms


def cycle_parameters(periods: Floats, amplitudes: Floats) -> dict[str, float]:
    """Name the period and the amplitude of each cycle."""
    return numbered("period", periods) | numbered("amplitude", amplitudes)


def describe_cycles(
    periods: Floats, amplitudes: Floats, unit: str | None, kind: str = "Cycle"
) -> list[str]:
    """List some cycles or seasons, a line each."""
    return [
        f"{kind}: period {period:.6g}{f' {unit}s' if unit else ''}, amplitude {amplitude:.6g}"
        for period, amplitude in zip(periods, amplitudes, strict=True)
    ]
