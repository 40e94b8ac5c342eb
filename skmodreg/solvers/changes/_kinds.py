"""The kinds of change."""

from dataclasses import dataclass

import numpy as np

from ..._typing import Floats

#: A ramp lasts at most this share of the times. What takes longer is a segment between two bends.
_LONGEST_RAMP = 0.25


@dataclass(frozen=True)
class Kind:
    """One way for a trend to leave a line at a *start*, and go straight to the next at an *end*.

    The kernels of `solvers.chain` take the gain of a kind at every place from these numbers.

    Attributes
    ----------
    name : str
        As the parameter `kinds` and the table ``changes_`` have it.
    shortest, longest : int, int or None
        The fewest and the most steps from its start to its end. None is a share of the series.
    keeps_slope : bool
        Whether the two lines are parallel.
    penalty : float
        What it adds to the criterion, in units of log n, beside the logarithm of its steps.
    verbs : pair of str
        What the level does, upwards and downwards.
    """

    name: str
    shortest: int
    longest: int | None
    keeps_slope: bool
    penalty: float
    verbs: tuple[str, str] = ("jumps", "drops")

    def steps(self, n_times: int, shortest_ramp: int) -> tuple[int, int]:
        """Return the fewest and the most steps that it may take in a series."""
        fewest = self.shortest if self.shortest <= 1 else max(self.shortest, shortest_ramp)
        most = max(int(_LONGEST_RAMP * n_times), 2) if self.longest is None else self.longest
        return fewest, most

    def columns(self, t: Floats, start: float, end: float) -> list[Floats]:
        """Return the regressors: one for any move of the level, and one for any new slope."""
        level = [np.clip((t - start) / (end - start), 0.0, 1.0)] if end > start else []
        return level + ([] if self.keeps_slope else [np.maximum(t - end, 0.0)])


# A coefficient costs 1, as in the BIC, and a date 2, since it is the best of many (Zhang and
# Siegmund 2007). A ramp's end costs 1 more. The fractions were set on simulated series, so that
# under 10% of short ones get a false break, and over 90% of clear jumps are called neither a ramp
# nor a new slope.
KINDS = [
    Kind("bend", 0, 0, False, 3.0),
    Kind("shift", 1, 1, True, 3.3),
    Kind("both", 1, 1, False, 4.6),
    Kind("ramp", 2, None, True, 4.6, ("rises", "falls")),
    Kind("ramp", 2, None, False, 5.6, ("rises", "falls")),
]
