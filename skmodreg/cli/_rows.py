"""The flags that weigh rows, leave them out or add columns to them, and times as they are typed."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import click

from .._core import Message, counted
from . import _options as options
from ._console import note

if TYPE_CHECKING:
    import pandas as pd

    from .._core import Observations
    from ..io import Reading

_MEASURES = ("weights", "se", "exposure", "trials")

exclude_option = click.option(
    "--exclude",
    metavar="DATE",
    multiple=True,
    help="Leave out a time, or a range such as 2020-03..2021-06; may be repeated.",
)
row_options = options.combine(
    click.option(
        "--covariate",
        metavar="COL",
        multiple=True,
        help="A column of numbers or categories whose effect is fitted too; may be repeated.",
    ),
    exclude_option,
    click.option("--weights", metavar="COL", help="The column of weights: inverse variances."),
    click.option("--se", metavar="COL", help="The column of the values' standard errors."),
)


@dataclass(frozen=True)
class RowFlags:
    """The values of `row_options`, and of --exposure and --trials where a command has them."""

    covariates: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    #: The column that each of --weights, --se, --exposure and --trials names, if it is given.
    measures: dict[str, str] = field(default_factory=dict)

    @classmethod
    def pop_from(cls, flags: dict[str, Any]) -> "RowFlags":
        """Take these flags out of all, and refuse two that both weigh the rows."""
        given = {name: flags.pop(name, None) for name in _MEASURES}
        measures = {name: column for name, column in given.items() if column is not None}
        if len(measures) > 1:
            first, second, *_ = measures
            raise click.UsageError(f"Give --{first} or --{second}, not both.")
        return cls(tuple(dict.fromkeys(flags.pop("covariate"))), flags.pop("exclude"), measures)

    def read(self, file: str, **flags: Any) -> tuple["Observations", "Timeline"]:
        """Read the file with the columns that the flags name."""
        from .._core import Observations

        numbers = list(self.measures.values())
        reading = options.read_columns(file, self.covariates, extra_columns=numbers, **flags)
        timeline, extra = Timeline(reading), reading.extra
        measures = {name: extra.iloc[:, i] for i, name in enumerate(self.measures)}
        covariates = extra.iloc[:, len(measures) :]
        included = ~timeline.rows_in(self.exclude)
        return Observations(reading.series, covariates, included, **measures), timeline


def each_series(table: "Observations") -> Iterator[tuple[tuple[str, ...], "Observations"]]:
    """Yield the labels and the rows of each series of a long table."""
    index = table.values.index
    keys = [index.get_level_values(level) for level in range(index.nlevels - 1)]
    for labels, rows in sorted(table.values.groupby(keys).indices.items()):
        yield (labels if isinstance(labels, tuple) else (labels,)), table.rows(rows)


class Timeline:
    """The times of a file, against which typed ones are read. A period counts by its start."""

    def __init__(self, reading: "Reading") -> None:
        times = reading.series.index.get_level_values(-1)
        self.reading = reading
        self.times: pd.Index = times.to_timestamp() if hasattr(times, "asfreq") else times

    def span(self, text: str, flag: str) -> tuple[Any, Any]:
        """Return the first and the last instant of a typed time."""
        try:
            return self.reading.span_of(text)
        except ValueError as error:
            raise ValueError(Message(f"{flag}: ", Message.of(error))) from None

    def ends(self, start: str, end: str, flag: str) -> tuple[Any, Any]:
        """Return the file's first time within one typed time, and its last within another."""
        spans = self.span(start, flag), self.span(end, flag)
        early, late = (self.times[(self.times >= a) & (self.times <= b)] for a, b in spans)
        return early.min() if len(early) else spans[0][0], late.max() if len(late) else spans[1][0]

    def rows_in(self, ranges: tuple[str, ...]) -> Any:
        """Mark the rows that --exclude names, and say how many they are."""
        import numpy as np

        marked = np.zeros(len(self.times), dtype=bool)
        for text in ranges:
            first, last = self._range(text)
            within = (self.times >= first) & (self.times <= last)
            if not within.any():
                raise click.ClickException(
                    f"--exclude {text} matches no time of the file. A range is written FIRST..LAST."
                )
            marked |= within
        if marked.all():
            raise click.ClickException("--exclude leaves no rows.")
        if ranges:
            note(f"Left out {counted(int(marked.sum()), 'value')}, as --exclude asks.")
        return marked

    def _range(self, text: str) -> tuple[Any, Any]:
        if years := re.fullmatch(r"(\d{4})[-:](\d{4})", text):
            raise click.UsageError(
                f"--exclude {text} is ambiguous. Write {years[1]}..{years[2]} for a range, or "
                f"{years[1]} for the one year that starts then."
            )
        start, dots, end = text.partition("..")
        if not dots:
            return self.span(text, "--exclude")
        first = self.span(start, "--exclude")[0] if start else self.times.min()
        last = self.span(end, "--exclude")[1] if end else self.times.max()
        return first, last
