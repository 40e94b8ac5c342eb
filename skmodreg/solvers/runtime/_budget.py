"""The time that a fit may take, and the progress that it shows."""

import math
from typing import Any, Self

from ._clock import clock


class Budget:
    """The deadline of one whole fit, and its progress line on standard error.

    A search runs its kernel in slices of some tens of milliseconds and consults the budget
    between them. Being back in Python that often is also what lets Ctrl-C stop it.

    Parameters
    ----------
    time_limit : float or None
        Seconds from now, compiling aside. None is no limit.
    verbose : bool
        Whether `report` shows anything.
    """

    def __init__(self, time_limit: float | None = None, verbose: bool = False) -> None:
        self._deadline = math.inf if time_limit is None else clock() + time_limit
        self._line: Any = None
        if verbose:
            from tqdm import tqdm

            self._line = tqdm(bar_format="[{elapsed}] {desc}", desc="starting")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._line is not None:
            self._line.close()

    @property
    def remaining(self) -> float:
        """Seconds left, never negative."""
        return max(0.0, self._deadline - clock())

    @property
    def expired(self) -> bool:
        """Whether the time is up."""
        return self.remaining == 0.0

    @property
    def is_shown(self) -> bool:
        """Whether `report` shows anything, and so whether its figures are worth computing."""
        return self._line is not None

    def share(self, fraction: float) -> "Budget":
        """Return a budget for a part of the remaining time, on the same progress line."""
        part = Budget(self.remaining * fraction)
        part._line = self._line
        return part

    def report(self, stage: str, loss: float | None = None, bound: float | None = None) -> None:
        """Show what is being done and, given a loss and its lower bound, the gap between them."""
        if self._line is None:
            return
        if loss is not None and bound is not None and math.isfinite(loss):
            gap = max(0.0, loss - bound) / loss if loss > 0 else 0.0
            stage = f"{stage}: gap {gap:.2%}"
        self._line.set_description_str(stage)
