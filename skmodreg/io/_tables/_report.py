"""What the reader decided and what it left out, gathered for the user."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..._core import Message
from .._errors import Option, listing, quote, quote_cell, refusal
from ._cells import Positions, Strings, as_strings
from ._table import Column, Grid, Table


@dataclass
class Report:
    """Collects notes and left-out rows while a file is read."""

    notes: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)  # The notes that an error repeats.
    wanted_table: str | int | None = None  # Set to None once a zip or JSON has used it.
    table: int = 1  # Which of the tables one below another is being read.
    next_table: int | None = None  # The line on which a further table starts.
    date_order: str | None = None  # How dates like 03/04/20 were read.
    time_types: dict[str, Any] = field(default_factory=dict)  # Zones and periods, by column.
    is_1904: bool = False  # Whether a workbook counts its days from 1904.
    _left_out: list[tuple[Positions, Strings, Strings]] = field(default_factory=list)

    def note(self, *parts: str | Option) -> None:
        """Tell the user of a decision, once."""
        if (text := Message(*parts)) not in self.notes:
            self.notes.append(text)

    def assume(self, *parts: str | Option) -> None:
        """Tell the user of a guess that, if wrong, may be the cause of a later error."""
        self.note(*parts)
        self.assumptions.append(Message(*parts))

    def choose(self, place: int, names: list[str], what: str, option: str) -> None:
        """Say which part of a file was read, if it has others. `what` has {} for the name."""
        if others := listing(names[:place] + names[place + 1 :]):
            advice = Option(option), f" chooses among the others: {others}."
            self.assume(f"Read {what.format(quote(names[place]))}; ", *advice)

    def leave_out(
        self, reason: str, source: Grid | Table | Column, rows: Any, advice: str = ""
    ) -> None:
        """Record rows that are not used; `reason` completes "Left out 2 rows ..."."""
        lines, cells = source.lines[rows], source.cells[rows]
        if not len(lines):
            return
        if len(cells.shape) == 2:  # A whole row is cited by its first cell that is not empty.
            lines = lines.reshape(len(lines), -1)[:, 0]
            cells = cells[np.arange(len(cells)), cells.filled.argmax(axis=1)]
        codes, distinct = cells.factorize()
        self._left_out.append(
            (lines, np.full(len(lines), reason, object), as_strings(distinct)[codes])
        )
        where = f"line {lines[0]}" + (f" ({quote_cell(cells.text(0))})" if cells.text(0) else "")
        count, first = (
            ("1 row", ":") if len(lines) == 1 else (f"{len(lines):,} rows", ", the first on")
        )
        self.note(f"Left out {count} {reason}{first} {where}.", advice)

    def end_table(self, source: Grid | Table, end: int, is_most: bool) -> None:
        """Leave out the further tables from the row `end` on, or refuse if they are the most."""
        last, line = source.lines[end - 1 : end + 1].reshape(2, -1)[:, 0].tolist()
        is_told, self.next_table = self.next_table is not None, last + 1
        following = Option("table", self.table + 1)
        if is_most and self.wanted_table is None:
            cause = f"A further table starts on line {line}, and most figures are from there on"
            raise refusal(cause, Option("table", 1), following, "header")
        advice = Message(" ", following, " reads the next table.")
        self.leave_out("of further tables", source, slice(end, None), "" if is_told else advice)

    def has_left_out(self, after: int, before: int) -> bool:
        """Tell whether a line between two others has been left out."""
        return any(np.any((after < lines) & (lines < before)) for lines, _, _ in self._left_out)

    def left_out(self) -> pd.DataFrame:
        """Return all rows that were left out, in the order of the file."""
        rows = [(np.zeros(0, int), np.zeros(0, object), np.zeros(0, object)), *self._left_out]
        lines, reasons, cells = map(np.concatenate, zip(*rows, strict=True))
        frame = pd.DataFrame({"line": lines, "reason": reasons, "cell": cells})
        return frame.sort_values("line", kind="stable", ignore_index=True)
