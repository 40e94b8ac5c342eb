"""The fit and the scan of many series whose changes have the same dates.

All series lie on one grid of times, and each has its own coefficients and its own AR(1) noise. A
root of 0 marks a missing value. The error is carried over such a gap as if no change lay in it.
"""

from ..._typing import Floats, Ints
from ..runtime import as_variable, portable, portable_kernel
from ._fit import END, RESUMES, START, least_loss, look_ahead, past_change, whiten_row
from ._lines import CENTRE, EMPTY, LOSS, TIME, VALUE, WEIGHT, across, add, load, of_rows, opening
from ._scan import AFTER, BEFORE, fill, unconnected

#: A candidate is a row like a change's. This column holds the first change that it replaces.
SLOT = 4
#: The weight of a missing value: too little to count, and enough to define a line through a gap.
_NEGLIGIBLE = 1e-22


@portable
def _whiten(t: Floats, y: Floats, roots: Floats, rho: float, step: float, points: Floats) -> None:
    """Fill the `points` under the filter that `Noise.filter` gives the rows that are present."""
    previous = -1
    for i in range(len(t)):
        if roots[i] == 0:
            points[i, TIME], points[i, CENTRE] = t[i], t[i]
            points[i, VALUE], points[i, WEIGHT] = 0.0, _NEGLIGIBLE
            continue
        share, precision = rho, 1.0
        if previous < 0 or t[i] - t[previous] > (1 + 1e-6) * step:
            share = 0.0 if previous < 0 else rho ** ((t[i] - t[previous]) / step)
            precision = (1 - rho * rho) / (1 - share * share)
        whiten_row(t, y, roots, i, max(previous, 0), share, precision, points)
        previous = i


@portable_kernel
def many_losses(
    t: Floats,
    y: Floats,
    roots: Floats,
    rhos: Floats,
    step: float,
    changes: Ints,
    is_flat: bool,
    points: Floats,
    losses: Floats,
) -> None:
    """Fill `losses` with each series' least sum of squared innovations at each correlation."""
    for series in range(len(y)):
        for which in range(len(rhos)):
            _whiten(t, y[series], roots[series], rhos[which], step, points)
            losses[series, which] = least_loss(points, changes, is_flat)


@portable_kernel
def many_scans(
    t: Floats,
    y: Floats,
    roots: Floats,
    rhos: Floats,
    step: float,
    precisions: Floats,
    changes: Ints,
    is_flat: bool,
    size: int,
    candidates: Ints,
    is_bound: bool,
    points: Floats,
    sums: Floats,
    costs: Floats,
) -> None:
    """Add to `costs` how much each candidate raises each series' loss, times its precision.

    A candidate replaces the `size` changes from its `SLOT` on; one that starts at -1 only takes
    them out. The candidates come in the order of their slots. With `is_bound`, the result is only
    a lower bound, which is several times faster.
    """
    count, ahead = len(changes), sums[3]
    for series in range(len(y)):
        _whiten(t, y[series], roots[series], rhos[series], step, points)
        look_ahead(points, changes, count, ahead)
        past, first, passed, slot, last = opening(is_flat), as_variable(0), 0, -1, 0
        opened = add(past, of_rows(points, first, changes[0, START] + 1 if count else len(t)))
        now = add(opened, load(ahead, 0))[LOSS]
        for k in range(len(candidates)):
            if candidates[k, SLOT] != slot:
                slot = candidates[k, SLOT]
                for j in range(passed, slot):
                    past, first = past_change(points, past, first, changes[j]), changes[j, END] + 1
                passed = slot
                last = changes[slot + size, START] if slot + size < count else len(t) - 1
                fill(points, past, load(ahead, slot + size), first, last, sums)
            start, end = candidates[k, START], candidates[k, END]
            if start < 0:
                loss = add(load(sums[BEFORE], last), load(sums[AFTER], last))[LOSS]
            elif is_bound:
                loss = unconnected(sums, EMPTY, start, end)
            else:
                inside, resumes = of_rows(points, start + 1, end + 1), candidates[k, RESUMES] == 1
                before = across(load(sums[BEFORE], start), inside, t[start], t[end], resumes)
                loss = add(before, load(sums[AFTER], end))[LOSS]
            costs[k] += precisions[series] * (loss - now)
