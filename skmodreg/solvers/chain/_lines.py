"""A sum of squares as a function of one straight line, and how it passes a change of the trend.

For the line with the value v at the time `centre` and the slope s, the sum is

    weight (v - mean)^2 + spread (s - slope)^2 + loss.

Every update adds squares to `loss` and subtracts none, so a tiny loss keeps its digits.
"""

from ..._typing import Floats
from ..runtime import portable, portable_inline

#: weight, centre, mean, spread, slope, loss.
Squares = tuple[float, float, float, float, float, float]
LOSS, SQUARES_WIDTH = 5, 6
EMPTY: Squares = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
#: The columns of the *points*: a row's own time, and the point that its innovation adds to a line.
TIME, CENTRE, VALUE, WEIGHT = range(4)


@portable
def opening(is_flat: bool) -> Squares:
    """Return the sum before the first row. A flat start allows no slope but 0."""
    return 0.0, 0.0, 0.0, 1e40 if is_flat else 0.0, 0.0, 0.0


@portable_inline
def load(table: Floats, i: int) -> Squares:
    """Read a row of a table of sums."""
    return table[i, 0], table[i, 1], table[i, 2], table[i, 3], table[i, 4], table[i, 5]


@portable_inline
def store(table: Floats, i: int, squares: Squares) -> None:
    """Write a row of a table of sums."""
    table[i, 0], table[i, 1], table[i, 2], table[i, 3], table[i, 4], table[i, 5] = squares


@portable_inline
def point(points: Floats, i: int) -> Squares:
    """Return the square of one row."""
    return points[i, WEIGHT], points[i, CENTRE], points[i, VALUE], 0.0, 0.0, 0.0


@portable_inline
def add(first: Squares, second: Squares) -> Squares:
    """Add two sums over the same line."""
    w1, centre1, mean1, spread1, slope1, loss1 = first
    w2, centre2, mean2, spread2, slope2, loss2 = second
    weight = w1 + w2
    inverse = 1.0 / weight if weight else 0.0
    rest, share = w1 * inverse, w2 * inverse
    pair, run, rise = w1 * share, centre2 - centre1, mean2 - mean1
    spread = spread1 + spread2 + pair * run * run
    slope = (spread1 * slope1 + spread2 * slope2 + pair * run * rise) / spread if spread else 0.0
    off1, off2, miss = slope1 - slope, slope2 - slope, rise - slope * run
    loss = loss1 + loss2 + spread1 * off1 * off1 + spread2 * off2 * off2 + pair * miss * miss
    # Starting from the heavier point keeps its digits.
    centre = centre1 + share * run if share < 0.5 else centre2 - rest * run
    mean = mean1 + share * rise if share < 0.5 else mean2 - rest * rise
    return weight, centre, mean, spread, slope, loss


@portable
def of_rows(points: Floats, first: int, stop: int) -> Squares:
    """Return the sum of some consecutive rows."""
    if stop - first <= 1:
        return point(points, first) if stop > first else EMPTY
    weight = centre = mean = spread = product = loss = 0.0
    for i in range(first, stop):
        weight += points[i, WEIGHT]
        centre += points[i, WEIGHT] * points[i, CENTRE]
        mean += points[i, WEIGHT] * points[i, VALUE]
    centre, mean = centre / weight, mean / weight
    for i in range(first, stop):
        run = points[i, CENTRE] - centre
        spread += points[i, WEIGHT] * run * run
        product += points[i, WEIGHT] * run * (points[i, VALUE] - mean)
    slope = product / spread if spread else 0.0
    for i in range(first, stop):
        miss = points[i, VALUE] - mean - slope * (points[i, CENTRE] - centre)
        loss += points[i, WEIGHT] * miss * miss
    return weight, centre, mean, spread, slope, loss


@portable
def at_time(squares: Squares, time: float) -> Squares:
    """Minimise over the slope, with the value at one time held."""
    weight, centre, mean, spread, slope, loss = squares
    run = time - centre
    if run:
        weight = weight * spread / (spread + weight * run * run) if spread else 0.0
    return weight, time, mean + slope * run, 0.0, 0.0, loss


@portable
def _equation(weight: float, on_value: float, on_slope: float, target: float, at: float) -> Squares:
    """Return ``weight (on_value v + on_slope s - target)^2``, where v is the value `at` a time."""
    if abs(on_value) > 1e-8:
        centre = at + on_slope / on_value
        return weight * on_value * on_value, centre, target / on_value, 0.0, 0.0, 0.0
    if on_slope:
        return 0.0, 0.0, 0.0, weight * on_slope * on_slope, target / on_slope, 0.0
    return 0.0, 0.0, 0.0, 0.0, 0.0, weight * target * target


@portable
def across(squares: Squares, inside: Squares, near: float, far: float, resumes: bool) -> Squares:
    """Take a sum over the line on one side of a change to the line on the other side.

    From the time `near` to the time `far`, in either direction, the trend goes straight from one
    line to the other; `inside` is the sum of those rows. If the slope `resumes`, the two lines are
    parallel.
    """
    if not resumes:
        return at_time(add(at_time(squares, near), inside), far)
    w1, centre1, mean1, spread1, slope1, loss1 = squares
    w2, centre2, mean2, spread2, slope2, loss2 = inside
    length, lag = far - near, near - centre1
    share, rise, w3 = (far - centre2) / length, slope2 * length, spread2 / (length * length)
    result = 0.0, 0.0, 0.0, spread1, slope1, loss1 + loss2
    # Three squares hold the value at `near`. Minimising over it leaves one for each pair of them.
    total = w1 + w2 * share * share + w3
    first = w2 * (w1 / total) if total else w2
    result = add(result, _equation(first, 1.0 - share, share * lag, mean2 - share * mean1, far))
    if w3:
        result = add(result, (w1 * w3 / total, far - lag, mean1 + rise, 0.0, 0.0, 0.0))
        result = add(result, (w2 * w3 / total, far, mean2 + share * rise, 0.0, 0.0, 0.0))
    return result
