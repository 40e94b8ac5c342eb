"""Levenberg-Marquardt on the nonlinear parameters, with the linear ones projected out.

The parameters are ``theta = (log rate, center, log shape)``. At each theta the best levels and
coefficients are known in closed form (variable projection), so they need no starting values.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._typing import Floats
from ..runtime import kernel, subroutine
from ._curves import LOGISTIC, share

LOWER = np.array([math.log(1e-12), -1e12, math.log(1e-6)])
UPPER = np.array([math.log(1e9), 1e12, math.log(1e3)])
#: A loss below this is rounding error, on which a descent would only wander.
EXACT = 1e-26
#: So is a loss below this share of the curve's own sum of squares: (100 eps) ** 2.
_ROUNDING = 5e-28
#: Which share multiplies the amplitude. EITHER takes the smaller, which keeps more digits.
DONE, LEFT, EITHER = range(3)


class Projected(NamedTuple):
    """The problem ``target = amplitude * root_w * share``, both sides orthogonal to `basis`."""

    code: int
    side: int
    amplitude: float  # NaN where it is estimated
    t: Floats
    root_w: Floats
    target: Floats
    basis: Floats


@kernel
def descend(
    problem: Projected, thetas: Floats, n_free: int, n_steps: int, tolerance: float
) -> tuple[Floats, Floats, bool]:
    """Improve each row of `thetas` in place; return losses, amplitudes, and if all converged."""
    work = np.empty((5, len(problem.t)))
    losses, amplitudes = np.empty(len(thetas)), np.empty(len(thetas))
    normal, trial_normal, system = np.zeros((3, 4)), np.zeros((3, 4)), np.zeros((3, 4))
    trial, converged = np.empty(3), True
    for row in range(len(thetas)):
        theta = thetas[row]
        loss, amplitude = _linearize(problem, theta, n_free, work, normal)
        damping, stalls = 1e-4, 0
        for _ in range(n_steps):
            to_gain = _propose(normal, n_free, theta, 1e-15, system, trial)
            if to_gain <= tolerance * loss or loss < EXACT:
                stalls = 4
            if stalls >= 4 or damping > 1e6:
                break
            promised = _propose(normal, n_free, theta, damping, system, trial)
            new_loss, new_amplitude = _linearize(problem, trial, n_free, work, trial_normal)
            if not new_loss < loss:
                damping *= 8.0
                continue
            stalls = stalls + 1 if loss - new_loss <= tolerance * loss else 0
            delivered = min((loss - new_loss) / promised, 1.0)
            damping = max(damping * max(0.1, 1.0 - (2.0 * delivered - 1.0) ** 3), 1e-15)
            loss, amplitude = new_loss, new_amplitude
            normal, trial_normal = trial_normal, normal
            theta[0], theta[1], theta[2] = trial[0], trial[1], trial[2]
        losses[row], amplitudes[row] = loss, amplitude
        converged = converged and (stalls >= 4 or damping > 1e6)
    return losses, amplitudes, converged


@subroutine
def _linearize(
    problem: Projected, theta: Floats, n_free: int, work: Floats, normal: Floats
) -> tuple[float, float]:
    """Return the loss and the amplitude, and write the normal equations ``[J'J | J'r]``."""
    rate, center, shape = math.exp(theta[0]), theta[1], math.exp(theta[2])
    flip = problem.side == LEFT or (
        problem.side == EITHER and problem.code >= LOGISTIC and center < 0.5
    )
    column, residual, n = work[0], work[4], len(problem.t)
    for i in range(n):
        z = rate * (problem.t[i] - center)
        done, left, slope, by_shape = share(problem.code, z, shape)
        root = -problem.root_w[i] if flip else problem.root_w[i]
        work[0, i] = root * (-left if flip else done)
        work[1, i], work[2, i] = root * slope * z, -root * slope * rate
        work[3, i] = root * by_shape * shape
    size = _dot(column, column)
    for j in range(n_free + 1):
        for k in range(len(problem.basis)):
            _add(work[j], -_dot(work[j], problem.basis[k]), problem.basis[k])

    # A column that is rounding error, or needs a vast amplitude, explains nothing.
    norm, amplitude = _dot(column, column), problem.amplitude
    estimated = math.isnan(amplitude) and norm > 1e-14 * size + 1e-60
    if math.isnan(amplitude):
        amplitude = _dot(column, problem.target) / norm if estimated else 0.0
    for i in range(n):
        residual[i] = problem.target[i] - amplitude * column[i]

    for j in range(n_free):
        derivative = work[j + 1]
        if estimated:
            _add(derivative, -_dot(derivative, column) / norm, column)
        normal[j, 3] = amplitude * _dot(derivative, residual)
        for k in range(j + 1):
            normal[j, k] = normal[k, j] = amplitude**2 * _dot(derivative, work[k + 1])
    loss = _dot(residual, residual)
    return 0.0 if loss < _ROUNDING * amplitude**2 * size else loss, amplitude


@subroutine
def _propose(
    normal: Floats, n_free: int, theta: Floats, damping: float, system: Floats, trial: Floats
) -> float:
    """Write the damped step's end into `trial`, and return the fall in loss that it promises."""
    ridge = 1e-300
    for j in range(n_free):
        ridge = max(ridge, damping * normal[j, j])
    for j in range(3):
        pushed_out = theta[j] >= UPPER[j] if normal[j, 3] > 0.0 else theta[j] <= LOWER[j]
        for k in range(4):
            system[j, k] = 0.0 if j >= n_free or pushed_out else normal[j, k]
        system[j, j] += ridge
    for j in range(3):
        for other in range(3):
            if other != j:
                factor = system[other, j] / system[j, j]
                for k in range(4):
                    system[other, k] -= factor * system[j, k]
    promised = 0.0
    for j in range(3):
        step = system[j, 3] / system[j, j]
        promised += step * (normal[j, 3] + ridge * step)
        trial[j] = min(max(theta[j] + step, LOWER[j]), UPPER[j])
    return abs(promised)


@subroutine
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@subroutine
def _add(a: Floats, factor: float, b: Floats) -> None:
    for i in range(len(a)):
        a[i] += factor * b[i]
