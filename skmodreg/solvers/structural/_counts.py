"""Poisson and binomial trends. Breaks are proposed on the working response of the last fit."""

from dataclasses import replace

import numpy as np

from ..._stats import Deviance, TimeGroups, fit_glm
from ..._typing import Floats, Ints
from ..chain import BEND
from ._local import Chain
from ._sample import Layout, Rules, Sample, trend_columns

#: The least working weight. `fit_glm` leaves the fitted counts of separated rows about here.
_MIN_WEIGHT = 1e-10


class CountChain(Chain):
    """Maximum likelihood of trends with bends and shifts, and linear covariates."""

    def __init__(self, sample: Sample, rules: Rules) -> None:
        super().__init__(sample, rules)
        assert isinstance(sample.loss, Deviance)
        self._deviance = sample.loss
        self._start = self._link = sample.loss.start(sample.y, sample.w)

    def fit(self, marks: Ints) -> Layout:
        """Fit the model with some breaks."""
        sample, p, trend = self.sample, self.sample.covariates.shape[1], self._trend(marks)
        design = np.hstack([sample.covariates, trend])
        glm = fit_glm(design, sample.y, sample.w, self._deviance, self._link)
        self._last = replace(
            self._linearised(marks, trend, glm.coef[:p], glm.coef[p:]),
            loss=glm.deviance,
            converged=glm.converged,
            trend_coef=glm.coef[p:],
        )
        return self._last

    def return_to(self, layout: Layout) -> None:
        """Make a layout the last fit."""
        if layout is not self._last:
            assert layout.trend_coef is not None
            marks = layout.marks(self.rules)
            self._linearised(marks, self._trend(marks), layout.coef, layout.trend_coef)
            self._last = layout

    def _trend(self, marks: Ints) -> Floats:
        return trend_columns(self.sample.t, self.sample.times[marks > 0], marks[marks > 0])

    def _linearised(self, marks: Ints, trend: Floats, coef: Floats, trend_coef: Floats) -> Layout:
        """Make the working response of a fit the chain's points, and scan them."""
        sample, values = self.sample, trend @ trend_coef
        link = values + sample.covariates @ coef
        weights, residuals = self._working(link)
        # The last fit is a good start for the next, unless some of its counts have run off to 0.
        self._link = link if weights.min() > 1e-3 else self._start
        groups = TimeGroups(weights, sample.groups.starts)
        self.points[:, 1], self.points[:, 2] = groups.means(values + residuals), groups.totals
        layout = self._scanned(marks, coef)
        self._lines[:, 0] = values[groups.starts[:-1]]
        bends = np.flatnonzero(marks & BEND)
        changes = np.bincount(bends + 1, trend_coef[2 : 2 + len(bends)], len(marks))
        self._lines[:, 1] = trend_coef[1] + np.cumsum(changes)
        return layout

    def settled(self, marks: Ints, both_penalty: float, loss: float) -> Layout:
        """Move the breaks on the working response of their own fit, if that proves better."""
        unmoved = self._last
        if unmoved is None or not np.array_equal(unmoved.marks(self.rules), marks):
            unmoved = self.fit(marks)
        moved = self._moved(marks, both_penalty, loss)
        if np.array_equal(moved, marks):
            return unmoved
        return min(unmoved, self.fit(moved), key=lambda layout: layout.cost(both_penalty))

    def _working(self, link: Floats) -> tuple[Floats, Floats]:
        y, w = self.sample.y, self.sample.w
        weights = self._deviance.working_weights(y, link, w, _MIN_WEIGHT)
        return weights, self._deviance.working_residuals(y, link, w, weights)
