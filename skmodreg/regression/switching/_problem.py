"""The parameters of a switching regression, checked against its data and scaled."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.utils import Bunch

from ..._core import (
    Message,
    Parameter,
    ParameterError,
    TimeAxis,
    TrainingData,
    check_count,
    check_number,
    check_option,
    check_time_limit,
)
from ..._stats import SAME_TIME
from ..._typing import Floats
from ...solvers.switching import DescentOptions, Signal, Spacing
from ._terms import Terms

MAX_DEGREE = 5
MAX_BREAKPOINTS = 500
#: With only a least duration given, a regime still keeps this part of a sampling step.
_SLIVER = 1e-3


@dataclass(frozen=True)
class Problem:
    """What to fit. It does not depend on the target, so it serves refits to other targets.

    Attributes
    ----------
    n_breakpoints : int or None
        None is to choose by `criterion`, up to `max_breakpoints`.
    terms : Terms
    durations : ndarray
        The least duration of each regime, or one for all.
    min_units : float
        The least number of times, or in continuous time of sampling steps, in a regime.
    descent : DescentOptions or None
        None for the exact solver.
    starts : ndarray of shape (n_starts, n_breakpoints)
        The user's starts for the gradient method, which tries `n_init` in all.
    given : ndarray or None
        The switches, if the user fixed them.
    """

    n_breakpoints: int | None
    max_breakpoints: int
    criterion: str
    continuous: bool
    terms: Terms
    transition: float
    durations: Floats
    min_units: float
    descent: DescentOptions | None
    starts: Floats
    n_init: int
    given: Floats | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "columns" in state:  # Release 0.1.0 listed the covariates alone.
            degree, columns, n_shared = (
                state.pop(key) for key in ("degree", "columns", "n_shared")
            )
            used = np.append(np.arange(degree + 1), degree + 1 + columns)
            switching, shared = np.split(used, [len(used) - n_shared])
            state["terms"] = Terms(degree, switching, shared)
        vars(self).update(state)

    def signal(self, data: TrainingData, continuous: bool) -> Signal:
        """Return the data as the solvers take it."""
        return self.terms.signal(
            data,
            transition=self.transition,
            continuous=continuous,
            floor=data.loss_floor() / (data.n_times if continuous else 1),
        )

    def spacing(self, signal: Signal, size: int) -> Spacing:
        """Return the limits for a number of switches."""
        durations = self.durations
        if len(durations) != size + 1:
            durations = np.full(size + 1, durations.min())
        return Spacing(signal, durations, self.min_units)

    def supported(self, signal: Signal, size: int) -> int:
        """Return the largest number of switches, up to `size`, that the limits leave room for."""
        size = min(size, int(signal.n_units / max(self.min_units, 1)), MAX_BREAKPOINTS + 1)
        return max(int(np.sum(self.spacing(signal, size).first <= 1.0 + SAME_TIME)) - 1, 0)

    def user_loss(self, data: TrainingData, loss: float) -> float:
        """Return a sum or an integral of squares in the user's units."""
        return data.user_loss(loss) * (data.scaling.axis.span if self.continuous else 1.0)


def check_parameters(params: Bunch) -> None:
    """Check what can be checked without the data."""
    check_count("n_breakpoints", params.n_breakpoints, auto=True)
    check_count("max_breakpoints", params.max_breakpoints, 0, MAX_BREAKPOINTS)
    check_option("criterion", params.criterion, ["bic", "bic_ar1"])
    check_option("extrapolation", params.extrapolation, ["auto", "linear"])
    check_option("time_domain", params.time_domain, ["continuous", "discrete"])
    check_count("degree", params.degree, 0, MAX_DEGREE)
    if (
        not isinstance(params.fit_intercept, bool | np.bool_)
        and str(params.fit_intercept) != "shared"
    ):
        fault = f" must be True, False or 'shared', got {params.fit_intercept!r}."
        raise ParameterError(Parameter("fit_intercept"), fault)
    check_option("solver", params.solver, ["exact", "gradient"])
    check_count("n_init", params.n_init, 1, 10_000, auto=True)
    check_option("step_rule", params.step_rule, ["refit", "fixed"])
    check_number("sufficient_decrease", params.sufficient_decrease, 0.0, 1.0)
    check_option("restart", params.restart, ["minimize", "step", None])
    check_number("tol", params.tol, 0.0)
    check_count("max_iter", params.max_iter, 1)
    check_time_limit(params.time_limit)
    if params.min_segment is not None:
        check_count("min_segment", params.min_segment, 1)
    if params.step_size is not None:
        check_number("step_size", params.step_size, 0.0)
    if params.solver == "gradient" and params.time_domain == "discrete":
        raise ParameterError(
            Parameter("solver", "gradient"),
            " needs time_domain='continuous': a sum over samples has no "
            "gradient in the switch times. Use solver='exact'.",
        )


def make_problem(params: Bunch, data: TrainingData) -> Problem:
    """Scale a model's parameters to its data, and refuse limits that cannot be met."""
    axis, gradient = data.scaling.axis, params.solver == "gradient"
    terms, given = Terms.of(params, data), None
    if params.breakpoints is not None:
        given = data.inner_positions(params.breakpoints, "breakpoints")
    transition = axis.duration(params.transition, "transition")
    durations = _read_durations(params.min_duration, axis, transition)
    starts = _read_starts(params.init if gradient and given is None else None, axis)
    continuous = params.time_domain == "continuous" and data.n_times > 1
    if params.min_segment is not None:
        min_units = float(params.min_segment)
    elif params.min_duration is not None:
        min_units = _SLIVER if continuous else 1.0
    else:
        n_powers = float(np.sum(terms.switching <= params.degree))
        min_units = max(2.0, n_powers, np.ceil(len(terms.switching) * data.n_times / data.n_points))
    problem = Problem(
        n_breakpoints=_agreed_size(params, durations, starts, given),
        max_breakpoints=params.max_breakpoints,
        criterion=params.criterion,
        continuous=continuous,
        terms=terms,
        transition=transition,
        durations=durations,
        min_units=min_units,
        descent=_descent_options(params, data) if gradient else None,
        starts=starts,
        n_init=(len(starts) or 10) if isinstance(params.n_init, str) else params.n_init,
        given=given,
    )
    _check_feasible(params, problem, data)
    return problem


def _read_durations(min_duration: Any, axis: TimeAxis, transition: float) -> Floats:
    if min_duration is None:
        return np.zeros(1)
    several = np.iterable(min_duration) and not isinstance(min_duration, str)
    values = min_duration if several else [min_duration]
    durations = np.array([axis.duration(value, "min_duration") for value in values])
    if len(durations) == 0:
        raise ParameterError(
            Parameter("min_duration"), " is empty. Give one value, or one for each regime."
        )
    if np.any(durations[-1:] < transition) or np.any(durations[1:] < transition):
        raise ParameterError(
            Parameter("min_duration"),
            " is shorter than transition. It runs from switch to switch, so it "
            "includes the transition: raise it, or leave it at None.",
        )
    return durations


def _read_starts(init: Any, axis: TimeAxis) -> Floats:
    if init is None:
        return np.empty((0, 0))
    several = np.iterable(init) and any(np.ndim(row) for row in init)
    starts = [np.sort(axis.parse(row, "init")) for row in (init if several else [init])]
    if len({len(start) for start in starts}) > 1:
        raise ValueError("The starts in init differ in length. Give each one time for each switch.")
    return np.array(starts)


def _agreed_size(
    params: Bunch, durations: Floats, starts: Floats, given: Floats | None
) -> int | None:
    """Return the number of switches; a list in another parameter fixes it too."""
    size = None if isinstance(params.n_breakpoints, str) else int(params.n_breakpoints)
    if len(durations) > 1:
        if size not in (None, len(durations) - 1):
            raise ParameterError(
                Parameter("min_duration"),
                f" has {len(durations)} values, but n_breakpoints={size} makes "
                f"{size + 1} regime(s). Give one value, or one for each regime.",
            )
        size = len(durations) - 1
    lists = {"init": starts[0] if len(starts) else None, "breakpoints": given}
    for name, times in lists.items():
        if times is not None and size not in (None, len(times)):
            raise ParameterError(
                Parameter(name),
                f" has {len(times)} time(s), but there are {size} switch(es). "
                "Give one time for each.",
            )
        size = size if times is None else len(times)
    return size


def _descent_options(params: Bunch, data: TrainingData) -> DescentOptions:
    axis, step_size, max_step = data.scaling.axis, None, np.inf
    if params.step_size is not None:
        step_size = data.user_loss(params.step_size) / axis.span
    if params.max_step is not None:
        max_step = axis.duration(params.max_step, "max_step")
        if max_step == 0:
            raise ParameterError(Parameter("max_step"), " must be above 0; None sets no limit.")
    return DescentOptions(
        step_size=step_size,
        refit=params.step_rule == "refit",
        sufficient_decrease=params.sufficient_decrease,
        max_step=max_step,
        restart=params.restart,
        tol=params.tol,
        max_iter=params.max_iter,
    )


def _check_feasible(params: Bunch, problem: Problem, data: TrainingData) -> None:
    """Refuse limits and starts that the user set and that cannot be met."""
    signal, size = problem.signal(data, problem.continuous), problem.n_breakpoints or 0
    supported = problem.supported(signal, size)
    if supported > MAX_BREAKPOINTS:
        raise ParameterError(
            Parameter("n_breakpoints"), f" is {size}, and the limit is {MAX_BREAKPOINTS}."
        )
    limits = [name for name in ("min_duration", "min_segment") if getattr(params, name) is not None]
    if size * problem.transition >= 1:
        limits.append("transition")
    too_long = problem.durations.max() > 1 + SAME_TIME or (params.min_segment or 0) > data.n_times
    if too_long or (limits and supported < size):
        raise _regimes_do_not_fit(
            [Parameter(name, params[name]) for name in limits], size, signal, data
        )
    if size == 0:
        return
    if problem.given is not None and not problem.spacing(signal, size).allows(problem.given):
        raise ParameterError(
            Parameter("breakpoints"),
            f" leaves a regime with fewer than {max(problem.min_units, 1):g} {_units(signal)}, "
            "or too short a duration. Move the times apart and inwards, or lower ",
            Parameter("min_segment"),
            " or ",
            Parameter("min_duration"),
            ".",
        )
    if supported == size and not all(map(problem.spacing(signal, size).allows, problem.starts)):
        raise ParameterError(
            Parameter("init"),
            " leaves a regime shorter than min_duration or min_segment allows, or lies outside "
            "the data. Move its times further apart and inwards.",
        )


def _regimes_do_not_fit(
    limits: list[Parameter], size: int, signal: Signal, data: TrainingData
) -> ParameterError:
    """Return the error for limits under which the series is too short for `size` switches."""
    first, last = map(data.scaling.axis.format, data.user_times(data.t[[0, -1]]))
    return ParameterError(
        f"{size + 1} regime(s) with ",
        *(Message(" and " if i else "", limit) for i, limit in enumerate(limits)),
        f" do not fit into the {signal.n_units} {_units(signal)} from {first} to {last}. "
        "Lower that",
        Message(", or ", Parameter("n_breakpoints")) if size else "",
        ".",
    )


def _units(signal: Signal) -> str:
    return "sampling step(s)" if signal.continuous else "time(s)"
