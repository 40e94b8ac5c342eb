"""Trends as chains of straight lines, under any noise that couples only neighbouring times.

The loss of all that lies on one side of a time is a quadratic in the line that passes it
(`_lines`). So a fit takes linear time (`_fit`), and so does pricing every possible change
(`_scan`). `_descent` is the local search that is built on those, and `_programme` the exact one.
`_many` adds up the scans of series whose changes have the same dates.
"""

from ._descent import END_HELD, FREE, KEPT, KNOWN, START_HELD
from ._fit import CHANGE_WIDTH, END, HOLD, KIND, RESUMES, START
from ._many import SLOT
from ._programme import BEND, BOTH, NONE, SHIFT
from ._proof import SLICE, Proof, prove
from ._scan import PENALTY
from ._series import ADD, DROP, MERGE, NO_MOVE, ManySeries, WeightedSeries

__all__ = [
    "ADD",
    "BEND",
    "BOTH",
    "CHANGE_WIDTH",
    "DROP",
    "END",
    "END_HELD",
    "FREE",
    "HOLD",
    "KEPT",
    "KIND",
    "KNOWN",
    "MERGE",
    "NONE",
    "NO_MOVE",
    "PENALTY",
    "RESUMES",
    "SHIFT",
    "SLICE",
    "SLOT",
    "START",
    "START_HELD",
    "ManySeries",
    "Proof",
    "WeightedSeries",
    "prove",
]
