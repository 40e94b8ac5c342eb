"""The forms that a file takes on its way to a series: cells, a grid, then named columns."""

from ._cells import Cells, Mask, Positions, Strings, as_strings
from ._names import find_name, fold
from ._report import Report
from ._table import HEAD_ROWS, Column, Grid, Table, fill_down, map_distinct, spread
