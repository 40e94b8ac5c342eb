"""Cells grouped by shape: their text with every digit written as 9.

A million dates or numbers have only a few shapes. So the spelling is worked out once for each
shape, however odd it is, and the digits of all its cells are then read together.
"""

import re
import unicodedata
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ._table import Cells, Positions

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


def shapes_of(cells: Cells) -> tuple[Positions, list[str], Cells]:
    """Return each cell's code, the shape of each code, and the cells in plain characters."""
    if not len(cells):
        return np.empty(0, dtype=np.intp), [], cells
    text = "\0".join(cells.tolist())  # No cell holds a NUL: loading removes them.
    if not text.isascii():
        text = _plain(text)
        cells = np.array(text.split("\0"), dtype=object)
    shapes = text.encode(errors="replace").translate(_NINES).decode().split("\0")
    codes, distinct = pd.factorize(np.array(shapes, dtype=object))
    return codes, distinct.tolist(), cells


def group_by_shape(cells: Cells) -> Iterator[tuple[str, Positions, Cells]]:
    """Yield each shape with the positions and the plain text of its cells."""
    codes, shapes, plain = shapes_of(cells)
    order = np.argsort(codes, kind="stable")
    stop = 0
    for shape, count in zip(shapes, np.bincount(codes).tolist(), strict=True):
        start, stop = stop, stop + count
        if "9" in shape and len(shape) <= MAX_SHAPE_LENGTH:
            yield shape, order[start:stop], plain[order[start:stop]]


def _plain(text: str) -> str:
    # Not NFKC, which would turn the footnote mark of "2020²" into a fifth digit.
    for plain, forms in _PLAIN_FORMS.items():
        for form in forms:
            text = text.replace(form, plain)
    return _FOREIGN_DIGIT.sub(lambda digit: str(unicodedata.decimal(digit[0])), text)
