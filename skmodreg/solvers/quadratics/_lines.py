"""The running sums of a weighted least-squares line, updated one point at a time.

A `Line` is the tuple ``(weight, lag, mean, spread, product, loss)``:

- `weight` is the total weight, and `mean` the weighted mean of y;
- `lag` is how far the current time lies beyond the weighted mean of the times;
- `spread` and `product` are the sums of squares of time, and of its products with y, about those
  means;
- `loss` is the least loss of any line.

All sums are centred and only ever added to (Welford), so a short stretch of a long series keeps
its digits. What came before a break enters as a prior on the value, or on the slope.

Times are given as offsets from the current time. The line with the value v at offset d has at
least the loss ``loss + (v - best_value(line, d))**2 / covariance(line, d, d)``.
"""

from ..._typing import Floats
from ..runtime import portable

Line = tuple[float, float, float, float, float, float]
#: The columns that a line takes in a table, and the place of its loss among them.
LINE_WIDTH, LOSS = 6, 5
EMPTY_LINE = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


@portable
def line_from_value(value: float, curvature: float, loss: float) -> Line:
    """Start a line whose current value v costs ``loss + curvature * (v - value)**2``."""
    return curvature, 0.0, value, 0.0, 0.0, loss


@portable
def extend_line(line: Line, step: float, y: float, w: float) -> Line:
    """Move the current time on by `step`, and add a point with a positive weight there."""
    weight, lag, mean, spread, product, loss = line
    total = weight + w
    inverse = 1.0 / total
    old_share, distance, deviation = weight * inverse, lag + step, y - mean
    pair_weight = w * old_share
    new_spread = spread + pair_weight * distance * distance
    if spread > 0.0:  # the recursive residual, times the old spread
        error = deviation * spread - product * distance
        loss += pair_weight * error * error / (spread * new_spread)
    product += pair_weight * distance * deviation
    return total, distance * old_share, mean + w * inverse * deviation, new_spread, product, loss


@portable
def is_determined(line: Line) -> bool:
    """Tell whether there is one best line. The functions below need that."""
    return line[0] > 0.0 and line[3] > 0.0


@portable
def best_slope(line: Line) -> float:
    """Return the slope of the best line. Another slope costs `spread` times the squared change."""
    return line[4] / line[3]


@portable
def best_value(line: Line, offset: float) -> float:
    """Return the value of the best line at some offset from the current time."""
    return line[2] + line[4] * (1.0 / line[3]) * (line[1] + offset)


@portable
def covariance(line: Line, offset: float, other: float) -> float:
    """Return the covariance of the best line's values at two offsets, under noise of variance 1."""
    return 1.0 / line[0] + (line[1] + offset) * (line[1] + other) * (1.0 / line[3])


@portable
def read_line(table: Floats, row: int) -> Line:
    """Return the line in the first columns of a row."""
    return table[row, 0], table[row, 1], table[row, 2], table[row, 3], table[row, 4], table[row, 5]


@portable
def write_line(table: Floats, row: int, line: Line) -> None:
    """Put a line into the first columns of a row."""
    table[row, 0], table[row, 1], table[row, 2], table[row, 3], table[row, 4], table[row, 5] = line
