"""Trends whose breaks change the slope, the level or both, at observed times.

`_local` searches in near-linear time, and `_selection` chooses among what it finds. `_estimate`
alternates that with setting outliers aside. `_verdict` then runs whichever exact search applies.

A break of both kinds has one parameter more than a bend or a shift. So the searches minimise the
*penalised loss*: the loss plus `both_penalty` for each such break.
"""

from ._chain import BEND, BOTH, NONE, SHIFT
from ._estimate import Estimate, estimate, make_chain
from ._local import Chain
from ._outliers import jumps
from ._sample import Layout, Rules, Sample, trend_columns
from ._segments import Segments
from ._selection import Selection
from ._verdict import Verdict, conclude

__all__ = [
    "BEND",
    "BOTH",
    "NONE",
    "SHIFT",
    "Chain",
    "Estimate",
    "Layout",
    "Rules",
    "Sample",
    "Segments",
    "Selection",
    "Verdict",
    "conclude",
    "estimate",
    "jumps",
    "make_chain",
    "trend_columns",
]
