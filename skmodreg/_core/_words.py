"""Numbers and counts as people write them."""

import math
from collections.abc import Callable, Iterable
from itertools import islice
from typing import Any

_MAX_DIGITS = 12
#: A number below this share of its margin of error is rounding error.
_ROUNDING = 1e-9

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


def rounding(estimate: float, bounds: Bounds, *, beside: float = 0.0) -> Callable[[float], str]:
    """Return what writes an estimate and its bounds, all to the last place that they support.

    That is the second digit of the margin of error, as in the Guide to the Expression of
    Uncertainty in Measurement, 7.2.6. Without an interval, `number` writes them.
    """
    if not (margin := margin_of(estimate, bounds)):
        return lambda value: number(value, beside=beside)

    def write(value: float) -> str:
        if not math.isfinite(value) or abs(value) < _ROUNDING * margin:
            return number(0.0 if math.isfinite(value) else value)
        decimals = decimals_for(max(margin, abs(value - estimate) / 10))  # Fewer for a far bound.
        digits = math.floor(math.log10(abs(value))) + 1 + decimals
        if digits < 1:  # It would be written as 0, and lose its sign.
            return number(float(f"{value:.1g}"))
        if digits > _MAX_DIGITS or not 1e-4 <= abs(value) < 10**_MAX_DIGITS:
            return number(value, min(digits, _MAX_DIGITS))
        return f"{round(value, decimals):,.{max(decimals, 0)}f}"

    return write


def margin_of(estimate: float, bounds: Bounds) -> float:
    """Return the distance to the nearer bound that differs from the estimate; 0 if none does."""
    distances = [abs(end - estimate) for end in bounds or () if math.isfinite(end - estimate)]
    least = max([10**-_MAX_DIGITS * abs(estimate), *(_ROUNDING * one for one in distances)])
    return float(min((one for one in distances if one > least), default=0.0))


def decimals_for(margin: float) -> int:
    """Return the decimal place of the second digit of a margin of error."""
    return 1 - math.floor(math.log10(margin))


def with_interval(estimate: float, bounds: Bounds, unit: str = "", signed: bool = False) -> str:
    """Write "3.4% (2.1 to 4.8)", by `rounding`; if `signed`, with a plus before what is above 0."""
    rounded = rounding(estimate, bounds)

    def write(value: float) -> str:
        return "+" * bool(signed and 0 < value < math.inf) + rounded(value)

    return write(estimate) + unit * math.isfinite(estimate) + bracket(bounds, write)


def digits_for(digits: int, ratio: float) -> int:
    """Return the significant digits for a number that is `ratio` times the size of its effect.

    Such a number cancels against another in a formula, as 2005 does in ``t - 2005``. Up to two
    digits may be lost that way; any more are added.
    """
    return min(digits + int(math.log10(min(max(abs(ratio) / 10, 1.0), 1e17))), 17)


def counted(count: int, noun: str) -> str:
    """Write "1 break" or "2 breaks"."""
    return f"{count:,} {noun}{'' if count == 1 or noun.endswith('s') else 's'}"


def listed(items: Iterable[Any], most: int | None = None, write: Callable[[Any], str] = str) -> str:
    """Write "a, b and c". Those after the first `most` are only counted: "a, b and 3 more"."""
    rest = iter(items)
    names = [*map(write, islice(rest, most))]
    if n_more := sum(1 for _ in rest):
        names.append(f"{n_more:,} more")
    return " and ".join([", ".join(names[:-1]), names[-1]] if len(names) > 1 else names)


def percent(share: float) -> str:
    """Write 0.95 as "95%"."""
    return f"{100 * share:g}%"


def describe_intervals(coverage: float, n_resamples: int) -> str:
    """Say what the brackets of a summary hold."""
    return f"In brackets: {percent(coverage)} intervals, from {n_resamples:,} resamples."


def bracket(bounds: Bounds, write: Callable[[Any], str]) -> str:
    """Write an interval after its estimate; an end that is infinite or unknown is open.

    One whose ends are written alike says nothing more than the estimate, and is left out.
    """
    if bounds is None:
        return ""
    low, high = ("" if _is_open(end) else write(end) for end in bounds)
    if low and high:
        return "" if low == high else f" ({low} to {high})"
    return f" (at least {low})" if low else f" (at most {high})" if high else " (unbounded)"


def _is_open(end: Any) -> bool:
    return not math.isfinite(end) if isinstance(end, float) else str(end) == "NaT"
