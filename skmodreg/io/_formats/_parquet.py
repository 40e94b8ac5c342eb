"""A Parquet file, or any frame of pandas, as a grid. A row's number stands for its line."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .. import _limits
from .._errors import FileError, quote
from .._tables import Cells, Grid, Report
from ._archives import damage_reported


def read_parquet(content: bytes, report: Report) -> Grid:
    """Return the columns of a Parquet file, but for those of lists or of records."""
    try:
        import pyarrow as pa
        from pyarrow import parquet
    except ImportError:
        raise FileError(
            "This is a Parquet file. To read it, run: pip install 'skmodreg[parquet]'"
        ) from None

    with damage_reported("Parquet file"):
        file = parquet.ParquetFile(pa.BufferReader(content))
        groups = [file.metadata.row_group(index) for index in range(file.num_row_groups)]
        names = [field.name for field in file.schema_arrow if not pa.types.is_nested(field.type)]
        _limits.check_size(sum(group.num_rows for group in groups), len(names))
        size = sum(group.total_byte_size for group in groups)
        _limits.check_limit(size, _limits.MAX_BYTES, "bytes unpacked")
        # As a dictionary, a text that fills a million rows is held once.
        leaves = [column.path for column in file.schema if column.path in names]
        file = parquet.ParquetFile(pa.BufferReader(content), read_dictionary=leaves)
        frame = file.read(names, use_threads=False).to_pandas(use_threads=False)
        if frame.columns.empty:
            raise FileError("The Parquet file has no plain columns.")
        return frame_as_grid(frame, report)


def frame_as_grid(frame: pd.DataFrame, report: Report) -> Grid:
    """Return the columns of a frame, after its index unless that only counts the rows from 0."""
    if frame.index.names != [None] or not frame.index.equals(pd.RangeIndex(len(frame))):
        levels = [name or "index" for name in frame.index.names]
        frame = frame.reset_index(names=levels, allow_duplicates=True)
    columns = [_as_cells(str(name), column, report) for name, column in frame.items()]
    return Grid.from_columns(columns, has_header=True)


def _as_cells(name: str, column: pd.Series, report: Report) -> Cells:
    """Return the name and the values of a column as text."""
    if isinstance(column.dtype, pd.IntervalDtype):
        report.note(f"Each interval of {quote(name)} is read as its start.")
        column = pd.Series(pd.IntervalIndex(column).left)
    codes, distinct = pd.factorize(column)
    if isinstance(distinct, pd.PeriodIndex) and distinct.freqstr not in ("M", "Q-DEC", "Y-DEC"):
        report.time_types[name], distinct = distinct.dtype, distinct.to_timestamp()
    elif getattr(distinct, "tz", None):
        report.time_types[name], distinct = distinct.dtype, distinct.tz_convert(None)
    elif isinstance(distinct, pd.TimedeltaIndex):
        distinct = distinct.astype(object)  # Else whole days are written with no clock.
    texts = [text.strip() for text in distinct.astype(str).tolist()]
    cells = Cells.of([name, "", *texts])[np.append(0, codes + 2)]  # A null has the code -1.
    is_number = distinct.inferred_type in ("integer", "floating", "decimal")
    return replace(cells, stored=np.append(False, np.full(len(codes), is_number)))
