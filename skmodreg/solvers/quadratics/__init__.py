"""The parts of a dynamic programme over broken lines, for kernels and for Python alike.

Such a programme sweeps the times and keeps *candidates*: fits of the past whose last line is still
open. `_lines` updates one candidate's loss, a quadratic in that line. `_envelope` finds which
candidates are best for some value, or some slope, that a break passes on.
"""

from ._envelope import (
    LEAST,
    OWNER,
    PIECE_WIDTH,
    Piece,
    find_piece,
    insert_piece,
    lies_above,
    read_piece,
)
from ._lines import (
    EMPTY_LINE,
    LINE_WIDTH,
    LOSS,
    Line,
    best_slope,
    best_value,
    covariance,
    extend_line,
    is_determined,
    line_from_value,
    read_line,
    write_line,
)

__all__ = [
    "EMPTY_LINE",
    "LEAST",
    "LINE_WIDTH",
    "LOSS",
    "OWNER",
    "PIECE_WIDTH",
    "Line",
    "Piece",
    "best_slope",
    "best_value",
    "covariance",
    "extend_line",
    "find_piece",
    "insert_piece",
    "is_determined",
    "lies_above",
    "line_from_value",
    "read_line",
    "read_piece",
    "write_line",
]
