"""How much better Student's t describes some innovations than the normal distribution does."""

import math

from ..._typing import Floats
from ..runtime import portable_kernel
from ._fit import CARRY, PRECISION

#: The scale of t is at least this share of the root mean square, since many innovations may be 0.
_LEAST_SCALE = 0.01


@portable_kernel
def heavy_tail_gain(
    y: Floats, trend: Floats, roots: Floats, noise: Floats, squares: Floats
) -> float:
    """Return twice the log likelihood that 3 or 8 degrees of freedom gain; 0 if neither does."""
    n, total, previous = len(y), 0.0, 0.0
    for i in range(n):
        error = (y[i] - trend[i]) * roots[i]
        squares[i] = noise[i, PRECISION] * (error - noise[i, CARRY] * previous) ** 2
        total, previous = total + squares[i], error
    most, variance = 0.0, total / n
    for df in (8.0, 3.0):
        for _ in range(
            6 if total else 0
        ):  # The EM algorithm, in the form of Kent, Tyler and Vardi.
            weighted = weights = 0.0
            for i in range(n):
                weight = 1.0 / (df * variance + squares[i])
                weighted, weights = weighted + weight * squares[i], weights + weight
            variance = max(weighted / weights, _LEAST_SCALE**2 * total / n)
        if total:
            misfit = 0.0
            for i in range(n):
                misfit += math.log1p(squares[i] / (df * variance))
            constant = 2.0 * (math.lgamma((df + 1.0) / 2.0) - math.lgamma(df / 2.0))
            each = math.log(2.0 * total / (n * df * variance)) + 1.0 + constant
            most = max(most, n * each - (df + 1.0) * misfit)
    return most
