"""``skmodreg papers``."""

import textwrap
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import click

from ._console import Command, note
from ._options import json_option
from ._output import print_json, print_lines
from ._words import table_lines


@click.command(cls=Command)
@click.option(
    "--data",
    metavar="FOLDER",
    help="A folder with irkutsk.csv and us_durable_goods_va.csv, which two of the papers need.",
)
@json_option
def papers(data: str | None, as_json: bool) -> None:
    """Recompute the figures of the source papers.

    Each published figure is printed beside ours.

    \b
    Examples:
      skmodreg papers
      skmodreg papers --data series/
    """  # noqa: D301
    from ..papers import recompute

    comparisons = []
    for comparison in recompute(data):
        comparisons.append(comparison)
        if not as_json:
            print_lines(_describe(comparison))
    if any(comparison.figures.empty for comparison in comparisons):
        note("To recompute the papers that were skipped, name the folder of their files in --data.")
    if as_json:
        print_json({"papers": [asdict(comparison) for comparison in comparisons]})


def _describe(comparison: Any) -> Iterator[str]:
    yield comparison.paper
    rows = [
        (figure, published, _like(published, ours))
        for figure, published, ours in comparison.figures.itertuples(index=False)
    ]
    if rows:
        yield from table_lines(["figure", "published", "ours"], rows)
    for text in comparison.notes:
        yield textwrap.fill(text, 98, initial_indent="  ", subsequent_indent="  ")
    yield ""


def _like(published: str, ours: float) -> str:
    """Write our figure with the decimals of the published one, and at least two."""
    return f"{ours:.{max(len(published.partition('.')[2]), 2) if published else 3}f}"
