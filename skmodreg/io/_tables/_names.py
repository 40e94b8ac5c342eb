"""Finding the column or the sheet whose name the user typed."""

import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from .._errors import FileError, Option, listing, printable, quote, shorten


def find_name(
    wanted: str | int,
    names: list[str],
    option: Option | None,
    noun: str,
    aliases: Iterable[Iterable[str]] = (),
) -> int:
    """Find a name as written, else in any case and spacing, else as a position from 1."""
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
                raise FileError(
                    f"{quote(wanted)} could be {matches}. ", *_give(option), "one of these."
                )
    text = str(wanted).strip()
    if text.isdecimal() and len(text) < 10 and 1 <= int(text) <= len(names):
        return int(text) - 1
    raise FileError(
        f"There is no {noun} {quote(text)}. ",
        *_give(option),
        f"a position from 1 to {len(names):,} or one of {listing(names, 12)}.",
    )


def fold(name: str) -> str:
    """Return a name without its differences of case, spacing and Unicode form."""
    return _fold_short(name) if len(name) < 200 else _fold(name)


def _fold(name: str) -> str:
    return printable(unicodedata.normalize("NFKC", name).casefold().replace("_", " "))


_fold_short = lru_cache(maxsize=1024)(_fold)


def _give(option: Option | None) -> list[str | Option]:
    return ["Give "] if option is None else ["Give ", option, " "]
