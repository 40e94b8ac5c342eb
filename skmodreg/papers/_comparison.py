"""A paper's figures beside ours."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ..io import FileError, read_series

#: What is compared; the figure as it is printed, if it is; and ours.
Row = tuple[str, str | None, float]


@dataclass(frozen=True, eq=False)
class Comparison:
    """What one paper publishes, and what this package computes.

    Attributes
    ----------
    paper : str
        Its title, or a description.
    figures : DataFrame
        A row a ``figure``: ``published``, as text with the digits printed, and ``ours``. A figure
        that only we give has "" for ``published``. There are no rows if the data are not at hand.
    notes : tuple of str
        What was computed, and why figures differ.

    Examples
    --------
    >>> from skmodreg.papers import recompute
    >>> next(recompute()).notes
    ('Skipped: it needs irkutsk.csv.',)
    """

    paper: str
    figures: pd.DataFrame
    notes: tuple[str, ...]


def compare(paper: str, rows: Iterable[Row], *notes: str) -> Comparison:
    """Collect rows in a `Comparison`."""
    table = [(figure, published or "", float(ours)) for figure, published, ours in rows]
    return Comparison(paper, pd.DataFrame(table, columns=["figure", "published", "ours"]), notes)


def numbered(name: str, published: str, ours: Iterable[float], first: int = 1) -> Iterator[Row]:
    """Pair figures, printed with spaces between them, with ours; `name` has a field for a count."""
    for count, pair in enumerate(zip(published.split(), ours, strict=True), first):
        yield name.format(count), *pair


def read_years(path: Path, column: str, first: int, last: int) -> pd.Series:
    """Read a column for the years that a paper uses, all of which must be there."""
    series = read_series(path, time="year", value=column).series
    series = series[series.index.isin(range(first, last + 1))]
    if list(series.index) != list(range(first, last + 1)):
        raise FileError(f"{path}: '{column}' must have one value a year from {first} to {last}.")
    return series
