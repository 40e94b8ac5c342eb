"""Generalised least squares of a trend with given changes, in linear time.

The noise comes as a *filter*: a table with the share of the previous error that each error
carries, and the precision of what is left, its innovation. On a straight line, the innovation of
a row is a multiple of the miss at one point. So whitened rows are again weighted points.

The changes come as a table too. Each leaves the earlier line at the row `START`, and reaches the
later one at the row `END`: the same row for a bend, the next for a jump, a later one for a ramp.
"""

from ..._typing import Floats, Ints
from ..runtime import as_variable, portable, portable_inline, portable_kernel
from ._lines import (
    CENTRE,
    EMPTY,
    LOSS,
    TIME,
    VALUE,
    WEIGHT,
    Squares,
    across,
    add,
    load,
    of_rows,
    opening,
    store,
)

#: The columns of the changes. `RESUMES` is 1 if the slope stays; `_descent` explains `HOLD`.
START, END, RESUMES, KIND, HOLD = range(5)
CHANGE_WIDTH = 5
CARRY, PRECISION = range(2)


@portable_inline
def whiten_row(
    t: Floats,
    y: Floats,
    roots: Floats,
    i: int,
    previous: int,
    share: float,
    precision: float,
    points: Floats,
) -> None:
    """Fill the point of a row whose error carries a `share` of a `previous` one."""
    carry = share * roots[previous] / roots[i] if share else 0.0
    if abs(1.0 - carry) < 1e-6:  # The innovation would tell only the slope, and be no point.
        carry = 1.0 - 1e-6
    lead = carry / (1.0 - carry)
    points[i, TIME] = t[i]
    points[i, CENTRE] = t[i] + lead * (t[i] - t[previous])
    points[i, VALUE] = y[i] + lead * (y[i] - y[previous])
    points[i, WEIGHT] = precision * (roots[i] * (1.0 - carry)) ** 2


@portable_kernel
def whiten(t: Floats, y: Floats, roots: Floats, noise: Floats, points: Floats) -> None:
    """Fill the `points`. `roots` are the roots of the weights."""
    for i in range(len(t)):
        whiten_row(t, y, roots, i, max(i - 1, 0), noise[i, CARRY], noise[i, PRECISION], points)


@portable
def past_change(points: Floats, squares: Squares, first: int, change: Ints) -> Squares:
    """Add the rows from `first` to the end of a change, and pass that change."""
    start, end = change[START], change[END]
    return across(
        add(squares, of_rows(points, first, start + 1)),
        of_rows(points, start + 1, end + 1),
        points[start, TIME],
        points[end, TIME],
        change[RESUMES] == 1,
    )


@portable
def look_ahead(points: Floats, changes: Ints, count: int, ahead: Floats) -> None:
    """Fill ``ahead[j]``: the sum of all rows after the start of change j, over the line before."""
    squares, stop = EMPTY, len(points)
    store(ahead, count, squares)
    for j in range(count - 1, -1, -1):
        start, end = changes[j, START], changes[j, END]
        squares = across(
            add(squares, of_rows(points, end + 1, stop)),
            of_rows(points, start + 1, end + 1),
            points[end, TIME],
            points[start, TIME],
            changes[j, RESUMES] == 1,
        )
        store(ahead, j, squares)
        stop = start + 1


@portable
def least_loss(points: Floats, changes: Ints, is_flat: bool) -> float:
    """Return the loss of the best trend with some changes."""
    squares, first = opening(is_flat), as_variable(0)
    for j in range(len(changes)):
        squares, first = past_change(points, squares, first, changes[j]), changes[j, END] + 1
    return add(squares, of_rows(points, first, len(points)))[LOSS]


@portable_kernel
def fit_losses(
    t: Floats,
    y: Floats,
    roots: Floats,
    filters: Floats,
    changes: Ints,
    is_flat: bool,
    points: Floats,
    losses: Floats,
) -> None:
    """Fill `losses` with the least sum of squared innovations under each of several filters."""
    for which in range(len(filters)):
        whiten(t, y, roots, filters[which], points)
        losses[which] = least_loss(points, changes, is_flat)


@portable_kernel
def fit_trends(
    t: Floats,
    targets: Floats,
    roots: Floats,
    noise: Floats,
    changes: Ints,
    is_flat: bool,
    points: Floats,
    ahead: Floats,
    trends: Floats,
    slopes: Floats,
) -> None:
    """Fit each row of `targets`; fill in its values, and its slope before and after each change."""
    count = len(changes)
    for which in range(len(targets)):
        whiten(t, targets[which], roots, noise, points)
        look_ahead(points, changes, count, ahead)
        trend, squares, first, left = trends[which], opening(is_flat), 0, 0
        for j in range(count + 1):
            last = changes[j, START] if j < count else len(t) - 1
            whole = add(add(squares, of_rows(points, first, last + 1)), load(ahead, j))
            _, centre, mean, _, slope, _ = whole
            slopes[which, j], arrival = slope, max(first - 1, 0)
            for i in range(arrival, last + 1):
                trend[i] = mean + slope * (t[i] - centre)
            for i in range(left + 1, arrival):  # The inside of a ramp.
                share = (t[i] - t[left]) / (t[arrival] - t[left])
                trend[i] = trend[left] + share * (trend[arrival] - trend[left])
            if j < count:
                squares = past_change(points, squares, first, changes[j])
                first, left = changes[j, END] + 1, last
