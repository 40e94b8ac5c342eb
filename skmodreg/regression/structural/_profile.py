"""The dates of a break that the data leave plausible."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ..._core import Profile
from ..._typing import Floats, Ints
from ...solvers.runtime import Budget
from ...solvers.structural import NONE, Chain, Layout, Selection

#: So many places on each side of a break are all tried. Beyond them the steps grow.
_NEAR = 12


class DateProfile(Profile):
    """Holds one break at some time, and moves the others to their best places.

    Parameters
    ----------
    make_chain : callable
        Returns the local search for a target, by default for the observed one.
    marks : ndarray
        The breaks of the fit.
    """

    def __init__(self, make_chain: Callable[..., Chain], marks: Ints) -> None:
        self._make_chain, self._marks, self._chain = make_chain, marks, make_chain()
        self._places, self._fit = np.flatnonzero(marks), self._chain.fit(marks)
        self._both_penalty = Selection(self._chain, Budget()).both_penalty(self._fit)

    def held_losses(self, refit: Any) -> Floats:
        """Return a resample's loss, raised by what it costs to hold each break at its true date."""
        chain, both_penalty = self._make_chain(refit.data.y), self._both_penalty
        start = chain.fit(self._marks)
        free, held = chain.improved(start, both_penalty).cost(both_penalty), []
        for place in self._fit.places:
            chain.return_to(start)
            is_alone = self._fit.size == 1
            held.append(
                (
                    start
                    if is_alone
                    else chain.settled(self._marks, both_penalty, start.loss, place)
                ).cost(both_penalty)
            )
        return refit.loss_value + np.array(held) - min(free, *held)

    def bound(self, table: pd.DataFrame, critical: Floats, classical: float) -> None:
        """Write the interval of each date that was searched for into the table."""
        sample, least = self._chain.sample, self._fit.cost(self._both_penalty)
        noise = max(self._fit.loss, len(sample.y) if sample.is_count else sample.floor)
        searched = np.flatnonzero(np.isin(self._places, self._fit.places))
        for index, rise in zip(searched.tolist(), np.maximum(critical, classical), strict=True):
            ends = [self._furthest(index, side, least + rise * noise) for side in (-1, 1)]
            table.loc[f"breakpoint_{index + 1}", ["lower", "upper"]] = sample.times[ends]

    def loss_at(self, index: int, place: int) -> float:
        """Return the least loss with a break moved to a place; infinite if not allowed."""
        layout = self._held(index, place, self._marks[self._places[index]])
        return np.inf if layout is None else layout.loss

    def _furthest(self, index: int, side: int, threshold: float) -> int:
        """Return the last place on one side at which a break of any kind is within a threshold."""
        own, rules = int(self._places[index]), self._chain.rules
        edges = np.concatenate([[-1], self._places, [len(self._marks) - 1]])
        farthest = abs(int(edges[index + 1 + side]) - own) + _NEAR

        def is_plausible(distance: int) -> bool:
            fits = (self._held(index, own + side * distance, kind) for kind in rules.kinds)
            return any(fit and fit.cost(self._both_penalty) <= threshold for fit in fits)

        far = np.geomspace(_NEAR, max(farthest, _NEAR), 14).round().astype(np.int64)
        outside = farthest + 1
        for inside in np.union1d(np.arange(_NEAR), far)[::-1].tolist():
            if inside == 0 or (inside <= farthest and is_plausible(inside)):
                break
            outside = min(inside, outside)
        while outside - inside > 1:
            middle = (inside + outside) // 2
            inside, outside = (middle, outside) if is_plausible(middle) else (inside, middle)
        return own + side * inside

    def _held(self, index: int, place: int, kind: int) -> Layout | None:
        chain, marks = self._chain, self._marks
        places, kinds, gap = self._places.copy(), marks[self._places], chain.rules.min_segment
        places[index], kinds[index] = place, kind
        # Neighbours that were searched for are pushed aside, to keep `min_segment`.
        spaced = place + gap * (np.arange(len(places)) - index)
        places = np.where(spaced > place, np.maximum(places, spaced), np.minimum(places, spaced))
        marks, is_searched = chain.rules.known.copy(), chain.rules.known[self._places] == NONE
        for at, own in zip(places[is_searched], kinds[is_searched], strict=True):
            if not (0 <= at < len(marks) and chain.rules.vacancies(marks)[at]):
                return None
            marks[at] = own
        layout = chain.fit(marks)
        return (
            chain.settled(marks, self._both_penalty, layout.loss, place)
            if layout.size > 1
            else layout
        )
