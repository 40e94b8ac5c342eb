"""Regression on regimes with unrelated coefficients, in continuous or discrete time.

`_search` cuts time into *cells*, and keeps for each switch those that are not ruled out. With the
cells as nodes and the regimes as edges, a shortest path bounds the loss (`_graph`, `_paths`), and
running cross-products give each edge's cost (`_moments`).

- Wherever two switches lie within wide cells, the data between those cells belong to one regime.
  Fitting only such data cannot give a larger loss than fitting all.
- In continuous time that bound closes too slowly. But within one sampling step the loss is a
  polynomial of degree four in the switch time, which never falls below the least of its Bezier
  control points. A path over those five points closes the gap with the square of the width.

`_coupling` handles shared coefficients, `_precision` withholds a proof that rounding may have
spoilt, and `_gradient` is the paper's local method.
"""

from ._gradient import Descent, DescentOptions, Iteration, descend, spread_starts
from ._plain_signal import PlainSignal
from ._search import search
from ._signal import Fit, Signal, Solution
from ._spacing import Spacing

__all__ = [
    "Descent",
    "DescentOptions",
    "Fit",
    "Iteration",
    "PlainSignal",
    "Signal",
    "Solution",
    "Spacing",
    "descend",
    "search",
    "spread_starts",
]
