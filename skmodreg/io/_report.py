"""What the reader decided and what it left out, gathered for the user."""

from dataclasses import dataclass, field

import pandas as pd

from ._errors import quote
from ._table import Cells, Positions


@dataclass
class Report:
    """Collects notes and left-out rows while a file is read."""

    notes: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    _left_out: list[pd.DataFrame] = field(default_factory=list)

    def note(self, text: str) -> None:
        """Tell the user of a decision, once."""
        if text not in self.notes:
            self.notes.append(text)

    def assume(self, text: str) -> None:
        """Tell the user of a guess that, if wrong, may be the cause of a later error."""
        self.note(text)
        self.assumptions.append(text)

    def leave_out(self, reason: str, lines: Positions, cells: Cells) -> None:
        """Record rows that are not used; `reason` completes "Left out 2 rows ..."."""
        if not len(lines):
            return
        self._left_out.append(pd.DataFrame({"line": lines, "reason": reason, "cell": cells}))
        where = f"line {lines[0]}" + (f" ({quote(cells[0])})" if cells[0] else "")
        if len(lines) == 1:
            self.note(f"Left out 1 row {reason}: {where}.")
        else:
            self.note(f"Left out {len(lines):,} rows {reason}, the first on {where}.")

    def left_out(self) -> pd.DataFrame:
        """Return all rows that were left out, in the order of the file."""
        if not self._left_out:
            return pd.DataFrame(columns=["line", "reason", "cell"]).astype({"line": int})
        return pd.concat(self._left_out).sort_values("line", kind="stable", ignore_index=True)
