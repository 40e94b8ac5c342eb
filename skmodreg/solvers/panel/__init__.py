"""Changes at dates that many series share.

`_grid` holds the units side by side, and `_regression` fits given changes. `_likelihood` is the
criterion that the search of `solvers.changes` minimises, with the candidates of `_moves`. `_common`
splits off what the units have in common, `_estimate` alternates all those, and `_evidence` says how
sure the result is.
"""

from ._common import mean_series
from ._estimate import Estimate, estimate
from ._evidence import average_errors, covariate_errors, date_bounds, pvalues, unit_errors
from ._grid import Grid, Panel
from ._regression import design, pooled

__all__ = [
    "Estimate",
    "Grid",
    "Panel",
    "average_errors",
    "covariate_errors",
    "date_bounds",
    "design",
    "estimate",
    "mean_series",
    "pooled",
    "pvalues",
    "unit_errors",
]
