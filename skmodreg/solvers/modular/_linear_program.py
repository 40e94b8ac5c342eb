"""A mixed-integer linear program, and two solvers for it.

CBC, through python-mip, is used where it is installed and loads. It has no wheel for some systems,
such as macOS 14 and older; there SciPy's HiGHS takes its place.
"""

import logging
import os
import threading
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np
from scipy import optimize, sparse

from ..._typing import Floats, Ints
from ..runtime import Budget

_CBC_LOCK = threading.Lock()  # CBC keeps global state
_GAP = 1e-8
#: The results of `scipy.optimize.milp` that say something of the program.
_OPTIMAL, _TIME_LIMIT, _INFEASIBLE = range(3)


@dataclass(frozen=True)
class Solution:
    """What a solver found below a cutoff.

    Attributes
    ----------
    x : ndarray or None
        The best values of the variables, if it found any.
    objective : float
    bound : float
        No values have a lower objective.
    """

    x: Floats | None
    objective: float
    bound: float


class LinearProgram:
    """A linear cost of bounded variables, to be minimised under linear constraints."""

    def __init__(self) -> None:
        self._variables = np.empty((0, 4))  # lower bound, upper bound, cost, is integer
        self._entries: list[Floats] = []  # row, variable, coefficient
        self._ranges = np.empty((0, 2))

    def add_variables(
        self, count: int, lower: float, upper: float, cost: Any = 0.0, integer: bool = False
    ) -> Ints:
        """Add some variables, and return their indices."""
        new = np.column_stack([np.broadcast_to(x, count) for x in (lower, upper, cost, integer)])
        self._variables = np.vstack([self._variables, new])
        return np.arange(len(self._variables) - count, len(self._variables))

    def constrain(
        self, *terms: tuple[Any, Ints], lower: Any = -np.inf, upper: Any = np.inf
    ) -> None:
        """Keep a sum of terms within a range, for each of several rows.

        A term is a pair of coefficients and variables, which broadcast to a vector with an entry
        for each row, or to a table whose rows are summed.
        """
        for coef, variables in terms:
            coef, variables = np.broadcast_arrays(coef, variables)
            rows = len(self._ranges) + np.indices(coef.shape)[0]
            self._entries.append(np.stack([rows.ravel(), variables.ravel(), coef.ravel()]))
        ranges = np.column_stack([np.broadcast_to(x, len(rows)) for x in (lower, upper)])
        self._ranges = np.vstack([self._ranges, ranges])

    def solve(self, cutoff: float, budget: Budget) -> Solution:
        """Search for the least cost below a cutoff, for as long as the budget lasts."""
        rows, variables, coef = np.hstack(self._entries)
        shape = len(self._ranges), len(self._variables)
        matrix = sparse.csr_array((coef, (rows.astype(int), variables.astype(int))), shape)
        if solver_name() == "HiGHS":
            return self._solve_by_highs(matrix, cutoff, budget)
        with _CBC_LOCK:
            return self._solve_by_cbc(matrix, cutoff, budget)

    def _solve_by_cbc(self, matrix: Any, cutoff: float, budget: Budget) -> Solution:
        import mip

        if budget.expired:
            return Solution(None, np.inf, 0.0)
        model, statuses = mip.Model(solver_name=mip.CBC), mip.OptimizationStatus
        model.verbose, model.threads = 0, 1
        # CBC has called wrong answers optimal with its preprocessing. Cuts only cost time.
        model.preprocess, model.cuts = 0, 0
        model.max_mip_gap, model.max_mip_gap_abs, model.integer_tol = _GAP, _GAP, 1e-9
        variables = [
            model.add_var(lb=lower, ub=upper, obj=cost, var_type=mip.INTEGER if integer else "C")
            for lower, upper, cost, integer in self._variables.tolist()
        ]
        for row, (lower, upper) in enumerate(self._ranges.tolist()):
            entries = slice(*matrix.indptr[row : row + 2])
            used = [variables[i] for i in matrix.indices[entries]]
            sense, side = ("=", lower) if lower == upper else ("<", upper)
            sense, side = (">", lower) if upper == np.inf else (sense, side)
            model += mip.LinExpr(used, matrix.data[entries].tolist(), -side, sense)
        model.cutoff = cutoff
        status = model.optimize(max_seconds=_seconds(budget))
        if status in (statuses.INFEASIBLE, statuses.INT_INFEASIBLE):
            return Solution(None, np.inf, 0.0 if budget.expired else cutoff)
        bound = _valid_bound(model.objective_bound)
        if status not in (statuses.OPTIMAL, statuses.FEASIBLE):
            return Solution(None, np.inf, min(bound, cutoff))
        x, objective = np.array([one.x for one in variables]), model.objective_value
        is_optimal = status == statuses.OPTIMAL
        return Solution(x, objective, objective if is_optimal else min(bound, objective))

    def _solve_by_highs(self, matrix: Any, cutoff: float, budget: Budget) -> Solution:
        lower, upper, cost, integer = self._variables.T
        result = optimize.milp(
            cost,
            integrality=integer,
            bounds=(lower, upper),
            constraints=[(matrix, *self._ranges.T), (cost[None], -np.inf, cutoff)],
            options={"time_limit": _seconds(budget), "mip_rel_gap": _GAP},
        )
        if result.status == _INFEASIBLE:
            return Solution(None, np.inf, cutoff)
        if result.status not in (_OPTIMAL, _TIME_LIMIT) or result.x is None:
            return Solution(None, np.inf, 0.0)
        return Solution(result.x, result.fun, min(_valid_bound(result.mip_dual_bound), result.fun))


def solver_name() -> str:
    """Name the solver that this installation uses."""
    with _CBC_LOCK, suppress(Exception):  # a library can fail to load in many ways
        if _load_cbc():
            return "CBC"
    return "HiGHS"


def _load_cbc() -> bool:
    """Tell whether CBC loads. If not, python-mip logs an error, and may stay in another folder."""
    log, folder = logging.getLogger("mip.cbc"), os.getcwd()
    was_disabled, log.disabled = log.disabled, True
    try:
        import_module("mip")
        return getattr(import_module("mip.cbc"), "has_cbc", True)
    finally:
        log.disabled = was_disabled
        if os.getcwd() != folder:
            os.chdir(folder)


def _seconds(budget: Budget) -> float:
    return max(min(budget.remaining, 1e9), 0.01)


def _valid_bound(bound: float | None) -> float:
    return bound if bound is not None and 0 < bound < 1e30 else 0.0
