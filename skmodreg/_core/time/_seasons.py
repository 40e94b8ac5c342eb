"""Seasons: patterns that repeat exactly, as sums of harmonics of their period."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from ..._stats import SeasonTest, merge_times
from ..._typing import Floats, Ints
from .._messages import Parameter, ParameterError
from ._axis import TimeAxis
from ._season_rules import calendar_periods, can_show, most_harmonics

#: The most harmonics of one period, and the number that is kept even without evidence for them.
MAX_HARMONICS, _USUAL_HARMONICS = 24, 6
#: A week that holds a daily season may need this many: a Sunday lacks the rush hours, whose shape
#: takes eight harmonics of the day.
_WEEK_HARMONICS = 7 * 8
#: A calendar's season must be seen twice. One that only the data suggest must be seen more often,
#: or a few regular steps would pass for it.
_CALENDAR_CYCLES, _SEARCHED_CYCLES = 2, 4
_MAX_SEARCHED = 2
#: The periodogram tells a period of fewer steps than this well enough.
_MIN_SHARPENED_STEPS = 16


@dataclass(frozen=True)
class Season:
    """The columns ``sin(2 pi frequency t + phase)`` of some seasons, where t is a position.

    Attributes
    ----------
    periods : ndarray
        In the user's unit of time, shortest first.
    frequencies, phases : ndarray of shape (n_columns,)
    owners : ndarray of shape (n_columns,)
        The index into `periods` of each column's season.
    """

    periods: Floats = field(default_factory=lambda: np.empty(0))
    frequencies: Floats = field(default_factory=lambda: np.empty(0))
    phases: Floats = field(default_factory=lambda: np.empty(0))
    owners: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))

    def columns(self, t: Floats) -> Floats:
        """Evaluate the columns at some positions."""
        return np.sin(2 * np.pi * np.outer(t, self.frequencies) + self.phases)

    def extended(self, period: float, n_harmonics: int, t: Floats, span: float) -> "Season":
        """Add the harmonics of a period, less those that it has, or that vanish at the times t."""
        frequencies = np.repeat(np.arange(1, n_harmonics + 1) * span / period, 2)
        phases = np.tile([0.0, np.pi / 2], n_harmonics)
        is_new = np.abs(frequencies[:, None] - self.frequencies).min(axis=1, initial=np.inf) > 0.5
        sample = t[:2000] if len(t) < 4000 else np.append(t[:2000], t[:: len(t) // 2000])
        waves = np.sin(2 * np.pi * np.outer(sample, frequencies) + phases)
        kept = is_new & (np.abs(waves).max(axis=0) > 0.05)
        return Season(
            np.append(self.periods, period),
            np.append(self.frequencies, frequencies[kept]),
            np.append(self.phases, phases[kept]),
            np.append(self.owners, np.full(kept.sum(), len(self.periods))),
        )

    def names(self, axis: TimeAxis) -> list[str]:
        """Write each column as a formula in the t of an equation."""
        start = -axis.origin * axis.span
        time = "t" if start == 0 else f"(t {'-' if start > 0 else '+'} {abs(start):.12g})"
        return [
            f"{'cos' if phase else 'sin'}(2*pi*{time}/{axis.span / frequency:.10g})"
            for frequency, phase in zip(self.frequencies, self.phases, strict=True)
        ]


def find_season(t: Floats, y: Floats, w: Floats, axis: TimeAxis, periods: Any = "auto") -> Season:
    """Return the seasons of a series, with as many harmonics as it needs.

    Parameters
    ----------
    t, y, w : ndarray of shape (n,)
        Positions, values and weights. Times may be uneven or repeated, and y may have any trend.
    axis : TimeAxis
    periods : "auto", None, a length of time, or a list of them
        "auto" tests the day, the week and the year where the times tell them, and then looks
        for up to two other periods.
    """
    if periods is None:
        return Season()
    t, y, w, _ = merge_times(t, y, w)
    step = usual_step(t) * axis.span
    finder = _Finder(t, SeasonTest(t, y, w), axis.span, step)
    if not (isinstance(periods, str) and periods == "auto"):
        for period in _read_periods(periods, axis, step):
            finder.add(period, finder.evidence(period)[1])
        return finder.season
    for period in calendar_periods(axis, step):
        if can_show(period, step, axis.span, _CALENDAR_CYCLES):
            evidence, n_harmonics = finder.evidence(period)
            is_week = np.isclose(7 * finder.season.periods, period).any()
            if is_week and evidence > 0 and n_harmonics > MAX_HARMONICS - 7:
                n_harmonics = finder.evidence(period, _WEEK_HARMONICS)[1]
            if evidence > 0:
                finder.add(period, n_harmonics)
    for _ in range(_MAX_SEARCHED):
        if not finder.search():
            break
    return finder.sorted()


@dataclass
class _Finder:
    """The seasons found so far. `span` and `step`, like all periods, are in the user's unit."""

    t: Floats
    test: SeasonTest
    span: float
    step: float
    season: Season = field(default_factory=Season)

    def add(self, period: float, n_harmonics: int) -> None:
        self.season = self.season.extended(period, n_harmonics, self.t, self.span)

    def evidence(self, period: float, limit: int = MAX_HARMONICS) -> tuple[float, int]:
        """Return by how much a further period lowers the BIC, and how many harmonics to give it.

        Harmonics are given freely: one too many costs little, and one too few leaves a pattern.
        """
        n_rows, n_known = len(self.t), len(self.season.frequencies)
        most = min(most_harmonics(period, self.step), limit, (n_rows - n_known) // 4)
        larger = self.season.extended(period, max(most, 1), self.t, self.span)
        harmonics = np.rint(larger.frequencies[n_known:] * period / self.span).astype(np.int64)
        if most < 1 or not len(harmonics):
            return -np.inf, 1
        ratios, log_n = self.test.likelihood_ratios(larger.columns, n_known, period / self.span)
        ends = np.flatnonzero(np.diff(harmonics, append=0))  # The last column of each harmonic.
        by_aic = int(harmonics[ends[np.argmax(ratios[ends] - 2.5 * (ends + 1))]])
        evidence = np.max(ratios[ends] - np.maximum(ends + 1, 2) * log_n)
        return float(evidence), max(by_aic, min(_USUAL_HARMONICS, most, n_rows // 20))

    def search(self) -> bool:
        """Add the season behind a peak of the periodogram, if there is a real one."""
        for frequency in self.test.peaks(self.season.columns, _SEARCHED_CYCLES - 0.2):
            if self._is_sideband(frequency):
                continue
            score, n_harmonics, period = self._best(self._candidates(frequency))
            if score > 0:
                rival = self._best(self._sharpened(period))
                _, n_harmonics, period = max((score, n_harmonics, period), rival)
                self.add(period, n_harmonics)
                return True
        return False

    def _best(self, candidates: Iterable[tuple[float, bool]]) -> tuple[float, int, float]:
        """Return the score, the number of harmonics and the period of the best candidate."""
        best, log_n = (0.0, 0, 0.0), np.log(len(self.t))
        for period, is_round in candidates:
            evidence, n_harmonics = self.evidence(period)
            # A period that was searched for is charged three parameters. A round one is charged
            # two, and is preferred even where a season that drifts fits it less well.
            score = evidence - 2 * log_n if is_round else 0.8 * (evidence - 3 * log_n)
            best = max(best, (score, n_harmonics, period))
        return best

    def _sharpened(self, period: float) -> list[tuple[float, bool]]:
        """Return the period nearby that fits best, and its roundings, as candidates.

        The periodogram misses a long period by a percent or so. Under a strong season that error
        would leave a pattern, which passes for breaks or for a second season.
        """
        if period < _MIN_SHARPENED_STEPS * self.step:
            return []
        cycles = self.span / period
        found = minimize_scalar(
            lambda shift: -self.evidence(self.span / (cycles + shift))[0],
            bounds=(-0.2, 0.2),
            options={"xatol": 1e-3},
        )
        period = self.span / (cycles + found.x)
        return [*((rounded, True) for rounded in self._roundings(period)), (period, False)]

    def _roundings(self, period: float) -> set[float]:
        """Round a period to whole steps and, if those are shorter, to whole units."""
        units = [self.step, 1.0] if self.step < 0.99 else [self.step]
        return {float(f"{round(period / unit) * unit:.12g}") for unit in units} - {0.0}

    def _is_sideband(self, frequency: float) -> bool:
        """Tell whether a peak lies beside a harmonic, as it does where a season changes shape."""
        cycles = self.span / self.season.periods
        harmonics = np.maximum(np.rint(frequency / cycles), 1) * cycles
        return bool(np.any(np.abs(frequency - harmonics) < 0.1 * cycles))

    def _candidates(self, frequency: float) -> Iterator[tuple[float, bool]]:
        """Yield the periods of which a frequency may be a harmonic, and whether each is round.

        Only a very fast wave is tried as a high harmonic: the week is not inferred from the day.
        """
        own = self.span / frequency
        for harmonic in range(1, 8 if own < 3.5 * self.step else 5):
            period = harmonic * own
            if period > (self.span + 1.1 * self.step) / (_SEARCHED_CYCLES - 0.1):
                return
            for rounded in self._roundings(period):
                if abs(harmonic * self.span / rounded - frequency) < 0.5:
                    yield rounded, True
            if harmonic == 1 or (harmonic == 2 and not len(self.season.periods)):
                yield period, False

    def sorted(self) -> Season:
        order, season = np.argsort(self.season.periods), self.season
        owners = np.argsort(order)[season.owners]
        return Season(season.periods[order], season.frequencies, season.phases, owners)


def usual_step(t: Floats) -> float:
    """Return the mean of the steps near the median, which undoes any rounding of the times."""
    steps = np.diff(t)
    if not len(steps):
        return np.inf
    median = np.quantile(steps, 0.5, method="lower")
    return float(steps[np.abs(steps - median) < 0.2 * median].mean())


def _read_periods(periods: Any, axis: TimeAxis, step: float) -> list[float]:
    if isinstance(periods, str):
        fault = f" must be 'auto', None or lengths of time, got {periods!r}."
        raise ParameterError(Parameter("periods"), fault)
    listed = periods if np.ndim(periods) else [periods]
    lengths = sorted({float(f"{axis.duration(p, 'periods') * axis.span:.13g}") for p in listed})
    for length in lengths:
        if not can_show(length, step, axis.span):
            raise ParameterError(
                Parameter("periods"),
                f" holds {length:g}, but a season must last from two steps of the data "
                f"({2 * step:g}) to its whole length ({axis.span:g}), in {axis.unit_name(True)}.",
            )
    return lengths
