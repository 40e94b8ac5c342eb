"""The least-squares polygon with any number of free breaks, by dynamic programming.

It extends CPOP (Fearnhead, Maidstone and Letchford 2019), whose breaks lie at observed times, with
Hudson's (1966) observation about breaks between them. Its cost grows about as the number of breaks,
and at worst with the cube of the number of times, however unclear the breaks are.

`_sweep` is the programme, with its data in `_candidates` and its steps in `_update` and `_gaps`.
`_bounds` and `_subsets` help it prune, `_runner` runs it in slices, and `_trace` turns a winner
into a polygon. `Programme` puts them together.
"""

from ._candidates import Points
from ._programme import Optimum, Programme
from ._trace import polygon_at

__all__ = ["Optimum", "Points", "Programme", "polygon_at"]
