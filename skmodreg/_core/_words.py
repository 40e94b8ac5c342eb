"""Numbers and counts as people write them."""

import math
from collections.abc import Callable
from typing import Any

_MAX_DIGITS = 12

Bounds = tuple[Any, Any] | None


def number(value: float, digits: int = 4, *, beside: float = 0.0) -> str:
    """Round to significant digits, keeping all whole ones, and enough to show a change `beside`."""
    if not math.isfinite(value):
        return "unknown" if math.isnan(value) else "no bound"
    if value and 0 < abs(beside) < math.inf:
        digits = min(max(digits, math.ceil(math.log10(abs(value / beside))) + 2), _MAX_DIGITS)
    if 10 ** (digits - 1) <= abs(value) < 10**_MAX_DIGITS:
        return f"{value:,.0f}"
    return f"{value + 0.0:,.{digits}g}"


def digits_for(digits: int, ratio: float) -> int:
    """Return the significant digits for a number that is `ratio` times the size of its effect.

    Such a number cancels against another in a formula, as 2005 does in ``t - 2005``. Up to two
    digits may be lost that way; any more are added.
    """
    return min(digits + int(math.log10(min(max(abs(ratio) / 10, 1.0), 1e17))), 17)


def counted(count: int, noun: str) -> str:
    """Write "1 break" or "2 breaks"."""
    return f"{count:,} {noun}{'' if count == 1 or noun.endswith('s') else 's'}"


def percent(share: float) -> str:
    """Write 0.95 as "95%"."""
    return f"{100 * share:g}%"


def bracket(bounds: Bounds, write: Callable[[Any], str]) -> str:
    """Write an interval after its estimate; an end that is infinite or unknown is open."""
    if bounds is None:
        return ""
    low, high = ("" if _is_open(end) else write(end) for end in bounds)
    if low and high:
        return f" ({low} to {high})"
    return f" (at least {low})" if low else f" (at most {high})" if high else " (unbounded)"


def _is_open(end: Any) -> bool:
    return not math.isfinite(end) if isinstance(end, float) else str(end) == "NaT"
