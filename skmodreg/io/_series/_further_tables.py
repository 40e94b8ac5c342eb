"""Where the table ends because another starts below it."""

import numpy as np
import pandas as pd

from .._parsing import Times, words
from .._tables import Column, Mask, Report, fold, map_distinct
from ._groups import are_distinct, combine, has_repeats


def first_table_end(
    time: Column, times: Times, value: Column, has_value: Mask, labels: list[Column], report: Report
) -> int:
    """Return the row on which a further table starts, or else the number of rows."""
    end = _other_header(time, value, ~times.valid & ~has_value)
    return _restart(time, times, end, labels, report)


def _other_header(time: Column, value: Column, candidates: Mask) -> int:
    """Return the row of a second header that names other values, or else the number of rows."""
    rows = np.flatnonzero(candidates)
    named = map_distinct(lambda cell: words.is_named(cell, words.TIME), time.cells[rows])
    others = (
        row for row in rows[named.astype(bool)] if fold(value.cells.text(row)) != fold(value.name)
    )
    return int(next(others, len(candidates)))


def _restart(time: Column, times: Times, end: int, labels: list[Column], report: Report) -> int:
    """Return the row where, after a title or a header, the same times come again under no label."""
    rows = np.flatnonzero(times.valid[:end])
    is_unbroken = len(rows) < 2 or time.lines[rows[-1]] - time.lines[rows[0]] == len(rows) - 1
    if is_unbroken or not has_repeats(times.values[rows]):
        return end
    ranks = pd.factorize(times.values[rows], sort=True)[0]
    keys = combine(ranks, (label.cells[rows].factorize()[0] for label in labels))
    if are_distinct(keys):
        return end
    repeat = int(pd.Index(keys).duplicated().argmax())
    if repeat < 3:
        return end
    # The further table starts where the times last turned back, for it may reach further back.
    directions = np.sign(np.diff(ranks[: repeat + 1]))
    turns = np.flatnonzero(directions != directions[0]) + 1
    start = turns[-1] if len(turns) else repeat
    before, after = rows[start - 1 : start + 1]
    is_interrupted = after > before + 1 or report.has_left_out(*time.lines[[before, after]])
    most_come_again = np.isin(keys[repeat : repeat + start], keys[:start]).mean() > 0.5
    return int(before) + 1 if is_interrupted and most_come_again else end
