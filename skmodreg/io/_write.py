"""Writing results so that nothing is lost: not the input, not an earlier result."""

import io
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import TYPE_CHECKING, Any, BinaryIO, TypeAlias

from ._destination import FilePath, deliver, is_open_for_writing, is_stream, own_descriptor
from ._errors import FileError

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = FilePath | BinaryIO

_LINES_COMPARED = 1000
_WORD = re.compile(rb"[\w\x80-\xff]+")
_PACKED = re.compile(rb"\x1f\x8b|BZh[1-9]|\xfd7zXZ|PK\x03\x04|PAR1|\xd0\xcf\x11\xe0")
_RESULT = re.compile(rb",(?:fitted|trend|residual|noise|forecast)\b.*\r\n")

# Where a spreadsheet would start a formula. In many locales it also splits a line at semicolons.
_FORMULA = re.compile(r"(?:^|(?<=[;\t\r\n]))(?=[\s\"]*[-=+@\uff1d\uff0b\uff0d\uff20])|^(?=[\t\r])")
# Codes that it would change by taking them for a number or a date: 007, 16 digits, 12E3, 1-2.
_CODE = re.compile(r"0\d+|\d{16,}|\d+[eE]\d+|\d\d?[-/]\d\d?")


def check_output(path: FilePath, *, source: Source | None = None) -> None:
    """Refuse a path that cannot or must not be written. Call it before long work.

    Parameters
    ----------
    path : path
        Where the output is to go.
    source : path or binary file, optional
        The input, which `path` must not be under any name or link. Bytes in memory, such as those
        that came through a pipe, count as `path` if they could have come from that file.

    Raises
    ------
    FileError
        If `path` is the input or a folder, or is in no folder that can be written.

    Examples
    --------
    >>> from skmodreg.io import FileError, check_output
    >>> try:
    ...     check_output("absent/forecast.csv")
    ... except FileError as error:
    ...     print(error)
    Cannot write absent/forecast.csv: its folder does not exist.
    """
    target = os.path.realpath(path)
    folder, exists = os.path.dirname(target), os.path.exists(target)
    if isinstance(source, io.BytesIO) and is_stream(path):
        source = None  # Adding to a stream loses nothing, so a guess is no reason to refuse.
    if exists and source and _is_input(target, source):
        raise _cannot_write(path, "it is the input. Choose another name")
    if os.path.isdir(path) or not os.path.basename(path):
        raise _cannot_write(path, "it is a folder. Name a file")
    if (descriptor := own_descriptor(path)) is not None:
        if not is_open_for_writing(descriptor):
            raise _cannot_write(path, "it is not open for writing")
        return
    if exists and not os.access(target, os.W_OK):
        raise _cannot_write(path, "it is read-only")
    if is_stream(path):
        return
    if not os.path.isdir(folder):
        raise _cannot_write(path, "its folder does not exist")
    if not os.access(folder, os.W_OK):
        raise _cannot_write(path, "its folder is read-only")


@contextmanager
def atomic_write(path: FilePath, *, source: Source | None = None) -> Iterator[BinaryIO]:
    """Open a binary file that appears whole when the block ends, or not at all.

    After an error, an interrupt or a full disk, an earlier file of that name is as it was. A
    pipe, a device or an open stream such as ``/dev/stdout`` is added to when the block ends.

    Parameters
    ----------
    path : path
        Where the output is to go. A link is followed; an earlier file keeps its permissions.
    source : path or binary file, optional
        The input, which is never overwritten.

    Yields
    ------
    BinaryIO
        Takes the content, as in ``figure.savefig(stream, format="png")``.

    Raises
    ------
    FileError
        If `check_output` refuses the path, or writing fails.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> from skmodreg.io import atomic_write
    >>> with TemporaryDirectory() as folder:
    ...     with atomic_write(Path(folder, "answer.txt")) as stream:
    ...         print(stream.write(b"1983"), "bytes")
    ...     print(Path(folder, "answer.txt").read_text())
    4 bytes
    1983
    """
    check_output(path, source=source)
    buffer = io.BytesIO()
    yield buffer
    try:
        deliver(path, buffer.getvalue())
    except OSError as error:
        raise _cannot_write(path, error.strerror or str(error)) from error


def write_csv(frame: "pd.DataFrame", path: FilePath, *, source: Source | None = None) -> None:
    """Save a table with `atomic_write`, so that a spreadsheet shows its text as text.

    Text that a spreadsheet would run as a formula (``=1+1``) or change into another number or a
    date (``007``) gets an apostrophe in front. The file is UTF-8, with the byte-order mark that
    Excel needs if it is not plain ASCII.

    Parameters
    ----------
    frame : DataFrame
        The table. Its index is written if it has names.
    path : path
        Where the output is to go.
    source : path or binary file, optional
        The input, which is never overwritten.

    Raises
    ------
    FileError
        If `check_output` refuses the path, or writing fails.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> import pandas as pd
    >>> from skmodreg.io import write_csv
    >>> with TemporaryDirectory() as folder:
    ...     write_csv(pd.DataFrame({"cargo": ["=1+1"], "tonnes": [-2.5]}), Path(folder, "out.csv"))
    ...     print(Path(folder, "out.csv").read_text())
    cargo,tonnes
    '=1+1,-2.5
    """
    named = any(name is not None for name in frame.index.names)
    frame = frame.reset_index(drop=not named, allow_duplicates=True)
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind in "OUS":
            frame.isetitem(position, frame.iloc[:, position].astype(object).map(_as_text))
    text = frame.rename(columns=_as_text).to_csv(index=False, lineterminator="\r\n")
    with atomic_write(path, source=source) as stream:
        stream.write(text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace"))


def unguard(text: str) -> str:
    """Take off the apostrophe that `write_csv` puts before a label."""
    return text[1:] if text.startswith("'") and _as_text(text[1:]) == text else text


def _as_text(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    return f"'{cell}" if _CODE.fullmatch(cell) else _FORMULA.sub("'", cell)


def _is_input(target: str, source: Source) -> bool:
    try:
        if isinstance(source, str | os.PathLike):
            return os.path.samefile(target, source)
        if not os.path.isfile(target):
            return False
        if isinstance(source, io.BytesIO):
            return _could_be_origin(target, source.getvalue())
        return os.path.samestat(os.stat(target), os.fstat(source.fileno()))
    except OSError:
        return False


def _could_be_origin(path: str, content: bytes) -> bool:
    """Tell whether the content could have come from a file through `grep`, `cut` or `zcat`."""
    head = list(islice(io.BytesIO(content), _LINES_COMPARED))
    with open(path, "rb") as stream:
        first = stream.readline(1 << 16)
        if _PACKED.match(first):
            return True
        # An earlier result repeats the times and values too, but not as whole lines.
        parts = (lambda line: line.strip().splitlines()) if _RESULT.search(first) else _WORD.findall
        wanted = {part for line in head for part in parts(line)}
        stream.seek(0)
        found = (part for line in stream for part in parts(line))
        return bool(wanted) and not wanted.difference(found)


def _cannot_write(path: FilePath, cause: str) -> FileError:
    return FileError(f"Cannot write {os.fspath(path)}: {cause}.")
