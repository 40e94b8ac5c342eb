"""The season of a decomposition: a pattern of any shape that repeats exactly."""

from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np
from numpy.polynomial.legendre import legvander

from .._core import (
    Message,
    Parameter,
    ParameterError,
    Season,
    TrainingData,
    calendar_periods,
    find_season,
    season_rules,
)
from .._stats import merge_times, regress
from .._typing import Floats
from ..solvers.cycles import usual_step
from ..solvers.smoothing import difference_noise
from ._folding import MOST_STEPS, best_fold

#: In a series of up to this many times, a season of up to `MOST_STEPS` gets all its harmonics.
_MOST_TIMES = 50_000
#: Frequencies are in cycles over the data. Within these distances one is a sideband of another,
#: and as good as the same.
SIDEBAND, _SAME_FREQUENCY = 1.5, 0.25
#: One of the usual harmonics stays in the formula if it explains this many variances of the noise,
#: as under AIC. A further one must be significant: it must explain this many times log(n) of them.
_WORTH_KEEPING, _SIGNIFICANT = 4.0, 3.0
#: A strong harmonic is significant, and has at least this share of the largest one's amplitude.
_STRONG_SHARE = 0.05


@dataclass(frozen=True, eq=False, kw_only=True)
class TabulatedSeason(Season):
    """A season that keeps its columns at the times `t`, where every refit asks for them."""

    t: Floats
    table: Floats

    @classmethod
    def of(cls, season: Season, t: Floats) -> Self:
        """Evaluate a season at some times."""
        own = {each.name: getattr(season, each.name) for each in fields(Season)}
        table = season.columns(t)
        table.flags.writeable = False
        return cls(**own, t=t, table=table)

    def columns(self, t: Floats) -> Floats:
        """Evaluate the columns at some positions."""
        return self.table if t is self.t else super().columns(t)


@dataclass(frozen=True, eq=False)
class Pattern:
    """The columns of some seasons, with their coefficients."""

    season: Season = field(default_factory=Season)
    coef: Floats = field(default_factory=lambda: np.empty(0))

    def __call__(self, t: Floats) -> Floats:
        """Evaluate the sum of the seasons."""
        return self.season.columns(t) @ self.coef

    def __bool__(self) -> bool:
        return len(self.coef) > 0

    @classmethod
    def fit(cls, season: Season, t: Floats, y: Floats, w: Floats) -> Self:
        """Fit the changes from each time to the next, which needs no model of the trend."""
        if not len(season.periods):
            return cls()
        t, y, w, _ = merge_times(t, y, w)
        drift = legvander(t[1:] + t[:-1] - 1, 2) * np.diff(t)[:, None]
        columns = [*np.diff(season.columns(t), axis=0).T, *drift.T]
        coef = regress(columns, np.diff(y), 1 / (1 / w[1:] + 1 / w[:-1]))
        return cls(season, coef[: len(season.frequencies)])

    def amplitudes(self, t: Floats) -> Floats:
        """Return half the range of each season over some times."""
        terms, owners = self.season.columns(t) * self.coef, self.season.owners
        ranges = [
            np.ptp(terms[:, owners == i].sum(axis=1)) for i in range(len(self.season.periods))
        ]
        return np.array(ranges) / 2


@dataclass(frozen=True)
class FoundSeason:
    """The seasons of a series.

    Attributes
    ----------
    whole : Season
        With all its harmonics. The noise is measured without them, and free cycles avoid them.
    needed : Season
        With the harmonics that stand out of the noise.
    amplitudes : ndarray
        That of the harmonic to which each column of `whole` belongs.
    n_strong : int
        The most strong harmonics that one season has.
    is_sharp : bool
        Whether a season is so far from a sinusoid that no free cycle could stand for it.
    is_broad : bool
        Whether a season is spread over many harmonics, as a spike is, although each may be weak.
    variance : float
        A rough estimate of that of the noise.
    """

    whole: Season = field(default_factory=Season)
    needed: Season = field(default_factory=Season)
    amplitudes: Floats = field(default_factory=lambda: np.empty(0))
    n_strong: int = 0
    is_sharp: bool = False
    is_broad: bool = False
    variance: float = np.inf

    @classmethod
    def of(cls, data: TrainingData, y: Floats, periods: Any) -> Self:
        """Find the seasons, or take those given. Off the calendar, "auto" takes only sharp ones."""
        found = cls._judged(data, y, periods, are_known=not isinstance(periods, str))
        if not isinstance(periods, str) or (period := best_fold(data, y)) is None:
            return found
        folded, axis = cls._judged(data, y, period, are_known=False), data.scaling.axis
        # Free cycles also fold at a common multiple of their periods, but have few harmonics.
        is_season = folded.is_broad or folded.n_strong >= 2 * season_rules.SHARP_HARMONICS
        if found.is_sharp or period in calendar_periods(axis, usual_step(data.t) * axis.span):
            is_season = folded.is_sharp
        return folded if is_season and folded.variance < 0.7 * found.variance else found

    def has_sideband(self, frequencies: Floats, amplitudes: Floats) -> bool:
        """Tell whether a sinusoid lies close beside a stronger harmonic.

        It is then no cycle of its own, but a slow change in the shape of the season.
        """
        is_near = np.abs(frequencies[:, None] - self.whole.frequencies) < SIDEBAND
        return bool(np.any(is_near & (amplitudes[:, None] < self.amplitudes)))

    def missed_periods(self, data: TrainingData, frequencies: Floats) -> list[float]:
        """Return the periods of the calendar that are not here, although free cycles have them."""
        axis = data.scaling.axis
        step = usual_step(data.t) * axis.span
        return [
            period
            for period in calendar_periods(axis, step)
            if period not in self.whole.periods
            and season_rules.can_show(period, step, axis.span)
            and np.any(np.abs(frequencies - axis.span / period) < _SAME_FREQUENCY)
        ]

    @classmethod
    def _judged(cls, data: TrainingData, y: Floats, periods: Any, are_known: bool) -> Self:
        """Weigh each harmonic of the seasons that `find_season` gives."""
        axis = data.scaling.axis
        try:
            usual = find_season(data.t, y, data.w, axis, periods)
        except ParameterError as error:  # The other regressors call this parameter periods.
            raise ParameterError(Parameter("season"), *Message.of(error).parts[1:]) from None
        if not len(usual.periods):
            return cls()
        step = usual_step(data.t) * axis.span
        longest, calendar = usual.periods[-1], calendar_periods(axis, step)
        if not are_known and season_rules.are_harmonics(usual.periods[:-1], longest, calendar):
            usual = find_season(data.t, y, data.w, axis, longest)
        season = _with_all_harmonics(usual, data, step)
        explained, variance = _explained_by_harmonic(season, data, y)
        is_significant = explained > _SIGNIFICANT * np.log(len(y)) * variance
        is_usual = np.isin(season.frequencies, usual.frequencies)
        is_needed = is_significant | (is_usual & (explained > _WORTH_KEEPING * variance))

        is_kept, most_strong, any_sharp, any_broad = np.zeros_like(is_needed), 0, False, False
        for index in np.unique(season.owners):
            own, period = season.owners == index, season.periods[index]
            is_strong = own & is_significant & (explained > _STRONG_SHARE**2 * explained[own].max())
            n_strong = len(np.unique(season.frequencies[is_strong]))
            most = season_rules.most_harmonics(period, step)
            is_sharp = n_strong >= max(min(most, season_rules.SHARP_HARMONICS), 2)
            if season_rules.is_broad(season.frequencies[own], explained[own] / variance):
                is_sharp = any_broad = True
                is_needed |= own & (explained > _WORTH_KEEPING * variance)
            is_kept[own] = is_sharp or are_known or period in calendar
            is_needed[own & (explained == explained[own].max())] = True
            most_strong, any_sharp = max(most_strong, n_strong), any_sharp or is_sharp
        if not is_kept.any():
            return cls()
        whole, needed = _part(season, is_kept), _part(season, is_kept & is_needed)
        amplitudes = np.sqrt(2 * explained[is_kept] / len(y))
        return cls(whole, needed, amplitudes, most_strong, any_sharp, any_broad, variance)


def _with_all_harmonics(season: Season, data: TrainingData, step: float) -> Season:
    """Give each period every harmonic that its steps can show, as a spike needs, if it is short."""
    span, longest = data.scaling.axis.span, min(MOST_STEPS, data.n_times / 2 + 0.1)
    if data.n_times > _MOST_TIMES:
        return season
    whole = Season()
    for index, period in enumerate(season.periods):
        highest = season.frequencies[season.owners == index].max(initial=0.0) * period / span
        if period / step <= longest:
            highest = max(highest, season_rules.most_harmonics(period, step))
        whole = whole.extended(period, round(highest), data.t, span)
    return whole


def _explained_by_harmonic(season: Season, data: TrainingData, y: Floats) -> tuple[Floats, float]:
    """Return the sum of squares of each column's harmonic, and the variance of the noise."""
    pattern = Pattern.fit(season, data.t, y, data.w)
    harmonic = np.unique(season.frequencies, return_inverse=True)[1]
    squares = data.w @ (season.columns(data.t) * pattern.coef) ** 2
    variance = difference_noise(data.t, y - pattern(data.t), data.w) ** 2
    variance *= len(y) / max(len(y) - len(squares), 1)
    explained = np.bincount(harmonic, squares).astype(np.float64)
    return explained[harmonic], max(variance, 1e-16 * float(y.var()))


def _part(season: Season, columns: Any) -> Season:
    """Return some columns of a season, and the periods that keep any."""
    periods, owners = np.unique(season.owners[columns], return_inverse=True)
    frequencies, phases = season.frequencies[columns], season.phases[columns]
    return Season(season.periods[periods], frequencies, phases, owners)
