"""The choice of a model's size: its number of breaks, layers or cycles. Ties go to the first."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from .._typing import Floats, Ints

Fit = TypeVar("Fit")

#: An error of this share of the values, some hundreds of units in their last place, is rounding.
EXACT = 1e-13


@dataclass(frozen=True)
class Trial(Generic[Fit]):
    """A size that was tried.

    Attributes
    ----------
    size : int
    fit : object
        The best fit found. A size that cannot win need not be optimised.
    loss, criterion : float
        Those of `fit`.
    lower_bound : float
        No fit of this size has a lower loss.
    optimal : bool
        Whether `fit` is proven to be the best of its size.
    is_final : bool
        Whether to try no larger size, because this fit is exact or the time is up.
    """

    size: int
    fit: Fit
    loss: float
    criterion: float
    lower_bound: float = 0.0
    optimal: bool = False
    is_final: bool = False


def choose_size(
    try_size: Callable[[int, Trial[Fit] | None], Trial[Fit] | None],
    sizes: Iterable[int],
    patience: float = math.inf,
) -> tuple[Trial[Fit], list[Trial[Fit]]]:
    """Try ascending sizes; return the one with the least criterion, and all that were tried.

    Parameters
    ----------
    try_size : callable
        Takes a size and the best trial so far, which is None at first. It may use that trial's
        loss to rule the size out cheaply. It returns None if there is no fit of this size.
    sizes : iterable of int
    patience : int, default=inf
        The most sizes to try beyond the best. One is too few where a step in the trend takes
        two breaks, or where each of several equal cycles explains little alone.
    """
    best, trials = None, []
    for size in sizes:
        if best is not None and size > best.size + patience:
            break
        if (trial := try_size(size, best)) is None:
            break
        trials.append(trial)
        if best is None or trial.criterion < best.criterion:
            best = trial
        if trial.is_final:
            break
    assert best is not None, "The smallest size always has a fit."
    return best, trials


def first_least(losses: Floats, floor: float = 0.0) -> Ints:
    """Return the first place along the last axis whose loss is the least, apart from rounding.

    Unlike ``argmin``, it gives the same answer on every processor. Losses up to `floor` are 0.
    """
    least = losses.min(axis=-1, keepdims=True)
    return np.argmax(losses <= least + 1e-11 * np.abs(least) + floor, axis=-1)
