"""Solving a switching regression of a given size, and choosing the size."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..._core import TrainingData
from ..._stats import AR1
from ..._typing import Floats
from ...solvers.runtime import Budget
from ...solvers.switching import Iteration, Signal, Solution, descend, search, spread_starts
from ._problem import Problem
from ._regimes import Regimes


class Candidate(NamedTuple):
    """A row of ``selection_``, in scaled units."""

    n_breakpoints: int
    objective: float
    criterion: float
    lower_bound: float
    optimal: bool


@dataclass(frozen=True)
class Outcome:
    """The result of a fit, in scaled units.

    Attributes
    ----------
    loss : float
        Computed from the residuals.
    supported : int
        The number of switches asked for, or as many of them as the data have room for.
    complete : bool
        False if the time or `max_iter` ended the work, or a search could not close its gap.
    """

    regimes: Regimes
    solution: Solution
    loss: float
    supported: int
    complete: bool
    history: list[Iteration]
    candidates: list[Candidate] = field(default_factory=list)

    @property
    def lower_bound(self) -> float:
        """The solver's bound, less what rounding may have added to it."""
        bound = self.solution.lower_bound - self.solution.fit.rounding
        return min(max(bound, 0.0), self.loss)


def solve(problem: Problem, data: TrainingData, budget: Budget) -> Outcome:
    """Fit the size asked for, or the best size."""
    signal = problem.signal(data, problem.continuous)
    if problem.n_breakpoints is None:
        return _choose_size(problem, data, signal, budget)
    size = problem.supported(signal, problem.n_breakpoints)
    found = _solve_size(problem, data, signal, size, budget)
    outcome = _without_idle_switches(problem, data, signal, found)
    if not signal.is_exact(found.solution.fit):
        return outcome
    # Fewer switches in other places may be exact too, and the simplest fit wins.
    strictest = replace(problem, durations=problem.durations.max(keepdims=True))
    kept, enough = len(outcome.regimes.switches), found.loss + signal.floor
    for fewer in range(min(kept, strictest.supported(signal, size) + 1)):
        simpler = _solve_size(strictest, data, signal, fewer, budget, enough)
        if simpler.loss <= enough:
            solution = simpler.solution._replace(lower_bound=0.0, optimal=True)
            return replace(simpler, solution=solution, supported=size, complete=True)
        if budget.expired:
            break
    return outcome


def _without_idle_switches(
    problem: Problem, data: TrainingData, signal: Signal, outcome: Outcome
) -> Outcome:
    """Drop each switch that has the same regime on both sides."""
    fit = found = outcome.solution.fit
    for switch in found.switches:
        merged = signal.fit(fit.switches[fit.switches != switch])
        if merged.loss <= found.loss * (1 + 1e-12) + found.rounding:
            fit = merged
    if fit is found:
        return outcome
    regimes = Regimes.from_fit(signal, fit, problem.columns, data.covariates.shape[1])
    solution = outcome.solution._replace(fit=fit)
    return replace(outcome, regimes=regimes, solution=solution, loss=signal.residual_loss(fit))


def _solve_size(
    problem: Problem,
    data: TrainingData,
    signal: Signal,
    size: int,
    budget: Budget,
    cutoff: float = np.inf,
) -> Outcome:
    spacing = problem.spacing(signal, size)
    if problem.descent is None:
        solution = search(spacing, budget, cutoff)
        history: list[Iteration] = []
        complete = solution.optimal
    else:
        starts = [start for start in problem.starts if len(start) == size]
        starts += spread_starts(spacing, problem.n_init - len(starts))
        solution, history, complete = descend(spacing, starts, problem.descent, budget)
    regimes = Regimes.from_fit(signal, solution.fit, problem.columns, data.covariates.shape[1])
    return Outcome(regimes, solution, signal.residual_loss(solution.fit), size, complete, history)


def _choose_size(problem: Problem, data: TrainingData, signal: Signal, budget: Budget) -> Outcome:
    """Try each size in turn. One that cannot earn its penalty is refuted, not optimised."""
    samples = problem.signal(data, continuous=False) if problem.continuous else signal
    criterion, n = _Criterion(problem, data, samples), len(data.y)
    best = _solve_size(problem, data, signal, 0, budget)
    lowest, exact = criterion.judge(best.regimes.switches)
    candidates = [Candidate(0, best.loss, lowest, best.lower_bound, True)]
    in_time = True
    for size in range(1, problem.supported(signal, problem.max_breakpoints) + 1):
        if exact or not in_time or criterion.freedom(size) < 1:
            break
        extra_penalty = criterion.penalty(size) - criterion.penalty(best.supported)
        cutoff = best.loss * np.exp(-extra_penalty / n)
        outcome = _solve_size(problem, data, signal, size, budget, cutoff)
        value, exact = criterion.judge(outcome.regimes.switches)
        if value < lowest and outcome.loss > cutoff and not (outcome.complete or problem.descent):
            proven = _solve_size(problem, data, signal, size, budget)
            outcome = proven if proven.complete or proven.loss < outcome.loss else outcome
            value, exact = criterion.judge(outcome.regimes.switches)
        optimal = outcome.solution.optimal
        candidates.append(Candidate(size, outcome.loss, value, outcome.lower_bound, optimal))
        if value < lowest:
            best, lowest = outcome, value
        in_time = not budget.expired
    return replace(best, complete=best.complete and in_time, candidates=candidates)


class _Criterion:
    """The Bayesian information criterion of a set of switches.

    It is always computed on the samples, with coefficients refitted to them. The integral is no
    likelihood: interpolation averages a third of the noise away, and turns a jump between two
    samples into a ramp that one more switch would seem to explain.
    """

    def __init__(self, problem: Problem, data: TrainingData, samples: Signal) -> None:
        self.problem, self.data, self.samples = problem, data, samples
        self.autoregressive = problem.criterion == "bic_ar1"

    def n_parameters(self, size: int) -> int:
        coefficients = self.samples.n_switching * (size + 1) + self.problem.n_shared
        return coefficients + size + self.autoregressive

    def freedom(self, size: int) -> int:
        return len(self.data.y) - self.n_parameters(size) - 1

    def penalty(self, size: int) -> float:
        """Charge a switch time twice, as it is the best of many, and more in a small sample."""
        n = len(self.data.y)
        return (self.n_parameters(size) + size) * np.log(n) * n / max(self.freedom(size), 1)

    def judge(self, switches: Floats) -> tuple[float, bool]:
        """Return the criterion, and whether the samples are fitted exactly."""
        data, n, floor = self.data, len(self.data.y), self.samples.floor
        residuals = self.residuals(switches)
        squares = float(data.w @ residuals**2)
        exact, log_determinant = squares <= floor, 0.0
        if self.autoregressive and not exact:
            errors = residuals * np.sqrt(data.w)
            process = AR1.estimate(errors, data.groups)
            squares = float(np.sum(process.whiten(errors, data.groups) ** 2))
            log_determinant = process.log_determinant
        log_variance = np.log(max(squares, floor) / n) + 2 * np.log(data.scaling.y_scale)
        return float(n * log_variance + log_determinant + self.penalty(len(switches))), exact

    def residuals(self, switches: Floats) -> Floats:
        """Return every row's residual, so that leaving rows out earns a switch nothing.

        A transition is taken as a straight line or as a jump inside it, whichever fits better.
        """
        data, fit = self.data, self.samples.fit(switches)
        t, covariates = data.t, data.covariates
        regimes = Regimes.from_fit(self.samples, fit, self.problem.columns, covariates.shape[1])
        residuals = data.y - regimes.predict(t, covariates)
        crossing = regimes.in_transition(t)
        regime = regimes.regime_at(t[crossing])
        for later in np.unique(regime):
            rows = crossing[regime == later]
            before, after = (
                data.y[rows] - regimes.value(np.full(len(rows), i), t[rows], covariates[rows])
                for i in (later - 1, later)
            )
            extra = np.concatenate([[0.0], np.cumsum(data.w[rows] * (before**2 - after**2))])
            between_times = np.flatnonzero(np.diff(t[rows], prepend=-1.0, append=2.0))
            jump = between_times[np.argmin(extra[between_times])]
            stepped = np.concatenate([before[:jump], after[jump:]])
            if data.w[rows] @ stepped**2 < data.w[rows] @ residuals[rows] ** 2:
                residuals[rows] = stepped
        return residuals
