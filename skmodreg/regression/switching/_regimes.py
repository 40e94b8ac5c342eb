"""A fitted switching regression: its values, its coefficients and its equation."""

from dataclasses import dataclass
from math import comb

import numpy as np
import pandas as pd

from ..._core import (
    Ends,
    Scaling,
    TrainingData,
    describe_segments,
    format_sum,
    segment_table,
    with_time_note,
)
from ..._stats import SAME_TIME
from ..._typing import Floats, Ints

#: A coefficient this small, in scaled units, is rounding error.
_NEGLIGIBLE = 1e-13


@dataclass(frozen=True)
class Regimes:
    """The model in scaled units.

    Attributes
    ----------
    switches : ndarray of shape (k,)
    transition : float
    origins : ndarray of shape (k + 1,)
        Each regime's polynomial counts time from here, near its own data.
    trend : ndarray of shape (k + 1, degree + 1)
        The coefficients of those polynomials, lowest power first.
    covariate_coef : ndarray of shape (k + 1, n_covariates)
        A shared column has the same value in every row.
    """

    switches: Floats
    transition: float
    origins: Floats
    trend: Floats
    covariate_coef: Floats

    @classmethod
    def from_table(
        cls, switches: Floats, transition: float, origins: Floats, table: Floats, degree: int
    ) -> "Regimes":
        """Read a row of coefficients for each regime: those of the powers, then the others."""
        table = np.where(np.abs(table) < _NEGLIGIBLE, 0.0, table)
        return cls(switches, transition, origins, table[:, : degree + 1], table[:, degree + 1 :])

    def regime_at(self, t: Floats) -> Ints:
        """Return the regime of each time; a transition counts for the later one."""
        return self.switches.searchsorted(t - SAME_TIME)

    def value(self, regime: Ints, t: Floats, covariates: Floats) -> Floats:
        """Evaluate a given regime in each row, whether or not the time lies in it."""
        elapsed, total = t - self.origins[regime], np.zeros(len(t))
        for coefficients in self.trend.T[::-1]:
            total = total * elapsed + coefficients[regime]
        return total + np.einsum("ij,ij->i", self.covariate_coef[regime], covariates)

    def in_transition(self, t: Floats) -> Ints:
        """Return the rows whose times lie strictly inside a transition."""
        resumes = np.concatenate([[-np.inf], self.switches + self.transition - SAME_TIME])
        return np.flatnonzero(t < resumes[self.regime_at(t)])

    def predict(self, t: Floats, covariates: Floats) -> Floats:
        """Evaluate the model, which crosses each transition in a straight line."""
        regime = self.regime_at(t)
        values = self.value(regime, t, covariates)
        if self.transition > 0:
            rows = self.in_transition(t)
            later, covariates = regime[rows], covariates[rows]
            switch = self.switches[later - 1]
            before = self.value(later - 1, switch, covariates)
            after = self.value(later, switch + self.transition, covariates)
            values[rows] = before + (after - before) * (t[rows] - switch) / self.transition
        return values

    def extended(self, ends: Ends, t: Floats, covariates: Floats) -> Floats:
        """Evaluate the model, and go on beyond the data as `ends` says."""
        return ends.extend(self.predict, t, covariates, self.switches, self.transition)

    def slope_beyond(self, ends: Ends) -> Floats | None:
        """Return the slope after the data, if it is not the last regime's."""
        if self.trend.shape[1] == 1:
            return None
        means = np.zeros_like(self.covariate_coef[:1])
        return ends.slope(1.0, self.predict, means, self.switches, self.transition)

    def user_coef(self, scaling: Scaling) -> tuple[Floats, Floats]:
        """Return the coefficients of the powers of time, and of the covariates, in user units."""
        axis, trend = scaling.axis, np.zeros_like(self.trend)
        shift = axis.origin - self.origins
        for power, coefficients in enumerate(self.trend.T):
            for lower in range(power + 1):
                term = comb(power, lower) * coefficients * shift ** (power - lower)
                trend[:, lower] += term * scaling.y_scale * (1 / axis.span) ** lower
        coef, offsets = zip(*map(scaling.unscale_covariates, self.covariate_coef), strict=True)
        trend[:, 0] += scaling.y_center + np.array(offsets)
        cancelled = 1e-14 * (abs(scaling.y_center) + np.abs(offsets))
        trend[np.abs(trend[:, 0]) < _NEGLIGIBLE * scaling.y_scale + cancelled, 0] = 0.0
        return trend, np.array(coef)

    def segments(self, data: TrainingData) -> pd.DataFrame:
        """Build ``segments_`` from each regime's own trend, with the covariates at 0."""
        scaling, regime = data.scaling, np.arange(len(self.trend))
        edges = np.concatenate([[0.0], self.switches, data.t[-1:]])
        zeros = scaling.scale_covariates(np.zeros_like(self.covariate_coef))
        start, end = (self.value(regime, t, zeros) for t in (edges[:-1], edges[1:]))
        # The slope of a chord, as a sum that needs no division by the regime's length.
        a, b, slopes = edges[:-1] - self.origins, edges[1:] - self.origins, np.zeros(len(regime))
        for power, coefficients in enumerate(self.trend.T):
            slopes += coefficients * sum(a**j * b ** (power - 1 - j) for j in range(power))
        return segment_table(
            data,
            edges,
            scaling.y_center + scaling.y_scale * start,
            scaling.y_center + scaling.y_scale * end,
            slopes * scaling.y_scale / scaling.axis.span,
        )

    def describe(self, segments: pd.DataFrame, scaling: Scaling) -> list[str]:
        """Say what each regime does, with the covariates at their means, and their coefficients."""
        names, regime = scaling.covariate_names[: scaling.n_covariates], np.arange(len(self.trend))
        edges, means = np.r_[0.0, self.switches, 1.0], np.zeros_like(self.covariate_coef)
        start, end = (self.value(regime, t, means) for t in (edges[:-1], edges[1:]))
        levels = scaling.y_center + scaling.y_scale * start
        jumps = np.r_[0.0, start[1:] - end[:-1]]
        courses = describe_segments(segments.assign(start_value=levels), scaling)
        lines = ["With the covariates at their means:"] if names else []
        for course, jump, coef in zip(courses, jumps, self.user_coef(scaling)[1], strict=True):
            has_jump = abs(jump) > 1000 * _NEGLIGIBLE
            lines.append(
                course + f", after a jump of {jump * scaling.y_scale:+.6g}" * int(has_jump)
            )
            if names:
                effects = (f"{name} {one:+.6g}" for name, one in zip(names, coef, strict=False))
                lines.append(f"  coefficients: {', '.join(effects)}")
        return lines

    def equation(self, scaling: Scaling, digits: int) -> str:
        """Write each regime's formula, and when it holds, on a line of its own."""
        axis = scaling.axis
        powers = ["", "t", *(f"t^{power}" for power in range(2, self.trend.shape[1]))]
        names = [*powers[: self.trend.shape[1]], *scaling.covariate_names]
        ends = [f"{time:.{digits + 4}g}" for time in (self.switches - axis.origin) * axis.span]
        resumes = (self.switches + self.transition - axis.origin) * axis.span
        starts = [f"{time:.{digits + 4}g} {'<=' if self.transition else '<'} " for time in resumes]
        lines = []
        for i, row in enumerate(np.hstack(self.user_coef(scaling))):
            line = f"{scaling.y_name} = {format_sum(zip(row, names, strict=True), digits)}"
            if ends:
                line += f"  for {starts[i - 1] if i else ''}t"
                line += f" <= {ends[i]}" if i < len(ends) else ""
            lines.append(line)
        return with_time_note("\n".join(lines), scaling)
