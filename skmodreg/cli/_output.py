"""Where results go: standard output, pictures and tables."""

import json
import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import click

from ._console import note, notes

PICTURE_FORMATS = ("png", "pdf", "svg", "jpg", "jpeg")


def check_outputs(source: str | None, plot: str | None, output: str | None = None) -> None:
    """Refuse, before any long work, files that cannot or must not be written."""
    from ..io import check_output

    for path in (plot, output):
        if path is not None:
            check_output(path, source=source)
    if plot is not None and _suffix(plot) not in PICTURE_FORMATS:
        raise click.UsageError(f"--plot must end in one of .{', .'.join(PICTURE_FORMATS)}.")
    if output is not None and _suffix(output) in ("xlsx", "xls", "ods", *PICTURE_FORMATS):
        raise click.UsageError("--output writes CSV: give it a name that ends in .csv.")


def save_plot(display: Any, path: str, source: str | None = None) -> None:
    """Save a display's figure, and say where."""
    from ..io import atomic_write

    with atomic_write(path, source=source) as stream:
        display.figure_.savefig(stream, format=_suffix(path), dpi=150)
    note(f"Saved the plot as {os.path.abspath(path)}")


def save_table(table: Any, path: str, source: str | None) -> None:
    """Save a DataFrame as CSV, and say where."""
    from ..io import write_csv

    write_csv(table, path, source=source)
    note(f"Saved the table as {os.path.abspath(path)}")


def print_lines(lines: Iterable[str]) -> None:
    """Print the answer in words."""
    click.echo("\n".join(lines))


def print_json(answer: Mapping[str, Any]) -> None:
    """Print the answer and the notes as one object of strict JSON, in ASCII."""
    click.echo(json.dumps(_plain({**answer, "notes": notes()}), indent=2, allow_nan=False))


def _suffix(path: str) -> str:
    return Path(path).suffix.lower().removeprefix(".")


def _plain(value: Any) -> Any:
    """Turn tables into lists of rows, times into ISO text, and what is not finite into null."""
    import numpy as np
    import pandas as pd

    if isinstance(value, pd.DataFrame):
        value = value.to_dict("records")
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray | pd.Index):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if value is pd.NaT or (isinstance(value, float) and not math.isfinite(value)):
        return None
    if isinstance(value, pd.Timestamp):
        return value.isoformat()
    return str(value) if isinstance(value, pd.Period) else value
