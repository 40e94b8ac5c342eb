"""The table in a JSON document as a grid. A record's number stands for its line."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .._errors import FileError
from .._limits import MAX_OBJECT_CELLS, check_limit, check_size
from .._parsing import Kind, kind_of, words
from .._tables import Cells, Grid

_START = re.compile(r'\s*(?:\{\s*["}]|\[\s*(?:[\[{]|\]\s*$|(?:"[^"\n]*"|[-+.\deE]+|null|NaN)\s*,))')
_SPACE = re.compile(r"\s*")

_Record = dict[str, Any]


class _Number(str):
    """A number as it was written, so that none of its digits is lost."""

    __slots__ = ()


def looks_like_json(text: str) -> bool:
    """Tell whether the text starts as a JSON object or array does."""
    return _START.match(text) is not None


def read_json(text: str) -> Grid:
    """Return the table of a document, or of JSON lines."""
    n_values = text.count(",") + text.count("[") + text.count("{")
    check_limit(n_values, MAX_OBJECT_CELLS, "JSON values")
    try:
        documents = list(_documents(text))
        return _as_grid(_main_table(documents[0] if len(documents) == 1 else documents))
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


def _main_table(document: Any) -> Any:
    """Return the records that have times, or else the table that is most of the document."""
    if series := list(_dated_records(document, {})):
        return _with_labels(series)
    tables = list(_tables(document))
    if not tables:
        raise FileError(
            'This is JSON, but no table of records such as [{"year": 2001, "y": 5}, ...]. '
            "Save it so, or as CSV."
        )
    largest = max(tables, key=_size)
    if 2 * _size(largest) <= _size(document):
        raise FileError(
            "This is JSON, but no one table of records holds most of it. Save the table that "
            "you want alone, or as CSV."
        )
    return largest


def _dated_records(node: Any, around: _Record) -> Iterator[tuple[_Record, list[_Record]]]:
    """Yield each innermost list of records with times, and the fields of the objects around it."""
    if isinstance(node, dict):
        around = around | dict(_fields(node))
        for name, child in node.items():
            if isinstance(child, list | dict):
                yield from _dated_records(child, around | {"key": name})
    elif isinstance(node, list) and node:
        is_dated = all(isinstance(child, dict) for child in node) and _has_time(node[0])
        if is_dated and not any(len(inner) > 1 for _, inner in _dated_records(node[0], {})):
            yield around, [dict(_fields(record)) for record in node]
        else:
            for child in node:
                yield from _dated_records(child, around)


def _has_time(record: _Record) -> bool:
    kinds = {name: kind_of(value) for name, value in _fields(record) if isinstance(value, str)}
    return Kind.DATE in kinds.values() or any(
        kind == Kind.NUMBER and words.is_named(name, words.TIME) for name, kind in kinds.items()
    )


def _with_labels(series: list[tuple[_Record, list[_Record]]]) -> list[_Record]:
    """Join the lists that are like the longest, labelled by what differs between them."""
    longest = max((records for _, records in series), key=len)
    alike = [
        (around, records) for around, records in series if records[0].keys() == longest[0].keys()
    ]
    if len(alike) == 1:
        return longest
    labels = [name for name in alike[0][0] if len({one.get(name) for one, _ in alike}) > 1]
    labels = [name for name in labels if name not in longest[0]]
    check_limit(
        sum(len(records) for _, records in alike) * len(labels), MAX_OBJECT_CELLS, "JSON values"
    )
    return [
        record | {name: around.get(name) for name in labels}
        for around, records in alike
        for record in records
    ]


def _tables(node: Any) -> Iterator[Any]:
    """Yield each list of records, each list of rows, and each object of equally long columns."""
    if isinstance(node, dict):
        columns = {name: child for name, child in node.items() if _is_flat(child)}
        if len(columns) > 1 and len(set(map(len, columns.values()))) == 1:
            yield columns
        node = list(node.values())
    elif not isinstance(node, list):
        return
    elif len(node) > 1 and all(map(_is_flat, node)):
        yield node
        return
    elif len(node) > 1 and all(isinstance(child, dict) for child in node):
        yield [dict(_fields(record)) for record in node]
    for child in node:
        yield from _tables(child)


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
        names = list({name: None for record in table for name in record})
        check_size(len(table), len(names))
        rows, first_line = [names, *([*map(record.get, names)] for record in table)], 0
    else:
        rows, first_line = table, 1
    values = [value for row in rows for value in row]
    cells = Cells.of(["" if value is None else str(value).strip() for value in values])
    stored = np.fromiter((type(value) is _Number for value in values), dtype=bool)
    widths = np.fromiter(map(len, rows), dtype=np.intp)
    return Grid.from_fields(
        replace(cells, stored=stored), widths, np.arange(len(rows)) + first_line
    )


def _fields(record: _Record, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the fields of a record, those of an inner object as "country.id". Lists are skipped."""
    for name, value in record.items():
        if isinstance(value, dict):
            yield from _fields(value, f"{prefix}{name}.")
        elif not isinstance(value, list):
            yield prefix + name, value
