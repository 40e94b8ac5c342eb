"""Least squares with covariates beside the trend.

The chain places breaks in y less the covariates' effect, and each fit estimates that effect anew.
Where a covariate resembles the trend, that can stall, so `best_addition` projects it out exactly.
"""

from itertools import product

import numpy as np

from ..._stats import ColumnSpace, first_least, least_squares, solve_if_conditioned
from ..._typing import Floats, Ints
from ..chain import BEND, BOTH, NONE, SHIFT
from ..runtime import Budget
from ._chain import TIED
from ._local import Chain
from ._sample import Layout, Rules, Sample, trend_columns

#: With more values than this in the trend's columns, the covariates keep their last coefficients.
_MAX_VALUES = 8_000_000
#: The most values of a design that is decomposed for each move of a break.
_MAX_PROJECTED = 300_000


class CovariateChain(Chain):
    """Least squares of trends with bends and shifts, and linear covariates."""

    def __init__(self, sample: Sample, rules: Rules) -> None:
        super().__init__(sample, rules)
        self._weighted = sample.covariates.T * sample.w
        self._gram, self._products = self._weighted @ sample.covariates, self._weighted @ sample.y
        self._coef = np.zeros(len(self._gram))

    def fit(self, marks: Ints) -> Layout:
        """Fit the model with some breaks."""
        sample, places, p = self.sample, np.flatnonzero(marks), len(self._gram)
        if len(places) * len(sample.y) <= _MAX_VALUES:
            trend = trend_columns(sample.t, sample.times[places], marks[places])
            gram, weighted = np.empty((p + trend.shape[1],) * 2), trend.T * sample.w
            gram[:p, :p], gram[:p, p:], gram[p:, p:] = (
                self._gram,
                self._weighted @ trend,
                weighted @ trend,
            )
            gram[p:, :p] = gram[:p, p:].T
            coef = solve_if_conditioned(gram, np.append(self._products, weighted @ sample.y))
            if coef is None:
                coef = least_squares(np.hstack([sample.covariates, trend]), sample.y, sample.w)
            self._coef = coef[:p]
        net = sample.y - sample.covariates @ self._coef
        self.points[:, 1] = means = sample.groups.means(net)
        within = float(sample.w @ (net - sample.groups.repeat(means)) ** 2)
        return self._scanned(marks, self._coef, within)

    def can_project(self, size: int) -> bool:
        """Tell whether the exact moves are affordable."""
        return len(self.sample.y) * (len(self._gram) + 2 * size + 2) <= _MAX_PROJECTED

    def polished(self, layout: Layout, both_penalty: float) -> Layout:
        """Give each break in turn its best place anywhere, with all coefficients refitted."""
        for _ in range(5):
            before = layout
            for index in range(layout.size):
                marks = layout.marks(self.rules)
                marks[layout.places[index]] = NONE
                cost = self.best_addition(marks, both_penalty)
                if cost < layout.cost(both_penalty) * (1 - 1e-9):
                    layout = self.fit(marks)
            if layout is before:
                break
        return layout

    def best_pair(self, both_penalty: float, budget: Budget) -> Ints | None:
        """Return the best two breaks by trying every first one; None if the time runs out."""
        rules, best, least = self.rules, None, np.inf
        for place, kind in product(np.flatnonzero(rules.vacancies(rules.known)), rules.kinds):
            if budget.expired:
                return None
            marks = rules.known.copy()
            marks[place] = kind
            if (cost := self.best_addition(marks, both_penalty)) < self.sample.below(least):
                best, least = marks, cost
        return best

    def best_addition(self, marks: Ints, both_penalty: float) -> float:
        """Add the best break to `marks`; return the penalised loss."""
        sample, places, root = self.sample, np.flatnonzero(marks), np.sqrt(self.sample.w)
        trend = trend_columns(sample.t, sample.times[places], marks[places])
        space = ColumnSpace.of(np.hstack([trend, sample.covariates]) * root[:, None], 1e-13)
        residuals = space.residuals(sample.y * root)
        # The product of any column with the step, and with the hinge, after each time.
        table = np.column_stack([residuals, root, root * sample.t, space.basis]) * root[:, None]
        steps = _sums_after(np.add.reduceat(table, sample.groups.starts[:-1]))
        hinges = steps * np.diff(sample.times, append=1.0)[:, None]
        hinges += _sums_after(hinges)
        raw = steps[:, 1], hinges[:, 2] - sample.times * hinges[:, 1]
        step_norm = raw[0] - np.vecdot(steps[:, 3:], steps[:, 3:])
        hinge_norm = raw[1] - np.vecdot(hinges[:, 3:], hinges[:, 3:])
        cross = hinges[:, 1] - np.vecdot(steps[:, 3:], hinges[:, 3:])
        gains = np.zeros((len(marks), 4))
        share = _ratio(cross, step_norm, raw[0])
        gains[:, SHIFT] = _ratio(steps[:, 0] ** 2, step_norm, raw[0])
        gains[:, BEND] = _ratio(hinges[:, 0] ** 2, hinge_norm, raw[1])
        beyond_step, both_norm = (
            (hinges[:, 0] - share * steps[:, 0]) ** 2,
            hinge_norm - share * cross,
        )
        gains[:, BOTH] = gains[:, SHIFT] + _ratio(beyond_step, both_norm, raw[1])
        # The norms are differences of far larger sums, so some have lost most of their digits.
        errors, hinge_size = np.zeros_like(gains), np.abs(raw[1]) + sample.times * hinges[:, 1]
        errors[:, SHIFT], errors[:, BEND] = (
            _error(step_norm, raw[0]),
            _error(hinge_norm, hinge_size),
        )
        errors[:, BOTH] = errors[:, SHIFT] + _error(both_norm, hinge_size + share**2 * raw[0])
        rss, penalties = residuals @ residuals, self.rules.penalties(both_penalty)
        costs = np.where(self.rules.vacancies(marks)[:, None], rss + penalties - gains, np.inf)
        doubts = np.where(errors < 0.01, errors * gains, rss + gains)
        is_unsure = (costs - doubts <= (costs + doubts).min()) & (doubts > 1e-9 * costs)
        for place, kind in np.argwhere(is_unsure & (costs < np.inf)):
            added = trend_columns(sample.t, sample.times[[place]], np.array([kind]))[:, 2:]
            design = np.hstack([trend, sample.covariates, added]) * root[:, None]
            left = ColumnSpace.of(design, 1e-13).residuals(residuals)
            costs[place, kind] = left @ left + penalties[kind]
        others = both_penalty * np.count_nonzero((marks == BOTH) & self._movable)
        place, kind = divmod(
            int(first_least(costs.ravel(), TIED * float(residuals @ residuals))), 4
        )
        marks[place] = kind or marks[place]
        return float(others + costs[place, kind])


def _sums_after(table: Floats) -> Floats:
    sums = np.zeros_like(table)
    sums[:-1] = np.cumsum(table[:0:-1], axis=0)[::-1]
    return sums


def _error(norm: Floats, size: Floats) -> Floats:
    """Return the relative rounding error of a norm that is left of sums of some size; at most 1."""
    return 1e-14 * size / np.maximum(norm, 1e-14 * size + 1e-300)


def _ratio(numerator: Floats, norm: Floats, raw_norm: Floats) -> Floats:
    """Divide by what is left of a column's squared norm; 0 where the others span that column."""
    return np.divide(
        numerator, norm, out=np.zeros_like(norm), where=norm > 1e-12 * raw_norm + 1e-300
    )
