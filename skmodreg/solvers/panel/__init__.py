"""Changes at dates that many series share.

`_grid` holds the units side by side, and `_regression` fits given changes. `_common` splits off
what the units have in common, `_search` adds up the scans of `solvers.chain`, and `_estimate`
alternates those. `_evidence` says how sure the result is.
"""

from ._estimate import Estimate, estimate
from ._evidence import average_errors, covariate_errors, date_bounds, pvalues, unit_errors
from ._grid import Grid, Panel
from ._regression import design

__all__ = [
    "Estimate",
    "Grid",
    "Panel",
    "average_errors",
    "covariate_errors",
    "date_bounds",
    "design",
    "estimate",
    "pvalues",
    "unit_errors",
]
