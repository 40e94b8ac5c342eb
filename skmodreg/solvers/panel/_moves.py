"""The changes that a scan of many series tries, and how the best of them are put in.

The kernel of one series tries a change and takes it at once. Here a gain is known only once all
series are added up, so the *candidates* are listed first. Each is a row like a change's, whose
`SLOT` is the first of the changes that it would replace. One that starts at -1 only drops them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._typing import Floats, Ints
from ..chain import CHANGE_WIDTH, END, FREE, HOLD, KEPT, KIND, KNOWN, RESUMES, SLOT, START
from ..changes import KINDS, SearchSpace, is_ramp

NO_CHANGES = np.empty((0, CHANGE_WIDTH), dtype=np.int64)
_DROP = np.array([[-1, -1, 0, 0, 0]])
#: Each kind of ramp, to be added to the start and the end of what it replaces.
_RAMPS = np.array([(0, 0, k.keeps_slope, i, 0) for i, k in enumerate(KINDS) if k.shortest > 1])
#: The same with the start, the end or both moved by some steps, in either direction.
_STEPS = np.outer([1, -1], [0, 1, 2, 3, 5, 8, 13, 21, 34, 55]).ravel()
_NUDGED = np.vstack(
    [_RAMPS + np.array([-a, b, 0, 0, 0]) for d in _STEPS for a, b in ((d, 0), (0, d), (d, d))]
)


@dataclass(frozen=True)
class Candidates:
    """Lists the candidates in a `space`, whose `SearchSpace.kind_table` is `kinds`."""

    space: SearchSpace
    kinds: Floats

    def replacing(self, changes: Ints, size: int, further: Ints = NO_CHANGES) -> Ints:
        """List all that may replace `size` neighbouring changes, with any `further` ones."""
        slots = range(len(changes) + 1 - size)
        return np.vstack([NO_CHANGES, *(self._in_slot(changes, j, size, further) for j in slots)])

    def _in_slot(self, changes: Ints, slot: int, size: int, further: Ints) -> Ints:
        """List bends and jumps at every time that has room, and ramps near what they replace."""
        space, old = self.space, changes[slot:][:size]
        low, high = space.end_segment - 1, len(space.known) - 1 - space.end_segment
        if slot:
            low = changes[slot - 1, END if is_ramp(changes)[slot - 1] else START]
            low += space.min_segment
        if slot + size < len(changes):
            high = changes[slot + size, START] - space.min_segment
        if (hold := old[:, HOLD].max(initial=FREE)) == KNOWN:
            return NO_CHANGES
        table = self._shortest[slice(*self._shortest[:, START].searchsorted([low, high + 1]))]
        if size and "ramp" in space.kinds:
            ends = np.array([old[0, START], old[-1, END], 0, 0, 0])
            further = np.vstack([further, ends + (_NUDGED if size == 1 else _RAMPS)])
        if space.kinds == ("ramp",):
            table, further = NO_CHANGES, np.vstack([table, further])
        parts = [_DROP[: int(size == 1 and hold == FREE)], table]
        table = np.vstack([*parts, self._allowed(further, low, high)] if len(further) else parts)
        if hold == KEPT:  # If it changed the level or the slope, so must what replaces it.
            table = table[table[:, RESUMES] <= old[:, RESUMES].min()]
            table = table[(table[:, END] > table[:, START]) >= (old[-1, END] > old[0, START])]
        table[:, SLOT] = slot
        return table

    def _allowed(self, table: Ints, low: int, high: int) -> Ints:
        """Keep those whose span suits their kind, and whose breaks lie from `low` to `high`."""
        start, end, limits = table[:, START], table[:, END], self.kinds[table[:, KIND]]
        suits = (limits[:, 0] <= end - start) & (end - start <= limits[:, 1])
        return table[suits & (start >= low) & (np.where(is_ramp(table), end, start) <= high)]

    @cached_property
    def _shortest(self) -> Ints:
        """Each kind at its shortest, in the order of the starts; ramps only as the sole kind."""
        rows = [
            (0, fewest, resumes, code, 0)
            for code, (fewest, most, resumes) in enumerate(self.kinds[:, :3].astype(np.int64))
            if fewest <= most and (fewest <= 1 or self.space.kinds == ("ramp",))
        ]
        starts = np.arange(len(self.space.known))[:, None, None] * np.array([1, 1, 0, 0, 0])
        return (starts + np.vstack([NO_CHANGES, *rows])).reshape(-1, CHANGE_WIDTH)


def winners(
    candidates: Ints, size: int, rises: Callable[..., Floats], savings: Floats, least: float
) -> Ints:
    """Pick, best first, candidates that gain over `least` and leave a change between them.

    A gain is the saving in penalty less the rise in loss. A cheap bound rules most candidates out.
    """
    slots, chosen, gains = candidates[:, SLOT], [NO_CHANGES], savings - rises(candidates, True)
    if (is_open := gains > least).any():
        gains[is_open] = (savings[is_open] - rises(candidates[is_open])).round(6)
    while gains.max(initial=least) > least:
        chosen.append(candidates[[gains.argmax()]])
        gains[np.abs(slots - chosen[-1][0, SLOT]) <= size] = least
    return np.vstack(chosen)


def replaced(changes: Ints, chosen: Ints, size: int) -> Ints:
    """Put some candidates in place of `size` changes each."""
    for new in chosen[np.argsort(-chosen[:, SLOT])]:
        slot = new[SLOT]
        new[HOLD] = changes[slot : slot + size, HOLD].max(initial=FREE)
        added = [new] * int(new[START] >= 0)
        changes = np.vstack([changes[:slot], *added, changes[slot + size :]])
    return changes
