"""A fitted polygon, and its loss at other breaks."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import null_space
from sklearn.utils import Bunch

from ..._core import BreakLosses
from ..._stats import SAME_TIME
from ..._typing import Floats
from ...solvers.polygonal import Infeasible
from ...solvers.runtime import Budget
from ..piecewise import PiecewiseTrend, ramps
from ._problem import PolygonalProblem

#: Designs are built in batches of about this many values.
_BATCH_VALUES = 200_000


class PolygonalTrend(PiecewiseTrend):
    """The fit of a `PolygonalRegression`."""

    problem: PolygonalProblem

    @property
    def breaks_are_given(self) -> bool:  # type: ignore[override]
        """Whether the user fixed the breaks."""
        return self.problem.restrictions.breaks is not None

    def break_losses(self) -> BreakLosses | None:
        """Return the loss at any breaks; None if one that was asked for does not bend."""
        rules = self.problem.restrictions
        if rules.breaks is None and rules.fix_the_size and self.problem.size != len(self.breaks):
            return None
        if rules.slopes is not None and len(rules.slopes) != len(self.slopes):
            return None
        return BreakLosses(self._losses, rules.observed_knots)

    def loss_profile(self, index: int, positions: Floats) -> tuple[Floats, Floats]:
        """Return where a break may lie, at or near some positions, and the least loss there."""
        if self.break_losses() is None:
            raise ValueError(
                "A break that slopes or breakpoint_ranges asks for does not bend in this fit. "
                "Give fewer slopes or ranges."
            )
        if self.problem.restrictions.ranges is not None:
            low, high = self._limits[index]
            spread = np.linspace(low, high, len(positions) - 1)
            positions = np.union1d(spread, self.breaks[index])
        return super().loss_profile(index, positions)

    def jacobian(self) -> Floats:
        """Differentiate by the coefficients, in the directions that keep any given points."""
        jacobian = super().jacobian()
        return jacobian if self._directions is None else jacobian @ self._directions

    def gradients(self) -> dict[str, Floats]:
        """Return the derivatives of all parameters; those of a given one are 0."""
        gradients = super().gradients()
        if self._directions is not None:
            for name, gradient in gradients.items():
                along = gradient @ self._directions
                gradients[name] = along * (np.abs(along) > 1e-12 * np.abs(gradient).max())
        return gradients

    @cached_property
    def _directions(self) -> Floats | None:
        """The changes of the coefficients that keep the given points, a column each."""
        if (through := self.problem.restrictions.through) is None:
            return None
        covariates = np.tile(through.covariates, (len(through.positions), 1))
        return null_space(self._derivatives(through.positions, covariates))

    @cached_property
    def _limits(self) -> Floats:
        return self.problem.restrictions.limits(len(self.breaks), self.data.distinct_t)

    @property
    def _free_breaks(self) -> Floats:
        ranges = self.problem.restrictions.ranges
        if ranges is None:
            return super()._free_breaks
        fixed = ranges[ranges[:, 0] == ranges[:, 1], 0]
        return np.all(np.abs(self.breaks[:, None] - fixed) > SAME_TIME, axis=1).astype(np.float64)

    @property
    def _known_slopes(self) -> Floats:
        slopes = self.problem.restrictions.slopes
        if slopes is None or len(slopes) != len(self.breaks) + 1:
            return super()._known_slopes
        return slopes

    def _losses(self, y: Floats, breaks: Floats) -> Floats:
        rules = self.problem.restrictions
        needs_solver = self.loss.is_robust or rules.direction or rules.curvature or rules.through
        evaluate = self._by_solver if needs_solver else self._least_squares
        losses, allowed = np.full(len(breaks), np.inf), self._allows(breaks, rules.min_segment)
        low, high = self._limits.T
        allowed &= np.all((breaks >= low - SAME_TIME) & (breaks <= high + SAME_TIME), axis=1)
        if allowed.any():
            losses[allowed] = evaluate(y, breaks[allowed])
        return losses

    def _allows(self, breaks: Floats, min_segment: int) -> Any:
        """Tell where each segment gets its times; one on a break may count for either side."""
        times = self.data.distinct_t
        allowed = (np.diff(breaks, prepend=0.0, append=1.0) > 1e-12).all(axis=1)
        used = np.zeros(len(breaks), dtype=np.int64)
        for column in breaks.T:
            used = np.maximum(used + min_segment, times.searchsorted(column - SAME_TIME))
            allowed &= used <= times.searchsorted(column + SAME_TIME)
        return allowed & (used + min_segment <= len(times))

    def _least_squares(self, y: Floats, breaks: Floats) -> Floats:
        data, free = self.data, np.isnan(self._known_slopes)
        root = np.sqrt(data.w)
        fixed = np.vstack([root, data.covariates[:, self.problem.linear].T * root])
        step = max(_BATCH_VALUES // (len(y) * (len(free) + len(fixed))), 1)
        losses = []
        for start in range(0, len(breaks), step):
            terms = ramps(data.t, breaks[start : start + step]) * root
            target = (y * root - self._known_slopes[~free] @ terms[:, ~free])[..., None]
            shared = np.broadcast_to(fixed, (len(terms), *fixed.shape))
            design = np.concatenate([terms[:, free], shared], axis=1)
            gram = design @ design.mT
            # The nudge keeps a design solvable where segments are too short to tell apart.
            gram += 1e-13 * gram * np.eye(gram.shape[1])
            residuals = target - design.mT @ np.linalg.solve(gram, design @ target)
            losses.append(np.einsum("mij,mij->m", residuals, residuals))
        return np.concatenate(losses)

    def _by_solver(self, y: Floats, breaks: Floats) -> Floats:
        data, rules = self.data.with_target(y), self.problem.restrictions
        exact = replace(self.problem, params=Bunch(**self.problem.params | {"solver": "exact"}))
        losses = np.full(len(breaks), np.inf)
        for i, row in enumerate(breaks):
            problem = replace(
                exact, size=len(row), restrictions=replace(rules, breaks=row, ranges=None)
            )
            with suppress(Infeasible):
                losses[i] = problem.solve(data, Budget()).fit.loss
        return losses
