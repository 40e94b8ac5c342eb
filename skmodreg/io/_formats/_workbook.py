"""One sheet of an xlsx, xls or ods workbook as a grid."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from .. import _limits
from .._errors import FileError, Option
from .._parsing import Kind, kinds_of, words
from .._tables import Cells, Grid, Report, find_name
from . import _calamine
from ._archives import ZIP, damage_reported
from ._workbook_xml import WorkbookXML

_PREVIEW_ROWS = 60


def read_workbook(content: bytes, sheet: str | int | None, report: Report) -> Grid:
    """Return the sheet that is asked for, or else the first that holds a table."""
    with damage_reported("workbook"):
        xml = WorkbookXML(content) if content.startswith(ZIP) else None
        with _in_subprocess() if _can_start_python() else _in_process() as ask:
            content = xml.with_raised_digits() if xml else content
            is_visible = ask((content, _limits.MAX_CELLS))
            names = list(is_visible)
            if sheet is None:
                names = [name for name in names if is_visible[name]] or names
                name, grid = _first_table(names, ask, report)
            else:
                name = names[find_name(sheet, names, Option("sheet"), "sheet")]
                grid = _as_grid(*ask(name))
        return xml.amend(name, grid, report) if xml else grid


def _first_table(names: list[str], ask: Callable[[str], Any], report: Report) -> tuple[str, Grid]:
    """Return the first sheet with a table of figures, or failing that the one with the most."""
    most = -1
    for name in names:
        grid = _as_grid(*ask(name))
        kinds = kinds_of(grid.head[:_PREVIEW_ROWS])
        per_row = (kinds >= Kind.NUMBER).sum(axis=1)
        # A list of contents has dates and counts too, but much text beside them.
        is_wordy = 2 * np.sum(kinds == Kind.TEXT) > per_row.sum()
        is_list = is_wordy and words.mentions(name, words.FRONT_MATTER)
        is_table = per_row.sum() >= 6 and per_row.max() >= 2 and not is_list
        if is_table or per_row.sum() > most:
            chosen, most = (name, grid), per_row.sum()
        if is_table:
            break
    report.choose(names.index(chosen[0]), names, "the sheet {}", "sheet")
    return chosen


def _as_grid(text: bytes, stored: bytes, width: int) -> Grid:
    fields = replace(Cells.from_bytes(text), stored=np.frombuffer(stored, dtype=bool))
    lines = np.arange(len(fields) // width) + 1
    return Grid.from_fields(fields, np.full(len(lines), width), lines)


def _can_start_python() -> bool:
    """In a frozen or an embedding program, `sys.executable` would start that program again."""
    is_python = Path(sys.executable or "").name.lower().startswith(("python", "pypy"))
    return is_python and not getattr(sys, "frozen", False) and os.path.isfile(_calamine.__file__)


@contextmanager
def _in_process() -> Iterator[Callable[[Any], Any]]:
    """Yield a function that puts a question to calamine, with no limit on its memory."""
    dialogue = _calamine.answers()
    next(dialogue)

    def ask(question: Any) -> Any:
        try:
            answer = dialogue.send(question)
        except (KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # A panic in Rust is no Exception.
            answer = f"{type(error).__name__}: {error}"
        return _checked(answer)

    yield ask


@contextmanager
def _in_subprocess() -> Iterator[Callable[[Any], Any]]:
    """Start the script `_calamine.py`, and yield a function that puts a question to it."""
    process: Any = subprocess.Popen(
        [sys.executable, "-P", "-S", _calamine.__file__, str(_limits.MAX_WORKBOOK_MEMORY)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": _calamine_folder(), "RUST_BACKTRACE": "0"},
    )

    def ask(question: Any) -> Any:
        try:
            pickle.dump(question, process.stdin)
            process.stdin.flush()
            answer = pickle.load(process.stdout)
        except (EOFError, OSError):
            answer = process.stderr.read().decode(errors="replace")
        return _checked(answer)

    try:
        yield ask
    finally:
        process.kill()
        with suppress(OSError), process:  # Leaving it closes the pipes and waits.
            pass


def _calamine_folder() -> str:
    spec = find_spec("python_calamine")
    if spec is None or spec.origin is None:
        raise FileError("This is a workbook. To read it, run: pip install python-calamine")
    return str(Path(spec.origin).parents[1])


def _checked(answer: Any) -> Any:
    """Return an answer, unless it is a string, which names what went wrong."""
    if not isinstance(answer, str):
        return answer
    if "Cell limit" in answer:
        raise _limits.too_large(_limits.MAX_CELLS, "cells")
    if "memory" in answer.lower():
        raise _limits.too_large(_limits.MAX_WORKBOOK_MEMORY, "bytes of memory for a workbook")
    if "PasswordError" in answer:
        raise FileError("The workbook has a password. Save it without one.")
    raise RuntimeError(answer)
