"""The parameters of a polygonal regression, checked against its data and scaled."""

from dataclasses import dataclass
from math import comb
from typing import Self

import numpy as np
from sklearn.utils import Bunch

from ..._core import Ends, Message, Parameter, ParameterError, TrainingData
from ..._stats import make_loss
from ..._typing import Floats
from ...solvers.piecewise import Outcome, fit_best_size, fit_size
from ...solvers.polygonal import (
    MAX_SWEPT_TIMES,
    Infeasible,
    Polygons,
    Procedure,
    Restrictions,
    SweptPolygons,
    Through,
    is_plain,
    run_procedure,
)
from ...solvers.runtime import Budget
from ...solvers.search import RELATIVE_TOLERANCE
from ..piecewise import MAX_EXACT_ROWS, PiecewiseProblem, check_limits
from ._restrictions import read_restrictions

MAX_BREAKPOINTS = 200
MAX_EXACT_BREAKPOINTS = 50
#: The most ways to share the given points among the segments, each of which is searched.
_MAX_CASES = 5_000
MAX_POLYNOMIAL_ROWS = 1_000_000
#: What "auto" spends on the proof by default, about a second for each 1,000 rows. It only runs
#: out where many breaks trace a curve or correlated noise, on a long series or under a robust loss.
_AUTO_PROOF_WORK = 8e8


@dataclass(frozen=True)
class PolygonalProblem(PiecewiseProblem):
    """A polygon to fit. `candidates` are the positions at which the paper's procedure starts."""

    restrictions: Restrictions
    candidates: Floats | None

    @classmethod
    def of(cls, params: Bunch, data: TrainingData, size: int | None = None) -> Self:
        """Settle the columns, the restrictions and the size; `size` replaces `n_breakpoints`."""
        limits = {"exact": MAX_EXACT_ROWS[params.loss], "polynomial": MAX_POLYNOMIAL_ROWS}
        fast = Parameter("solver", "fast")
        check_limits(data, params.min_segment, limits.get(params.solver, np.inf), "Use ", fast, ".")
        rules, chooses = read_restrictions(params, data), False
        if rules.breaks is not None:
            size = len(rules.breaks)
        elif rules.ranges is not None:
            size = len(rules.ranges)
        elif rules.slopes is not None:
            size = len(rules.slopes) - 1
        else:
            if size is None:
                chooses = isinstance(params.n_breakpoints, str)
                size = params.max_breakpoints if chooses else params.n_breakpoints
            supported = min(data.n_times // rules.min_segment - 1, data.n_times - 2)
            size = int(max(0, min(size, supported)))
        linear = data.independent_covariates()
        plain = is_plain(make_loss(params.loss), len(linear), rules)
        branches = params.solver == "exact" and rules.breaks is None and not plain
        if size > (MAX_EXACT_BREAKPOINTS if branches else MAX_BREAKPOINTS):
            raise ParameterError(
                f"{size} breaks are too many: ",
                Parameter("solver", "exact"),
                f" searches for up to {MAX_EXACT_BREAKPOINTS} ({MAX_BREAKPOINTS} for plain least "
                "squares), and ",
                fast,
                f" for up to {MAX_BREAKPOINTS}.",
            )
        if rules.through is not None and rules.breaks is None:
            _check_points(rules.through, size, chooses)
        given = params.candidates
        candidates = None if given is None else data.inner_positions(given, "candidates")
        return cls(params, linear, size, chooses, rules, candidates)

    def ends(self, data: TrainingData) -> Ends:
        """Leave an end as it is where a restriction says how the trend goes on there."""
        rules, ends = self.restrictions, Ends.of(data)
        is_free = np.full(2, not rules.curvature)
        if rules.slopes is not None:
            is_free &= np.isnan(rules.slopes[[0, -1]])
        if rules.through is not None:
            is_free &= [rules.through.positions[0] >= 0, rules.through.positions[-1] <= 1]
        return Ends(ends.first if is_free[0] else 0.0, ends.last if is_free[1] else 0.0)

    def solve(self, data: TrainingData, budget: Budget) -> Outcome:
        """Fit the target of `data`."""
        if self.params.solver == "polynomial":
            return self.outcome_of(self.run_procedure(data, budget), data)
        family = self._family(data)
        if not self.chooses:
            return fit_size(family, self.size, budget)
        patience = max((self.params.time_limit or np.inf) / 60, 1.0) * max(len(data.y) / 1000, 1.0)
        work = _AUTO_PROOF_WORK * patience * (10 if self.loss.is_robust else 1)
        return fit_best_size(family, self.size, self._criterion(data, family, 2), budget, work)

    def _family(self, data: TrainingData) -> Polygons:
        """Return the solver: the dynamic programme where it applies."""
        series, floor, rules = self._series(data), data.loss_floor(self.loss), self.restrictions
        prove = self.params.solver == "exact"
        if (
            prove
            and is_plain(self.loss, len(self.linear), rules)
            and data.n_times <= MAX_SWEPT_TIMES
        ):
            return SweptPolygons(series, floor, self.size, rules)
        return Polygons(series, self.loss, floor, self.size, rules, prove)

    def solve_or_explain(self, data: TrainingData, budget: Budget) -> Outcome:
        """Fit as `solve` does, and tell the user if the given points cannot be met."""
        try:
            return self.solve(data, budget)
        except Infeasible:
            raise self._infeasible(budget.expired) from None

    def _infeasible(self, timed_out: bool) -> ParameterError:
        names = ("breakpoints", "breakpoint_ranges", "slopes", "shape")
        others = [Message(", ", Parameter(name)) for name in names if self.params[name] is not None]
        return ParameterError(
            Parameter("through"),
            f" cannot be met with {self.size} break(s)",
            *others,
            " and ",
            Parameter("min_segment", self.restrictions.min_segment),
            Message(", or not within ", Parameter("time_limit")) if timed_out else "",
            ". Drop a point or a restriction, or allow more breaks.",
        )

    def run_procedure(self, data: TrainingData, budget: Budget) -> Procedure:
        """Run the paper's procedure."""
        params = self.params
        return run_procedure(
            self._series(data),
            budget,
            degrees=range(params.degrees[0], params.degrees[1] + 1),
            significant_terms=params.terms == "significant",
            significance=params.significance,
            candidates=self.candidates,
            max_breaks=self.size,
            by_f=self.chooses,
            restrictions=self.restrictions,
            floor=data.loss_floor(),
        )

    def outcome_of(self, procedure: Procedure, data: TrainingData) -> Outcome:
        """Return the procedure's fit. It is proven only if nothing was searched, or it is exact."""
        fit = procedure.variants[procedure.best_variant].fit
        if self.restrictions.breaks is not None or self.size == 0:
            bound = fit.loss * (1 - RELATIVE_TOLERANCE) - data.loss_floor()
            return Outcome(fit, max(bound, 0.0), True)
        return Outcome(fit, 0.0, fit.loss <= data.loss_floor())


def _check_points(through: Through, size: int, chooses: bool) -> None:
    if chooses and len(through.positions) > 2:
        raise ParameterError(
            Parameter("through"),
            " has more than two points, so a line need not pass through them. Give ",
            Parameter("n_breakpoints"),
            " as a number.",
        )
    if comb(size + len(through.inner), size) > _MAX_CASES:
        raise ParameterError(
            Parameter("through"),
            f" has {len(through.inner)} points within the data, too many for {size} free breaks. "
            "Drop some, or ask for fewer breaks.",
        )
