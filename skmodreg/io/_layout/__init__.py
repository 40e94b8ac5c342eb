"""Finding the table in a grid, and turning it so that its times run down a column."""

from ._blocks import stack_blocks
from ._calendar import stack_calendar
from ._header import find_table, without_column_numbers
from ._wide import WideTable, find_wide_table

__all__ = [
    "WideTable",
    "find_table",
    "find_wide_table",
    "stack_blocks",
    "stack_calendar",
    "without_column_numbers",
]
