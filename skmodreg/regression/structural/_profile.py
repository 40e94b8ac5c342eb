"""The dates of a break that the data leave plausible."""

from typing import Any

import numpy as np
import pandas as pd

from ..._core import Profile
from ..._typing import Floats, Ints
from ...solvers.chain import END, END_HELD, HOLD, KNOWN, START, START_HELD
from ...solvers.changes import Refitter, Regression, is_ramp

#: So many places on each side of a break are all tried. Beyond them the steps grow.
_NEAR = 12


class DateProfile(Profile):
    """Holds one break at some time, and moves the others to their best places.

    Parameters
    ----------
    refitter : Refitter
    fit : Regression
        That of the observed series.
    """

    def __init__(self, refitter: Refitter, fit: Regression) -> None:
        self._refitter, self._fit = refitter, fit
        #: For each break, its change and its column in the table of changes.
        self._cells = [
            (j, column)
            for j, has_two in enumerate(is_ramp(fit.changes))
            for column in (START, END)[: 1 + has_two]
        ]
        self._places = self._places_in(fit.changes)
        self._is_known = np.array([fit.changes[j, HOLD] == KNOWN for j, _ in self._cells])
        space = refitter.space
        gaps = [space.shortest_ramp if end == END else space.min_segment for _, end in self._cells]
        self._offsets = np.cumsum(gaps)

    def held_losses(self, refit: Any) -> Floats:
        """Return a resample's loss, raised by what it costs to hold each break at its true date."""
        free, cost = refit.regression, self._refitter.cost
        least, rises = cost(free), []
        for index in np.flatnonzero(~self._is_known).tolist():
            is_there = free.changes[self._cells[index]] == self._places[index]
            held = None if is_there else self._held(free, index, self._places[index])
            rises.append(0.0 if held is None else cost(held) - least)
        return refit.loss_value + refit.noise * np.array(rises) / self._noise(free)

    def bound(self, table: pd.DataFrame, critical: Floats, classical: float) -> None:
        """Write the interval of each date that was searched for into the table."""
        least, noise = self._refitter.cost(self._fit), self._noise(self._fit)
        searched = np.flatnonzero(~self._is_known).tolist()
        for index, rise in zip(searched, np.maximum(critical, classical), strict=True):
            ends = [self._furthest(index, side, least + rise * noise) for side in (-1, 1)]
            table.loc[f"breakpoint_{index + 1}", ["lower", "upper"]] = self._fit.sample.times[ends]

    def rise_at(self, index: int, place: int) -> float:
        """Return how much the loss rises with a break at a place; infinite if it has no room."""
        held = self._held(self._fit, index, place, keeps_kind=True)
        return (
            np.inf if held is None else self._refitter.loss(held) - self._refitter.loss(self._fit)
        )

    def _noise(self, fit: Regression) -> float:
        """Return what a rise in loss is measured against; for counts, at least its expectation."""
        sample = fit.sample
        return max(self._refitter.loss(fit), len(sample.y) if sample.is_count else sample.floor)

    def _places_in(self, changes: Ints) -> Ints:
        return np.array([changes[cell] for cell in self._cells], dtype=np.int64)

    def _furthest(self, index: int, side: int, threshold: float) -> int:
        """Return the last place on one side at which a break of any kind is within a threshold."""
        own = int(self._places[index])
        edges = np.concatenate([[-1], self._places, [len(self._fit.trend) - 1]])
        farthest = abs(int(edges[index + 1 + side]) - own) + _NEAR

        def is_plausible(distance: int) -> bool:
            held = self._held(self._fit, index, own + side * distance)
            return held is not None and self._refitter.cost(held) <= threshold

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

    def _held(
        self, fit: Regression, index: int, place: int, keeps_kind: bool = False
    ) -> Regression | None:
        """Refit with one break at a place, which pushes others aside; None if there is no room."""
        own, changes, space = self._places_in(fit.changes), fit.changes.copy(), self._refitter.space
        spaced = place + self._offsets - self._offsets[index]
        places = np.where(spaced > place, np.maximum(own, spaced), np.minimum(own, spaced))
        places[index] = place
        moved = places != own
        is_outside = (places < space.end_segment - 1) | (
            places >= len(fit.trend) - space.end_segment
        )
        if (moved & (is_outside | self._is_known)).any():
            return None
        for (j, column), step in zip(self._cells, (places - own).tolist(), strict=True):
            changes[j, column] += step
            changes[j, END] += step * (column == START and (j, END) not in self._cells)
        j, column = self._cells[index]
        hold = END_HELD if column == END else START_HELD
        changes[j, HOLD] = KNOWN if keeps_kind and (j, END) not in self._cells else hold
        return self._refitter.moved(fit, changes)
