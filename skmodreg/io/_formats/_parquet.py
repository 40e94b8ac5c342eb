"""A Parquet file as a grid. A row's number stands for its line."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .. import _limits
from .._errors import FileError
from .._tables import Cells, Grid
from ._archives import damage_reported


def read_parquet(content: bytes) -> Grid:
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
        file = parquet.ParquetFile(pa.BufferReader(content), read_dictionary=names)
        frame = file.read(names, use_threads=False).to_pandas(use_threads=False)
        is_counter = isinstance(frame.index, pd.RangeIndex) and frame.index.name is None
        names = [name or "" for name in ([] if is_counter else frame.index.names)] + list(frame)
        frame = frame.reset_index(drop=is_counter, allow_duplicates=True)
        columns = [_as_cells(name, frame.iloc[:, place]) for place, name in enumerate(names)]
    if not columns:
        raise FileError("The Parquet file has no plain columns.")
    fields = Cells.join(columns, np.column_stack).rearranged(np.ravel)
    size = np.sum(fields.stops - fields.starts, dtype=np.int64)
    _limits.check_limit(size, _limits.MAX_BYTES, "bytes unpacked")
    lines = np.arange(len(frame) + 1)
    return Grid.from_fields(fields, np.full(len(lines), len(columns)), lines)


def _as_cells(name: object, column: pd.Series) -> Cells:
    """Return the name and the values of a column as text."""
    codes, distinct = pd.factorize(column)
    texts = [text.strip() for text in distinct.astype(str).tolist()]
    cells = Cells.of([str(name), "", *texts])[np.append(0, codes + 2)]  # A null has the code -1.
    is_number = distinct.inferred_type in ("integer", "floating", "decimal")
    return replace(cells, stored=np.append(False, np.full(len(codes), is_number)))
