"""The models among which a search chooses."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._typing import Bools, Floats, Ints
from ..chain import CHANGE_WIDTH, END, FREE, HOLD, KIND, KNOWN, START
from ._kinds import KINDS

NO_LIMIT = 2**40
#: Bends alone give noise far fewer chances, so each costs this much less. That puts it between
#: Joinpoint's BIC and BIC3, which charge 2 and 3.
_BENDS_ALONE = 0.5


@dataclass(frozen=True)
class SearchSpace:
    """What may be searched for, on the distinct times of a sample.

    Attributes
    ----------
    kinds : tuple of str
    known : ndarray of shape (n_times,)
        The code of the known break after each time, or 0. That is its index in `KINDS` plus 1.
    min_segment, end_segment : int
        The fewest times between two changes, and before the first or after the last.
    shortest_ramp : int
        In steps.
    size : int or None
        The number of changes beside the known ones, if it is given.
    max_breaks : int
        The most breaks beside the known ones, where a ramp has two.
    slope : {"auto", "flat", "free"}
        That of the first line.
    rho : float or None
        The correlation of the noise, if it is given.
    finds_spread : bool
        Whether the size of the noise may change.
    least_noise : float or None
        Outliers are judged against a deviation of at least this. None sets no value aside.
    aside : ndarray of shape (n_times,), or None
        The times that are outliers whatever the criterion says.
    """

    kinds: tuple[str, ...]
    known: Ints
    min_segment: int
    end_segment: int
    shortest_ramp: int = 2
    size: int | None = None
    max_breaks: int = NO_LIMIT
    slope: str = "auto"
    rho: float | None = None
    finds_spread: bool = True
    least_noise: float | None = None
    aside: Bools | None = None

    def at_times(self, kept: Bools) -> Self:
        """Return the space of some of the times, among which are those beside each known break."""
        return replace(self, known=self.known[kept], aside=None)

    @property
    def known_changes(self) -> Ints:
        """The table of the known changes."""
        return changes_of(self.known, self.known)

    def kind_table(self, log_n: float) -> Floats:
        """Describe the kinds to the kernels. One that is barred has no span."""
        n, rebate = len(self.known), _BENDS_ALONE * (self.kinds == ("bend",))
        rows = [
            (
                *(kind.steps(n, self.shortest_ramp) if kind.name in self.kinds else (1, -1)),
                kind.keeps_slope,
                (kind.penalty - rebate) * log_n,
                0.0,
            )
            for kind in KINDS
        ]
        return np.array(rows, dtype=np.float64)

    def rules(self, is_flat: bool, may_resize: bool) -> Ints:
        """Describe the rest to the kernels."""
        limits = self.min_segment, self.end_segment, self.max_breaks
        return np.array([*limits, is_flat, may_resize], dtype=np.int64)

    def admitted(self, changes: Ints) -> Ints:
        """Return the changes that have room, each as the kind that its span makes it."""
        kinds, known = self.kind_table(1.0)[:, :3].tolist(), np.flatnonzero(self.known)
        rows, low, high = [], self.end_segment - 1, len(self.known) - 1 - self.end_segment
        for row in changes.tolist():
            start, end, resumes = row[:3]
            last = end if end > start + 1 else start
            if row[HOLD] != KNOWN:
                suits = [a <= end - start <= b and keeps == resumes for a, b, keeps in kinds]
                is_near = (known > start - self.min_segment) & (known < last + self.min_segment)
                if not any(suits) or start < low or last > high or is_near.any():
                    continue
                row[KIND] = suits.index(True)
            rows.append(row)
            low = max(last + self.min_segment, low)
        return np.array(rows, dtype=np.int64).reshape(-1, CHANGE_WIDTH)


def changes_of(marks: Ints, known: Ints) -> Ints:
    """Return the table of bends and jumps, from the code of the break after each time."""
    rows = [
        (
            place,
            place + KINDS[code - 1].shortest,
            KINDS[code - 1].keeps_slope,
            code - 1,
            KNOWN if known[place] else FREE,
        )
        for place, code in zip(np.flatnonzero(marks), marks[marks > 0], strict=True)
    ]
    return np.array(rows, dtype=np.int64).reshape(-1, CHANGE_WIDTH)


def is_ramp(changes: Ints) -> Bools:
    """Tell which changes take more than a step."""
    return changes[:, END] > changes[:, START] + 1


def as_bends(changes: Ints, which: Bools) -> Ints:
    """Write some ramps as a bend at each of their ends."""
    table, is_new = changes.repeat(1 + which, axis=0), which.repeat(1 + which)
    table[is_new] = changes[which][:, [START, END]].reshape(-1, 1) * [1, 1, 0, 0, 0]
    return table


def n_breaks(changes: Ints) -> int:
    """Count the breaks that were searched for. A ramp has two."""
    return int(np.count_nonzero(changes[:, HOLD] != KNOWN) + np.count_nonzero(is_ramp(changes)))
