"""Compressed files and zip archives. The limit on size applies to what they unpack to."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO, Any

from .. import _limits
from .._errors import FileError, Option, listing
from .._tables import Report, find_name

ZIP = b"PK\x03\x04"

_COMPRESSORS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](?:1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}
_WORKBOOK_PART = re.compile(r"xl/workbook\d*\.(?:xml|bin)|content\.xml")
_NO_TABLE = re.compile(
    r"/$|(?:^|/)(?:\.|__MACOSX/)|\.(?:pdf|html?|xml|rels|md|docx?|rtf|png|jpe?g|svg|sas|do|r|py)$",
    re.IGNORECASE,
)
_ABOUT_THE_DATA = re.compile(
    r"meta_?data|read_?me|code_?book|datapackage|(?:^|/)"
    r"(?:footnotes(?:\.|$)|(?:notes|licen[cs]e)(?:\.txt)?$)",
    re.I,
)
#: These words are also in names of data, such as "banknotes", so the largest file may have them.
_PERHAPS_ABOUT = re.compile(r"notes|licen[cs]e", re.I)
#: A file this many times as large as all the other tables together is the main one.
_MAIN_SHARE = 3
_CHUNK_BYTES = 1 << 20


@contextmanager
def damage_reported(what: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into one clear line."""
    try:
        yield
    except (FileError, MemoryError):
        raise
    except Exception as error:
        raise FileError(
            f"The {what} is damaged or cut short. Download or save it again."
        ) from error


def decompress(content: bytes) -> bytes | None:
    """Return what a gzip, bzip2 or xz file holds, or None if this is none."""
    for signature, opener in _COMPRESSORS.items():
        if re.match(signature, content):
            with damage_reported("compressed file"), opener(io.BytesIO(content)) as stream:
                return read_within_limit(stream)
    return None


def is_workbook(content: bytes) -> bool:
    """Tell a workbook, which is a zip archive too, from an archive of files."""
    with damage_reported("workbook or zip archive"):
        return any(map(_WORKBOOK_PART.fullmatch, zipfile.ZipFile(io.BytesIO(content)).namelist()))


def main_member(content: bytes, report: Report) -> bytes:
    """Return the file of a zip archive that is asked for, or else its only or its main table."""
    with damage_reported("zip archive"), zipfile.ZipFile(io.BytesIO(content)) as archive:
        files = [one for one in archive.infolist() if not _NO_TABLE.search(one.filename)]
        if not files:
            raise FileError("This zip archive holds no table. Save the table as CSV or xlsx.")
        names = [one.filename for one in files]
        wanted, report.wanted_table = report.wanted_table, None
        if wanted is None:
            chosen = _main_file(files)
            report.choose(files.index(chosen), names, "{} from the zip archive", "table")
        else:
            bare_names = [name.rpartition("/")[2] for name in names]
            chosen = files[find_name(wanted, names, Option("table"), "file", [bare_names])]
        if chosen.flag_bits & 1:
            raise FileError("The zip archive has a password. Unpack it first.")
        _limits.check_limit(chosen.file_size, _limits.MAX_BYTES, "bytes unpacked")
        with archive.open(chosen) as stream:
            return read_within_limit(stream)


def _main_file(files: list[zipfile.ZipInfo]) -> zipfile.ZipInfo:
    tables = [one for one in files if not _ABOUT_THE_DATA.search(one.filename)] or files
    largest, *others = sorted(tables, key=lambda one: one.file_size, reverse=True)
    others = [one for one in others if not _PERHAPS_ABOUT.search(one.filename)]
    if largest.file_size < _MAIN_SHARE * sum(one.file_size for one in others):
        names = listing([one.filename for one in tables], 12)
        raise FileError(
            "The zip archive holds several tables. Give ", Option("table"), f" one of {names}."
        )
    return largest


def read_within_limit(stream: IO[bytes], what: str = "bytes unpacked") -> bytes:
    """Read to the end, and stop as soon as the bytes are too many."""
    unpacked = io.BytesIO()
    while chunk := stream.read(_CHUNK_BYTES):
        _limits.check_limit(unpacked.tell() + len(chunk), _limits.MAX_BYTES, what)
        unpacked.write(chunk)
    return unpacked.getvalue()
