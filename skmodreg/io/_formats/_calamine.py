"""A script that opens a workbook with calamine, in a process of its own.

A few bytes of a workbook can stand for millions of cells, and calamine ends its process when
memory runs out. Here that costs the user's program nothing. The script imports nothing of the
package, so that it starts at once.

A frozen program has no Python to start, and calls `answers` itself.

The script talks in pickles. It takes the workbook and a limit on cells, and answers with the
sheets' names. Then it answers each name that it is sent with that sheet. A string in place of an
answer names what went wrong.
"""

import gc
import pickle
import sys
from collections.abc import Generator
from contextlib import suppress
from io import BytesIO
from itertools import islice
from typing import Any


def answers() -> Generator[Any, Any, None]:
    """Answer each question that is sent in."""
    from python_calamine import SheetTypeEnum, SheetVisibleEnum, load_workbook

    content, max_cells = yield
    book, is_xlsx = load_workbook(BytesIO(content)), b"xl/workbook" in content
    name = yield {
        sheet.name: sheet.visible == SheetVisibleEnum.Visible
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
    }
    while True:
        # Merged cells come last in a sheet of xlsx, so reading them reveals one that is cut short.
        sheet = book.get_sheet_by_name(name, load_merged_cells=is_xlsx)
        last_row, last_column = sheet.end or (0, 0)
        is_too_large = (last_row + 1) * (last_column + 1) > max_cells
        name = yield "Cell limit exceeded" if is_too_large else _cells_of(sheet)


def _cells_of(sheet: Any) -> tuple[bytes, bytes, int]:
    """Return the text of the cells from A1 on, which of them are numbers, and the sheet's width.

    Each text ends with a NUL. Each cell has a byte in the second result: 1 if it is a number.
    """
    if sheet.start is None:
        return b"\0", b"\0", 1
    text, stored = bytearray(), bytearray()
    margin, rows = [""] * sheet.start[1], sheet.iter_rows()
    while values := [value for row in islice(rows, 1000) for value in margin + row]:
        texts = (repr(one).removesuffix(".0") if type(one) is float else str(one) for one in values)
        texts = (one.strip().replace("\0", "\ufffd") for one in texts)
        text += "\0".join([*texts, ""]).encode(errors="replace")
        stored += bytes(map({float, int}.__contains__, map(type, values)))
    return bytes(text), bytes(stored), sheet.end[1] + 1


def _serve(max_memory: int) -> None:
    dialogue = answers()
    next(dialogue)  # Calamine is loaded before memory is limited.
    with suppress(ImportError, ValueError, OSError):  # Not every system has such a limit.
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (max_memory, max_memory))
    gc.disable()  # Rows make no cycles, and the collector would scan them over and over.
    while True:
        pickle.dump(dialogue.send(pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    try:
        _serve(int(sys.argv[1]))
    except BaseException as error:  # A panic in Rust is no Exception.
        pickle.dump(f"{type(error).__name__}: {error}", sys.stdout.buffer)
