"""The rows of a program as the simplex passes over them: in blocks, a row to a lane.

A block holds rows of one piece, or constraints; those come last. The *slot* of a row is
``LANES * block + lane``. A lane without a row has the side 0, so it counts for nothing.

The fit of a row of the series is entry `entry` of an edge or a vertex, plus `offset` times the next
entry, plus the effect of its covariates. Constraints have one entry each, from `entry` on.
"""

from typing import Any

import numpy as np

from ..._typing import Floats
from ..runtime import as_variable, in_place, portable_inline
from ._lanes import (
    LANES,
    Lanes,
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
from ._node import Program, Records

# `change` is that of the fit along the current edge. A row's dual variable is `high` if its `side`
# is 1, `low` if that is -1, and between them in the basis, where the side is 0.
_BY_ROW = ("offset", "residual", "change", "side", "low", "high")
_BY_BLOCK = ("first_row", "n_rows", "entry", "in_series")
BLOCK = np.dtype(
    [
        *((name, np.float64, LANES) for name in _BY_ROW),
        *((name, np.int64) for name in _BY_BLOCK),
        ("padding", np.int64, LANES - len(_BY_BLOCK)),
    ],
    align=True,
)

#: The fields of the array `data`. Each holds the n rows of the series, and then the constraints.
TIME, TARGET, JITTERED, LOW, HIGH, COVARIATES = range(6)
#: Taking a dual variable above this out of a running sum would cost the sum too many digits.
_HEAVY = 1e3


@in_place
def lay_out(blocks: Records, data: Floats, norms: Floats, program: Program, n: int) -> int:
    """Fill the blocks, and return how many they are.

    The two `norms` of a piece become the sums over its rows of 1 and of the squared offset.
    """
    size, count = program.size, 0
    for p in range(size.n_pieces + 1):
        start, stop, origin, squares = n, n + size.n_constraints, 0.0, zeros()
        if p < size.n_pieces:
            piece = program.pieces[p]
            start, stop, origin, piece.slot = piece.start, piece.stop, piece.origin, LANES * count
        entry = size.n_unknowns + 2 * p
        for i in range(start, stop, LANES):
            block, count = blocks[count], count + 1
            block.first_row, block.n_rows, block.in_series = i, min(stop - i, LANES), i < n
            block.entry = entry + max(i - n, 0)
            offset = where(lane_numbers() < stop - i, load(data[TIME], i) - origin, 0.0)
            squares = squares + offset * offset
            put(block.offset, 0, offset)
            put(block.low, 0, load(data[LOW], i))
            put(block.high, 0, load(data[HIGH], i))
        norms[entry], norms[entry + 1] = max(stop - start, 0) if start < n else 0, total(squares)
    return count


@portable_inline
def fits(block: Any, data: Floats, entries: Floats, d: int) -> Lanes:
    """Return the fits of a block at a vertex, or their change along an edge."""
    if not block.in_series:
        return load(entries, block.entry)
    level, slope = entries[unsigned(block.entry)], entries[unsigned(block.entry + 1)]
    fit = level + slope * load(block.offset, 0)
    for j in range(COVARIATES, len(data)):
        fit = fit + entries[unsigned(d - len(data) + j)] * load(data[j], block.first_row)
    return fit


@in_place
def duals(block: Any) -> Lanes:
    """Return the dual variables of the rows outside the basis, and 0 for those inside."""
    side = load(block.side, 0)
    return where(side == 0.0, 0.0, where(side < 0.0, load(block.low, 0), load(block.high, 0)))


@in_place
def start_rows(blocks: Records, data: Floats, vertex: Floats, d: int) -> float:
    """Give each row its residual at a vertex, and its side; sum the series' absolute residuals."""
    absolute = zeros()
    for b in range(len(blocks)):
        block = blocks[b]
        used = lane_numbers() < block.n_rows
        residual = load(data[JITTERED], block.first_row) - fits(block, data, vertex, d)
        absolute = absolute + where(used, abs(residual), 0.0) * block.in_series
        put(block.residual, 0, residual)
        put(block.change, 0, 0.0)
        put(block.side, 0, where(used, where(zeros() < residual, 1.0, -1.0), 0.0))
    return total(absolute)


@in_place
def sum_duals(blocks: Records, data: Floats, sums: Floats, d: int) -> None:
    """Add the dual variables of the rows outside the basis to `sums`, entry by entry."""
    for b in range(len(blocks)):
        block = blocks[b]
        dual = duals(block)
        if not block.in_series:
            put(sums, block.entry, dual)
            continue
        sums[block.entry] += total(dual)
        sums[block.entry + 1] += total(dual * load(block.offset, 0))
        for j in range(COVARIATES, len(data)):
            sums[d - len(data) + j] += total(dual * load(data[j], block.first_row))


@in_place
def set_side(block: Any, lane: int, side: float, data: Floats, sums: Floats, d: int) -> bool:
    """Move a row to a side and update the sums; tell whether they should be computed afresh."""
    low, high, previous = block.low[lane], block.high[lane], block.side[lane]
    before = previous * (high if previous > 0 else -low)
    change, block.side[lane] = side * (high if side > 0 else -low) - before, side
    if not block.in_series:
        sums[block.entry + lane] += change
        return False
    sums[block.entry] += change
    sums[block.entry + 1] += change * block.offset[lane]
    for j in range(COVARIATES, len(data)):
        sums[d - len(data) + j] += change * data[j, block.first_row + lane]
    return abs(before) > _HEAVY


@in_place
def find_crossings(
    blocks: Records,
    data: Floats,
    edge: Floats,
    d: int,
    last_step: float,
    max_step: float,
    crossings: Records,
) -> tuple[int, float]:
    """Take the last step, and list the rows whose residuals change sign within `max_step`.

    Returns how many they are, and by how much they raise the slope of the loss.
    """
    tiny, count, rise, found, first = 0.0, as_variable(0), 0.0, as_variable(0), 0
    for k in range(0, d, LANES):
        tiny = max(tiny, largest(where(lane_numbers() < d - k, abs(load(edge, k)), 0.0)))
    tiny *= 1e-11 * max_step
    for b in range(len(blocks)):
        block = blocks[b]
        side, change = load(block.side, 0), fits(block, data, edge, d)
        residual = load(block.residual, 0) - last_step * load(block.change, 0)
        put(block.residual, 0, residual)
        put(block.change, 0, change)
        distance = where(side * residual < tiny, tiny, side * residual)
        found |= bits(distance < max_step * side * change) << LANES * (b - first)
        if b - first < 6 and b + 1 < len(blocks):  # one branch for many blocks is easier to predict
            continue
        while found:
            slot, found = LANES * first + lowest_bit(found), found & (found - 1)
            own, lane = blocks[unsigned(slot // LANES)], slot % LANES
            crossing, speed = crossings[unsigned(count)], own.change[lane]
            crossing.slot, crossing.step = slot, max(own.residual[lane] / speed, 0.0)
            crossing.rise = abs(speed) * (own.high[lane] - own.low[lane])
            count, rise = count + 1, rise + crossing.rise
        first = b + 1
    return count, rise
