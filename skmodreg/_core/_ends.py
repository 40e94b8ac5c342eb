"""How a trend with breaks goes on beyond its data, under ``extrapolation="auto"``."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from .._typing import Floats
from ._scaling import Scaling
from ._training import TrainingData

#: A slope is continued only if it rests on this many steps. On the yearly series of the M1
#: competition, anything from three to eight halves the error of a modular trend's forecasts.
_STEPS = 4
#: A trend may jump at a break, so it is read this far to each side.
_BESIDE = 1e-9

#: Evaluates a model at some positions, given its scaled covariates there.
Evaluate = Callable[[Floats, Floats], Floats]


@dataclass(frozen=True)
class Ends:
    """The stretches at both ends of the data whose mean slope a trend keeps beyond them.

    A best fit often ends on a segment of a point or two, whose slope is mostly noise. So where a
    break lies within such a stretch, the trend goes on from its last value with its mean slope over
    the stretch. A jump is no slope, and is left out of that mean.

    Attributes
    ----------
    first, last : float
        The lengths of the stretches, as shares of the span. With 0 the end segment goes on.
    """

    first: float = 0.0
    last: float = 0.0

    @classmethod
    def of(cls, data: TrainingData) -> Self:
        """Take four steps at each end, but at most half of all, and fewer with replicates."""
        t, starts = data.distinct_t, data.starts
        most = min(_STEPS, len(t) // 2)

        def length(order: range) -> float:
            # Equal values count once, so that a repeated row acts as a weight does.
            counts = [len(np.unique(data.values[starts[i] : starts[i + 1]])) for i in order[:most]]
            steps = min(int(np.cumsum(counts).searchsorted(_STEPS)) + 1, most)
            return float(abs(t[order[steps]] - t[order[0]]))

        return cls(length(range(len(t))), length(range(len(t))[::-1]))

    def extend(
        self,
        evaluate: Evaluate,
        t: Floats,
        covariates: Floats,
        breaks: Floats | None,
        transition: Floats | float = 0.0,
    ) -> Floats:
        """Evaluate a model, and replace what it does beyond the data.

        `breaks` is None if each row bends at times of its own. Like a jump, a `transition` that
        follows a break is left out.
        """
        values = evaluate(t, covariates)
        for edge, rows in ((0.0, t < 0), (1.0, t > 1)):
            if not rows.any():
                continue
            held = covariates[rows]
            if (slope := self.slope(edge, evaluate, held, breaks, transition)) is not None:
                values[rows] = evaluate(np.full(len(held), edge), held) + slope * (t[rows] - edge)
        return values

    def slope(
        self,
        edge: float,
        evaluate: Evaluate,
        covariates: Floats,
        breaks: Floats | None,
        transition: Floats | float = 0.0,
    ) -> Floats | None:
        """Return each row's slope beyond the `edge` 0 or 1; None if the end segment goes on."""
        low, high = (1 - self.last, 1.0) if edge else (0.0, self.first)
        known = np.empty(0) if breaks is None else breaks
        resumes = known + transition
        inside = (resumes > low + _BESIDE) & (known < high - _BESIDE)
        if low == high or (breaks is not None and not inside.any()):
            return None
        rise, length = np.zeros(len(covariates)), 0.0
        starts, ends = [low, *(resumes[inside] + _BESIDE)], [*(known[inside] - _BESIDE), high]
        for start, end in zip(starts, ends, strict=True):
            if end > start:
                at_start, at_end = (
                    evaluate(np.full(len(rise), t), covariates) for t in (start, end)
                )
                rise, length = rise + at_end - at_start, length + end - start
        return rise / length if length else None


class ExtrapolationMixin:
    """A regressor with the parameter `extrapolation`. Its `fit` stores `_ends`."""

    # These defaults serve the models that were stored before there was such a parameter.
    extrapolation = "linear"
    _ends = Ends()

    @property
    def _used_ends(self) -> Ends:
        return self._ends if self.extrapolation == "auto" else Ends()


def describe_future(slope: Floats | None, scaling: Scaling) -> list[str]:
    """Say, in a line or none, that `predict` does not continue the last segment."""
    if slope is None:
        return []
    return [
        "The last segment is short, so beyond the data predict takes the mean slope of the last "
        f"few steps, {slope[0] * scaling.slope_unit:.6g}."
    ]
