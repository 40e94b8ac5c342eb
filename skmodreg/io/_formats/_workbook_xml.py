"""What calamine does not tell of a zipped workbook, looked up in its XML.

That is its size before it is parsed, formulas with no saved result, the raised digits of
footnotes, dates that are shown as months, dates before 1900, and clocks that run past 24:00.
"""

import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from posixpath import join, normpath
from xml.etree import ElementTree

import numpy as np

from .. import _limits
from .._errors import FileError
from .._parsing import spreadsheet_dates
from .._tables import Cells, Grid, Report
from ._region import column_number

_CHUNK_BYTES = 1 << 20
_DATA_PART = re.compile(r"worksheets/|sharedStrings|pivotCache|calcChain|^content\.xml")
_RAISED_RUN = re.compile(
    r'(vertAlign val="superscript"(?:[^<]*<(?!t[ >]|/r>))*[^<]*<t[^>]*>)([^<&]*)'
)
_SUPERSCRIPTS = str.maketrans("0123456789()", "⁰¹²³⁴⁵⁶⁷⁸⁹⁽⁾")
_UNSAVED_FORMULA = re.compile(rb"(?:</f>|<f [^<>]*/>)\s*(?:<v ?/>|<v></v>)?\s*</c>")
_UNSAVED_IN_ODS = re.compile(rb"<table:table-cell(?![^<>]*value-type)[^<>]* table:formula=")
_CELL = re.compile(rb'<c [^<>]*?r="([A-Z]{1,3})(\d+)"')
_STYLED_NUMBER = rb' s="(?:%s)"(?: t="n")?>(?:<f[^<>]*/>|<f[^<>]*>[^<]*</f>)?<v>(%s)</v>'
#: What Excel's numbered formats for dates and clocks amount to.
_BUILT_IN_FORMATS = dict.fromkeys(["14", "15", "16", "22"], "ymd") | {"17": "ym"}
_BUILT_IN_FORMATS |= dict.fromkeys(["18", "19", "20", "21", "45", "47"], "hms")

_Place = re.Match[bytes]


class WorkbookXML:
    """The parts of an xlsx or ods workbook. One that is too large is refused at once."""

    def __init__(self, content: bytes) -> None:
        self.content = content
        self.archive = zipfile.ZipFile(io.BytesIO(content))
        self.parts_with_raised_text: set[str] = set()
        unpacked = sum(part.file_size for part in self.archive.infolist())
        _limits.check_limit(unpacked, _limits.MAX_BYTES, "bytes unpacked")
        for part in self.archive.infolist():
            self._scan(part)

    def with_raised_digits(self) -> bytes:
        """Return the workbook with ² for a superscript 2, so that it does not extend a number."""
        if not self.parts_with_raised_text:
            return self.content
        stream = io.BytesIO()
        with zipfile.ZipFile(stream, "w") as copy:
            for name in dict.fromkeys(self.archive.namelist()):
                part = self.archive.read(name)
                if name in self.parts_with_raised_text:
                    raised = _RAISED_RUN.sub(
                        lambda run: run[1] + run[2].translate(_SUPERSCRIPTS), part.decode()
                    )
                    part = raised.encode()
                copy.writestr(name, part)
        return stream.getvalue()

    def amend(self, sheet: str, grid: Grid, report: Report) -> Grid:
        """Correct the dates of a sheet, and tell of its formulas that have no result."""
        names = self.archive.namelist()
        if "content.xml" in names:
            count = len(_UNSAVED_IN_ODS.findall(self.archive.read("content.xml")))
            _note_formulas(count, "workbook", report)
        if "xl/workbook.xml" not in names:
            return grid
        book = self._parse("xl/workbook.xml")
        xml = self.archive.read(self._part_of(sheet, book))
        is_uncalculated = any(one.get("fullCalcOnLoad") for one in book.findall("{*}calcPr"))
        formulas = _unsaved_formulas(xml, is_uncalculated)
        if formulas:
            first = b"".join(formulas[0].groups()).decode()
            _note_formulas(len(formulas), f"sheet, the first in {first}", report)
        settings = book.findall("{*}workbookPr")
        report.is_1904 = any(one.get("date1904") in ("1", "true") for one in settings)
        formats = self._date_formats() if "xl/styles.xml" in names else {}
        dates = _corrected_dates(xml, formats, report.is_1904)
        changes = [*dates, *((cell, "") for cell in formulas)]
        return _with_cells(grid, changes) if changes else grid

    def _scan(self, part: zipfile.ZipInfo) -> None:
        if part.file_size > max(_CHUNK_BYTES, _limits.MAX_PACKING_RATIO * part.compress_size):
            raise FileError(
                f"Too large: the workbook unpacks to over {_limits.MAX_PACKING_RATIO} times its "
                "size, as no real table does."
            )
        if not part.filename.endswith((".xml", ".rels")):
            return
        if not _DATA_PART.search(part.filename):
            _limits.check_limit(part.file_size, _limits.MAX_FORMATTING_BYTES, "bytes of formatting")
        xml = self.archive.read(part)  # A false size fails the checksum.
        if b"<!DOCTYPE" in xml[:_CHUNK_BYTES] and part.filename.startswith("xl/"):
            raise FileError("The workbook defines XML entities, which no spreadsheet does.")
        n_cells = xml.count(b"</c>") + xml.count(b"</si>")
        _limits.check_limit(n_cells, _limits.MAX_OBJECT_CELLS, "cells in a sheet")
        if b'"superscript"' in xml and _DATA_PART.search(part.filename):
            self.parts_with_raised_text.add(part.filename)

    def _parse(self, name: str) -> ElementTree.Element:
        return ElementTree.fromstring(self.archive.read(name))

    def _part_of(self, sheet: str, book: ElementTree.Element) -> str:
        entry = next(one for one in book.findall(".//{*}sheet") if one.get("name") == sheet)
        key = next(value for name, value in entry.items() if name.endswith("}id"))
        links = self._parse("xl/_rels/workbook.xml.rels")
        target = next(link.attrib["Target"] for link in links if link.get("Id") == key)
        path = normpath(join("/xl", target)).lstrip("/").lower()
        return next(name for name in self.archive.namelist() if name.lower() == path)

    def _date_formats(self) -> dict[bytes, str]:
        """Return the number of each style for dates or clocks, and what it shows."""
        styles = self._parse("xl/styles.xml")
        codes = _BUILT_IN_FORMATS | {
            one.get("numFmtId", ""): one.get("formatCode", "")
            for one in styles.findall("{*}numFmts/{*}numFmt")
        }
        return {
            b"%d" % number: shown
            for number, style in enumerate(styles.findall("{*}cellXfs/{*}xf"))
            if (shown := _shown_by(codes.get(style.get("numFmtId", ""), "")))
        }


def _unsaved_formulas(xml: bytes, is_uncalculated: bool) -> list[_Place]:
    """Find the formulas with no result. Some programs give all of them 0 until they are opened."""
    if b"</f>" not in xml:
        return []
    has_only_zeros = is_uncalculated and xml.count(b"</f>") == xml.count(b"</f><v>0</v>")
    ends = re.finditer(b"</f>" if has_only_zeros else _UNSAVED_FORMULA, xml)
    places = ((_place(xml, end.start()), end.start()) for end in ends)
    # The saved result of a formula for text may be "".
    return [one for one, end in places if one and b't="str"' not in xml[one.start() : end]]


def _place(xml: bytes, inside: int) -> _Place | None:
    """Return the column's letters and the row's number of the cell around a position."""
    return _CELL.match(xml, xml.rfind(b"<c ", 0, inside))


def _note_formulas(count: int, place: str, report: Report) -> None:
    if count:
        report.assume(
            f"Formulas with no saved result count as empty: {count:,} in the {place}. To have "
            "them calculated, open the file in a spreadsheet and save it."
        )


def _corrected_dates(
    xml: bytes, formats: dict[bytes, str], is_1904: bool
) -> Iterator[tuple[_Place, str]]:
    """Yield the place and the text of each date that calamine gives otherwise."""
    # A full date is only wrong if its day number is negative, and a clock if it is past 24:00.
    wrong = {"date": rb"-[\d.]+", "clock": rb"[1-9]\d{0,2}(?:\.\d+)?"}
    for shown in set(formats.values()):
        styles = b"|".join(style for style in formats if formats[style] == shown)
        columns = defaultdict(list)
        for match in re.finditer(_STYLED_NUMBER % (styles, wrong.get(shown, rb"-?[\d.]+")), xml):
            place, day = _place(xml, match.start()), float(match[1])
            if place and -600_000 < day < 2_900_000:
                columns[place[1]].append((place, day))
        for cells in columns.values():
            places, days = zip(*cells, strict=True)
            if shown == "clock":
                texts = [str(timedelta(milliseconds=round(one * 86_400_000))) for one in days]
            else:
                dates = spreadsheet_dates(np.array(days), is_1904)
                shorter = dates.astype({"month": "M8[M]", "year": "M8[Y]"}.get(shown, "M8[D]"))
                # A format must not merge distinct days.
                merges = len(np.unique(shorter)) < len(np.unique(dates))
                texts = (dates if merges else shorter).astype(str).tolist()
            yield from zip(places, texts, strict=True)


def _shown_by(number_format: str) -> str | None:
    """Tell what a format shows of a day number: "mmm-yy" makes a date a month."""
    if re.search(r"\[[hms]+\]", number_format, re.IGNORECASE):
        return None  # A duration, which calamine reads rightly.
    letters = set(re.sub(r'"[^"]*"|\[[^\]]*\]|[\\_*].', "", number_format).lower()) & set("ymdhs")
    if not letters & set("yd"):
        return "clock" if letters & set("hs") else None
    return {"y": "year", "my": "month"}.get("".join(sorted(letters)), "date")


def _with_cells(grid: Grid, changes: list[tuple[_Place, str]]) -> Grid:
    """Put other texts into cells. One that lies outside the grid was empty, and stays so."""
    lines = np.array([int(place[2]) for place, _ in changes])
    columns = np.array([column_number(place[1].decode()) - 1 for place, _ in changes])
    inside = np.flatnonzero(np.isin(lines, grid.lines) & (columns < grid.cells.shape[1]))
    order = np.arange(grid.cells.starts.size).reshape(grid.cells.shape)
    order[np.searchsorted(grid.lines, lines[inside]), columns[inside]] = order.size + inside
    texts = Cells.of([text for _, text in changes])
    cells = Cells.join([grid.cells.rearranged(np.ravel), texts], np.concatenate)[order]
    return replace(grid, cells=cells)
