"""The branch and bound that proves modular and polygonal fits optimal.

Both models are continuous and piecewise linear. Give each time a *label* that names its piece,
and the fit becomes a small convex problem. A node of the search has labelled some *runs* of
times and leaves *gaps* between them. Its bound is the optimum of that convex problem, in which

- a gap that holds one break, of known direction, may be fitted by any convex (or concave)
  curve that joins its two runs. This is the convex hull of all places for the break, so it
  is nearly tight long before the gap is narrow;
- any other gap is *open*: its rows are left out, and cost the least loss of unconnected lines.

The search knows a model (`_modular`, `_polygonal`) and the solver of a loss (`_squared`,
`_quantile`) only through the few functions of `_interface`. A hard search of many layers on a
short series takes turns with `_depth_first`, which has a cheaper bound of its own.

A gap with one break first gets that break's sign. In a modular model the next layer may dip through
0 around a fold, which makes three folds of one; from three layers on, that is decided first too.

==================================================  ============================================
`_quantile`, `_tableau`, `_blocks`, `_crossings`    a long-step simplex, for the quantile loss
`_squared`, `_moments`                              a dual active-set method on sums of squares
`_lanes`, `_vectors`, `_runnable`                   the explicit vectors in which both are written
`_relaxation`; `_gap_bounds`, `_gap_table`          the two bounds
`_splitting`, `_branching`, `_explore`, `_queue`    where to branch, the children, their order
`_depth_first`, `_modular_rows`, `_dual_simplex`    the depth-first search, its rows and solver
`_detrended`                                        makes tolerances relative to the misfit
`_tree`, `_driver`                                  run the kernel in slices, to check the time
==================================================  ============================================
"""

from ._depth_first import warm_up_depth_first
from ._driver import Search
from ._modular import ModularModel
from ._node import Series, make_runs
from ._polygonal import PolygonalModel
from ._queue import RELATIVE_TOLERANCE
from ._tree import Leaf

__all__ = [
    "RELATIVE_TOLERANCE",
    "Leaf",
    "ModularModel",
    "PolygonalModel",
    "Search",
    "Series",
    "make_runs",
    "warm_up_depth_first",
]
