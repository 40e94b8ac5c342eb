"""The changes of a trend, their number and the noise about them, by one penalised likelihood.

`_search` minimises any `_criterion` over the `_kinds` of change. `_likelihood` is the criterion of
one series, on the kernels of `solvers.chain`. `_estimate` alternates the search with `_outliers`
and `_spread`, and ends with whatever `_proof` applies. `_refit` and `_statistic` serve intervals
and p-values.
"""

from ._criterion import DETAIL, MAX_SWEEPS, NEARLY_ONE, PERSISTENT, TIE, Scored, strictness
from ._estimate import correlations, draft
from ._kinds import KINDS, Kind
from ._outliers import far_off
from ._refit import Refitter
from ._regression import Regression, time_errors
from ._search import search, settle
from ._segments import changes_in, segments_of
from ._space import NO_LIMIT, SearchSpace, as_bends, is_ramp
from ._statistic import Examiner, Scorer

__all__ = [
    "DETAIL",
    "KINDS",
    "MAX_SWEEPS",
    "NEARLY_ONE",
    "NO_LIMIT",
    "PERSISTENT",
    "TIE",
    "Examiner",
    "Kind",
    "Refitter",
    "Regression",
    "Scored",
    "Scorer",
    "SearchSpace",
    "as_bends",
    "changes_in",
    "correlations",
    "draft",
    "far_off",
    "is_ramp",
    "search",
    "segments_of",
    "settle",
    "strictness",
    "time_errors",
]
