"""A dual simplex method for a small program that only ever gains rows.

A row has the residual ``r = target - coefficients @ theta``, and costs ``max(low * r, high * r)``.
Take a dual variable from ``low`` to ``high`` for each row, such that the rows' coefficients, so
weighted, sum to 0. The same sum of the targets is then a lower bound on the least cost. A new row
starts at 0, and every step raises the bound. So a child goes on where its parent stopped, and stops
as soon as it passes the cutoff.

Each dual variable is kept as its room to go `up` and `down`. Those of the basis are kept by their
places in it; such a row has no room of its own, so it cannot enter again.
"""

from typing import Any

import numpy as np

from ..._typing import Floats
from ..runtime import in_place, portable_inline
from ._lanes import (
    LANES,
    Lanes,
    aligned,
    bits,
    lane_numbers,
    largest,
    load,
    lowest_bit,
    put,
    total,
    unsigned,
    where,
    zeros,
)
from ._node import Records

#: A row is two vectors: its coefficients, and its target in the last lane.
WIDTH = 2 * LANES
TARGET = WIDTH - 1
CAPACITY = 1024
_FREE = CAPACITY  # a row of zeros, which stands in the basis for an unknown that is held at 0
#: Ties may make the method cycle. Stopping early only leaves the bound lower.
_MAX_STEPS = 100
#: Below these a residual, a room and a pivot count as 0. The series has a size of about 1.
_RESIDUAL, _ROOM, _PIVOT = 1e-11, 1e-13, 1e-9
#: A bound is believed if its weighted coefficients sum to less than this times (1 + the bound).
_IMBALANCE = 1e-11
#: Only a run of bad pivots leads to such a number, and `check_bound` then fails.
_OVERFLOW = 1e100
#: Of residuals, and of steps, within these factors the first is taken, so that rounding decides
#: nothing. A step that is too long unbalances the duals, so its factor is far closer to 1.
_NEARLY, _TIED = 1 - 1e-7, 1 - 1e-11


def _vectors(ints: str, floats: str, **lengths: int) -> np.dtype:
    """Make a structured type of float arrays and of numbers, which fills whole cache lines."""
    fields: list[Any] = [(name, np.float64, length) for name, length in lengths.items()]
    numbers = [(name, np.int64) for name in ints.split()] + [(floats, np.float64)]
    return np.dtype([*fields, *numbers, ("padding", np.int64, LANES - len(numbers))], align=True)


# Entry j of the edge at place k of the basis is ``edges[WIDTH * j + k]``.
_BY_PLACE = dict.fromkeys(("theta", "basis", "basis_up", "basis_down"), WIDTH)
_BY_ROW = dict.fromkeys(("up", "down"), CAPACITY + LANES)
_STATE = _vectors("n_rows n_unknowns", "bound", edges=WIDTH * WIDTH, **_BY_PLACE, **_BY_ROW)
# The rows are kept twice: one after another, and side by side in lanes. `new` is the next one.
_SIZE = WIDTH * (CAPACITY + LANES)
_ROWS = _vectors("", "work", new=WIDTH, low=CAPACITY + LANES, by_row=_SIZE, by_lane=_SIZE)


def allocate(n_states: int, n_unknowns: int) -> tuple[Records, Any]:
    """Return states, of which the first has no rows yet, and the rows that they all share."""
    states = aligned(n_states, _STATE)
    states["n_unknowns"], states["basis"] = n_unknowns, _FREE
    states["edges"] = np.eye(WIDTH).ravel()
    return states, aligned(1, _ROWS)[0]


@in_place
def copy_state(source: Any, target: Any) -> None:
    """Start one state from another."""
    _copy(source.edges, target.edges, WIDTH * source.n_unknowns)
    _copy(source.theta, target.theta, WIDTH)
    _copy(source.basis, target.basis, WIDTH)
    _copy(source.basis_up, target.basis_up, WIDTH)
    _copy(source.basis_down, target.basis_down, WIDTH)
    _copy(source.up, target.up, source.n_rows)
    _copy(source.down, target.down, source.n_rows)
    target.bound, target.n_rows = source.bound, source.n_rows


@portable_inline
def _copy(source: Floats, target: Floats, n: int) -> None:
    for j in range(0, n, LANES):
        put(target, j, load(source, j))


@in_place
def add_row(state: Any, rows: Any, low: float, high: float, dual: float) -> int:
    """Append ``rows.new`` and return its number. The caller keeps the dual variables balanced."""
    i = state.n_rows
    if i % LANES == 0:
        put(state.up, i, 0.0)
        put(state.down, i, 0.0)
    state.n_rows, rows.low[i], state.up[i], state.down[i] = i + 1, low, high - dual, dual - low
    for j in range(0, WIDTH, LANES):
        put(rows.by_row, WIDTH * i + j, load(rows.new, j))
    for j in range(WIDTH):
        rows.by_lane[unsigned(WIDTH * (i - i % LANES) + LANES * j + i % LANES)] = rows.new[j]
    return i


@in_place
def dual_of(state: Any, i: int) -> float:
    """Return the dual variable of a row whose `low` is 0."""
    dual = zeros()
    for k in range(0, WIDTH, LANES):
        dual = dual + where(load(state.basis, k) == i, load(state.basis_down, k), 0.0)
    return total(dual) + state.down[i]


@in_place
def remove_row(state: Any, i: int) -> None:
    """Fix the dual variable of a row whose `low` is 0 at 0."""
    state.up[i], state.down[i] = 0.0, 0.0
    for k in range(0, WIDTH, LANES):
        is_it = load(state.basis, k) == i
        put(state.basis_up, k, where(is_it, 0.0, load(state.basis_up, k)))
        put(state.basis_down, k, where(is_it, 0.0, load(state.basis_down, k)))


@in_place
def residual(state: Any, row: Floats, start: int) -> float:
    """Return the residual of the row that begins at `start` in an array."""
    products = zeros()
    for j in range(0, WIDTH, LANES):
        products = products + load(row, start + j) * load(state.theta, j)
    return row[start + TARGET] - total(products)


@in_place
def raise_bound(state: Any, rows: Any, cutoff: float) -> None:
    """Step until the program is solved, or its bound reaches the cutoff."""
    for _ in range(_MAX_STEPS):
        i = _choose_entering(state, rows) if state.bound < cutoff else -1
        if i < 0:
            return
        rows.work += 100 + 2 * state.n_rows
        error = residual(state, rows.by_row, WIDTH * i)
        sign, gain = np.sign(error), abs(error)
        # The duals of the basis fall at these rates as that of row i moves towards its residual.
        first, second = zeros(), zeros()
        for j in range(state.n_unknowns):
            entry = sign * rows.by_row[unsigned(WIDTH * i + j)]
            first = first + entry * load(state.edges, WIDTH * j)
            second = second + entry * load(state.edges, WIDTH * j + LANES)
        room = state.up[i] if sign > 0 else state.down[i]
        enough = (1.01 * cutoff - state.bound) / gain
        place, step = _choose_leaving(state, first, second, min(room, enough))
        state.bound += step * gain
        state.up[i], state.down[i] = state.up[i] - sign * step, state.down[i] + sign * step
        _lower_duals(state, 0, step * first)
        _lower_duals(state, LANES, step * second)
        if place >= 0:
            _exchange(state, place, i)
            _pivot(state, place, sign * first, sign * second, error)


@in_place
def _choose_entering(state: Any, rows: Any) -> int:
    """Return the row with the largest residual among those whose dual can follow it, or -1."""
    top, block = zeros(), zeros()
    for i in range(0, state.n_rows, LANES):
        errors = load(rows.by_lane, WIDTH * i + LANES * TARGET)
        for j in range(state.n_unknowns):
            errors = errors - state.theta[unsigned(j)] * load(rows.by_lane, WIDTH * i + LANES * j)
        room = where(errors < 0.0, load(state.down, i), load(state.up, i))
        sizes = where(room < _ROOM, 0.0, abs(errors))
        is_larger = top < _NEARLY * sizes
        top, block = where(is_larger, sizes, top), where(is_larger, i, block)
    most = largest(top)
    if not _RESIDUAL < most < _OVERFLOW:
        return -1
    lane = lowest_bit(bits(_NEARLY * most < top))
    return int(total(where(lane_numbers() == lane, block, 0.0))) + lane


@portable_inline
def _choose_leaving(state: Any, first: Lanes, second: Lanes, longest: float) -> tuple[int, float]:
    """Return the place whose dual runs out of room first, and the step; or -1 and `longest`."""
    one, two = _urgency(state, 0, first), _urgency(state, LANES, second)
    most = largest(where(one < two, two, one))
    if not 1 < most * longest < _OVERFLOW:
        return -1, longest
    place = lowest_bit(bits(_TIED * most < one) | bits(_TIED * most < two) << LANES)
    rate = _at(place, first, second)
    return place, (state.basis_down[place] if rate > 0 else state.basis_up[place]) / abs(rate)


@portable_inline
def _urgency(state: Any, k: int, rates: Lanes) -> Lanes:
    """Return 1 over the step that each dual allows. Of those without room, the fastest leads."""
    room = where(rates < 0.0, load(state.basis_up, k), load(state.basis_down, k))
    return where(abs(rates) < _PIVOT, 0.0, abs(rates) / (room + _ROOM))


@portable_inline
def _at(place: int, first: Lanes, second: Lanes) -> float:
    lanes = lane_numbers()
    return total(where(lanes == place, first, 0.0) + where(lanes == place - LANES, second, 0.0))


@portable_inline
def _lower_duals(state: Any, k: int, changes: Lanes) -> None:
    """Move the duals of some places, but never beyond their limits."""
    up, down = load(state.basis_up, k), load(state.basis_down, k)
    changes = where(up + changes < _ROOM, 0.0 - up, where(down - changes < _ROOM, down, changes))
    put(state.basis_up, k, up + changes)
    put(state.basis_down, k, down - changes)


@portable_inline
def _exchange(state: Any, place: int, i: int) -> None:
    leaving, state.basis[place] = int(state.basis[place]), i
    state.up[leaving], state.down[leaving] = state.basis_up[place], state.basis_down[place]
    state.basis_up[place], state.basis_down[place] = state.up[i], state.down[i]
    state.up[i], state.down[i] = 0.0, 0.0


@portable_inline
def _pivot(state: Any, place: int, first: Lanes, second: Lanes, error: float) -> None:
    """Update the edges for a row that changes along them as given, and fit that row exactly."""
    inverse = 1.0 / _at(place, first, second)
    in_first, in_second = lane_numbers() == place, lane_numbers() == place - LANES
    first, second = where(in_first, -1.0, first) * inverse, where(in_second, -1.0, second) * inverse
    for j in range(state.n_unknowns):
        at = WIDTH * j
        entry = state.edges[unsigned(at + place)]
        state.theta[unsigned(j)] += error * inverse * entry
        one, two = load(state.edges, at), load(state.edges, at + LANES)
        put(state.edges, at, where(in_first, 0.0, one) - entry * first)
        put(state.edges, at + LANES, where(in_second, 0.0, two) - entry * second)


@in_place
def check_bound(state: Any, rows: Any) -> bool:
    """Sum the bound afresh, free of any error in the steps; tell whether the duals balance."""
    sums = rows.new
    for j in range(0, WIDTH, LANES):
        put(sums, j, 0.0)
    for block in range(0, state.n_rows, LANES):
        down = load(state.down, block)
        duals = where(load(state.up, block) + down == 0.0, 0.0, load(rows.low, block) + down)
        found = bits(zeros() < abs(duals))
        while found:
            i, found = block + lowest_bit(found), found & (found - 1)
            _add_to_new(rows, i, rows.low[i] + state.down[i])
    for place in range(state.n_unknowns):
        i = int(state.basis[place])
        _add_to_new(rows, i, rows.low[i] + state.basis_down[place])
    state.bound, sums[TARGET] = sums[TARGET], 0.0
    imbalance = total(abs(load(sums, 0)) + abs(load(sums, LANES)))
    return imbalance < _IMBALANCE * (1 + abs(state.bound))


@in_place
def restart(state: Any, rows: Any) -> None:
    """Empty the basis and set all dual variables to 0, which clears all rounding error."""
    for place in range(state.n_unknowns):
        _exchange(state, place, _FREE)
        state.basis_up[place], state.basis_down[place], state.theta[place] = 0.0, 0.0, 0.0
        for k in range(0, WIDTH, LANES):
            put(state.edges, WIDTH * place + k, where(lane_numbers() == place - k, 1.0, 0.0))
    for i in range(state.n_rows):
        state.up[i], state.down[i] = state.up[i] + state.down[i] + rows.low[i], -rows.low[i]
    state.bound = 0.0


@portable_inline
def _add_to_new(rows: Any, i: int, factor: float) -> None:
    for j in range(0, WIDTH, LANES):
        put(rows.new, j, load(rows.new, j) + factor * load(rows.by_row, WIDTH * i + j))
