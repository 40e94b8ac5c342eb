"""A file of any supported format as a grid. Its content decides the format, not its name."""

import io
import os
import re
from typing import BinaryIO, TypeAlias

from .. import _limits
from .._errors import FileError, Option
from .._request import Request
from .._tables import Grid, Report
from ._archives import ZIP, decompress, is_workbook, main_member, read_within_limit
from ._delimited import read_delimited
from ._encoding import decode
from ._json import looks_like_json, read_json
from ._parquet import read_parquet
from ._region import Region
from ._workbook import read_workbook

Source: TypeAlias = str | os.PathLike[str] | BinaryIO

_XLS, _PARQUET = b"\xd0\xcf\x11\xe0", b"PAR1"
_MAX_NESTING = 3
_OTHER_FORMATS = {
    rb"%PDF": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "a picture",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|(?s:.{257})ustar[\0 ]": "a 7z, rar, zstd or tar file",
    rb"\x89HDF|CDF[\x01\x02\x05]": "a NetCDF or HDF file",
    rb"SQLite format 3": "an SQLite database",
    rb"ARROW1": "an Arrow file",
    rb"<stata_dta>|\$FL[23]@": "a Stata or SPSS file",
}
_MARKUP = re.compile(r"\s*<(?i:\?xml|!doctype|html|table)")


def load_grid(source: Source, request: Request, region: Region, report: Report) -> Grid:
    """Return the cells of the file that lie in the region."""
    content = _read_bytes(source)
    for _ in range(_MAX_NESTING + 1):
        if (unpacked := decompress(content)) is not None:
            content = unpacked
        elif content.startswith(ZIP) and not is_workbook(content):
            content = main_member(content, report)
        else:
            return region.crop(_parse(content, request, region, report), report)
    raise FileError(f"This is packed over {_MAX_NESTING} times. Unpack it first.")


def _parse(content: bytes, request: Request, region: Region, report: Report) -> Grid:
    if content.startswith((ZIP, _XLS)):
        return read_workbook(content, request.sheet, report)
    for signature, description in _OTHER_FORMATS.items():
        if re.match(signature, content):
            raise _other_format(description)
    if request.sheet is not None:
        raise FileError(
            "This is no workbook, so it has no sheets. Leave out ", Option("sheet"), "."
        )
    if content.startswith(_PARQUET) and b"\0" in content:
        return read_parquet(content, report)
    text = decode(content, request.encoding, report)
    if _MARKUP.match(text):
        raise _other_format("HTML or XML")
    if looks_like_json(text):
        return read_json(text, report)
    text = region.crop_text(text, report)
    return read_delimited(text, request.delimiter, request.decimal, report)


def _read_bytes(source: Source) -> bytes:
    try:
        if isinstance(source, str | os.PathLike):
            _limits.check_limit(os.stat(source).st_size, _limits.MAX_BYTES, "bytes")
            with open(source, "rb") as stream:
                content = stream.read(-1 if os.path.isfile(source) else _limits.MAX_BYTES + 1)
        elif isinstance(source, io.RawIOBase):  # One call of it may return only a part.
            content = read_within_limit(source, "bytes")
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
