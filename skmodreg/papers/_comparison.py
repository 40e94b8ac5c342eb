"""A paper's figures beside ours."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any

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
    draw : callable
        Draws the paper's main plots, and returns their displays by name.

    Examples
    --------
    >>> from skmodreg.papers import recompute
    >>> next(recompute()).notes
    ('Skipped: it needs irkutsk.csv.',)
    """

    paper: str
    figures: pd.DataFrame
    notes: tuple[str, ...]
    draw: Callable[[], dict[str, Any]] = field(default=dict, repr=False)

    @property
    def differing(self) -> list[str]:
        """The figures that are not reproduced: off by more than 0.01%, and than rounding."""
        return [
            figure
            for figure, published, ours in self.figures.itertuples(index=False)
            if published and not _agrees(Decimal(published), ours)
        ]


def _agrees(published: Decimal, ours: float) -> bool:
    """A figure of four or more digits may also be off by one in the last."""
    _, digits, exponent = published.as_tuple()
    rounding = (1.5 if len(digits) >= 4 else 0.5) * 10.0 ** int(exponent)
    return abs(ours - float(published)) <= max(rounding, 1e-4 * abs(float(published)))


def compare(
    paper: str, rows: Iterable[Row], *notes: str, draw: Callable[[], dict[str, Any]] = dict
) -> Comparison:
    """Collect rows in a `Comparison`."""
    table = [(figure, published or "", float(ours)) for figure, published, ours in rows]
    return Comparison(
        paper, pd.DataFrame(table, columns=["figure", "published", "ours"]), notes, draw
    )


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
