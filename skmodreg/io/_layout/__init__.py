"""Finding the table in a grid, and turning it so that its times run down a column."""

from ._header import find_table, without_column_numbers
from ._stacking import stack_blocks, stack_calendar
from ._wide import WideTable, find_wide_table
