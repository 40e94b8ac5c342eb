"""The data of the programme: the points, and the candidates for each number of breaks.

A candidate has a `Line`: the loss of the past, as a quadratic in its last line. That line is only
allowed where it passes above one point and below another:

- after a break at a time, both points lie at that time, and bound the value there;
- after a break inside a gap, they lie on the earlier line, one at each end of the gap, so that the
  two lines cross.

A table of candidates is one flat array. It holds blocks of `LANES` candidates, field by field, so
that a block is updated with vector instructions. Field F of candidate c is at ``address(c) + F``.
"""

import math
import mmap
from typing import Any, NamedTuple

import numpy as np

from ..._typing import Floats, Ints
from ..quadratics import PIECE_WIDTH, Line
from ..runtime import portable

LANES, N_FIELDS = 64, 16
BLOCK = LANES * N_FIELDS
WEIGHT, LAG, MEAN, SPREAD, PRODUCT, LOSS = range(0, 6 * LANES, LANES)
ABOVE_TIME, ABOVE_VALUE, BELOW_TIME, BELOW_VALUE = range(6 * LANES, 10 * LANES, LANES)
# ELIGIBLE is the first time with which the last segment has `min_segment` times, and so may end.
# EXPIRES is the last time at which the candidate can matter, and BREAK its last break's row in
# `history`.
ELIGIBLE, EXPIRES, BREAK = range(10 * LANES, 13 * LANES, LANES)
# VIOLATION is a lower bound on what keeping to the two points adds to the loss: 0 if the best line
# is allowed, and infinite while there is no one best line. The candidate may break at the current
# time if its value there lies between LOWEST and HIGHEST.
VIOLATION, LOWEST, HIGHEST = range(13 * LANES, 16 * LANES, LANES)
NO_BREAK = -1


class Points(NamedTuple):
    """One weighted mean for each distinct time, and the rules for knots."""

    t: Floats
    y: Floats
    w: Floats
    min_segment: int
    observed_knots: bool

    def mirrored(self) -> "Points":
        """Return the same points with time running backwards."""
        return self._replace(t=-self.t[::-1], y=self.y[::-1].copy(), w=self.w[::-1].copy())

    def seconds_in_python(self, max_breaks: int) -> float:
        """Estimate how long the programme would take without the compiler."""
        return 2e-5 * (max_breaks + 1) * len(self.t) ** 2


class Tables(NamedTuple):
    """The state of a sweep between two times, and its working space.

    Attributes
    ----------
    candidates : ndarray of shape (max_breaks + 1, capacity * N_FIELDS)
        A table for each number of breaks, in order of birth.
    counts : ndarray of shape (max_breaks + 2,)
        The candidates in each table, and last the rows of `history`.
    history : ndarray of shape (n, 2)
        For each break ever made, the break before it and its place: 2i at time i, and 2i + 1
        in the gap after it.
    envelope, scratch : ndarray of shape (capacity, PIECE_WIDTH)
        A piece's owner is the address of its candidate.
    kept : ndarray of shape (capacity,)
        The addresses of the candidates that break in the current gap.
    """

    candidates: Floats
    counts: Ints
    history: np.ndarray
    envelope: Floats
    scratch: Floats
    kept: Ints

    @classmethod
    def at_start(cls, points: Points, max_breaks: int, n_blocks: int) -> "Tables":
        """Allocate some blocks for each size, and enter the candidate without breaks."""
        tables = cls._allocate(np.zeros(max_breaks + 2, dtype=np.int64), n_blocks)
        root, tables.counts[0] = tables.candidates[0], 1
        root[:BLOCK] = 0.0
        root[ABOVE_VALUE], root[BELOW_VALUE], root[EXPIRES] = -np.inf, np.inf, np.inf
        root[ELIGIBLE], root[BREAK] = points.min_segment - 1, NO_BREAK
        return tables

    @classmethod
    def _allocate(cls, counts: Ints, n_blocks: int) -> "Tables":
        candidates = _reserve((len(counts) - 1, n_blocks * BLOCK), np.float64)
        history = _reserve((candidates.size // 4, 2), np.int32)
        envelope, scratch = _reserve((2, n_blocks * LANES, PIECE_WIDTH), np.float64)
        kept = np.empty(len(envelope), np.int64)
        return cls(candidates, counts, history, envelope, scratch, kept)

    @property
    def n_blocks(self) -> int:
        """The number of blocks for each size."""
        return len(self.kept) // LANES

    @property
    def is_crowded(self) -> bool:
        """Whether a sweep may soon run out of space. A step needs some for its children too."""
        most, n_breaks = int(self.counts[:-1].max()), int(self.counts[-1])
        return 5 * most > len(self.kept) or 2 * n_breaks > len(self.history)

    def grown(self, n_blocks: int) -> "Tables":
        """Return the same state in larger tables."""
        larger = self._allocate(self.counts, n_blocks)
        for size, count in enumerate(self.counts[:-1]):
            used = -(-count // LANES) * BLOCK
            larger.candidates[size, :used] = self.candidates[size, :used]
        larger.history[: self.counts[-1]] = self.history[: self.counts[-1]]
        return larger

    @staticmethod
    def blocks_within(n_bytes: int, max_breaks: int) -> int:
        """Return the most blocks for which the tables take no more than this."""
        return n_bytes // (10 * BLOCK * (max_breaks + 1) + LANES * (16 * PIECE_WIDTH + 8))

    @staticmethod
    def bytes_for(counts: Ints) -> int:
        """Return the memory that so many candidates, and rows of history, take."""
        return int(8 * N_FIELDS * counts[:-1].sum() + 8 * counts[-1])

    def least_loss(self, size: int) -> float:
        """Return a lower bound on the loss so far of all candidates of a size."""
        losses, violations = self.fields(size, LOSS, VIOLATION)
        return float((losses + np.nan_to_num(violations, posinf=0.0)).min(initial=np.inf))

    def fields(self, size: int, *fields: int) -> list[Floats]:
        """Return a copy of some fields of all candidates of a size."""
        count = int(self.counts[size])
        blocks = self.candidates[size, : -(-count // LANES) * BLOCK].reshape(-1, BLOCK)
        return [blocks[:, field : field + LANES].flatten()[:count] for field in fields]


def _reserve(shape: tuple[int, ...], dtype: type) -> np.ndarray:
    """Allocate an array of which little will be used.

    From 4 MB on NumPy asks for pages of 2 MB, so that the start of every table would take one.
    """
    n_bytes = math.prod(shape) * np.dtype(dtype).itemsize
    if n_bytes < 2**22:
        return np.empty(shape, dtype)
    return np.frombuffer(mmap.mmap(-1, n_bytes, access=mmap.ACCESS_COPY), dtype).reshape(shape)


@portable
def address(c: Any) -> Any:
    """Return where the fields of a table's candidate number c start."""
    return (c & -LANES) * N_FIELDS + (c & (LANES - 1))


@portable
def line_at(table: Floats, a: int) -> Line:
    """Return the line of the candidate at an address."""
    return (
        table[a + WEIGHT],
        table[a + LAG],
        table[a + MEAN],
        table[a + SPREAD],
        table[a + PRODUCT],
        table[a + LOSS],
    )


@portable
def set_line(table: Floats, a: int, line: Line) -> None:
    """Set the line of the candidate at an address."""
    table[a + WEIGHT], table[a + LAG], table[a + MEAN] = line[0], line[1], line[2]
    table[a + SPREAD], table[a + PRODUCT], table[a + LOSS] = line[3], line[4], line[5]


@portable
def enter(
    table: Floats, c: int, line: Line, limits: tuple[float, ...], eligible: int, last_break: int
) -> None:
    """Enter candidate number c. `limits` are the time and the value of its two points."""
    a = address(c)
    set_line(table, a, line)
    table[a + ABOVE_TIME], table[a + ABOVE_VALUE] = limits[0], limits[1]
    table[a + BELOW_TIME], table[a + BELOW_VALUE] = limits[2], limits[3]
    table[a + ELIGIBLE], table[a + EXPIRES], table[a + BREAK] = eligible, np.inf, last_break
    table[a + VIOLATION] = np.inf
