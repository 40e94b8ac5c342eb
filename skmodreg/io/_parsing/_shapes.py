"""Cells grouped by shape: their text with every digit written as 9.

A million dates or numbers have only a few shapes. So the spelling is worked out once for each
shape, however odd it is, and the digits of all its cells are then read together.
"""

import re
import unicodedata
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._tables import Cells, Positions

#: No number or date is longer; the patterns are never tried on longer text.
MAX_SHAPE_LENGTH = 64

_NINES = bytes.maketrans(b"012345678", b"9" * 9)
_FOREIGN_DIGIT = re.compile(r"[^\D0-9]")
_PLAIN_FORMS = {
    " ": "\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}\N{FIGURE SPACE}",
    "-": "\N{MINUS SIGN}\N{EN DASH}\N{EM DASH}\N{NON-BREAKING HYPHEN}\N{FULLWIDTH HYPHEN-MINUS}",
    ".": "\N{FULLWIDTH FULL STOP}\N{ARABIC DECIMAL SEPARATOR}",
    ",": "\N{FULLWIDTH COMMA}",
    "/": "\N{FULLWIDTH SOLIDUS}",
    ":": "\N{FULLWIDTH COLON}",
    "'": "\N{RIGHT SINGLE QUOTATION MARK}\N{ARABIC THOUSANDS SEPARATOR}",
    "": "\N{ZERO WIDTH SPACE}\N{LEFT-TO-RIGHT MARK}\N{RIGHT-TO-LEFT MARK}\ufeff",
}


class ShapeGroup(NamedTuple):
    """The cells of one shape."""

    shape: str
    rows: Positions
    text: NDArray[np.uint8]  # The bytes of each cell, in a row.

    @property
    def places(self) -> list[int]:
        """Where the digits stand among a cell's bytes."""
        return [place for place, code in enumerate(self.shape.encode()) if code == ord("9")]

    def number(self, start: int, stop: int) -> NDArray[Any]:
        """Return the number that the digits in a part of the shape make, in each cell."""
        total = np.zeros(len(self.rows), dtype=np.int32)  # No part of a time has over 9 digits.
        for place in self.places[self.shape.count("9", 0, start) : self.shape.count("9", 0, stop)]:
            total *= 10
            total += self.text[:, place] - ord("0")
        return total


def shape_of(text: str) -> str:
    """Return the shape of one cell, or of many that are joined by NULs."""
    plain = text if text.isascii() else _plain(text)
    return plain.encode(errors="replace").translate(_NINES).decode()


def shapes_of(cells: Cells) -> tuple[Positions, list[str], Cells]:
    """Return each cell's code, the shape of each code, and the cells in plain characters."""
    codes, shapes = cells.factorize(_NINES)
    written = "\0".join(shapes)
    if shape_of(written) == written:
        return codes, shapes, cells
    plain = Cells.of(_plain("\0".join(cells.strings())).split("\0"))
    return *plain.factorize(_NINES), plain


def group_by_shape(
    cells: Cells, spelling: Callable[[str], Any]
) -> Iterator[tuple[Any, ShapeGroup]]:
    """Yield the spelling and the cells of each shape with digits for which `spelling` finds one."""
    codes, shapes, plain = shapes_of(cells)
    order = np.argsort(codes.astype(np.min_scalar_type(len(shapes))), kind="stable")
    stops = np.cumsum(np.bincount(codes)).tolist()
    for shape, start, stop in zip(shapes, [0, *stops], stops, strict=False):
        if "9" in shape and len(shape) <= MAX_SHAPE_LENGTH and (found := spelling(shape)):
            rows = order[start:stop]
            text = plain.block(slice(None) if len(shapes) == 1 else rows, len(shape.encode()))
            yield found, ShapeGroup(shape, rows, text)


def _plain(text: str) -> str:
    # Not NFKC, which would turn the footnote mark of "2020²" into a fifth digit.
    for plain, forms in _PLAIN_FORMS.items():
        for form in forms:
            text = text.replace(form, plain)
    return _FOREIGN_DIGIT.sub(lambda digit: str(unicodedata.decimal(digit[0])), text)
