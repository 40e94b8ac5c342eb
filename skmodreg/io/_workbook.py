"""One sheet of an xlsx workbook as a grid."""

import io
import re
import warnings
import zipfile
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import Any

import openpyxl
from openpyxl.cell.rich_text import CellRichText, TextBlock

from . import _limits
from ._errors import FileError, listing, quote
from ._kinds import is_data
from ._report import Report
from ._table import Grid, StoredNumber, find_name

_CHUNK_BYTES = 1 << 20
_PREVIEW_ROWS = 60
_SUPERSCRIPTS = str.maketrans("0123456789()", "⁰¹²³⁴⁵⁶⁷⁸⁹⁽⁾")


def read_workbook(content: bytes, sheet: str | int | None, report: Report) -> Grid:
    """Return the sheet that is asked for, or else the first that holds a table."""
    try:
        _check_archive(content)
        with warnings.catch_warnings():
            # About styles and extensions, which do not matter here.
            warnings.filterwarnings("ignore", module="openpyxl")
            book = openpyxl.load_workbook(
                io.BytesIO(content),
                read_only=True,
                data_only=True,
                keep_links=False,
                rich_text=True,
            )
            return _read_sheet(_choose_sheet(book.worksheets, sheet, report))
    except (FileError, MemoryError):
        raise
    except Exception as error:  # A damaged archive can raise almost anything in openpyxl.
        raise FileError(
            "The workbook is damaged. Open it in a spreadsheet and save it again as xlsx or CSV."
        ) from error


def _check_archive(content: bytes) -> None:
    """Refuse a workbook that is too large or a bomb, before anything is parsed."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    parts = archive.infolist()
    if not any(re.fullmatch(r"xl/workbook\d*\.xml", part.filename) for part in parts):
        raise FileError("This is an archive but not an xlsx workbook. Save it as xlsx or CSV.")
    _limits.check_limit(sum(part.file_size for part in parts), _limits.MAX_BYTES, "bytes unpacked")
    for part in parts:
        if part.file_size > max(_CHUNK_BYTES, _limits.MAX_PACKING_RATIO * part.compress_size):
            raise FileError(
                f"Too large: the workbook unpacks to over {_limits.MAX_PACKING_RATIO} times its "
                "size, as no real table does."
            )
        if not part.filename.endswith((".xml", ".rels")):
            continue
        if not re.search("worksheets/|sharedStrings|pivotCache|calcChain", part.filename):
            _limits.check_limit(part.file_size, _limits.MAX_FITTING_BYTES, "bytes of formatting")
        n_cells = n_rows = 0
        with archive.open(part) as stream:
            while chunk := stream.read(_CHUNK_BYTES):  # A false size fails the checksum.
                if b"<!DOCTYPE" in chunk:
                    raise FileError("The workbook defines XML entities, which no spreadsheet does.")
                n_cells += chunk.count(b"</c>") + chunk.count(b"</si>")
                n_rows += chunk.count(b"</row>")
                _limits.check_limit(n_cells, _limits.MAX_WORKBOOK_CELLS, "cells in a sheet")
                _limits.check_limit(n_rows, _limits.MAX_SHEET_ROWS, "rows in a sheet")


def _choose_sheet(sheets: list[Any], wanted: str | int | None, report: Report) -> Any:
    if wanted is not None:
        return sheets[find_name(wanted, [sheet.title for sheet in sheets], "--sheet", "sheet")]
    sheets = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    if len(sheets) == 1:
        return sheets[0]
    chosen, most = sheets[0], 0
    for sheet in sheets:
        per_row = is_data(_read_sheet(sheet, _PREVIEW_ROWS).cells).sum(axis=1)
        is_table = per_row.sum() >= 6 and per_row.max() >= 2
        if is_table or per_row.sum() > most:
            chosen, most = sheet, per_row.sum()
        if is_table:
            break
    others = listing([sheet.title for sheet in sheets if sheet is not chosen])
    report.assume(
        f"Read the sheet {quote(chosen.title)}; --sheet chooses among the others: {others}."
    )
    return chosen


def _read_sheet(sheet: Any, n_rows: int | None = None) -> Grid:
    sheet.reset_dimensions()  # Many programs state them wrongly.
    fields: list[str] = []
    widths, n_cells = [], 0
    for row in sheet.iter_rows(max_row=n_rows):
        texts = [_text(cell) for cell in row]
        while texts and not texts[-1]:
            texts.pop()
        fields += texts
        widths.append(len(texts))
        n_cells += len(row)
        _limits.check_limit(len(widths), _limits.MAX_SHEET_ROWS, "rows in a sheet")
        _limits.check_limit(n_cells, _limits.MAX_CELLS, "cells")
    return Grid.from_fields(fields, widths, range(1, len(widths) + 1))


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if type(value) in (int, float):
        return StoredNumber(repr(value).removesuffix(".0"))
    if isinstance(value, datetime):
        # A date is stored as a fraction of days, which can fall just short of its second.
        if value.microsecond >= 999_000:
            value += timedelta(microseconds=10**6 - value.microsecond)
        text = value.isoformat(" ").removesuffix(" 00:00:00")
        return text[: _shown_length(cell.number_format)]
    if isinstance(value, CellRichText):
        value = "".join(map(_run_text, value))
    return value.isoformat() if isinstance(value, date) else str(value).strip()


def _run_text(run: TextBlock | str) -> str:
    """Keep raised digits raised: a footnote's number is no part of the figure before it."""
    raised = isinstance(run, TextBlock) and run.font.vertAlign == "superscript"
    return str(run).translate(_SUPERSCRIPTS) if raised else str(run)


@lru_cache(maxsize=256)
def _shown_length(number_format: str) -> int | None:
    """Return how much of an ISO date a format shows: "mmm-yy" makes a date a month."""
    letters = set(re.sub(r'"[^"]*"|\[[^\]]*\]|\\.', "", number_format).lower()) & set("ymdhs")
    return {"y": len("2020"), "my": len("2020-01")}.get("".join(sorted(letters)))
