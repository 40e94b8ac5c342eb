"""The one error of this package, and the wording that its messages share."""

import re
import unicodedata
from collections.abc import Sequence

from .._core import Message, Parameter, Wording

_INVISIBLE = re.compile(r"\x1b\[[0-9;]*[A-Za-z]|[\xad\u200b\u200e\u200f\ufeff]")
_JOINERS = "\u200c\u200d"  # Persian, Indic scripts and emoji are spelt with them.
_LONGEST_CELL, _LONGEST_NAME, _LONGEST_LIST = 40, 150, 300


class Option(Parameter):
    """A keyword of `read_series` in a message. Alone it is in backticks, since "time" is a word."""

    def __str__(self) -> str:
        return f"`{self.name}`" if self.value is ... else super().__str__()


class FileError(ValueError):
    """A file cannot be read or written as asked.

    The message is one line, fit to show to the user as it is. It names the cause and, where there
    is one, the keyword that settles it. The command line shows that keyword as its flag.

    Parameters
    ----------
    message : str
        The cause. Line breaks and control characters are taken out.
    *parts : str
        The rest of the message.

    Examples
    --------
    >>> from skmodreg.io import FileError, read_series
    >>> try:
    ...     read_series("absent.csv")
    ... except FileError as error:
    ...     print(error)
    absent.csv: No such file or directory.
    """

    def __init__(self, message: str | Parameter, *parts: str | Parameter | Wording) -> None:
        super().__init__(Message(*map(_printable_part, Message(message, *parts).parts)))


def _printable_part(part: str | Parameter | Wording) -> str | Parameter | Wording:
    """Clean a text. It is put between bars meanwhile, so that the spaces at its ends stay."""
    return printable(f"|{part}|")[1:-1] if isinstance(part, str) else part


def printable(text: str) -> str:
    """Put text on one line and in one Unicode form, with nothing that would steer a terminal."""
    if not text.isprintable():
        text = _INVISIBLE.sub("", text)
        text = "".join(char if char.isprintable() or char in _JOINERS else " " for char in text)
    return unicodedata.normalize("NFC", " ".join(text.split()))


def shorten(name: str) -> str:
    """Cut the middle out of a very long name. What is left still finds its column."""
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[:half]}...{name[3 - half :]}"


def quote(name: str) -> str:
    """Quote a name so that it can be pasted into a shell."""
    name = shorten(printable(name))
    return f'"{name}"' if "'" in name and '"' not in name else f"'{name}'"


def quote_cell(text: str) -> str:
    """Quote the start of a cell."""
    text = printable(text)
    return f"'{text}'" if len(text) <= _LONGEST_CELL else f"'{text[: _LONGEST_CELL - 3]}...'"


def listing(names: Sequence[str], most: int = 6) -> str:
    """Quote the first few names, and count the rest."""
    shown = [quote(name) for name in names[:most]]
    while sum(map(len, shown)) > _LONGEST_LIST:
        shown.pop()
    rest = len(names) - len(shown)
    return ", ".join(shown) + (f" and {rest:,} more" if rest else "")


def either(*options: str | Option) -> Message:
    """Offer several options, each given whole or by its name."""
    parts = [(" or ", Option(one) if isinstance(one, str) else one) for one in options]
    return Message(*[part for pair in parts for part in pair][1:])


def refusal(cause: str, *options: str | Option) -> FileError:
    """Return the error for a doubt, with the options that settle it."""
    return FileError(f"{cause}. Give ", either(*options), ".")
