"""Modular regression by a local search from many starts, in any number of columns.

Layers are added one at a time. Some starts are random formulas, and the others are good fits of one
layer fewer with a small fold added. All take a few steps, and ever fewer of the best take more.
The winners are then shaken, and race again. The starts are seeded, and do not depend on how many
layers will follow. So a fit is the same on every run, and never worse with a further layer.
"""

import numpy as np
from scipy.optimize import linprog

from ..._stats import Loss, PinballLoss, independent_columns
from ..._typing import Floats
from ..piecewise import Family, count_per_segment
from ..runtime import Budget
from ..search import Series
from ._descent import Candidates, Descent
from ._formula import Formula, ModularFit, layer_inputs
from ._starts import first_starts, shaken

#: Each round's share of the starts, its steps, and the smoothing of a robust loss as a share of the
#: typical residual. These and the next were set on yearly series and on a table.
_ROUNDS = (1.0, 6, 0.2), (0.3, 10, 0.1), (0.1, 15, 0.05)
#: How often the winners are shaken and race again.
_N_REMATCHES = 3
#: The steps and the smoothing with which the best start is finished on all rows.
_FINISH = (15, 0.02), (15, 1e-3)
#: The number of starts is set so that their Jacobians hold this many values together, but is no
#: lower than the second figure. Solving for a start's step costs as much as the third, in rows.
_START_VALUES, _LEAST_STARTS, _OVERHEAD_ROWS = 600_000, 20, 70
#: The starts see this many rows, or this many for each coefficient if that is more.
_START_ROWS, _ROWS_PER_COEFFICIENT = 2000, 20
#: The rows whose side of a robust line is left open when it is made exact.
_NEAREST_ROWS = 1000


class FastModular(Family):
    """Modular fits without a proof. `columns` enter every layer, as time does."""

    def __init__(
        self, series: Series, loss: Loss, floor: float, columns: Floats, min_segment: int
    ) -> None:
        super().__init__(series, loss, floor, tolerance=1e-14 * len(series.y))
        self._inputs, self._min_segment = layer_inputs(series.t, columns), min_segment
        both = np.hstack([columns, series.covariates])
        merged = series._replace(covariates=both).without_equal_rows()
        layered, linear = np.hsplit(merged.covariates, [columns.shape[1]])
        inputs = layer_inputs(merged.t, layered)
        # A column that the others span keeps the coefficient 0. Time is standardised like the rest.
        self._kept = independent_columns(inputs, merged.w)
        self._basis = np.eye(inputs.shape[1])
        if 1 in self._kept:
            mean = np.average(merged.t, weights=merged.w)
            spread = np.average((merged.t - mean) ** 2, weights=merged.w) ** 0.5
            self._basis[1, :2] = -mean / spread, 1 / spread
        self._basis = self._basis[self._kept]
        self._descent = Descent(
            self._basis @ inputs.T, linear.T.copy(), merged.y, merged.w, loss, min_segment
        )
        self._found: list[Candidates] = []  # for each size, with the best first

    def start(self, size: int, budget: Budget) -> None:
        """Search each size up to this one."""
        if not self._found:
            self._found.append(self._fit_line(budget))
        for layers in range(len(self._found), size + 1):
            if self.best(layers).loss <= self.floor or budget.expired:
                break
            budget.report(f"{layers} layer(s): local search")
            self._found.append(self._add_layer(layers, budget))

    def find(self, size: int, budget: Budget) -> ModularFit | None:
        """Return a fit of exactly this size, as the first fit of a search that gives a proof."""
        self.start(size, budget)
        fit = self.fits.get(size)
        return fit if isinstance(fit, ModularFit) else None

    def search(self, size: int, cutoff: float, budget: Budget, max_work: float) -> float:
        """Prove nothing."""
        self.start(size, budget)
        return 0.0

    def contains_smaller(self, size: int) -> bool:
        """With z0 = 0 a model loses a layer."""
        return True

    def _fit_line(self, budget: Budget) -> Candidates:
        rows = self._descent
        design = np.vstack([rows.inputs, rows.covariates])
        root = np.sqrt(rows.w)
        theta = np.linalg.lstsq((design * root).T, rows.y * root)[0].astype(np.float64)
        line, is_exact = Candidates(theta[None], np.ones(1)), not self.loss.is_robust
        if isinstance(self.loss, PinballLoss):
            line = self._finish(line, budget, ((10, 0.2), *_FINISH))
            residuals = rows.evaluate(line)[0][0]
            step = _exact_step(design, residuals, rows.w, self.loss.quantile, budget)
            if step is not None:
                self._keep(Candidates(line.theta + step, line.outer))
                is_exact = len(residuals) <= _NEAREST_ROWS
        self._keep(line)
        self.bounds[0] = self.fits[0].loss if is_exact else 0.0
        return line

    def _add_layer(self, size: int, budget: Budget) -> Candidates:
        rng, rows, smaller = np.random.default_rng(size), self._descent, self._found[-1]
        width = smaller.theta.shape[1] + len(rows.inputs)
        n_rows = max(_START_ROWS, _ROWS_PER_COEFFICIENT * width)
        if len(rows.y) > n_rows:
            rows = rows.rows(np.sort(rng.choice(len(rows.y), n_rows, replace=False)))
        n_starts = max(
            _START_VALUES // (max(width, 8) * (len(rows.y) + _OVERHEAD_ROWS)), _LEAST_STARTS
        )
        fits = _race(rows, first_starts(rows, smaller, n_starts, rng), smaller, budget)
        for _ in range(_N_REMATCHES if size > 1 else 0):
            fits = _race(rows, shaken(rows, fits, 3 * n_starts // 5, rng), fits, budget)
        if not self._keep(self._finish(fits[:1], budget, _FINISH)):
            for i in range(len(fits.outer)):  # Fall back on the best that `min_segment` allows.
                if self._keep(fits[[i]]):
                    break
        return fits

    def _finish(
        self, fit: Candidates, budget: Budget, rounds: tuple[tuple[int, float], ...]
    ) -> Candidates:
        """Descend on all rows. Near an exact fit the smoothing must follow the residuals down."""
        for n_steps, smoothing in rounds:
            before, typical = np.inf, _typical(self._descent, fit)
            while typical < before / 10:
                fit = self._descent.descend(fit, n_steps, smoothing * typical, budget)
                before, typical = typical, _typical(self._descent, fit)
        return fit

    def _keep(self, found: Candidates) -> bool:
        """Record the first candidate, if `min_segment` allows it."""
        series, (coef, linear) = self.series, self._descent.split(found.theta)
        formula = Formula(coef[0] @ self._basis, int(found.outer[0]))
        formula.coef[np.abs(formula.coef) < 1e-14] = 0.0  # rounding error
        if len(formula.coef) > 1 and formula.coef[0, 1] < 0:  # z0 and -z0 give the same model
            formula.coef[0] *= -1
        residuals = series.y - formula.layers(self._inputs)[-1] - series.covariates @ linear[0]
        trend, loss = formula.trend(series.times), self.loss.value(residuals, 0.0, series.w)
        counts = count_per_segment(series.times, trend.breaks, self._min_segment)
        if is_allowed := len(counts) == 1 or bool(counts.min() >= self._min_segment):
            self.record(ModularFit(len(coef[0]) - 1, trend, linear[0], residuals, loss, formula))
        return is_allowed


def _race(rows: Descent, starts: Candidates, best: Candidates, budget: Budget) -> Candidates:
    """Let ever fewer of the starts descend further. `best` tells how large residuals are."""
    fits = starts
    for share, n_steps, smoothing in _ROUNDS:
        fits = fits[: int(np.ceil(share * len(starts.outer)))]
        best = fits = rows.descend(fits, n_steps, smoothing * _typical(rows, best), budget)
    return fits


def _typical(rows: Descent, fits: Candidates) -> float:
    """Return the upper quartile of the first candidate's absolute residuals, but never 0."""
    sizes = np.abs(rows.evaluate(fits[:1])[0][0])
    rank = 3 * len(sizes) // 4
    return max(float(np.partition(sizes, rank)[rank]), 1e-12)


def _exact_step(
    design: Floats, residuals: Floats, w: Floats, quantile: float, budget: Budget
) -> Floats | None:
    """Return the step from a nearly optimal quantile regression to the optimum, if it is found.

    This solves the dual linear program, with the rows far from the fit held on their sides.
    """
    near, far = np.split(np.argsort(np.abs(residuals), kind="stable"), [_NEAREST_ROWS])
    scale = float(np.abs(residuals[near]).mean()) or 1.0
    result = linprog(
        -residuals[near] / scale,
        A_eq=design[:, near],
        b_eq=-design[:, far] @ (w[far] * (quantile - (residuals[far] < 0))),
        bounds=np.outer(w[near], [quantile - 1, quantile]),
        options={"time_limit": budget.remaining, "presolve": False},
    )
    return -scale * result.eqlin.marginals if result.success else None
