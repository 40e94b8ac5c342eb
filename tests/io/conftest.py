import datetime
import io
import zipfile
from xml.sax.saxutils import escape

import openpyxl
import pytest
import xlwt

from skmodreg.io import read_series


@pytest.fixture(scope="session")
def read():
    """Read text, with | for line ends, or bytes."""

    def read(content, **options):
        if isinstance(content, str):
            content = content.replace("|", "\n").encode()
        return read_series(io.BytesIO(content), **options)

    return read


@pytest.fixture(scope="session")
def workbook():
    """Save sheets, each a list of rows, as the bytes of an xlsx file."""

    def workbook(edit=None, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        if edit:
            edit(book)
        stream = io.BytesIO()
        book.save(stream)
        return stream.getvalue()

    return workbook


@pytest.fixture(scope="session")
def zipped():
    """Save files, given by their names, as the bytes of a zip archive."""

    def zipped(files):
        stream = io.BytesIO()
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in files.items():
                archive.writestr(name, content)
        return stream.getvalue()

    return zipped


@pytest.fixture(scope="session")
def spreadsheets(workbook, zipped):
    """For each kind of workbook, a function that saves rows as one sheet."""

    def xls(rows):
        formats = {datetime.date: "yyyy-mm-dd", datetime.time: "hh:mm:ss"}
        book, stream = xlwt.Workbook(), io.BytesIO()
        sheet = book.add_sheet("data")
        for line, row in enumerate(rows):
            for column, value in enumerate(row):
                form = formats.get(type(value), "General")
                if isinstance(value, datetime.timedelta):
                    value, form = value / datetime.timedelta(days=1), "[h]:mm:ss"
                sheet.write(line, column, value, xlwt.easyxf(num_format_str=form))
        book.save(stream)
        return stream.getvalue()

    def ods(rows):
        xml = "".join(
            f"<table:table-row>{''.join(map(ods_cell, row))}</table:table-row>" for row in rows
        )
        table = f'<table:table table:name="data">{xml}</table:table>'
        return zipped(
            {
                "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
                "META-INF/manifest.xml": "<manifest:manifest/>",
                "content.xml": f"<office:document-content>{table}</office:document-content>",
            }
        )

    return {"xlsx": lambda rows: workbook(data=rows), "xls": xls, "ods": ods}


def ods_cell(value):
    if isinstance(value, bytes):  # The XML itself.
        return value.decode()
    if isinstance(value, str):
        content = f'"string"><text:p>{escape(value)}</text:p></table:table-cell>'
    elif isinstance(value, datetime.date):
        content = f'"date" office:date-value="{value}"/>'
    elif isinstance(value, datetime.time):
        content = f'"time" office:time-value="{value:PT%HH%MM%SS}"/>'
    elif isinstance(value, datetime.timedelta):
        hours, minutes = divmod(int(value.total_seconds()) // 60, 60)
        content = f'"time" office:time-value="PT{hours:02}H{minutes:02}M00S"/>'
    else:
        content = f'"float" office:value="{value}"/>'
    return "<table:table-cell office:value-type=" + content
