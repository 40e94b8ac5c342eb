"""The table in a JSON document as a grid. A record's number stands for its line."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .._errors import FileError
from .._limits import MAX_OBJECT_CELLS, check_limit, check_size
from .._tables import Cells, Grid

_START = re.compile(r'\s*(?:\{\s*["}]|\[\s*(?:[\[{]|\]\s*$|(?:"[^"\n]*"|[-+.\deE]+|null)\s*,))')
_SPACE = re.compile(r"\s*")


class _Number(str):
    """A number as it was written, so that none of its digits is lost."""

    __slots__ = ()


def looks_like_json(text: str) -> bool:
    """Tell whether the text starts as a JSON object or array does."""
    return _START.match(text) is not None


def read_json(text: str) -> Grid:
    """Return the records, rows or columns that make up most of a document or of JSON lines."""
    check_limit(
        text.count(",") + text.count("[") + text.count("{"), MAX_OBJECT_CELLS, "JSON values"
    )
    try:
        documents = list(_documents(text))
        tables = list(_tables(documents[0] if len(documents) == 1 else documents))
        sizes = [_size(table) for table in tables]
        if not tables:
            raise FileError(
                "This is JSON, but no table of records such as "
                '[{"year": 2001, "y": 5}, ...]. Save it so, or as CSV.'
            )
        if 2 * max(sizes) <= _size(documents):
            raise FileError(
                "This is JSON, but no one table of records holds most of it. Save the table that "
                "you want alone, or as CSV."
            )
        return _as_grid(tables[sizes.index(max(sizes))])
    except json.JSONDecodeError as error:
        raise FileError(f"This is JSON, but it is damaged on line {error.lineno}.") from None
    except RecursionError:
        raise FileError("This is JSON, but it is nested too deeply to be a table.") from None


def _documents(text: str) -> Iterator[Any]:
    decoder = json.JSONDecoder(parse_float=_Number, parse_int=_Number, parse_constant=str)
    end = 0
    while (start := _SPACE.match(text, end).end()) < len(text):  # type: ignore[union-attr]
        document, end = decoder.raw_decode(text, start)
        yield document


def _tables(node: Any) -> Iterator[Any]:
    """Yield each list of records, each list of rows, and each object of equally long columns."""
    if isinstance(node, dict):
        columns = {name: child for name, child in node.items() if _is_flat(child)}
        if len(columns) > 1 and len(set(map(len, columns.values()))) == 1:
            yield columns
        node = list(node.values())
    elif not isinstance(node, list):
        return
    elif len(node) > 1 and (all(map(_is_record, node)) or all(map(_is_flat, node))):
        yield node
        return
    for child in node:
        yield from _tables(child)


def _is_record(node: Any) -> bool:
    """Tell whether an object is a row, and not the wrapping of a long list."""
    return isinstance(node, dict) and not any(
        isinstance(child, list) and len(child) > len(node) + 3 for child in node.values()
    )


def _is_flat(node: Any) -> bool:
    return isinstance(node, list) and not any(isinstance(child, list | dict) for child in node)


def _size(node: Any) -> int:
    """Count the numbers, strings and nulls under a node."""
    if not isinstance(node, list | dict):
        return 1
    return sum(map(_size, node.values() if isinstance(node, dict) else node))


def _as_grid(table: Any) -> Grid:
    if isinstance(table, dict):
        rows, first_line = [list(table), *zip(*table.values(), strict=True)], 0
    elif isinstance(table[0], dict):
        records = [dict(_fields(record)) for record in table]
        names = list({name: None for record in records for name in record})
        check_size(len(records), len(names))
        rows, first_line = [names, *([*map(record.get, names)] for record in records)], 0
    else:
        rows, first_line = table, 1
    values = [value for row in rows for value in row]
    cells = Cells.of(["" if value is None else str(value).strip() for value in values])
    stored = np.fromiter((type(value) is _Number for value in values), dtype=bool)
    widths = np.fromiter(map(len, rows), dtype=np.intp)
    return Grid.from_fields(
        replace(cells, stored=stored), widths, np.arange(len(rows)) + first_line
    )


def _fields(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the fields of a record, those of an inner object as "country.id". Lists are skipped."""
    for name, value in record.items():
        if isinstance(value, dict):
            yield from _fields(value, f"{prefix}{name}.")
        elif not isinstance(value, list):
            yield prefix + name, value
