"""The projected gradient method of Knopov and Korkhin; numbers are those of their equations."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..._stats import SAME_TIME
from ..._typing import Floats
from ..runtime import Budget
from ._incumbent import Incumbent
from ._precision import allow_for_rounding
from ._signal import Fit, Solution
from ._spacing import Spacing

_MAX_HALVINGS = 50
_SCANNED_POINTS = 256
#: By default a gradient equal to the mean squared residual moves at most this share of the span.
_RELATIVE_STEP = 0.05


class DescentOptions(NamedTuple):
    """The settings of the method, for a signal whose times run from 0 to 1.

    Attributes
    ----------
    step_size : float or None
        What multiplies the gradient in (32); None takes it from the loss and the last step.
    refit : bool
        Judge a step with refitted coefficients (58), or with the current ones (35).
    sufficient_decrease : float
        The eta of those rules.
    max_step : float
        The limit a of (33).
    restart : {"minimize", "step", None}
        How to restart along one switch at a time: by minimising over its whole range, after any
        stop; by steps (59)-(60), after a stop short of (24); or not at all.
    tol : float
        Switches are stationary (24) where the projected gradient is at most this share of the
        mean squared residual. Progress has stalled (64) where the loss falls by a share of
        its square, or less.
    max_iter : int
        The most steps from one start.
    """

    step_size: float | None = None
    refit: bool = True
    sufficient_decrease: float = 0.1
    max_step: float = np.inf
    restart: str | None = "minimize"
    tol: float = 1e-3
    max_iter: int = 1000


class Iteration(NamedTuple):
    """A point visited, and the step that reached it: its halvings and its one switch, or 0."""

    switches: Floats
    loss: float
    gradient: Floats
    halvings: int
    coordinate: int


class Descent(NamedTuple):
    """The best of several runs, its iterations, and whether it stopped of its own accord."""

    solution: Solution
    history: list[Iteration]
    converged: bool


def spread_starts(spacing: Spacing, count: int) -> list[Floats]:
    """Return evenly spaced switches, then others from a low-discrepancy sequence."""
    k, root = spacing.n_switches, 2.0
    if k == 0:
        return [np.empty(0)]
    for _ in range(50):  # The generalised golden ratio solves x ** (k + 1) = x + 1.
        root = (1.0 + root) ** (1.0 / (k + 1))
    shares = np.arange(1, k + 1) / (k + 1) + np.outer(range(count), root ** -np.arange(1, k + 1))
    first = spacing.first[:-1]
    return list(first + np.sort(shares % 1) * (spacing.last - first))


def descend(
    spacing: Spacing, starts: list[Floats], options: DescentOptions, budget: Budget
) -> Descent:
    """Run the method from each start, moved within the limits, and return the lowest run."""
    best: _Run | None = None
    for number, start in enumerate(starts, 1):
        budget.report(f"{spacing.n_switches} switch(es): start {number} of {len(starts)}")
        run = _Run(spacing, spacing.repair(start), options, budget)
        run.minimize()
        if best is None or run.fit.loss < best.fit.loss * (1 - 1e-9):
            best = run
        if budget.expired:
            break
    assert best is not None
    fit, fixed = best.fit, spacing.n_switches == 0
    optimal = fixed or spacing.signal.is_exact(fit)
    solution = Solution(fit, fit.loss if fixed else 0.0, optimal, max(len(best.history) - 1, 1))
    if optimal:
        solution = allow_for_rounding(spacing, solution, budget)
    return Descent(solution, best.history, optimal or not best.exhausted)


def project(wanted: Floats, gaps: Floats, low: Floats, high: Floats) -> Floats:
    """Return the point nearest to `wanted` in [low, high] with differences of `gaps` or more.

    Less the summed gaps this is an isotonic regression with bounds: pool adjacent violators.
    """
    shift = np.concatenate([[0.0], np.cumsum(gaps)])
    wanted, low, high = wanted - shift, low - shift, high - shift
    result, pools = np.empty(len(wanted)), []
    for i in range(len(wanted)):
        pools.append(i)
        while True:
            pool = slice(pools[-1], i + 1)
            result[pool] = min(max(wanted[pool].mean(), low[pool].max()), high[pool].min())
            if pools[-1] == 0 or result[pools[-1] - 1] <= result[i]:
                break
            pools.pop()
    return result + shift


class _Run:
    """The iteration of the paper's section 2.2, from one start."""

    def __init__(
        self, spacing: Spacing, start: Floats, options: DescentOptions, budget: Budget
    ) -> None:
        self.spacing, self.signal = spacing, spacing.signal
        self.options, self.budget = options, budget
        self.history: list[Iteration] = []
        self.visit(self.signal.fit(start), 0, 0)

    @property
    def exhausted(self) -> bool:
        return len(self.history) > self.options.max_iter or self.budget.expired

    def visit(self, fit: Fit, halvings: int, coordinate: int) -> None:
        self.fit, self.gradient = fit, self.signal.gradient(fit)
        self.history.append(Iteration(fit.switches, fit.loss, self.gradient, halvings, coordinate))

    def minimize(self) -> None:
        """Move all switches, then restart along each in turn, for as long as that helps."""
        restart = self.options.restart
        while self.spacing.n_switches:
            self.move(0)
            if restart is None or (restart == "step" and self.stationary(0)):
                return
            before = self.fit.loss
            for coordinate in range(1, self.spacing.n_switches + 1):
                if restart == "minimize":
                    self.scan(coordinate)
                self.move(coordinate)
            if self.fit.loss >= before or (self.stalled(before) and self.stationary(0)):
                return

    def stalled(self, before: float) -> bool:
        return before - self.fit.loss <= self.options.tol**2 * before

    def move(self, coordinate: int) -> None:
        """Step until the loss stalls: along one switch (59), or with 0 along all (34)."""
        while not (self.exhausted or self.stationary(coordinate)):
            before = self.fit.loss
            self.step(coordinate)
            if self.stalled(before):
                return

    def scan(self, coordinate: int) -> None:
        """Move one switch to the best of many points between its neighbours, within (33)."""
        if self.exhausted or self.signal.is_exact(self.fit):
            return
        left, here, right = np.concatenate([[0.0], self.fit.switches, [1.0]])[coordinate - 1 :][:3]
        low, high = (
            max(left, here - self.options.max_step),
            min(right, here + self.options.max_step),
        )
        best = Incumbent(self.spacing, self.fit, self.check_time)
        with suppress(TimeoutError):
            best.try_points(np.linspace(low, high, _SCANNED_POINTS), only=coordinate - 1)
        if best.fit is not self.fit:
            self.visit(best.fit, 0, coordinate)

    def check_time(self, _: int) -> None:
        if self.budget.expired:
            raise TimeoutError

    def step_limits(self, coordinate: int, max_step: float) -> Floats:
        """Return how far each switch may move in one step: (33), and the p of (59)."""
        moves = np.arange(1, self.spacing.n_switches + 1) == coordinate
        return np.where(moves | (coordinate == 0), max_step, 0.0)

    def stationary(self, coordinate: int) -> bool:
        if self.signal.is_exact(self.fit):
            return True
        probe = 1e-3 / self.signal.n_units
        direction = self.direction(probe / self.fit.loss, self.step_limits(coordinate, np.inf))
        return bool(np.abs(direction).max() <= self.options.tol * probe)

    def direction(self, size: float, step_limits: Floats) -> Floats:
        """Solve the auxiliary problem (29), (32), (33).

        A limit on the count of samples enters as the duration that it amounts to here.
        """
        switches = self.fit.switches
        gaps = self.spacing.earliest_ends(switches)[1:-1] - switches[:-1]
        low = np.maximum(switches - step_limits, self.spacing.first[:-1])
        high = np.minimum(switches + step_limits, self.spacing.last)
        direction = project(switches - size * self.gradient, gaps, low, high) - switches
        return np.clip(direction, -step_limits, step_limits)

    def natural_size(self) -> float:
        """Return a step size free of units: Barzilai and Borwein's, unless that is too long."""
        longest = _RELATIVE_STEP / self.fit.loss
        if len(self.history) == 1:
            return longest
        moved = self.fit.switches - self.history[-2].switches
        curvature = moved @ (self.gradient - self.history[-2].gradient)
        return min(longest, float(moved @ moved / curvature)) if curvature > 0 else longest

    def step(self, coordinate: int) -> None:
        """Take the longest of the steps 1, 1/2, 1/4, ... that meets (35), (58) or (60)."""
        fit, options = self.fit, self.options
        size = options.step_size or self.natural_size()
        step_limits = self.step_limits(coordinate, options.max_step)
        direction = self.direction(size, step_limits)
        required = options.sufficient_decrease * (direction @ direction) / size
        for halvings in range(_MAX_HALVINGS):
            share = 0.5**halvings
            switches = self.spacing.repair(fit.switches + share * direction)
            if np.any(np.abs(switches - fit.switches) > step_limits + SAME_TIME):
                continue  # On uneven times a count of samples is no linear limit.
            if options.refit:
                loss = self.signal.fit(switches).loss
            else:
                loss = self.signal.moved_loss(fit, switches)
            if fit.loss - loss >= share * required:
                self.visit(self.signal.fit(switches), halvings, coordinate)
                return
