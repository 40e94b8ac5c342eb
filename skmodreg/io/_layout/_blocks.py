"""A long table that is printed in blocks side by side, to fit a page."""

import numpy as np

from .._parsing import is_data, words
from .._tables import Report, Table


def stack_blocks(table: Table, report: Report) -> Table:
    """Put the blocks one below another, if they have the same headings and share no time."""
    if not len(table.headings) or not words.is_named(table.names[0], words.TIME):
        return table
    used = np.flatnonzero(table.headings[0] != "")
    headings = table.headings[:, used]
    n_blocks = np.count_nonzero(headings[0] == headings[0, 0])
    width = len(used) // n_blocks
    if n_blocks < 2 or not np.array_equal(headings, np.tile(headings[:, :width], n_blocks)):
        return table
    columns = used.reshape(n_blocks, width)
    times = table.cells[:, columns[:, 0]]
    times = times[is_data(times)]
    if len(times.factorize()[1]) < len(times):
        return table
    blocks, rows = np.nonzero(table.cells[:, columns].filled.any(axis=2).T)
    report.note(f"Read {n_blocks} blocks of columns, side by side, as one table.")
    cells = table.cells[rows[:, None], columns[blocks]]
    names = [table.names[column] for column in columns[0]]
    return Table.build(names, cells, table.lines[rows, :1], headings[:, :width])
