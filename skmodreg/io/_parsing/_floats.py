"""Decimal digits as the nearest floats, exactly as `float` gives them, but for whole arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._typing import Floats, Ints
from ._shapes import join_digits

#: These are exact floats, and so are whole numbers of up to 15 digits.
_POWERS_OF_TEN = np.array([float(10**power) for power in range(23)])
#: Whether a long double holds whole numbers of 18 digits, as it does on most Linux machines.
_HAS_LONG_DOUBLE = np.finfo(np.longdouble).nmant in (63, 112)


def to_floats(digits: NDArray[np.uint8], power: Ints) -> Floats:
    """Return the number that each column of digits makes, times ten to its power.

    `power` has one entry for each number, or one for all. Where both factors are exact, their
    product or quotient is rounded once, and so is the nearest float.
    """
    while len(digits) > 15 and not digits[0].any():
        digits = digits[1:]
    if np.abs(power).max() >= len(_POWERS_OF_TEN) or len(digits) > (18 if _HAS_LONG_DOUBLE else 15):
        return _through_text(digits, power)
    whole = join_digits(digits)
    if len(digits) <= 15:
        return _scaled(whole, power)
    precise = _scaled(whole.astype(np.longdouble), power)
    values = precise.astype(np.float64)
    # Rounding twice can only go wrong where the first rounding lands halfway between two floats.
    # There, and only there, twice the error leads exactly to the next float.
    step = 2 * (precise - values).astype(np.float64)
    doubtful = np.flatnonzero((step != 0) & ((values + step) - values == step))
    if len(doubtful):
        powers = np.broadcast_to(power, values.shape)
        values[doubtful] = _through_text(digits[:, doubtful], powers[doubtful])
    return values


def _scaled(whole: NDArray[Any], power: Ints) -> NDArray[Any]:
    scale = _POWERS_OF_TEN[np.abs(power)]
    return whole / scale if power.max() <= 0 else np.where(power < 0, whole / scale, whole * scale)


def _through_text(digits: NDArray[np.uint8], power: Ints) -> Floats:
    """Write each number like 12345e-0002, and let NumPy read it."""
    text = np.empty((digits.shape[1], len(digits) + 6), dtype=np.uint8)
    text[:, :-6] = digits.T + ord("0")
    text[:, -6] = ord("e")
    text[:, -5] = np.where(power < 0, ord("-"), ord("+"))
    text[:, -4:] = np.abs(power)[:, None] // [1000, 100, 10, 1] % 10 + ord("0")
    with np.errstate(over="ignore", under="ignore"):
        return text.view(f"S{text.shape[1]}").ravel().astype(np.float64)
