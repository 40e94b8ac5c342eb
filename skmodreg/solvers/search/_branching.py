"""The children of a node."""

from typing import Any

from ..._typing import Floats, Ints
from ..runtime import in_place
from ._interface import admit, choose_shape, label_ends, label_range
from ._node import GIVEN, ROOT, Node, Series, gap_bound, is_curve


@in_place
def count_children(model: Any, node: Node) -> int:
    """Return the number of options for `make_child`. Option 0 is the rounded node."""
    r = node.head.split
    if r == ROOT:
        return 1 + model.n_roots
    if r == GIVEN:
        return 2
    if node.runs[r].needs_shape or node.runs[r + 1].first - node.runs[r].last == 1:
        return 3
    low, high = label_range(model, node.runs[r].label, node.runs[r + 1].label)
    return 1 + high - low


@in_place
def make_child(
    model: Any, series: Series, gap_bounds: Floats, parent: Node, child: Node, option: int
) -> bool:
    """Make one child, with a first bound that costs no solve; False if it holds no fit.

    Options from 1 on cover the parent. Option 0 only guesses a good leaf: it puts each break
    where the parent's lines cross.
    """
    copy_memory(parent.memory, child.memory)
    r, runs, times = parent.head.split, child.runs, series.times
    if r == ROOT:
        child.head.n_runs = 2
        for end in range(2):
            _set_run(runs[end], end * (len(times) - 1), times)
        runs[0].gap = 1
        label_ends(model, child, option - 1)
    elif r == GIVEN:
        pass
    elif option == 0:
        _round(model, times, child)
    elif runs[r].needs_shape:
        choose_shape(model, child, r, option - 1)
    elif runs[r + 1].first - runs[r].last == 1:
        _narrow(runs[r], runs[r + 1], option == 1, model.observed_knots)
    else:
        label = label_range(model, runs[r].label, runs[r + 1].label)[0] + option - 1
        if not (_label_time(times, child, r, label) and admit(model, child)):
            return False
        if runs[r].gap > 0 and not is_curve(parent.runs[r]):
            child.head.bound = max(child.head.bound, _split_bound(gap_bounds, parent, child, label))
        return True
    return admit(model, child)


@in_place
def allows_min_segment(node: Node, min_segment: int, n_between: Ints) -> bool:
    """Tell whether every run, and `n_between` more in each gap, can get `min_segment` times."""
    earliest = 0
    for r in range(node.head.n_runs):
        run = node.runs[r]
        if earliest > run.first:
            return False
        earliest = max(earliest + min_segment, run.last + 1)
        if r + 1 < node.head.n_runs:
            earliest += n_between[r] * min_segment
    return earliest == node.runs[node.head.n_runs - 1].last + 1


@in_place
def copy_memory(source: Ints, target: Ints) -> None:
    """Copy one node onto another."""
    for i in range(len(source)):
        target[i] = source[i]


@in_place
def _set_run(run: Any, time: int, times: Floats) -> None:
    run.first, run.last, run.begin, run.end = time, time, times[time], times[time]
    run.sign, run.dip = 0, 0


@in_place
def _narrow(run: Any, after: Any, to_left: bool, to_a_time: bool) -> None:
    """Confine a break between two neighbouring times to one half, or to one end."""
    middle = (run.end + after.begin) / 2
    if to_left:
        after.begin = run.end if to_a_time else middle
    else:
        run.end = after.begin if to_a_time else middle


@in_place
def _round(model: Any, times: Floats, node: Node) -> None:
    for r in range(node.head.n_runs - 1):
        run, after = node.runs[r], node.runs[r + 1]
        if after.first - run.last > 1:
            run.last, run.end = run.cut, times[run.cut]
            after.first, after.begin = run.cut + 1, times[run.cut + 1]
            run.gap = 0


@in_place
def _label_time(times: Floats, node: Node, r: int, label: int) -> bool:
    """Label the chosen time in the gap after run r. The halves of gap g are 2g and 2g + 1."""
    runs, middle = node.runs, node.head.time
    left_half = 2 * runs[r].gap * (middle == (runs[r].last + runs[r + 1].first) // 2)
    right_half = left_half + (left_half > 0)
    if label == runs[r].label:
        runs[r].last, runs[r].end, runs[r].gap = middle, times[middle], right_half
        return True
    runs[r].gap = left_half
    if label == runs[r + 1].label:
        runs[r + 1].first, runs[r + 1].begin = middle, times[middle]
        return True
    if node.head.n_runs == len(runs):
        return False
    for i in range(node.head.n_runs, r + 1, -1):
        runs[i] = runs[i - 1]
    node.head.n_runs += 1
    _set_run(runs[r + 1], middle, times)
    runs[r + 1].label, runs[r + 1].gap = label, right_half
    return True


@in_place
def _split_bound(gap_bounds: Floats, parent: Node, child: Node, label: int) -> float:
    """Return the parent's bound with an open gap's share replaced by those of its halves."""
    r = parent.head.split
    run = parent.runs[r]
    n_left = 0 if label == run.label else child.runs[r].n_breaks
    n_right = 0 if label == parent.runs[r + 1].label else child.runs[r + (n_left > 0)].n_breaks
    gap = run.gap
    halves = gap_bound(gap_bounds, 2 * gap, n_left) + gap_bound(gap_bounds, 2 * gap + 1, n_right)
    return parent.head.own_bound - gap_bound(gap_bounds, gap, run.n_breaks) + halves
