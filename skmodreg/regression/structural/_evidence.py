"""The statistics by which breaks are tested.

Each is a likelihood ratio under AR(1) errors whose coefficient is estimated anew for every fit. A
break that only follows a wandering series lowers the loss, but hardly the innovations.

Breaks that were searched for are tested in order of strength. The null hypothesis of each is that
only the stronger ones are real. If it were tested beside the weaker ones too, these would have made
the residuals of a random walk look stationary. The statistic may draw on the weaker ones, at the
price of a penalty, so that the steps of a staircase do not hide each other.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ..._stats import Complexity, Criterion
from ..._typing import Floats, Ints
from ...solvers.runtime import Budget
from ...solvers.structural import NONE, Chain, Layout, Selection

MakeChain = Callable[..., Chain]
#: The index of a break, the chain and the layout without it, the statistic and its function.
Test = tuple[int, Chain, Layout, float, Callable[[Floats], float]]
#: A statistic draws on at most this many breaks.
_MOST_ADDED = 10


def nested_tests(make_chain: MakeChain, marks: Ints) -> Iterator[Test]:
    """Yield the tests of the breaks that were searched for, strongest first, then of the known."""
    chain, places = make_chain(), np.flatnonzero(marks)
    order = _strongest_first(chain, marks)
    accepted = chain.rules.known.copy()
    for rank, place in enumerate(order):
        null_chain, nested = make_chain(known=accepted.copy()), accepted.copy()
        fits = [null_chain.fit(nested)]
        for added in order[rank : rank + _MOST_ADDED]:
            nested[added] = marks[added]
            fits.append(null_chain.fit(nested))
        most, observed = len(fits) - 1, _best_gain(null_chain, fits)
        statistic = partial(
            _searched, make_chain, null_chain.rules.known, max(most, 3) if rank == 0 else most
        )
        if rank == 0:  # An outline may draw a steep fall as one shift, where it takes two bends.
            observed = max(observed, statistic(chain.sample.y))
        yield int(places.searchsorted(place)), null_chain, fits[0], observed, statistic
        accepted[place] = marks[place]
    for place in np.flatnonzero(chain.rules.known).tolist():
        without = np.where(np.arange(len(marks)) == place, NONE, marks)
        null_chain = make_chain(known=without)
        statistic = partial(_at_known_date, make_chain, without, marks)
        yield (
            int(places.searchsorted(place)),
            null_chain,
            null_chain.fit(without),
            statistic(chain.sample.y),
            statistic,
        )


def _strongest_first(chain: Chain, marks: Ints) -> list[int]:
    """Order the searched breaks by dropping, again and again, the one that is missed least."""
    marks, order = marks.copy(), []
    while (layout := chain.fit(marks)).size:
        scores = []
        for place in layout.places if layout.size <= 2 * _MOST_ADDED else []:
            scores.append(
                _deviance(chain, chain.fit(np.where(np.arange(len(marks)) == place, NONE, marks)))
            )
        order.append(int(layout.places[np.argmin(scores or chain.savings(layout))]))
        marks[order[-1]] = NONE
    return order[::-1]


def _searched(make_chain: MakeChain, known: Ints, most: int, y: Floats) -> float:
    selection = Selection(make_chain(y, known), Budget(), most)
    selection.add_breaks(most)
    return _best_gain(selection.chain, list(selection.layouts.values()))


def _at_known_date(make_chain: MakeChain, without: Ints, marks: Ints, y: Floats) -> float:
    chain = make_chain(y, without)
    return _best_gain(chain, [chain.fit(without), chain.fit(marks)])


def _best_gain(chain: Chain, fits: list[Layout]) -> float:
    """Return the most by which any fit lowers the BIC of the first."""
    n = len(chain.sample.y)
    # Counts have noise even where the deviance is small, as that of rare events is.
    offset = max(n - fits[0].loss, 0.0) if chain.sample.is_count else 0.0
    bic = Criterion("bic", n)
    scores = [
        _deviance(chain, fit, offset) + bic.penalty(Complexity(3 * fit.size + fit.n_both))
        for fit in fits
    ]
    return scores[0] - min(scores[1:], default=np.inf)


def _deviance(chain: Chain, layout: Layout, offset: float = 0.0) -> float:
    """Return minus twice the log likelihood under AR(1) errors, up to a constant."""
    explained = max(layout.rho, 0.0) ** 2 * min(layout.rss, layout.loss)
    return len(chain.sample.y) * math.log(max(layout.loss - explained + offset, chain.sample.floor))
