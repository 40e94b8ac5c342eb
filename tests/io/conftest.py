import io

import openpyxl
import pytest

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
