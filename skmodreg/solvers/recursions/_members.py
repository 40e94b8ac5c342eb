"""Forecasts of many series from many origins, each in one pass over the data.

`y` has a row a series. An origin is the number of observations known, and origins increase.
Every kernel fills `out`, of shape (series, origins, steps). With `feedback`, `out` holds
corrections on entry: each step is then a one-step forecast, and that forecast plus its correction
joins the history before the next step.
"""

import numpy as np

from ..._typing import Floats, Ints
from ..runtime import kernel, subroutine


@subroutine
def _median(values: Floats, count: int) -> float:
    """Return the median of the first `count` values, by Shell's sort, which needs no copy."""
    gap = count
    while gap > 1:
        gap = gap // 3 + 1 if gap > 12 else 1
        for i in range(gap, count):
            value, j = values[i], i
            while j >= gap and values[j - gap] > value:
                values[j] = values[j - gap]
                j -= gap
            values[j] = value
    return 0.5 * (values[(count - 1) // 2] + values[count // 2])


@kernel
def window_average(
    y: Floats,
    weights: Floats,
    period: int,
    median: bool,
    origins: Ints,
    feedback: bool,
    out: Floats,
) -> None:
    """Average the latest values of the same season; `weights[j]` is for `j + 1` steps ago."""
    horizon, width = out.shape[2], len(weights)
    path = np.empty(horizon)
    sample = np.empty(width)
    for row in range(len(y)):
        for k, origin in enumerate(origins):
            for step in range(horizon):
                if not feedback and step >= period:
                    out[row, k, step] = out[row, k, step - period]
                    continue
                end = origin + step if feedback else origin
                total, mass, count = 0.0, 0.0, 0
                t, first = origin + step - period, max(end - width, 0)
                while t >= first:
                    # An unsigned index spares numba the check for a negative one.
                    value = y[row, np.uint64(t)] if t < origin else path[t - origin]
                    if median:
                        sample[count] = value
                    else:
                        weight = weights[np.uint64(end - 1 - t)]
                        total, mass = total + weight * value, mass + weight
                    t, count = t - period, count + 1
                forecast = _median(sample, count) if median else total / mass
                path[step] = forecast + out[row, k, step]
                out[row, k, step] = forecast


@kernel
def autoregress(
    y: Floats, lags: Ints, coef: Floats, offset: Floats, origins: Ints, out: Floats
) -> None:
    """Run `y[t] = offset[t] + coef . y[t - lags]`, always with feedback."""
    horizon = out.shape[2]
    path = np.empty(horizon)
    for row in range(len(y)):
        for k, origin in enumerate(origins):
            for step in range(horizon):
                forecast = offset[row, origin + step]
                for j, lag in enumerate(lags):
                    value = y[row, origin + step - lag] if lag > step else path[step - lag]
                    forecast += coef[row, j] * value
                path[step] = forecast + out[row, k, step]
                out[row, k, step] = forecast


@subroutine
def _croston_step(
    size: float, interval: float, waited: int, value: float, alpha: float
) -> tuple[float, float, int]:
    """Take in one period. An interval of zero means that there has been no demand yet."""
    if value == 0.0:
        return size, interval, waited + 1
    constant = alpha if interval > 0.0 else 1.0
    return size + constant * (value - size), interval + constant * (waited + 1 - interval), 0


@kernel
def croston(
    y: Floats, alpha: float, factor: float, origins: Ints, feedback: bool, out: Floats
) -> None:
    """Forecast `factor` times the smoothed size of demands over their smoothed interval."""
    for row in range(len(y)):
        size, interval, waited, seen = 0.0, 0.0, 0, 0
        for k, origin in enumerate(origins):
            for t in range(seen, origin):
                size, interval, waited = _croston_step(size, interval, waited, y[row, t], alpha)
            seen = origin
            ahead = size, interval, waited
            for step in range(out.shape[2]):
                forecast = factor * ahead[0] / ahead[1] if ahead[1] > 0.0 else 0.0
                if feedback:
                    value = forecast + out[row, k, step]
                    ahead = _croston_step(ahead[0], ahead[1], ahead[2], value, alpha)
                out[row, k, step] = forecast


@kernel
def ssa_continue(y: Floats, basis: Floats, recurrence: Floats, origins: Ints, out: Floats) -> None:
    """Continue the signal by its linear recurrence, without feedback.

    `basis` has shape (series, components, window). The signal is the diagonal average of the
    windows projected on it. The recurrence reads its last `window - 1` values, which only the last
    `window - 1` windows cover.
    """
    width, horizon = basis.shape[2], out.shape[2]
    signal = np.empty(width - 1 + horizon)
    for row in range(len(y)):
        for k, origin in enumerate(origins):
            signal[:] = 0.0
            n_windows = min(width - 1, origin - width + 1)
            for back in range(n_windows):
                for component in range(basis.shape[1]):
                    score = 0.0
                    for j in range(width):
                        score += basis[row, component, j] * y[row, origin - width - back + j]
                    for j in range(back + 1, width):
                        signal[j - back - 1] += score * basis[row, component, j]
            for j in range(width - 1):
                signal[j] /= min(n_windows, width - 1 - j)
            for step in range(horizon):
                for j in range(width - 1):
                    signal[width - 1 + step] += recurrence[row, j] * signal[step + j]
                out[row, k, step] = signal[width - 1 + step]
