"""Modular regression as a mixed-integer linear program, solved by CBC.

This is the model (4)-(16) of the paper: each inner layer is ``u - v`` with ``u, v >= 0``, a
binary and a big M let only one of them be positive, and ``u + v`` is then its modulus. It is
tightened by working in scaled units, by taking the inner signs as + and solving the two outer
signs apart, and, in time alone, by limiting how often a layer can change sign.
"""

import threading
from itertools import pairwise
from typing import Any

import mip
import numpy as np

from ..._stats import PinballLoss
from ..._typing import Floats
from ..piecewise import Family, Fit, ProofFailure, count_per_segment
from ..runtime import Budget
from ..search import Series
from ._formula import Formula, ModularFit, layer_inputs
from ._local import LayeredProblem

_N_ENLARGEMENTS = 3
_CBC_ERROR = 1e-5  # in a loss, in scaled units
_CBC_LOCK = threading.Lock()  # CBC keeps global state
_EXHAUSTED = (mip.OptimizationStatus.INFEASIBLE, mip.OptimizationStatus.INT_INFEASIBLE)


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
        super().__init__(series, loss, floor, tolerance=_CBC_ERROR / 100)
        inputs = layer_inputs(series.t, columns)
        self._all_rows = LayeredProblem(inputs, series.covariates, series.y, series.w, loss)
        # CBC sees each distinct row once, with the total weight of its copies.
        both = np.hstack([columns, series.covariates])
        merged = series._replace(covariates=both).without_equal_rows()
        layered, linear = np.hsplit(merged.covariates, [columns.shape[1]])
        self._problem = LayeredProblem(
            layer_inputs(merged.t, layered), linear, merged.y, merged.w, loss
        )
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
            budget.report(f"{layers} layer(s): local search")
            for outer in (1, -1):
                fit = self._read(*self._problem.search_locally(layers, outer, budget.share(0.2)))
                if self._is_allowed(fit):
                    self.record(fit)

    def search(self, size: int, cutoff: float, budget: Budget, max_work: float) -> float:
        """Solve for both outer signs, and again with a larger M while it binds."""
        if max_work < np.inf:  # CBC's work cannot be counted, so a side search gets some time
            budget = budget.share(0.25)
        for enlargement in range(_N_ENLARGEMENTS + 1):
            bound, binds = np.inf, False
            self.proof_failures.pop(size, None)
            for outer, share in ((1, 0.6), (-1, 1.0)):
                budget.report(f"{size} layer(s): CBC, outer sign {outer:+d}")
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
        return bound

    def contains_smaller(self, size: int) -> bool:
        """With z0 = 0 a model loses a layer."""
        return True

    def _check(self, fit: ModularFit, claimed: float, proven: float) -> bool:
        """Keep a refitted answer if it is valid; return whether M kept CBC from reaching it."""
        slack = self.relative_gap * claimed + _CBC_ERROR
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
        """Return CBC's signs, if it found any, their loss, and its bound.

        The cutoff is a little above the best fit so far, so that CBC finds that fit itself and
        a binding M shows.
        """
        with _CBC_LOCK:
            if budget.expired:
                return None, np.inf, 0.0
            points, point_of_row = np.unique(self._problem.inputs, axis=0, return_inverse=True)
            model, binaries = self._build(size, outer, points, point_of_row)
            model.cutoff = cutoff * 1.0001 + 1e-4
            status = model.optimize(max_seconds=max(min(budget.remaining, 1e9), 0.01))
            if status in _EXHAUSTED and not budget.expired:
                return None, np.inf, cutoff
            bound = model.objective_bound
            bound = bound if bound is not None and 0 < bound < 1e30 else 0.0
            if status not in (mip.OptimizationStatus.OPTIMAL, mip.OptimizationStatus.FEASIBLE):
                return None, np.inf, 0.0 if status in _EXHAUSTED else min(bound, cutoff)
            signs = np.array([[1.0 if b.x > 0.5 else -1.0 for b in layer] for layer in binaries])
            claimed = model.objective_value
            proven = claimed if status == mip.OptimizationStatus.OPTIMAL else min(bound, claimed)
            return signs[:, point_of_row], claimed, proven

    def _build(
        self, size: int, outer: int, points: Floats, point_of_row: Any
    ) -> tuple[mip.Model, list[list[mip.Var]]]:
        problem = self._problem
        model = mip.Model(solver_name=mip.CBC)
        model.verbose, model.threads = 0, 1
        # CBC has called wrong answers optimal with its preprocessing, and with variables that are
        # unbounded. This bound is far beyond what a model within M needs. Cuts only cost time.
        model.preprocess, model.cuts = 0, 0
        far = max(1e4, 50 * self.big_m, 50 * float(np.ptp(problem.y)))
        model.max_mip_gap, model.max_mip_gap_abs, model.integer_tol = 1e-8, 1e-8, 1e-9

        def linear(table: Floats) -> list[Any]:
            coef = [model.add_var(lb=-far, ub=far) for _ in range(table.shape[1])]
            return [
                mip.xsum(x * c for x, c in zip(row, coef, strict=True)) for row in table.tolist()
            ]

        moduli: list[Any] = [0.0] * len(points)
        binaries = [[model.add_var(var_type=mip.BINARY) for _ in points] for _ in range(size)]
        for layer in binaries:
            for i, (line, positive) in enumerate(zip(linear(points), layer, strict=True)):
                u, v = model.add_var(ub=self.big_m), model.add_var(ub=self.big_m)
                model += u - v == line + moduli[i]
                model += u <= self.big_m * positive
                model += v <= self.big_m * (1 - positive)
                moduli[i] = u + v
        lines, effects, losses = linear(points), linear(problem.covariates), []
        for row, i in enumerate(point_of_row):
            weight = 2 * float(problem.w[row])
            costs = weight * problem.loss.quantile, weight * (1 - problem.loss.quantile)
            above, below = model.add_var(ub=far), model.add_var(ub=far)
            model += lines[i] + outer * moduli[i] + effects[row] + above - below == problem.y[row]
            losses += [costs[0] * above, costs[1] * below]
        model.objective = mip.minimize(mip.xsum(losses))
        if self._in_time_only:
            _limit_sign_changes(model, binaries, self._min_segment)
        else:
            model += binaries[0][0] == 0  # z0 and -z0 give the same model
        return model, binaries


def _limit_sign_changes(model: mip.Model, binaries: list[list[mip.Var]], min_segment: int) -> None:
    """Let z0 rise, give layer k at most ``2**k`` zeros, and keep them `min_segment` apart."""
    changes = [[after - before for before, after in pairwise(binaries[0])]]
    for change in changes[0]:
        model += change >= 0
    for k, layer in enumerate(binaries[1:], 1):
        changes.append([model.add_var(ub=1) for _ in layer[1:]])
        for change, (before, after) in zip(changes[k], pairwise(layer), strict=True):
            model += change >= after - before
            model += change >= before - after
        model += mip.xsum(changes[k]) <= 2**k
    if min_segment:
        folds = [mip.xsum(step) for step in zip(*changes, strict=True)]
        for i in range(len(folds)):
            inside = min_segment - 1 <= i <= len(folds) - min_segment
            model += mip.xsum(folds[i : i + min_segment]) <= 1 if inside else folds[i] <= 0
