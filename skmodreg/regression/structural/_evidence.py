"""The hypotheses against which changes are tested.

Those that were searched for are tested in order of strength. The null hypothesis of each is that
only the stronger ones are real. If it were tested beside the weaker ones too, these would have made
the residuals of a random walk look stationary. Its statistic may draw on the weaker ones, at the
price of their penalty, so that the steps of a staircase do not hide each other.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ..._typing import Floats, Ints
from ...solvers.chain import FREE, HOLD, KNOWN
from ...solvers.changes import Examiner, Regression, Scorer

#: The index of a change, the fit without it, its statistic, and what computes that for another y.
Test = tuple[int, Regression, float, Callable[[Floats], float]]
#: A statistic tries a change with the next weaker ones: up to this many in all, and then every one.
_MOST_DRAWN = 10
#: A simulated series is searched for at most this many. In noise, more hardly ever pay.
_MOST_SEARCHED = 3
#: Beyond this many changes, they are ranked once, not anew after each that is dropped.
_MOST_RERANKED = 30


def nested_tests(examiner: Examiner, fit_at: Callable[[Ints], Regression]) -> Iterator[Test]:
    """Yield the tests of the changes that were searched for, strongest first, then of the known."""
    changes, y = examiner.changes, examiner.likelihood.sample.y
    is_null = changes[:, HOLD] == KNOWN
    known = np.flatnonzero(is_null).tolist()
    order = _strongest_first(examiner.scorer(y, fit_at(changes[is_null])), changes)
    for rank, index in enumerate(order):
        table = changes.copy()
        table[is_null, HOLD] = KNOWN
        null, n_left = fit_at(table[is_null]), len(order) - rank
        score, most = examiner.scorer(y, null), min(n_left + (rank == 0), _MOST_SEARCHED)
        # A better form of the same change counts too.
        found = score.forward_selection(null.changes, most)
        gains = [gain for one, gain in found if examiner.overlaps(one, changes[index])]
        for count in {*range(1, min(n_left, _MOST_DRAWN)), n_left}:
            is_drawn = np.isin(np.arange(len(changes)), order[rank : rank + count])
            gains.append(score(null.changes) - score(table[is_null | is_drawn]))
        yield index, null, max(gains), partial(_searched, examiner, null, most)
        is_null[index] = True
    table = changes.copy()
    table[:, HOLD] = KNOWN
    for index in known:
        null = fit_at(np.delete(table, index, axis=0))
        statistic = partial(_at_known_date, examiner, null, table)
        yield index, null, statistic(y), statistic


def _strongest_first(score: Scorer, changes: Ints) -> list[int]:
    """Order the searched changes by dropping, again and again, the one that is missed least."""
    is_left, order = np.ones(len(changes), dtype=bool), []
    while len(left := np.flatnonzero(is_left & (changes[:, HOLD] == FREE))):
        scores = [round(score(changes[is_left & (np.arange(len(changes)) != j)]), 6) for j in left]
        weakest = left[np.argsort(scores, kind="stable")[: max(len(left) - _MOST_RERANKED, 1)]]
        is_left[weakest] = False
        order += weakest.tolist()
    return order[::-1]


def _searched(examiner: Examiner, null: Regression, most: int, y: Floats) -> float:
    found = examiner.scorer(y, null).forward_selection(null.changes, most)
    return max(gain for _, gain in found)


def _at_known_date(examiner: Examiner, null: Regression, changes: Ints, y: Floats) -> float:
    score = examiner.scorer(y, null)
    return score(null.changes) - score(changes)
