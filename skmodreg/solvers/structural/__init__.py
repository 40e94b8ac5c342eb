"""A given number of bends and jumps, by least squares or least deviance; and what all fits share.

`_local` searches in near-linear time, `_selection` chooses the kinds, and `_least_squares` runs
whichever exact search applies. A break of both kinds has one parameter more than a bend or a shift,
so they minimise the *penalised loss*: the loss plus `both_penalty` for each such break.
`_joinpoints` chooses among numbers of bends as the Joinpoint program does.

`Sample`, `Segments` and `Solution` also serve `solvers.changes`, which chooses the number.
"""

from ._joinpoints import CRITERIA, JoinpointDraft, most_joinpoints
from ._least_squares import LeastSquaresDraft, count_proof, less_rounding
from ._sample import Rules, Sample, trend_columns
from ._segments import Segments
from ._solution import COVARIATES, OUTLIERS, Draft, Solution

__all__ = [
    "COVARIATES",
    "CRITERIA",
    "OUTLIERS",
    "Draft",
    "JoinpointDraft",
    "LeastSquaresDraft",
    "Rules",
    "Sample",
    "Segments",
    "Solution",
    "count_proof",
    "less_rounding",
    "most_joinpoints",
    "trend_columns",
]
