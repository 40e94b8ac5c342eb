"""``skmodreg papers``."""

import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from ._console import Command, note
from ._options import json_option
from ._output import print_json, print_lines, save_plot
from ._words import table_lines


@click.command(cls=Command)
@click.option(
    "--data",
    metavar="FOLDER",
    help="A folder with irkutsk.csv and us_durable_goods_va.csv, which two of the papers need.",
)
@click.option(
    "--plots",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="FOLDER",
    help="Save each paper's main plots in this folder.",
)
@json_option
def papers(data: str | None, plots: Path | None, as_json: bool) -> None:
    """Recompute the figures of the source papers.

    Each published figure is printed beside ours, and marked if they differ.

    \b
    Examples:
      skmodreg papers
      skmodreg papers --data series/ --plots pictures/
    """  # noqa: D301
    from ..papers import recompute

    if plots is not None:
        _make_folder(plots)
    comparisons = []
    for comparison in recompute(data):
        comparisons.append(comparison)
        if not as_json:
            print_lines(_describe(comparison))
        if plots is not None:
            for name, display in comparison.draw().items():
                save_plot(display.figure_, str(plots / f"{name}.png"))
    if any(comparison.figures.empty for comparison in comparisons):
        note("To recompute the papers that were skipped, name the folder of their files in --data.")
    if as_json:
        keys = ("paper", "figures", "notes", "differing")
        print_json({"papers": [{key: getattr(one, key) for key in keys} for one in comparisons]})


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise click.ClickException(f"{folder}: {error.strerror}.") from None


def _describe(comparison: Any) -> Iterator[str]:
    yield comparison.paper
    differing = comparison.differing
    rows = [
        (figure, published, _like(published, ours), "differs" if figure in differing else "")
        for figure, published, ours in comparison.figures.itertuples(index=False)
    ]
    if rows:
        yield from map(str.rstrip, table_lines(["figure", "published", "ours", ""], rows))
        n_published = sum(bool(row[1]) for row in rows)
        yield f"  Reproduced: {n_published - len(differing)} of {n_published}."
    for text in comparison.notes:
        yield textwrap.fill(text, 98, initial_indent="  ", subsequent_indent="  ")
    yield ""


def _like(published: str, ours: float) -> str:
    """Write our figure with the published decimals: at least two, unless both are whole."""
    if "e" in published:
        return f"{ours:.1e}".replace("+", "")
    if published.isdigit() and ours.is_integer():
        return f"{ours:.0f}"
    return f"{ours:.{max(len(published.partition('.')[2]), 2) if published else 3}f}"
