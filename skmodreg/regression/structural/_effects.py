"""What an event adds up to: the series less what it would have been.

While the effect has the event's shape, the counterfactual is the fit without that break. An effect
of another shape, such as the waves of an epidemic, distorts the season, the slope and the noise of
that fit. Its counterfactual is a *baseline*: the same model, fitted to the earlier rows alone.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import fdtrc

from ..._core import KnownEffect, TrainingData
from ..._stats import AR1, Deviance
from ..._typing import Bools, Floats, Ints
from ...solvers.chain import BOTH
from ...solvers.changes import time_errors
from ._fit import Event

#: A span is brief if it is under this share of the series.
BRIEF = 1 / 8
#: The level of the test of an event's shape. It is strict, since a baseline is the less precise.
_LEVEL = 0.001


@dataclass(frozen=True)
class Effect(KnownEffect):
    """One event of a `StructuralTrend`."""

    trend: Any
    event: Event

    @property
    def index(self) -> int:
        """The index of its break."""
        return self.trend.fit.index_of(self.event)

    @property
    def last_index(self) -> int:
        """The index of the break at its end; without an end, that of its own break."""
        until = self.event.until
        return self.index if until == np.inf else int(self.trend.breaks.searchsorted(until))

    @property
    def may_cancel(self) -> bool:
        """Whether the total is that of a change of level and one of slope."""
        return self.event.baseline is None and self.trend.fit.segments.kinds[self.index] == BOTH

    def covers(self, t: Floats) -> Bools:
        """Tell which times it affects."""
        return self.event.covers(t)

    @property
    def later(self) -> Ints:
        """The breaks that were found within its span."""
        segments = self.trend.fit.segments
        is_inside = self.covers(segments.breaks) & (segments.breaks < self.event.until)
        return np.flatnonzero(is_inside & ~segments.known)

    @cached_property
    def outliers(self) -> TrainingData:
        """The rows of its span that the fit has set aside, but which count."""
        return self.trend.outliers.rows(self.covers(self.trend.outliers.t))

    @cached_property
    def source(self) -> Any:
        """The fit from which series are resampled."""
        baseline = self.event.baseline
        return self.trend.reference if baseline is None else self.trend.with_baseline(baseline)

    def total(self) -> float:
        """Sum the series less its counterfactual; for counts, as a count.

        Where the effect has its shape, the fit stands for the series, except at outliers.
        """
        if self.event.baseline is not None:
            return self._excess(self._rows, self._values(self._expected(self.source)))
        return self._of_breaks(np.array([self.index])) + self.of_outliers()

    def of_outliers(self) -> float:
        """Return the part of the total that lies in the outliers."""
        rows, fit = self.outliers, self.trend.fit
        if not len(rows.t):
            return 0.0
        link = fit.without(self.event, rows.t, rows.covariates)
        return self._excess(rows, self._values(link))

    def with_later(self) -> float:
        """Return the total, if the changes that were found within its span were part of it."""
        return self._of_breaks(np.append(self.index, self.later)) + self.of_outliers()

    def draw(self, resample: Callable[[], Floats]) -> tuple[float, float, float]:
        """Return a total from resampled series; then for each side 0, or an infinity if it is open.

        A baseline's error is that of its coefficients, plus the noise that the span would have had.
        """
        refit = self.source.refit(resample())
        if self.event.baseline is None:
            falls, rises = refit.open_ends().get(self.name, (False, False))
            return (
                Effect(refit, self.event).total(),
                -np.inf if falls else 0,
                np.inf if rises else 0,
            )
        rows, source, link = self._rows, self.source, self._expected(refit)
        n_series = -(-len(rows.t) // len(source.data.t))
        past = np.concatenate([self._standardised(resample()) for _ in range(n_series)])
        noise, loss = past[-len(rows.t) :] / np.sqrt(rows.w), source.loss
        if not isinstance(loss, Deviance):
            return self._excess(rows, self._values(link + noise)), 0, 0
        values = loss.mean(link) + noise * np.sqrt(loss.variance(link))
        is_open = refit.limits is not None and loss.upper == np.inf
        return self._excess(rows, values.clip(0, loss.upper)), -np.inf if is_open else 0, 0

    def draw_counterfactual(
        self, t: Floats, covariates: Floats, resample: Callable[[], Floats]
    ) -> Floats:
        """Return a resampled fit without any event, in the units of y."""
        fit = self.source.refit(resample()).fit
        return fit.scale.to_user(fit.counterfactual(lambda one: one(t, covariates), t))

    def judged(self) -> Event:
        """Tell whether the effect has the event's shape, and give it a baseline where one helps."""
        trend, params = self.trend, self.trend.problem.params
        baseline = trend.before(self.event.after)
        has_shape = not self._goes_on() and (baseline is None or not self._is_noisier(baseline))
        # Counts that fall to 0 stay there in every resample, so only a baseline tells their error.
        is_needed = not has_shape or trend.limits is not None
        is_specified = trend.space.size is not None and not isinstance(params.periods, str)
        if baseline is None or not is_needed or (is_specified and not has_shape):
            return replace(self.event, has_shape=has_shape)
        return replace(self.event, has_shape=has_shape, baseline=baseline.fit)

    def _goes_on(self) -> bool:
        """Tell whether another change comes soon after the event, or later ones undo half of it."""
        if not len(self.later):
            return False
        segments, times = self.trend.fit.segments, self.trend.sample.times
        last = times[self.covers(times)][-1:]
        own, of_later = (segments.effect(last, np.array(i))[0] for i in ([self.index], self.later))
        steps = np.diff(times.searchsorted(segments.breaks[[self.index, self.later[0]]]))[0]
        return bool(steps < BRIEF * len(times) or abs(own + of_later) < abs(own) / 2)

    def _is_noisier(self, baseline: Any) -> bool:
        """Compare the residuals of its span with the baseline's, by an F test."""
        sample = self.trend.sample
        after = time_errors(sample, self.trend.fitted)[0][self.covers(sample.times)]
        before = time_errors(baseline.sample, baseline.fitted)[0]
        left = len(before) * baseline.degrees_of_freedom / len(baseline.data.t)
        usual = max(before @ before / left, 1.0 if sample.is_count else sample.floor)
        # The squares of an AR(1) process are correlated as the square of its coefficient.
        rho = AR1.estimate(before, floor=sample.floor).clipped(0.0, 0.99).rho
        inflation = AR1(rho**2).inflation
        sizes = np.maximum(np.array([len(after), left]) / inflation, 1.0)
        return bool(fdtrc(*sizes, np.mean(after**2) / usual) < _LEVEL)

    @cached_property
    def _rows(self) -> TrainingData:
        """All the rows that count."""
        rows = self.trend.plausible
        return rows.rows(self.covers(rows.t))

    @cached_property
    def _columns(self) -> Floats:
        return self.source.fit.columns(self._rows.t, self._rows.covariates)

    def _expected(self, baseline: Any) -> Floats:
        return baseline.fit.segments(self._rows.t) + self._columns @ baseline.fit.solution.coef

    def _standardised(self, y: Floats) -> Floats:
        """Return the errors of a resampled series, as they would be at a weight and a mean of 1."""
        link, loss, w = self.source.fitted, self.source.loss, self.source.data.w
        if isinstance(loss, Deviance):
            return (y - loss.mean(link)) * np.sqrt(w / loss.variance(link))
        return (y - link) * np.sqrt(w)

    def _values(self, link: Floats) -> Floats:
        loss = self.trend.loss
        return loss.mean(link) if isinstance(loss, Deviance) else self.trend.to_user(link)

    def _excess(self, rows: TrainingData, expected: Floats) -> float:
        return float(self._sizes(rows) @ (rows.values - expected))

    def _sizes(self, rows: TrainingData) -> Floats:
        return rows.w if self.trend.sample.is_count else np.ones(len(rows.t))

    def _of_breaks(self, which: Ints) -> float:
        trend, data = self.trend, self.trend.data
        effect = trend.fit.segments.effect(data.t, which) * self.covers(data.t)
        effect[np.abs(effect) < 100 * data.resolution] = 0.0  # That is rounding error.
        gains = self._values(trend.fitted) - self._values(trend.fitted - effect)
        return float(self._sizes(data) @ gains)
