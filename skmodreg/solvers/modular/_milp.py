"""Modular regression as a mixed-integer linear program.

This is the model (4)-(16) of the paper: each inner layer is ``u - v`` with ``u, v >= 0``, a
binary and a big M let only one of them be positive, and ``u + v`` is then its modulus. It is
tightened by working in scaled units, by taking the inner signs as + and solving the two outer
signs apart, and, in time alone, by limiting how often a layer can change sign.
"""

import numpy as np

from ..._stats import PinballLoss
from ..._typing import Floats, Ints
from ..piecewise import Family, Fit, ProofFailure, count_per_segment
from ..runtime import Budget
from ..search import Series
from ._fast import FastModular
from ._formula import Formula, ModularFit, layer_inputs
from ._linear_program import LinearProgram, solver_name
from ._signed import LayeredProblem

_N_ENLARGEMENTS = 3
_SOLVER_ERROR = 1e-5  # in a loss, in scaled units
#: Far beyond this, in scaled units, rounding has made both solvers call wrong answers optimal.
_MAX_TRUSTED_M = 1e7


class MilpModular(Family):
    """Modular models whose inner layers stay within `big_m` on the data.

    Attributes
    ----------
    big_m : float
        In scaled units. It grows tenfold whenever it is seen to bind.
    """

    relative_gap = 1e-6

    def __init__(
        self,
        series: Series,
        loss: PinballLoss,
        floor: float,
        columns: Floats,
        min_segment: int,
        big_m: float | None,
    ) -> None:
        super().__init__(series, loss, floor, tolerance=_SOLVER_ERROR / 100)
        inputs = layer_inputs(series.t, columns)
        self._all_rows = LayeredProblem(inputs, series.covariates, series.y, series.w, loss)
        # The solver sees each distinct row once, with the total weight of its copies.
        both = np.hstack([columns, series.covariates])
        merged = series._replace(covariates=both).without_equal_rows()
        layered, linear = np.hsplit(merged.covariates, [columns.shape[1]])
        self._problem = LayeredProblem(
            layer_inputs(merged.t, layered), linear, merged.y, merged.w, loss
        )
        self._local = FastModular(series, loss, floor, columns, min_segment)
        self._in_time_only, self._min_segment = columns.shape[1] == 0, min_segment
        # By default a layer may cross the range of y four times within the shortest step.
        steepness = min(1 / np.diff(series.times).min(initial=1.0), 200.0)
        self.big_m = big_m or 4 * max(float(np.ptp(series.y)), 1.0) * max(steepness, 10.0)

    def start(self, size: int, budget: Budget) -> None:
        """Fit the line, and search each size locally."""
        if 0 not in self.fits:
            line = self._problem.refit(np.empty((0, len(self._problem.y))), 1)
            self.record(self._read(*line))
            self.bounds[0] = self.fits[0].loss
        for layers in range(1, size + 1):
            if layers in self.fits or self.best(layers).loss <= self.floor or budget.expired:
                continue
            if found := self._local.find(layers, budget.share(0.3)):
                signs = self._problem.signs(found.formula)
                fit = self._read(*self._problem.refit(signs, found.formula.outer))
                if self._is_allowed(fit):
                    self.record(fit)

    def search(self, size: int, cutoff: float, budget: Budget, max_work: float) -> float:
        """Solve for both outer signs, and again with a larger M while it binds."""
        if max_work < np.inf:  # This work cannot be counted, so a side search gets some time.
            budget = budget.share(0.25)
        for enlargement in range(_N_ENLARGEMENTS + 1):
            bound, binds = np.inf, False
            self.proof_failures.pop(size, None)
            for outer, share in ((1, 0.6), (-1, 1.0)):
                budget.report(f"{size} layer(s): {solver_name()}, outer sign {outer:+d}")
                limit = min(cutoff, self.fits[size].loss) if size in self.fits else cutoff
                signs, claimed, proven = self._solve(size, outer, limit, budget.share(share))
                bound = min(bound, proven)
                if signs is not None:
                    binds |= self._check(
                        self._read(*self._problem.refit(signs, outer)), claimed, proven
                    )
            best = self.best(size)  # it may come from the local search, which knows no M
            binds |= best.size == size and self._largest_inner_value(best) > self.big_m * (1 + 1e-6)
            if not binds:
                break
            self.proof_failures[size] = ProofFailure.BIG_M_BINDS
            if budget.expired or enlargement == _N_ENLARGEMENTS:
                break
            self.big_m *= 10
        if self.big_m > _MAX_TRUSTED_M:
            self.proof_failures[size] = ProofFailure.BIG_M_TOO_LARGE
            return 0.0
        return bound

    def contains_smaller(self, size: int) -> bool:
        """With z0 = 0 a model loses a layer."""
        return True

    def _check(self, fit: ModularFit, claimed: float, proven: float) -> bool:
        """Keep a refitted answer if it is valid; return whether M kept the solver from it."""
        slack = self.relative_gap * claimed + _SOLVER_ERROR
        if self._is_allowed(fit):
            self.record(fit)
        if fit.loss > claimed + slack or not self._is_allowed(fit):
            self.proof_failures[fit.size] = ProofFailure.CHECK_FAILED
        return fit.loss < proven - slack

    def _largest_inner_value(self, fit: Fit) -> float:
        assert isinstance(fit, ModularFit)
        return float(np.abs(fit.formula.layers(self._problem.inputs)[:-1]).max(initial=0.0))

    def _is_allowed(self, fit: Fit) -> bool:
        counts = count_per_segment(self.series.times, fit.trend.breaks, self._min_segment)
        return bool(counts.min() >= self._min_segment)

    def _read(self, formula: Formula, covariate_coef: Floats) -> ModularFit:
        residuals = self._all_rows.residuals(formula, covariate_coef)
        loss, trend = (
            self.loss.value(residuals, 0.0, self.series.w),
            formula.trend(self.series.times),
        )
        return ModularFit(len(formula.coef) - 1, trend, covariate_coef, residuals, loss, formula)

    def _solve(
        self, size: int, outer: int, cutoff: float, budget: Budget
    ) -> tuple[Floats | None, float, float]:
        """Return the solver's signs, if it found any, their loss, and its bound.

        The cutoff is a little above the best fit so far, so that the solver finds that fit itself
        and a binding M shows.
        """
        if budget.expired:
            return None, np.inf, 0.0
        points, point_of_row = np.unique(self._problem.inputs, axis=0, return_inverse=True)
        program, binaries = self._build(size, outer, points, point_of_row)
        found = program.solve(cutoff * 1.0001 + 1e-4, budget)
        if found.x is None:
            return None, np.inf, min(found.bound, cutoff)
        signs = np.where(found.x[binaries] > 0.5, 1.0, -1.0)
        return signs[:, point_of_row], found.objective, found.bound

    def _build(
        self, size: int, outer: int, points: Floats, point_of_row: Ints
    ) -> tuple[LinearProgram, Ints]:
        """Return the program, and its binary variables: one for each layer and point."""
        problem, program, big_m, n = self._problem, LinearProgram(), self.big_m, len(points)
        # CBC has called wrong answers optimal where variables were unbounded. This bound is far
        # beyond what a model within M needs.
        far = max(1e4, 50 * big_m, 50 * float(np.ptp(problem.y)))

        def linear(table: Floats) -> tuple[Floats, Ints]:
            return table, program.add_variables(table.shape[1], -far, far)

        binaries = program.add_variables(size * n, 0, 1, integer=True).reshape(size, n)
        parts: Ints = np.empty((n, 0), dtype=np.int64)  # u and v of the last layer
        for is_positive in binaries:
            line, (u, v) = linear(points), program.add_variables(2 * n, 0, big_m).reshape(2, n)
            program.constrain(line, (1, parts), (-1, u), (1, v), lower=0, upper=0)
            program.constrain((1, u), (-big_m, is_positive), upper=0)
            program.constrain((1, v), (big_m, is_positive), upper=big_m)
            parts = np.column_stack([u, v])
        fit = linear(points[point_of_row]), (outer, parts[point_of_row]), linear(problem.covariates)
        above, below = (
            program.add_variables(len(problem.y), 0, far, cost=2 * problem.w * share)
            for share in (problem.loss.quantile, 1 - problem.loss.quantile)
        )
        program.constrain(*fit, (1, above), (-1, below), lower=problem.y, upper=problem.y)
        if self._in_time_only:
            _limit_sign_changes(program, binaries, self._min_segment)
        else:
            program.constrain((1, binaries[0, :1]), upper=0)  # z0 and -z0 give the same model
        return program, binaries


def _limit_sign_changes(program: LinearProgram, binaries: Ints, min_segment: int) -> None:
    """Let z0 rise, give layer k at most ``2**k`` zeros, and keep them `min_segment` apart."""
    size, n_steps = binaries.shape[0], binaries.shape[1] - 1
    changes = program.add_variables(size * n_steps, 0, 1).reshape(size, n_steps)
    for k, (change, layer) in enumerate(zip(changes, binaries, strict=True)):
        rise, fall = [(1, layer[1:]), (-1, layer[:-1])], [(-1, layer[1:]), (1, layer[:-1])]
        program.constrain((1, change), *fall, lower=0, upper=0 if k == 0 else np.inf)
        if k:
            program.constrain((1, change), *rise, lower=0)
            program.constrain((1, change[None]), upper=2**k)
    for i in range(n_steps if min_segment else 0):
        is_inside = min_segment - 1 <= i <= n_steps - min_segment
        window = changes[:, i : i + (min_segment if is_inside else 1)]
        program.constrain((1, window.reshape(1, -1)), upper=int(is_inside))
