"""The one error of this package, and the wording that its messages share."""

import re
import unicodedata
from collections.abc import Sequence

_INVISIBLE = re.compile(r"\x1b\[[0-9;]*[A-Za-z]|[\xad\u200b\u200e\u200f\ufeff]")
_JOINERS = "\u200c\u200d"  # Persian, Indic scripts and emoji are spelt with them.


class FileError(ValueError):
    """A file cannot be read or written as asked.

    The message is one line, fit to show to the user as it is. It names the cause and, where there
    is one, the command-line flag that settles it: ``--date-order`` is the keyword ``date_order``.

    Parameters
    ----------
    message : str
        The cause. Line breaks and control characters are taken out.

    Examples
    --------
    >>> from skmodreg.io import FileError, read_series
    >>> try:
    ...     read_series("absent.csv")
    ... except FileError as error:
    ...     print(error)
    absent.csv: No such file or directory.
    """

    def __init__(self, message: str) -> None:
        super().__init__(printable(message))


def printable(text: str) -> str:
    """Put text on one line and in one Unicode form, with nothing that would steer a terminal."""
    if not text.isprintable():
        text = _INVISIBLE.sub("", text)
        text = "".join(char if char.isprintable() or char in _JOINERS else " " for char in text)
    return unicodedata.normalize("NFC", " ".join(text.split()))


def quote(text: str) -> str:
    """Quote a cell or a name, shortened if it is long."""
    text = printable(text)
    return f"'{text}'" if len(text) <= 40 else f"'{text[:37]}...'"


def listing(names: Sequence[str], most: int = 6) -> str:
    """Quote the first few names, and count the rest."""
    shown = ", ".join(map(quote, names[:most]))
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"
