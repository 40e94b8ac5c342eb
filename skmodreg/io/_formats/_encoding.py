"""Bytes to text."""

import codecs
import re
from typing import Any

from .._errors import FileError, Option, quote
from .._tables import Report

_MARKS = [  # UTF-32 first: its mark starts with that of UTF-16.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
_SAMPLE_BYTES = 1 << 20
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1a]")
_ESCAPED = re.compile(r"[\udc80-\udcff]+")
_WORD = re.compile(rb"[\x40-\xff]{3,}")
_LATIN_WORD = re.compile(rb"[A-Za-z][\xc0-\xff]|[\xc0-\xff][A-Za-z]|\x80")  # 80 is the euro sign.
_CYRILLIC_WORD = re.compile(rb"(?<![A-Za-z\xc0-\xff])[\xc0-\xff\xb2\xb3\xb9]+(?![A-Za-z\xc0-\xff])")
#: These are tried only if there are two such letters in a row, since "°C" is one in some of them.
_CODE_PAGES = "cp932 euc-jp gb18030 big5 cp949 cp874 cp1253 cp1255 cp1256 koi8-r cp866"
_MANY_LETTERS = re.compile(rb"[\x80-\xff]{4}|(?:[\x81-\x9f\xa4-\xc6][\x40-\xfe]){2}")
#: In a heading of a few words, chardet's confidences differ by up to this much by chance.
_HEAD_START = 0.01


def decode(content: bytes, encoding: str | None, report: Report) -> str:
    """Return the text of a file, with Unix line ends. A byte-order mark outranks `encoding`."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(content)
    text = _decode_as(content, encoding) if encoding else _guess(content, report)
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    start = text[:4096]
    if len(_CONTROL.findall(start)) > max(2, len(start) / 50):
        raise FileError("This is not a text file, a workbook or Parquet. Save it as CSV or xlsx.")
    if "\0" in text:  # It pads fixed-width fields; inside a number it must not join the halves.
        text = re.sub(r"(?<=[\d.])\0+(?=[\d.])", "\ufffd", text).replace("\0", "")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def restore_utf8(argument: str) -> str:
    """Undo the escapes with which Python takes a UTF-8 argument in an ASCII locale."""
    return _ESCAPED.sub(
        lambda bad: bad[0].encode(errors="surrogateescape").decode(errors="replace"), argument
    )


def _decode_as(content: bytes, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        cause = f"Line {line} is not valid {encoding}: it is damaged, or needs another "
        raise FileError(cause, Option("encoding"), ".") from None
    except (LookupError, ValueError):
        advice = Option("encoding"), " one such as utf-8, utf-16, cp1251 or cp1252."
        raise FileError(f"The encoding {quote(encoding)} is unknown. Give ", *advice) from None


def _unmarked_utf16(content: bytes) -> str | None:
    """Recognise UTF-16 by the zero byte that goes with each digit."""
    start = content[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) <= len(start) / 10:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _guess(content: bytes, report: Report) -> str:
    try:
        return content.decode()
    except UnicodeDecodeError as error:
        first = error.start
    sample = content[max(0, first - _SAMPLE_BYTES) : first + _SAMPLE_BYTES]
    as_utf8 = sample.decode(errors="replace")
    n_bad = as_utf8.count("\ufffd")
    n_good = len(as_utf8) - len(as_utf8.encode("ascii", "ignore")) - n_bad
    if n_good > 2 * n_bad:
        line = content.count(b"\n", 0, first) + 1
        report.assume(f"Read the bytes that are not UTF-8, first on line {line}, as Windows-1252.")
        return _ESCAPED.sub(
            lambda bad: bad[0].encode(errors="surrogateescape").decode("cp1252", "replace"),
            content.decode(errors="surrogateescape"),
        )
    name = _likeliest(sample)
    report.assume(f"Read the text as {name}; if names look wrong, give ", Option("encoding"), ".")
    return content.decode(name, errors="replace")


def _likeliest(text: bytes) -> str:
    """Return the code page that chardet clearly prefers, or else Windows-1251 or 1252."""
    import chardet

    # Accented letters stand beside plain ones; Cyrillic letters make up whole words.
    cyrillic = sum(map(len, _CYRILLIC_WORD.findall(text))) > len(_LATIN_WORD.findall(text))
    usual = "Windows-1251" if cyrillic else "Windows-1252"
    rivals = _CODE_PAGES.split() if _MANY_LETTERS.search(text) else []
    rivals = [usual, *rivals, *([] if cyrillic else ["cp1250", "cp1254", "cp1257"])]
    words = dict.fromkeys(word for word in _WORD.findall(text) if not word.isascii())
    fallbacks: Any = {"no_match_encoding": usual, "empty_input_encoding": usual}
    found = chardet.detect_all(b"\n".join(words), True, include_encodings=rivals, **fallbacks)
    scores = {usual: 0.0} | {one["encoding"] or usual: one["confidence"] for one in found}
    return max(scores, key=lambda name: scores[name] + _HEAD_START * (name == usual))
