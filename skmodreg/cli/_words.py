"""Numbers, counts and tables as people write them."""

import math
from collections.abc import Callable, Iterator, Sequence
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
    low, high = (
        write(end) if end == end and end not in (-math.inf, math.inf) else "" for end in bounds
    )
    if low and high:
        return f" ({low} to {high})"
    return f" (at least {low})" if low else f" (at most {high})" if high else " (unbounded)"


def table_lines(
    header: Sequence[str], rows: Sequence[Sequence[str]], left: int = 1
) -> Iterator[str]:
    """Lay out a table whose first `left` columns are text and whose others are numbers."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    for row in (header, *rows):
        cells = [
            cell.ljust(width) if position < left else cell.rjust(width)
            for position, (cell, width) in enumerate(zip(row, widths, strict=True))
        ]
        yield "  " + "  ".join(cells).rstrip()


def describe_series(y: Any) -> str:
    """Say what was read: the name, the span and the length."""
    first, last = y.index[[0, -1]].astype(str)
    return f"{y.name}, {first} to {last}, {counted(len(y), 'value')}"


def time_unit(model: Any, plural: bool = False) -> str:
    """Name what a fitted model's slopes are per, and its periods are in."""
    name = model._scaling.axis.name
    unit = model.time_unit_ or name.lower().removesuffix("s")
    if model.time_unit_ or unit in ("year", "quarter", "month", "week", "day", "hour", "row"):
        return unit + "s" * plural
    return f"unit{'s' * plural} of {name}"
