"""The changes of a trend, their number and the noise about them, by one penalised likelihood.

`_likelihood` states the criterion, and `_search` minimises it over the `_kinds` of change with the
kernels of `solvers.chain`. `_estimate` alternates that with `_outliers` and `_spread`, and ends
with whatever `_proof` applies. `_refit` and `_statistic` serve intervals and p-values.
"""

from ._estimate import correlations, draft
from ._kinds import KINDS, Kind
from ._outliers import far_off
from ._refit import Refitter
from ._regression import Regression, time_errors
from ._segments import changes_in, segments_of
from ._space import NO_LIMIT, SearchSpace, is_ramp
from ._statistic import Examiner, Scorer

__all__ = [
    "KINDS",
    "NO_LIMIT",
    "Examiner",
    "Kind",
    "Refitter",
    "Regression",
    "Scorer",
    "SearchSpace",
    "changes_in",
    "correlations",
    "draft",
    "far_off",
    "is_ramp",
    "segments_of",
    "time_errors",
]
