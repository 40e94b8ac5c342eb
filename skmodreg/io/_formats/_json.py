"""The table in a JSON document as a grid. A record's number stands for its line."""

import io
import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, count, islice, product, zip_longest
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._errors import FileError, Option, quote, shorten
from .._limits import MAX_JSON_TABLES, MAX_OBJECT_CELLS, check_limit, check_size
from .._parsing import Kind, holds_compact_dates, holds_years, is_data, kinds_of, unix_unit, words
from .._tables import Cells, Grid, Report, Strings, find_name
from ._parquet import frame_as_grid

_START = re.compile(r'\s*(?:\{\s*["}]|\[\s*(?:[\[{]|\]\s*$|(?:"[^"\n]*"|[-+.\w]+)\s*,))')
_GAP = re.compile(r"(?:\s++|(?://|#|```).*+)*+")  # Comments may stand around a document.
#: The most fields around a table that can label it, and the most records by which it is judged.
_FEW = 30
_INDEX, _NAMES = "index", re.compile("column|field", re.IGNORECASE)
_STAMPED = words.DATE | {"at", "dt", "modified", "ts", _INDEX}

_Columns = dict[Any, list[Any]]  # A column with no name has its position for a key.


class _Part(NamedTuple):
    """A table somewhere in a document."""

    columns: _Columns
    around: dict[str, Any]  # The fields of the objects around it.
    n_rows: int
    is_dated: bool


def looks_like_json(text: str) -> bool:
    """Tell whether the text starts as a JSON object or array does."""
    return _START.match(text, _after_gap(text, 0)) is not None


def read_json(text: str, report: Report) -> Grid:
    """Return the table of a document, or of JSON lines."""
    check_limit(sum(map(text.count, ",[{")), MAX_OBJECT_CELLS, "JSON values")
    try:
        documents = list(_documents(text))
        document = documents[0] if len(documents) == 1 else documents
        if isinstance(document, dict) and "pandas_version" in str(document.get("schema")):
            with suppress(Exception):  # pandas cannot read all that it writes, such as durations.
                return frame_as_grid(pd.read_json(io.StringIO(text), orient="table"), report)
            document = document.get("data", [])
        columns = {"value": document} if _is_flat(document) else _main_table(document, report)
    except json.JSONDecodeError as error:
        raise FileError(f"This is JSON, but it is damaged on line {error.lineno}.") from None
    except RecursionError:
        raise FileError("This is JSON, but it is nested too deeply to be a table.") from None
    index = columns.get(_INDEX, [])
    if len(columns) > 1 and index and all(str(key) == str(row) for row, key in enumerate(index)):
        del columns[_INDEX]
    check_size(1, len(columns))
    cells = [_as_cells(name, values, report) for name, values in columns.items()]
    has_header = any(isinstance(name, str) for name in columns)
    return Grid.from_columns([one if has_header else one[1:] for one in cells], has_header)


def _after_gap(text: str, start: int) -> int:
    return gap.end() if (gap := _GAP.match(text, start)) else start


def _documents(text: str) -> Iterator[Any]:
    decoder, end = json.JSONDecoder(parse_int=lambda digits: int(digits[:400])), 0
    while (start := _after_gap(text, end)) < len(text):
        if text[start] not in "[{":
            raise json.JSONDecodeError("A line must be a record.", text, start)
        document, end = decoder.raw_decode(text, start)
        yield document


def _main_table(document: Any, report: Report) -> _Columns:
    """Return the longest table with times, or else one that is most of the document."""
    parts = _parts(document, {}, count())
    if not any(part.is_dated for part in parts):
        parts = sorted(parts, key=lambda part: _size(part.columns))[-1:]
        if 2 * _size([part.columns for part in parts]) <= _size(document):
            raise FileError(
                'This is JSON, but no table of records such as [{"year": 2001, "y": 5}, ...] '
                "holds most of it. Save the table alone, or as CSV."
            )
    found = _grouped([part for part in parts if part.is_dated])
    found += _grouped([part for part in parts if not part.is_dated])
    if len(found) == 1:
        return _joined(found[0])
    keys = [table[0].around.get("key") or f"#{place + 1}" for place, table in enumerate(found)]
    place = find_name(report.wanted_table or 1, keys, Option("table"), "table")
    report.wanted_table = None
    n_left = sum(part.n_rows for part in parts) - sum(part.n_rows for part in found[place])
    report.choose(place, keys, f"the table {{}}, and left out {n_left:,} records", "table")
    return _joined(found[place])


def _grouped(parts: list[_Part]) -> list[list[_Part]]:
    """Group the parts that share two columns into tables, the longest first."""
    tables: dict[frozenset[Any], list[_Part]] = {}
    for part in parts:
        names = frozenset(part.columns)
        names = next((one for one in tables if len(one & names) > 1), names)
        tables.setdefault(names, []).append(part)
        check_limit(len(tables), _FEW**2, "kinds of table in JSON")
    return sorted(tables.values(), key=lambda table: -sum(part.n_rows for part in table))


def _joined(parts: list[_Part]) -> _Columns:
    """Put tables one below another, labelled by what differs between them."""
    labels = [name for name in parts[0].around if len({one.around.get(name) for one in parts}) > 1]
    joined: _Columns = {name: [] for name in chain(*(part.columns for part in parts), labels)}
    check_limit(sum(part.n_rows for part in parts) * len(joined), MAX_OBJECT_CELLS, "JSON values")
    for part, name in product(parts, joined):
        joined[name] += part.columns.get(name) or [part.around.get(name)] * part.n_rows
    return joined


def _parts(node: Any, around: dict[str, Any], visits: Iterator[int]) -> list[_Part]:
    """Return the tables under a node: the innermost that have times, or else the largest."""
    check_limit(next(visits), MAX_JSON_TABLES, "arrays and objects that are no rows of a table")
    if isinstance(node, dict):
        fields = ((shorten(name), shorten(str(value))) for name, value in _fields(node))
        around = dict(islice(chain(fields, around.items()), _FEW)) | {"key": around.get("key")}
    columns = _as_columns(node)
    inner: list[_Part] = []
    n_rows = len(next(iter(columns.values()), []))
    is_dated = any(_is_time(*column) for column in islice(columns.items(), 2 * _FEW))
    names = _column_names(node) or ([_INDEX] if isinstance(node, dict) and _INDEX in node else [])
    is_whole = bool(names) and columns.keys() >= set(names)
    for row, (key, child) in enumerate(node.items() if isinstance(node, dict) else enumerate(node)):
        if is_whole or (is_dated and row > _FEW and not any(one.is_dated for one in inner[:_FEW])):
            break  # These are the rows of a table, with no others inside them.
        if child and isinstance(child, list | dict) and not (columns and _is_flat(child, dict)):
            named = around | {"key": shorten(key)} if isinstance(key, str) else around
            inner += _parts(child, named, visits)
    if n_rows < 2 - is_dated or any(one.is_dated and one.n_rows > is_dated for one in inner):
        return inner
    is_wrapper = not is_dated and sum(_size(one.columns) for one in inner) > _size(columns)
    return inner if is_wrapper else [_Part(columns, around, n_rows, is_dated)]


def _as_columns(node: Any) -> _Columns:
    """Return the table that a node is itself, if any, in all the forms that pandas writes."""
    values = [one for one in (node.values() if isinstance(node, dict) else node) if one is not None]
    if isinstance(node, list):  # A remark among the records must not hide them.
        values = [one for one in values if isinstance(one, list | dict)]
    are_records = bool(values) and all(isinstance(one, dict) for one in values)
    are_rows = bool(values) and all(map(_is_flat, values))
    if isinstance(node, list):
        return _from_records(values) if are_records else _from_rows(values if are_rows else [])
    keys = [key for key, value in node.items() if value is not None]
    are_alike = are_records and values[0].keys() & values[-1].keys()
    if are_alike and (len(keys) > 1 or _are_data(values[0])):
        # The index is the outer keys or the inner ones: the times, or else the more numerous.
        across = _from_records(values)
        if (_are_data(keys), len(keys)) >= (_are_data(across), len(across)):
            return {_INDEX: keys} | across
        return {_INDEX: list(across)} | _from_rows(list(across.values()), keys)
    if _are_data(keys) and (are_rows or _is_flat(values)):
        return {_INDEX: keys} | (_from_rows(values) if are_rows else {"value": values})
    names = _column_names(node)
    for rows in (child for key, child in node.items() if key != _INDEX and isinstance(child, list)):
        if names and rows and all(_is_flat(row) and len(row) == len(names) for row in rows):
            index = node[_INDEX] if isinstance(node.get(_INDEX), list) else []
            levels = [one if _is_flat(one) else [one] for one in index if len(index) == len(rows)]
            indexes = (f"{_INDEX} {level or ''}".strip() for level in range(_FEW))
            return _from_rows(levels, indexes) | _from_rows(rows, names)
    lists = {name: child for name, child in node.items() if _is_flat(child)}
    if len(lists) == 1 and _is_time(*next(iter(lists.items()))):  # The values may lie deeper.
        lists = dict(_inner_lists(node, len(next(iter(lists.values())))))
    return lists if len(lists) > 1 and len(set(map(len, lists.values()))) == 1 else {}


def _column_names(node: Any) -> list[str]:
    """Return the names in a field such as "columns", if the node has one."""
    fields = node.items() if isinstance(node, dict) else ()
    lists = (child for key, child in fields if _is_flat(child) and _NAMES.search(key))
    return [*map(str, next(lists, []))]


def _inner_lists(node: Any, length: int, prefix: str = "") -> Iterator[tuple[str, list[Any]]]:
    """Yield the arrays of this length under an object, named as "quote.close"."""
    for name, child in node.items() if isinstance(node, dict) else ():
        if _is_flat(child) and len(child) == length:
            yield prefix + shorten(name), child
        else:
            inner = child[0] if isinstance(child, list) and len(child) == 1 else child
            yield from _inner_lists(inner, length, shorten(f"{prefix}{name}."))


def _from_records(records: list[dict[str, Any]]) -> _Columns:
    columns: _Columns = {}
    for row, record in enumerate(records):
        for name, value in _fields(record):
            if name not in columns:
                check_limit(len(records) * len(columns), MAX_OBJECT_CELLS, "JSON values")
                columns[name] = [None] * len(records)
            columns[name][row] = value
    return columns


def _from_rows(rows: list[list[Any]], names: Iterable[Any] = range(10**9)) -> _Columns:
    check_limit(len(rows) * max(map(len, rows), default=0), MAX_OBJECT_CELLS, "JSON values")
    return dict(zip(names, map(list, zip_longest(*rows)), strict=False))


def _fields(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the fields of a record, those of an inner object as "country.id". Lists are skipped."""
    for name, value in record.items():
        if isinstance(value, dict):
            yield from _fields(value, shorten(f"{prefix}{name}."))
        elif not isinstance(value, list):
            yield prefix + name[:1000], value


def _is_flat(node: Any, kind: type = list) -> bool:
    """Tell whether a node is an array, or of this kind, and holds no array or object."""
    children = node.values() if isinstance(node, dict) else node
    return isinstance(node, (list, kind)) and {list, dict}.isdisjoint(map(type, children))


def _size(node: Any) -> int:
    """Count the numbers, strings and nulls under a node."""
    if not isinstance(node, list | dict):
        return 1
    return sum(map(_size, node.values() if isinstance(node, dict) else node))


def _texts(values: Iterable[Any]) -> Strings:
    return Cells.of([str(value)[:100] for value in islice(values, _FEW)]).strings()


def _are_data(keys: Iterable[Any]) -> bool:
    """Tell whether the keys of an object are numbers or times, and not names."""
    return any(map(str.isdigit, next(iter(keys), ""))) and bool(is_data(_texts(keys)).all())


def _is_time(name: Any, values: list[Any]) -> bool:
    kinds = kinds_of(texts := _texts(values))
    is_named = words.is_named(str(name), words.TIME) or (name in (_INDEX, 0) and holds_years(texts))
    is_counted = Kind.NUMBER in kinds and bool(is_named or _stamps(name, values[:_FEW]))
    is_written = is_named and len(values) > 1 and all(text[:1].isdigit() for text in texts)
    return Kind.DATE in kinds or is_counted or is_written


def _stamps(name: Any, values: list[Any]) -> list[str] | None:
    """Return the dates of a column that counts the time since 1970, as pandas and servers do."""
    if not values or not re.match(r"-?\d{9,19}\b|0$", str(values[0])):
        return None
    numbers = pd.to_numeric(pd.Series(values, dtype=str), errors="coerce")
    is_even = isinstance(name, int) and len(values) > 3 and numbers.diff().nunique() == 1
    is_named = words.is_named(str(name), words.TIME) or words.mentions(str(name), _STAMPED)
    is_time = (is_named or is_even or name == 0) and not holds_compact_dates(_texts(values))
    if unit := is_time and unix_unit(numbers.dropna().to_numpy(float)):
        stamps = pd.to_datetime(numbers, unit=unit).dt.round("us")
        return stamps.to_numpy("M8[us]").astype(str).tolist()
    return None


def _as_cells(name: Any, values: list[Any], report: Report) -> Cells:
    """Return the name and the values of a column as text."""
    heading = name if isinstance(name, str) else ""
    if stamps := _stamps(name, values):
        values, column = stamps, heading or f"column {name + 1}"
        report.note(f"Read the numbers in {quote(column)} as the time since 1970, in UTC.")
    cells = Cells.of([heading, *("" if value is None else str(value).strip() for value in values)])
    stored = np.fromiter((type(value) in (int, float) for value in values), dtype=bool)
    return replace(cells, stored=np.append(False, stored))
