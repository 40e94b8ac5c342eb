"""Times of day with no date, and durations, as the time since a start."""

import re
from collections import defaultdict
from functools import lru_cache

import numpy as np
import pandas as pd

from .._errors import quote
from .._tables import Column, Report, Strings
from ._dates import Fields, Times, time_of_day
from ._kinds import Kind, kinds_of
from ._shapes import MAX_SHAPE_LENGTH, group_by_shape, shape_of

_SECONDS = r"(?P<second>99?)(?:[.,](?P<fraction>9{1,9}))?"
_PATTERNS = [
    re.compile(form, re.IGNORECASE)
    for form in [
        r"(?:(?P<day>9{1,5}) days?,? )?(?P<hour>9{1,5}):(?P<minute>99)"
        rf"(?::{_SECONDS})?(?: ?(?P<half_day>[ap])\.?m\.?)?",
        r"(?P<minute>99?):(?P<second>99)[.,](?P<fraction>9{1,9})",
        rf"P(?:(?P<day>9{{1,5}})D)?T(?P<hour>9{{1,5}})H(?P<minute>99?)M{_SECONDS}S",  # ISO 8601
    ]
]
_DAY = 86_400 * 10**6


def is_duration(cell: str) -> bool:
    """Tell whether a cell is like 10:30, 2:15 pm or 36:00:00."""
    return len(cell) <= MAX_SHAPE_LENGTH and _spelling(shape_of(cell)) is not None


def holds_durations(cells: Strings) -> bool:
    """Tell whether most of these cells are times of day or durations."""
    kinds = kinds_of(cells)
    return 2 * sum(map(is_duration, cells[kinds == Kind.TEXT])) > int(np.sum(kinds >= Kind.TEXT))


def parse_durations(column: Column, report: Report) -> Times:
    """Return the time since midnight or since the start. A clock may run on past midnight."""
    fields: Fields = defaultdict(lambda: np.zeros(len(column.cells), dtype=np.int64))
    valid = np.zeros(len(column.cells), dtype=bool)
    for match, group in group_by_shape(column.cells, _spelling):
        valid[group.rows] = True
        for name, text in match.groupdict().items():
            if name == "half_day" and text:
                fields[name][group.rows] = 1 if text.lower() == "a" else 2
            elif text:
                fields[name][group.rows] = group.number(*match.span(name))
        fields["fraction_digits"][group.rows] = len(match["fraction"] or "")
    micros, exists = time_of_day(fields)
    micros += fields["day"] * _DAY
    valid &= exists
    if (
        valid.any()
        and column.cells.text(valid.argmax()).count(":") == 1
        and not fields["fraction_digits"].any()
    ):
        report.note(f"Read {column.cite(valid.argmax())} as hours and minutes.")
    steps = np.diff(micros[valid])
    midnights = steps < -_DAY / 2
    # A clock that starts again from its first reading may instead be that of another series.
    runs_on = np.all(steps[~midnights] >= 0) and pd.Index(micros[valid]).is_unique
    if midnights.any() and runs_on and micros[valid].max() < _DAY:
        micros[np.flatnonzero(valid)[1:]] += np.cumsum(midnights) * _DAY
        report.note(
            f"The times in {quote(column.name)} pass midnight, and run on into the next day."
        )
    return Times(pd.TimedeltaIndex(micros.view("m8[us]")), valid, np.zeros_like(valid))


@lru_cache(maxsize=1024)
def _spelling(shape: str) -> re.Match[str] | None:
    return next(filter(None, (pattern.fullmatch(shape) for pattern in _PATTERNS)), None)
