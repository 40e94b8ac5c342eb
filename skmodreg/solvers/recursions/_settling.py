"""A level that wanders, plus a departure from it that dies away.

    forecast = level + departure
    level += level_gain * error
    departure = decay * (departure + departure_gain * error)

This is the innovations form of a random walk plus a first-order autoregression. The arrays follow
the conventions of `_members`.
"""

from ..._typing import Floats, Ints
from ..runtime import kernel


@kernel
def settle(y: Floats, constants: Floats, origins: Ints, states: Floats) -> None:
    """Fill `states`, of shape (series, origins, 2), with the level and the departure.

    A row of `constants` holds the two gains, the decay, the first level and a limit. A lone error
    counts up to that limit; each further one on the same side doubles it, so that a shift is
    soon believed. A NaN is no observation.
    """
    for row in range(len(y)):
        level_gain, gain, decay = constants[row, 0], constants[row, 1], constants[row, 2]
        level, usual = constants[row, 3], constants[row, 4]
        departure, limit, last, k = 0.0, usual, 0.0, 0
        for t in range(origins[-1] + 1):
            if t == origins[k]:
                states[row, k, 0], states[row, k, 1] = level, departure
                k += 1
                if k == len(origins):
                    break
            error = y[row, t] - level - departure
            if error != error:
                error = 0.0
            elif abs(error) > usual:
                limit = min(2 * limit, abs(error)) if error * last > 0 else usual
                last = error = min(max(error, -limit), limit)
            else:
                last = 0.0
            level += level_gain * error
            departure = decay * (departure + gain * error)
