"""What the reader decided and what it left out, gathered for the user."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..._core import Message
from .._errors import FileError, Option, quote_cell
from ._cells import Cells, Positions, Strings

_NOTHING_LEFT_OUT = pd.DataFrame(columns=["line", "reason", "cell"]).astype({"line": int})


@dataclass
class Report:
    """Collects notes and left-out rows while a file is read.

    Attributes
    ----------
    notes : list of str
        All that the user is told.
    assumptions : list of str
        The notes that an error repeats.
    wanted_table : str, int or None
        The table that the user chose, unless the choice was among the files of a zip or in JSON.
    table : int
        Which of the tables that stand one below another is being read, from 1.
    next_table : int or None
        The line on which a further table starts, if one was found below the one that is read.
    date_order : str or None
        How dates like 03/04/20 were read, if there were any.
    time_types : dict
        The columns of times whose zone or period the file states, and the pandas type of each.
    is_1904 : bool
        Whether a workbook counts its days from 1904.
    """

    notes: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    wanted_table: str | int | None = None
    table: int = 1
    next_table: int | None = None
    date_order: str | None = None
    time_types: dict[str, Any] = field(default_factory=dict)
    is_1904: bool = False
    _left_out: list[tuple[str, Positions, Strings]] = field(default_factory=list)

    def note(self, *parts: str | Option) -> None:
        """Tell the user of a decision, once."""
        if (text := Message(*parts)) not in self.notes:
            self.notes.append(text)

    def assume(self, *parts: str | Option) -> None:
        """Tell the user of a guess that, if wrong, may be the cause of a later error."""
        self.note(*parts)
        self.assumptions.append(Message(*parts))

    def leave_out(self, reason: str, lines: Positions, cells: Cells, advice: str = "") -> None:
        """Record rows that are not used; `reason` completes "Left out 2 rows ..."."""
        if not len(lines):
            return
        codes, distinct = cells.factorize()
        self._left_out.append((reason, lines, np.array(distinct, dtype=object)[codes]))
        where = f"line {lines[0]}" + (f" ({quote_cell(cells.text(0))})" if cells.text(0) else "")
        if len(lines) == 1:
            self.note(f"Left out 1 row {reason}: {where}.", advice)
        else:
            self.note(f"Left out {len(lines):,} rows {reason}, the first on {where}.", advice)

    def end_table(self, last: int, lines: Positions, cells: Cells, is_most: bool) -> None:
        """Leave out the further tables below the line `last`, or refuse if they are the most."""
        is_told, self.next_table = self.next_table is not None, last + 1
        following = Option("table", self.table + 1)
        if is_most and self.wanted_table is None:
            raise FileError(
                f"A further table starts on line {lines[0]}, and most figures are from there on. ",
                *("Give ", Option("table", 1), " for the first table, ", following),
                " for the next, and so on.",
            )
        advice = Message(" ", following, " reads the next table.")
        self.leave_out("of further tables", lines, cells, "" if is_told else advice)

    def has_left_out(self, after: int, before: int) -> bool:
        """Tell whether a line between two others has been left out."""
        return any(np.any((after < lines) & (lines < before)) for _, lines, _ in self._left_out)

    def left_out(self) -> pd.DataFrame:
        """Return all rows that were left out, in the order of the file."""
        if not self._left_out:
            return _NOTHING_LEFT_OUT.copy()
        rows = [
            (lines, np.full(len(lines), why, object), cells) for why, lines, cells in self._left_out
        ]
        lines, reasons, cells = map(np.concatenate, zip(*rows, strict=True))
        order = np.argsort(lines, kind="stable")
        return pd.DataFrame({"line": lines[order], "reason": reasons[order], "cell": cells[order]})
