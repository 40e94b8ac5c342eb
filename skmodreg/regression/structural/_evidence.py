"""The statistics by which breaks are tested.

Each is a likelihood ratio under AR(1) errors whose coefficient is estimated anew for every fit. A
break that only follows a wandering series lowers the loss, but hardly the innovations.

Breaks that were searched for are tested in order of strength. The null hypothesis of each is that
only the stronger ones are real. If it were tested beside the weaker ones too, these would have made
the residuals of a random walk look stationary. The statistic may draw on the weaker ones, at the
price of a penalty, so that the steps of a staircase do not hide each other.

A shift may be taken as spread over several times, since real ones often are. A bend is compared
only with the bends that noise would give: under heavy tails, single steps would outweigh any bend.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ..._stats import AR1, Complexity, Criterion
from ..._typing import Floats, Ints
from ...solvers.runtime import Budget
from ...solvers.structural import BEND, NONE, Chain, Layout, Selection, trend_columns

MakeChain = Callable[..., Chain]
#: The index of a break, the chain and the layout without it, the statistic and its function.
Test = tuple[int, Chain, Layout, float, Callable[[Floats], float]]
#: A statistic draws on at most this many breaks.
_MOST_ADDED = 10
#: The correlations at which the likelihood is evaluated, from 0 to 0.995.
_PROCESSES = AR1(np.tanh(np.linspace(0.0, 3.0, 16)))
#: A gradual shift has a start, a length and a size, but the lengths that are tried are few.
_RAMP_PARAMS = 3.5
#: If the times, multiplied by the breaks, are more, a trend keeps its least-squares coefficients.
_MAX_VALUES = 100_000


def nested_tests(make_chain: MakeChain, marks: Ints) -> Iterator[Test]:
    """Yield the tests of the breaks that were searched for, strongest first, then of the known."""
    chain, places = make_chain(), np.flatnonzero(marks)
    order = _strongest_first(chain, marks)
    accepted = chain.rules.known.copy()
    for rank, place in enumerate(order):
        is_bend = marks[place] == BEND
        make_null = partial(make_chain, known=accepted.copy(), kinds=(BEND,) if is_bend else None)
        null_chain, nested = make_null(), accepted.copy()
        fits = [null_chain.fit(nested)]
        for added in order[rank : rank + _MOST_ADDED]:
            if marks[added] in null_chain.rules.kinds:
                nested[added] = marks[added]
                fits.append(null_chain.fit(nested))
        most = len(fits) - 1
        observed = _best_gain(null_chain, fits, _steepest_ramp(null_chain, fits[0], place))
        statistic = partial(_searched, make_null, max(most, 3) if rank == 0 else most)
        if rank == 0:  # An outline may draw a steep fall as one shift, where it takes two bends.
            observed = max(observed, statistic(chain.sample.y, place))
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
        is_affordable = layout.size <= 2 * _MOST_ADDED
        gains = _gains(chain, layout) if is_affordable else chain.savings(layout)
        order.append(int(layout.places[np.argmin(gains)]))
        marks[order[-1]] = NONE
    return order[::-1]


def _gains(chain: Chain, layout: Layout) -> Floats:
    """Return by how much each break, or a ramp in its place, lowers the deviance of the others."""
    marks, whole, gains = layout.marks(chain.rules), _deviance(chain, layout), []
    for place in layout.places:
        others = chain.fit(np.where(np.arange(len(marks)) == place, NONE, marks))
        with_ramp = _deviance(chain, others, ramp=_steepest_ramp(chain, others, place))
        gains.append(_deviance(chain, others) - min(whole, with_ramp))
    return np.array(gains)


def _searched(make_chain: MakeChain, most: int, y: Floats, near: int | None = None) -> float:
    selection = Selection(make_chain(y), Budget(), most)
    selection.add_breaks(most)
    chain, fits = selection.chain, list(selection.layouts.values())
    return _best_gain(chain, fits, _steepest_ramp(chain, fits[0], near))


def _at_known_date(make_chain: MakeChain, without: Ints, marks: Ints, y: Floats) -> float:
    chain = make_chain(y, without)
    return _best_gain(chain, [chain.fit(without), chain.fit(marks)])


def _steepest_ramp(chain: Chain, null: Layout, near: int | None) -> Floats | None:
    """Return the gradual shift, from 0 to 1, that a random walk would explain least; if any.

    It takes up to a quarter of the times. With `near`, it must include the step after that time.
    """
    if chain.rules.kinds == (BEND,):
        return None
    t, errors = chain.points[:, 0], chain.residuals(null)
    n, best, start, stop = len(t), 0.0, 0, 0
    walk = errors - (errors[-1] - errors[0]) * np.arange(n) / (n - 1)
    for length in {round(1.5**k) for k in range(1, int(math.log(max(n / 4, 1), 1.5)) + 1)}:
        first, last = (0, n) if near is None else (max(near + 1 - length, 0), near + 1)
        scores = (walk[length:] - walk[:-length])[first:last] ** 2 / (length * (n - 1 - length))
        if scores.max() > best:
            best, start = scores.max(), first + int(scores.argmax())
            stop = start + length
    return np.clip((t - t[start]) / (t[stop] - t[start]), 0.0, 1.0) if stop else None


def _best_gain(chain: Chain, fits: list[Layout], ramp: Floats | None = None) -> float:
    """Return the most by which any fit, or the first with a ramp, lowers the BIC of the first."""
    n = len(chain.sample.y)
    # Counts have noise even where the deviance is small, as that of rare events is.
    offset = max(n - fits[0].loss, 0.0) if chain.sample.is_count else 0.0
    bic = Criterion("bic", n)
    scores = [
        _deviance(chain, fit, offset) + bic.penalty(Complexity(3 * fit.size + fit.n_both))
        for fit in fits
    ]
    if ramp is not None:
        scores.append(
            _deviance(chain, fits[0], offset, ramp) + bic.penalty(Complexity(_RAMP_PARAMS))
        )
    return scores[0] - min(scores[1:], default=np.inf)


def _deviance(
    chain: Chain, layout: Layout, offset: float = 0.0, ramp: Floats | None = None
) -> float:
    """Return minus twice the log likelihood under AR(1) errors, up to a constant.

    The correlation and the trend's coefficients are estimated together, at the layout's breaks.
    """
    sample, loss = chain.sample, np.array(layout.loss + offset)
    if layout.rss > sample.floor:
        errors, (t, _, w) = chain.residuals(layout), chain.points.T
        marks = layout.marks(chain.rules)
        places = np.flatnonzero(marks)
        is_small = (np.count_nonzero(chain.rules.known) + _MOST_ADDED) * len(t) <= _MAX_VALUES
        trend = [trend_columns(t, t[places], marks[places])] if is_small else []
        columns = (
            np.column_stack([*trend, *([] if ramp is None else [ramp]), errors])
            * np.sqrt(w)[:, None]
        )
        left = _PROCESSES.whitened_pivots(columns / np.linalg.norm(columns, axis=0))[:, -1] ** 2
        loss = loss - (1 - left) * min(layout.rss, layout.loss)
    misfit = len(sample.y) * np.log(np.maximum(loss, sample.floor))
    return float(np.min(misfit + _PROCESSES.log_determinant))
