"""Solving a switching regression of a given size, and choosing the size."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..._core import TrainingData
from ..._stats import Complexity, Trial, choose_size
from ..._typing import Floats
from ...solvers.runtime import Budget
from ...solvers.switching import Iteration, Signal, Solution, descend, search, spread_starts
from ._problem import Problem
from ._regimes import Regimes


@dataclass(frozen=True)
class Outcome:
    """The result of a fit, in scaled units.

    Attributes
    ----------
    loss : float
        Computed from the residuals.
    supported : int
        The most switches asked for or allowed, or as many of them as the data have room for.
    complete : bool
        False if the time or `max_iter` ended the work, or a search could not close its gap.
    """

    regimes: Regimes
    solution: Solution
    loss: float
    supported: int
    complete: bool
    history: list[Iteration]
    trials: list[Trial["Outcome"]] = field(default_factory=list)

    @property
    def lower_bound(self) -> float:
        """The solver's bound, less what rounding and the search's ties may have added to it."""
        bound = min(self.solution.lower_bound, self.loss)
        return max(bound * (1 - 1e-10) - 2 * self.solution.fit.rounding, 0.0)


def solve(problem: Problem, data: TrainingData, budget: Budget) -> Outcome:
    """Fit the size asked for, or the best size."""
    signal = problem.signal(data, problem.continuous)
    if problem.given is not None:
        return _at_given_switches(problem, data, signal, problem.given)
    if problem.n_breakpoints is None:
        return _choose_size(problem, data, signal, budget)
    size = problem.supported(signal, problem.n_breakpoints)
    found = _solve_size(problem, data, signal, size, budget)
    outcome = _without_idle_switches(problem, data, signal, found)
    if found.solution.imprecise or not signal.is_exact(found.solution.fit):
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


def _at_given_switches(
    problem: Problem, data: TrainingData, signal: Signal, switches: Floats
) -> Outcome:
    """Fit the coefficients alone: equation (20) of the paper."""
    fit = signal.fit(switches)
    history = [Iteration(switches, fit.loss, signal.gradient(fit), 0, 0)] if problem.descent else []
    regimes, solution = problem.terms.regimes(data, signal, fit), Solution(fit, fit.loss, True, 1)
    return Outcome(regimes, solution, signal.residual_loss(fit), len(switches), True, history)


def _without_idle_switches(
    problem: Problem, data: TrainingData, signal: Signal, outcome: Outcome
) -> Outcome:
    """Drop each switch that has the same regime on both sides."""
    fit = found = outcome.solution.fit
    for switch in found.switches:
        merged = signal.fit(fit.switches[fit.switches != switch])
        # Cross-products are the quick test, and residuals the precise one.
        if merged.loss <= found.loss * (1 + 1e-12) + found.rounding and (
            signal.residual_loss(merged) <= outcome.loss * (1 + 1e-9) + signal.floor
        ):
            fit = merged
    if fit is found:
        return outcome
    regimes = problem.terms.regimes(data, signal, fit)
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
    regimes = problem.terms.regimes(data, signal, solution.fit)
    return Outcome(regimes, solution, signal.residual_loss(solution.fit), size, complete, history)


def _choose_size(problem: Problem, data: TrainingData, signal: Signal, budget: Budget) -> Outcome:
    """Try each size in turn. One that cannot earn its penalty is ruled out, not optimised."""
    samples = problem.signal(data, continuous=False) if problem.continuous else signal
    scorer, in_time = _SwitchScorer(problem, data, samples), True

    def try_size(size: int, best: Trial[Outcome] | None) -> Trial[Outcome] | None:
        nonlocal in_time
        if best is not None and not scorer.can_estimate(size):
            return None
        cutoff = np.inf if best is None else scorer.loss_to_beat(best, size)
        outcome = _solve_size(problem, data, signal, size, budget, cutoff)
        value, is_exact = scorer.score(outcome.regimes.switches)
        # The criterion is not the loss, so a fit that was left unfinished may still win.
        is_unfinished = outcome.loss > cutoff and not (outcome.complete or problem.descent)
        if best is not None and value < best.criterion and is_unfinished:
            proven = _solve_size(problem, data, signal, size, budget)
            outcome = proven if proven.complete or proven.loss < outcome.loss else outcome
            value, is_exact = scorer.score(outcome.regimes.switches)
        in_time = size == 0 or not budget.expired
        optimal = outcome.solution.optimal
        bound, is_final = outcome.lower_bound, is_exact or not in_time
        return Trial(size, outcome, outcome.loss, value, bound, optimal, is_final)

    sizes = range(problem.supported(signal, problem.max_breakpoints) + 1)
    best, trials = choose_size(try_size, sizes)
    complete = best.fit.complete and in_time
    return replace(best.fit, supported=sizes[-1], complete=complete, trials=trials)


class _SwitchScorer:
    """The information criterion of a set of switches.

    It is always computed on the samples, with coefficients refitted to them. The integral is no
    likelihood: interpolation averages a third of the noise away, and turns a jump between two
    samples into a ramp that one more switch would seem to explain.
    """

    def __init__(self, problem: Problem, data: TrainingData, samples: Signal) -> None:
        self.problem, self.data, self.samples = problem, data, samples
        self.criterion = data.criterion(problem.criterion)

    def complexity(self, size: int) -> Complexity:
        per_regime = self.samples.n_switching
        return Complexity(per_regime + self.samples.n_shared, (per_regime + 1) * size, size)

    def can_estimate(self, size: int) -> bool:
        return self.criterion.degrees_of_freedom(self.complexity(size)) >= 1

    def loss_to_beat(self, rival: Trial[Outcome], size: int) -> float:
        """Return the loss below which a size is preferred to a rival, for independent errors."""
        sizes = self.complexity(rival.size), self.complexity(size)
        return rival.loss * self.criterion.break_even(*sizes)

    def score(self, switches: Floats) -> tuple[float, bool]:
        """Return the criterion, and whether the samples are fitted exactly."""
        criterion, residuals = self.criterion, self.residuals(switches)
        squares = float(self.data.w @ residuals**2)
        value = criterion(squares, self.complexity(len(switches)))
        value += criterion.correlation_term(residuals, self.data.groups)
        return value, squares <= criterion.floor

    def residuals(self, switches: Floats) -> Floats:
        """Return every row's residual, so that leaving rows out earns a switch nothing.

        A transition is taken as a straight line or as a jump inside it, whichever fits better.
        """
        data, fit = self.data, self.samples.fit(switches)
        t, covariates = data.t, data.covariates
        regimes = self.problem.terms.regimes(data, self.samples, fit)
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
