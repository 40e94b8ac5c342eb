"""Finding the column or the sheet whose name the user typed."""

import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from ..._core import Message
from .._errors import FileError, Option, listing, printable, quote, shorten


def find_name(
    wanted: str | int,
    names: list[str],
    option: Option | None,
    noun: str,
    aliases: Iterable[Iterable[str]] = (),
) -> int:
    """Find a name as written, else in any case and spacing, else as a position from 1."""
    give = "Give" if option is None else Message("Give ", option)
    if isinstance(wanted, str):
        if wanted in names:
            return names.index(wanted)
        key = fold(wanted).lstrip("# ")  # A header may be written as a comment.
        for row in [names, map(shorten, names), *aliases]:
            keys = (fold(name).lstrip("# ") for name in row)
            found = [position for position, other in enumerate(keys) if key and other == key]
            if len(found) == 1:
                return found[0]
            if found:
                matches = listing([names[position] for position in found])
                raise FileError(f"{quote(wanted)} could be {matches}. ", give, " one of these.")
    text = str(wanted).strip()
    if text.isdecimal() and len(text) < 10 and 1 <= int(text) <= len(names):
        return int(text) - 1
    choices = f" a position from 1 to {len(names):,} or one of {listing(names, 12)}."
    raise FileError(f"There is no {noun} {quote(text)}. ", give, choices)


@lru_cache(maxsize=1024)
def fold(name: str) -> str:
    """Return a name without its differences of case, spacing and Unicode form."""
    return printable(unicodedata.normalize("NFKC", name).casefold().replace("_", " "))
