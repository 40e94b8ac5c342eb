"""Between polygons and the nodes of the branch and bound."""

import numpy as np

from ..._typing import Floats, Ints
from ..piecewise import Polyline
from ..search import Leaf


def feasible_signs(fixed_slopes: Floats, direction: int, wanted: Ints) -> Ints:
    """Return the signs of the bends nearest to those wanted that the fixed slopes allow."""
    slopes = fixed_slopes.copy()
    known = np.flatnonzero(~np.isnan(slopes))
    if not len(known):
        return wanted
    for j in [*range(known[0] + 1, len(slopes)), *range(known[0] - 1, -1, -1)]:
        if np.isnan(slopes[j]):
            slope = slopes[j - 1] + wanted[j - 1] if j > known[0] else slopes[j + 1] - wanted[j]
            slopes[j] = 0.0 if slope * direction < 0 else slope
    return np.where(np.diff(slopes) == 0, wanted, np.sign(np.diff(slopes))).astype(np.int64)


def polyline_of(leaf: Leaf) -> Polyline:
    """Join a leaf's lines where they cross. One that nearly crosses at a time does so exactly."""
    begin, end, levels, slopes = leaf.runs["begin"], leaf.runs["end"], leaf.levels, leaf.slopes
    low, high = end[:-1], begin[1:]
    at_low = levels[:-1] + slopes[:-1] * (low - begin[:-1])
    jump_low = levels[1:] + slopes[1:] * (low - high) - at_low
    jump_high = levels[1:] - at_low - slopes[:-1] * (high - low)
    total = np.maximum(np.abs(jump_low) + np.abs(jump_high), 1e-300)
    share = np.abs(jump_low) / total
    on_low, on_high = share < 1e-9, share > 1 - 1e-9
    breaks = np.where(on_low, low, np.where(on_high, high, low + share * (high - low)))
    from_left = (np.abs(slopes[:-1]) <= np.abs(slopes[1:])) & ~on_high | on_low
    values = np.where(
        from_left, at_low + slopes[:-1] * (breaks - low), levels[1:] + slopes[1:] * (breaks - high)
    )
    last = levels[-1] + slopes[-1] * (1.0 - begin[-1])
    return Polyline.through(
        np.concatenate([[0.0], breaks, [1.0]]), np.concatenate([levels[:1], values, [last]])
    )


def overlaps(runs: np.ndarray, limits: Floats) -> bool:
    """Tell whether each gap between some runs reaches into the limits of its break."""
    return bool(np.all((runs["end"][:-1] <= limits[:, 1]) & (runs["begin"][1:] >= limits[:, 0])))


def has_slopes(trend: Polyline, leaf: Leaf, fixed_slopes: Floats) -> bool:
    """Tell whether a leaf's lines have the fixed slopes, and joining them has tilted none."""
    fixed = ~np.isnan(fixed_slopes)
    is_a_line = np.isclose(trend.slopes[:, None], leaf.slopes, atol=1e-6).any(axis=1)
    return bool(is_a_line.all() and np.allclose(leaf.slopes[fixed], fixed_slopes[fixed], atol=1e-6))
