"""A script that opens a workbook with calamine, in a process of its own.

A few bytes of a workbook can stand for millions of cells, and calamine ends its process when
memory runs out. Here that costs the user's program nothing. The script imports nothing of the
package, so that it starts at once.

It talks in pickles. It takes the workbook and its limits, and answers with the sheets' names.
Then it answers each name that it is sent with that sheet. A string in place of an answer names
what went wrong.
"""

import gc
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from io import BytesIO
from itertools import islice
from typing import Any


def _answers() -> Iterator[Any]:
    content, max_memory, max_cells = pickle.load(sys.stdin.buffer)
    from python_calamine import SheetTypeEnum, SheetVisibleEnum, load_workbook

    with suppress(ImportError, ValueError, OSError):  # Not every system has such a limit.
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (max_memory, max_memory))
    gc.disable()  # Rows make no cycles, and the collector would scan them over and over.
    book = load_workbook(BytesIO(content))
    yield {
        sheet.name: sheet.visible == SheetVisibleEnum.Visible
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
    }
    while True:
        sheet = book.get_sheet_by_name(pickle.load(sys.stdin.buffer))
        last_row, last_column = sheet.end or (0, 0)
        if (last_row + 1) * (last_column + 1) > max_cells:
            yield "Cell limit exceeded"
        else:
            yield _cells_of(sheet)


def _cells_of(sheet: Any) -> tuple[bytes, bytes, int]:
    """Return the cells from A1 on, each ended by a NUL; a byte each, 1 for a number; the width."""
    if sheet.start is None:
        return b"", b"", 1
    text, stored = bytearray(), bytearray()
    margin, rows = [""] * sheet.start[1], sheet.iter_rows()
    while values := [value for row in islice(rows, 1000) for value in margin + row]:
        is_number = [type(value) in (float, int) for value in values]
        texts = [
            written.removesuffix(".0") if number else written.strip().replace("\0", "\ufffd")
            for written, number in zip(map(str, values), is_number, strict=True)
        ]
        text += "\0".join([*texts, ""]).encode(errors="replace")
        stored += bytes(is_number)
    return bytes(text), bytes(stored), sheet.end[1] + 1


if __name__ == "__main__":
    try:
        for answer in _answers():
            pickle.dump(answer, sys.stdout.buffer)
            sys.stdout.buffer.flush()
    except BaseException as error:  # A panic in Rust is no Exception.
        pickle.dump(f"{type(error).__name__}: {error}", sys.stdout.buffer)
