"""A file of any supported format as a grid. Its content decides the format, not its name."""

import os
import re
from typing import BinaryIO, TypeAlias

from . import _limits
from ._delimited import read_delimited
from ._encoding import decode
from ._errors import FileError
from ._report import Report
from ._table import Grid

Source: TypeAlias = str | os.PathLike[str] | BinaryIO

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old xls workbook, or one with a password",
    b"%PDF": "a PDF document",
    b"\x1f\x8b": "a gzip archive",
    b"PAR1": "a Parquet file",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
}
_OTHER_TEXTS = {
    r"\s*<(?i:\?xml|!doctype|html|table)": "HTML or XML",
    r'\s*(?:\{\s*"|\[\s*[\[{])': "JSON",
}


def load_grid(
    source: Source,
    report: Report,
    *,
    sheet: str | int | None,
    encoding: str | None,
    delimiter: str | None,
    decimal: str | None,
) -> Grid:
    """Return the cells of a text file, or of one sheet of a workbook."""
    content = _read_bytes(source)
    if content.startswith(b"PK\x03\x04"):
        from ._workbook import read_workbook

        return read_workbook(content, sheet, report)
    for signature, description in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise _other_format(description)
    text = decode(content, encoding, report)
    for pattern, description in _OTHER_TEXTS.items():
        if re.match(pattern, text[:1000]):
            raise _other_format(description)
    if sheet is not None:
        raise FileError("This is a text file, which has no sheets. Leave out --sheet.")
    return read_delimited(text, delimiter, decimal)


def _read_bytes(source: Source) -> bytes:
    try:
        if isinstance(source, str | os.PathLike):
            _limits.check_limit(os.stat(source).st_size, _limits.MAX_BYTES, "bytes")
            with open(source, "rb") as stream:
                content = stream.read(_limits.MAX_BYTES + 1)
        else:
            content = source.read(_limits.MAX_BYTES + 1)
    except OSError as error:
        raise FileError(f"{error.strerror or error}.") from error
    if not isinstance(content, bytes):
        raise TypeError("Give a path, or a file opened in binary mode.")
    _limits.check_limit(len(content), _limits.MAX_BYTES, "bytes")  # A pipe has no size to ask.
    return content


def _other_format(description: str) -> FileError:
    return FileError(f"This is {description}. Save the table as CSV or xlsx.")
