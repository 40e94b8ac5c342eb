"""Exponential smoothing with a damped trend and two seasons, from many origins in one pass.

The arrays follow the conventions of `_members`. A state is one vector: the level, the trend, the
short season and the long season. A season that is absent has period 1 and is never updated.
"""

from typing import NamedTuple

import numpy as np

from ..._typing import Floats, Ints
from ..runtime import kernel, subroutine


class Form(NamedTuple):
    """The structure of the model, which all series share.

    `short` and `long` are the seasonal periods. With `averaging`, the k-th update has a smoothing
    constant of at least 1 / k, so that each part of the state starts as a running mean.
    """

    short: int
    long: int
    trend: bool
    damping: float
    multiplicative: bool
    averaging: bool


class _Constants(NamedTuple):
    level: float
    trend: float
    short: float
    long: float


@subroutine
def _start(y: Floats, form: Form, state: Floats) -> None:
    """Read the level and the seasons off the first long cycle."""
    level, least = 0.0, np.inf
    for t in range(form.long):
        level += y[t] / form.long
        least = min(least, y[t])
    state[:] = 1.0 if form.multiplicative else 0.0
    state[0], state[1] = level, 0.0
    if form.multiplicative and least <= 0.0:
        return
    for phase in range(form.short):
        total, count = 0.0, 0
        for t in range(phase, form.long, form.short):
            total += y[t]
            count += 1
        mean = total / count
        state[2 + phase] = mean / level if form.multiplicative else mean - level
        for t in range(phase, form.long, form.short):
            state[2 + form.short + t] = y[t] / mean if form.multiplicative else y[t] - mean


@subroutine
def _forecast(state: Floats, form: Form, t: int, n_trends: float) -> float:
    """Return the forecast for time `t`, by which the trend has been added `n_trends` times."""
    level = state[0] + n_trends * state[1]
    short, long = state[2 + t % form.short], state[2 + form.short + t % form.long]
    return level * short * long if form.multiplicative else level + short + long


@subroutine
def _update(state: Floats, form: Form, constants: _Constants, t: int, value: float) -> None:
    """Update the state with the value at time `t`."""
    alpha, beta, gamma_short, gamma_long = constants
    if form.averaging:
        # These two constants keep the state on the least-squares line through all values so far.
        line_alpha, line_beta = (4 * t + 2) / ((t + 1) * (t + 2)), 3 / (2 * t + 1)
        if form.trend and form.long == 1 and line_alpha > alpha:
            alpha, beta = line_alpha, max(beta, line_beta)
        else:
            alpha = max(alpha, 1.0 / (t + 1))
            beta = max(beta, 1.0 / (t + 1 - form.long)) if form.trend else 0.0
        gamma_long = max(gamma_long, 1.0 / (t // form.long + 1)) if form.long > 1 else 0.0
    i, j = 2 + t % form.short, 2 + form.short + t % form.long
    short, long = state[i], state[j]
    expected = state[0] + form.damping * state[1]
    adjusted = value / (short * long) if form.multiplicative else value - short - long
    level = expected + alpha * (adjusted - expected)
    state[0], state[1] = level, form.damping * state[1] + beta * (level - expected)
    if not form.multiplicative:
        state[i] += gamma_short * (adjusted - level)
        state[j] += gamma_long * (adjusted - level)
    elif value > 0.0 and level > 0.0:
        state[i] *= 1.0 + gamma_short * (adjusted / level - 1.0)
        state[j] *= 1.0 + gamma_long * (adjusted / level - 1.0)


@kernel
def holt_winters(
    y: Floats, form: Form, constants: Floats, origins: Ints, feedback: bool, out: Floats
) -> None:
    """Forecast from origins no earlier than the long period.

    `constants` has a row a series: the smoothing constants of the level, the trend and each season.
    """
    state = np.empty(2 + form.short + form.long)
    ahead = np.empty(len(state))
    for row in range(len(y)):
        own = _Constants(constants[row, 0], constants[row, 1], constants[row, 2], constants[row, 3])
        _start(y[row], form, state)
        seen = form.long
        for k, origin in enumerate(origins):
            for t in range(seen, origin):
                _update(state, form, own, t, y[row, t])
            seen = origin
            if feedback:
                for j in range(len(state)):
                    ahead[j] = state[j]
                for step in range(out.shape[2]):
                    forecast = _forecast(ahead, form, origin + step, form.damping)
                    _update(ahead, form, own, origin + step, forecast + out[row, k, step])
                    out[row, k, step] = forecast
            else:
                n_trends = 0.0
                for step in range(out.shape[2]):
                    n_trends = form.damping * (1.0 + n_trends)
                    out[row, k, step] = _forecast(state, form, origin + step, n_trends)
