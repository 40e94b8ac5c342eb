"""Times of day with no date, and durations, as the time since a start."""

import numpy as np
import pandas as pd

from .._errors import quote
from .._tables import Column, Report, Strings
from ._date_spellings import duration_spelling
from ._dates import MICROSECONDS_A_DAY, Times, split_fields, time_of_day
from ._kinds import Kind, kinds_of
from ._shapes import MAX_SHAPE_LENGTH, shape_of


def is_duration(cell: str) -> bool:
    """Tell whether a cell is like 10:30, 2:15 pm or 36:00:00."""
    return len(cell) <= MAX_SHAPE_LENGTH and duration_spelling(shape_of(cell)) is not None


def holds_durations(cells: Strings) -> bool:
    """Tell whether most of these cells are times of day or durations."""
    kinds = kinds_of(cells)
    return 2 * sum(map(is_duration, cells[kinds == Kind.TEXT])) > int(np.sum(kinds >= Kind.TEXT))


def parse_durations(column: Column, report: Report) -> Times:
    """Return the time since midnight or since the start. A clock may run on past midnight."""
    fields = split_fields(column.cells, duration_spelling)
    written = set(fields)
    micros, valid = time_of_day(fields)
    micros += fields["day"] * np.int64(MICROSECONDS_A_DAY)
    valid &= fields["unit"] != 0
    if valid.any() and "second" not in written:
        report.note(f"Read {column.cite(valid.argmax())} as hours and minutes.")
    steps = np.diff(micros[valid])
    midnights = steps < -MICROSECONDS_A_DAY / 2
    # A clock that starts again from its first reading may instead be that of another series.
    runs_on = np.all(steps[~midnights] >= 0) and pd.Index(micros[valid]).is_unique
    if midnights.any() and runs_on and micros[valid].max() < MICROSECONDS_A_DAY:
        micros[np.flatnonzero(valid)[1:]] += np.cumsum(midnights) * MICROSECONDS_A_DAY
        report.note(f"The times in {quote(column.name)} pass midnight, into the next day.")
    return Times(pd.TimedeltaIndex(micros.view("m8[us]")), valid, np.zeros_like(valid))
