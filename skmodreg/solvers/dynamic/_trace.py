"""From the breaks of a winning candidate to its polygon."""

import numpy as np

from ..._stats import TimeGroups
from ..._typing import Floats
from ..quadratics import Line, best_slope, best_value, covariance, extend_line
from ._candidates import NO_BREAK, Points


def places_of(history: np.ndarray, last_break: int) -> list[int]:
    """Return the places of a candidate's breaks, as `history` numbers them, in order of time."""
    places = []
    while last_break != NO_BREAK:
        last_break, place = history[last_break].tolist()
        places.append(place)
    return places[::-1]


def polygon_at(points: Points, places: list[int]) -> tuple[Floats, Floats]:
    """Return the knots and values of the best polygon with breaks at these times and in these gaps.

    This repeats the sweep's arithmetic for one candidate, and then goes back along it.
    """
    ends = points.t[[0, *(place // 2 for place in places), -1]].tolist()
    lines = _lines(points, places)
    for j, place in enumerate(places):
        if place % 2 == 0:  # a break at a time passes on its value
            value, weight = best_value(lines[j], 0.0), 1 / covariance(lines[j], 0.0, 0.0)
            length = ends[j + 2] - ends[j + 1]
            total, lag, *sums = extend_line(lines[j + 1], -length, value, weight)
            lines[j + 1] = (total, lag + length, *sums)  # type: ignore[assignment]
    knots, values = [ends[-1]], [best_value(lines[-1], 0.0)]
    centre, level, slope = ends[-1] - lines[-1][1], lines[-1][2], best_slope(lines[-1])
    for j in reversed(range(len(places))):
        line, knot = lines[j], ends[j + 1]
        value = level + slope * (knot - centre)
        miss = value - best_value(line, 0.0)
        own_level, own_slope = line[2], best_slope(line)
        if places[j] % 2 == 0:
            multiplier = miss / covariance(line, 0.0, 0.0)
            own_level += multiplier / line[0]
            own_slope += multiplier * line[1] / line[3]
        else:
            after = float(points.t[places[j] // 2 + 1])
            crossing = knot + miss / (own_slope - slope) if own_slope != slope else knot
            knot = _snapped(crossing, knot, after)
            # The flatter line is the one that an error in the knot moves least.
            value = level + slope * (knot - centre)
            if abs(own_slope) < abs(slope):
                value = best_value(line, knot - ends[j + 1])
        knots.append(knot)
        values.append(value)
        centre, level, slope = ends[j + 1] - line[1], own_level, own_slope
    knots.append(ends[0])
    values.append(level + slope * (ends[0] - centre))
    return np.array(knots[::-1]), np.array(values[::-1])


def _lines(points: Points, places: list[int]) -> list[Line]:
    """Return the sums of each segment's own points, as seen from the last of them."""
    starts = np.array([0, *(place // 2 + 1 for place in places), len(points.t)])
    groups = TimeGroups(points.w, starts)
    before_end = groups.repeat(points.t[starts[1:] - 1]) - points.t
    lags, means = groups.means(before_end), groups.means(points.y)
    time, y = groups.repeat(lags) - before_end, points.y - groups.repeat(means)
    spreads, products = np.add.reduceat(points.w * time * [time, y], starts[:-1], axis=1)
    sums = np.array([groups.totals, lags, means, spreads, products, np.zeros(len(lags))])
    return [tuple(line) for line in sums.T.tolist()]


def _snapped(crossing: float, low: float, high: float) -> float:
    """Keep a crossing within its gap. One that is nearly at a time is exactly there."""
    share = (crossing - low) / (high - low)
    return low if share < 1e-9 else high if share > 1 - 1e-9 else crossing
