"""A fitted polygon, and its loss at other breaks."""

from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.utils import Bunch

from ..._core import BreakLosses
from ..._stats import SAME_TIME
from ..._typing import Floats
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
        """Return the loss at any breaks; None if one that `slopes` asks for does not bend."""
        rules = self.problem.restrictions
        if rules.slopes is not None and len(rules.slopes) != len(self.slopes):
            return None
        return BreakLosses(self._losses, rules.observed_knots)

    def loss_profile(self, index: int, positions: Floats) -> tuple[Floats, Floats]:
        """Return where a break may lie, at or near some positions, and the least loss there."""
        if self.break_losses() is None:
            raise ValueError(
                "A break that slopes asks for does not bend in this fit. Give fewer slopes."
            )
        return super().loss_profile(index, positions)

    @property
    def _known_slopes(self) -> Floats:
        slopes = self.problem.restrictions.slopes
        if slopes is None or len(slopes) != len(self.breaks) + 1:
            return super()._known_slopes
        return slopes

    def _losses(self, y: Floats, breaks: Floats) -> Floats:
        rules = self.problem.restrictions
        needs_solver = self.loss.is_robust or rules.direction or rules.curvature
        evaluate = self._by_solver if needs_solver else self._least_squares
        losses, allowed = np.full(len(breaks), np.inf), self._allows(breaks, rules.min_segment)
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
        problems = (replace(exact, restrictions=replace(rules, breaks=row)) for row in breaks)
        return np.array([problem.solve(data, Budget()).fit.loss for problem in problems])
