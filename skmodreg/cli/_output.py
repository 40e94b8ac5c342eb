"""Where results go: standard output, pictures and tables."""

import io
import json
import math
import os
import sys
import zipfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from .._core import counted
from ._console import note, notes, say

PICTURE_FORMATS = ("png", "pdf", "svg", "jpg", "jpeg")

_OUTPUTS, _READ, _PIPED = "skmodreg.outputs", "skmodreg.read", "skmodreg.piped"
_NOT_CSV = ("xlsx", "xls", "ods", *PICTURE_FORMATS)
#: More than the reader's 250 MB, so that it is the reader that refuses a longer stream.
_MAX_PIPED = 2**28


@dataclass(frozen=True)
class Outputs:
    """Where the answer is to go: the values of `output_options`, and the file that is read."""

    file: str | None
    as_json: bool = False
    plot: str | None = None
    report: str | None = None
    output: str | None = None
    table: str | None = None

    @classmethod
    def pop_from(cls, flags: dict[str, Any], file: str) -> "Outputs":
        """Take these flags out of all, and check them. The --table to be read stays in `flags`."""
        tables = {_is_output(name, file): name for name in flags["table"]}
        flags["table"] = tables.get(False)
        given = {name: flags.pop(name) for name in ("as_json", "plot", "report", "output")}
        return cls(file, table=tables.get(True), **given).checked()

    def checked(self) -> "Outputs":
        """Refuse, before any long work, files that cannot or must not be written."""
        from ..io import check_output, is_stream

        paths = [p for p in (self.plot, self.output, self.report, self.table) if p is not None]
        source = sys.stdin.buffer if self.file == "-" and sys.stdin else self.file
        for path in paths:
            check_output(path, source=source)
        click.get_current_context().meta.setdefault(_OUTPUTS, []).extend(paths)
        if self.plot and _format(self.plot, "png") not in PICTURE_FORMATS:
            raise click.UsageError(f"--plot must end in one of .{', .'.join(PICTURE_FORMATS)}.")
        for flag, name in {"--output": self.output, "--table": self.table}.items():
            if name and _suffix(name) in _NOT_CSV:
                raise click.UsageError(f"{flag} writes CSV: give it a name that ends in .csv.")
        if self.report and _format(self.report, "html") not in ("html", "htm"):
            raise click.UsageError("--report writes a web page: give it a name that ends in .html.")
        targets = [os.path.realpath(path) for path in paths]
        if any(targets.count(os.path.realpath(path)) > 1 for path in paths if not is_stream(path)):
            raise click.UsageError("Two outputs have the same name.")
        return self


def _is_output(name: str, file: str) -> bool:
    """Tell a --table to save from one to read, whose name may end in .csv too if it is in a zip."""
    if _suffix(name) not in ("csv", *_NOT_CSV):
        return name.startswith("/dev/")
    source = guarded_source(file)
    with suppress(OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        with zipfile.ZipFile(source) as archive:
            members = [f"/{member}".casefold() for member in archive.namelist()]
        return not any(member.endswith(f"/{name}".casefold()) for member in members)
    return True


def guarded_source(file: str) -> Any:
    """Return what `read_series` is to read for FILE.

    A pipe can be read only once, so its bytes are kept. If they came from a file that is also named
    as an output, that output is refused.
    """
    from ..io import check_output

    if file != "-" and not (os.path.exists(file) and Path(file).is_fifo()):
        return file
    if file == "-" and sys.stdin is None:
        raise click.ClickException("Standard input is closed.")
    meta = click.get_current_context().meta
    if _PIPED not in meta:
        with click.open_file(file, "rb") as stream:
            meta[_PIPED] = stream.read(_MAX_PIPED)
    for path in meta.get(_OUTPUTS, []):
        check_output(path, source=io.BytesIO(meta[_PIPED]))
    return io.BytesIO(meta[_PIPED])


def show_reading(series: Any) -> None:
    """Say how many values were read, with the first and the last, so that a misreading shows."""
    times = series.index.get_level_values(-1)
    ends = [times.argmin(), len(times) - 1 - times[::-1].argmax()]
    first, last = ({"time": times[row], "value": series.iloc[row]} for row in ends)
    facts = {"n_values": len(series), "first": first, "last": last}
    click.get_current_context().meta[_READ] = facts
    count = counted(len(series), "value")
    if series.index.nlevels > 1:
        count += f" in {series.index.droplevel(-1).nunique():,} series"
    start, end = times[ends].astype(str)
    say(f"Read {count}, from {start} ({first['value']:,.15g}) to {end} ({last['value']:,.15g}).")


def save_plot(figure: Any, path: str, source: str | None = None) -> None:
    """Save a figure, and say where."""
    from ..io import atomic_write

    with atomic_write(path, source=source) as stream:
        figure.savefig(stream, format=_format(path, "png"), dpi=150)
    note(f"Saved the plot as {os.path.abspath(path)}")


def save_table(table: Any, path: str, source: str | None) -> None:
    """Save a DataFrame as CSV, and say where."""
    from ..io import write_csv

    write_csv(table, path, source=source)
    note(f"Saved the table as {os.path.abspath(path)}")


def save_page(html: str, path: str, source: str | None) -> None:
    """Save a web page, and say where."""
    from ..io import atomic_write

    with atomic_write(path, source=source) as stream:
        stream.write(html.encode(errors="replace"))
    note(f"Saved the report as {os.path.abspath(path)}")


def print_lines(lines: Iterable[str]) -> None:
    """Print the answer in words."""
    click.echo("\n".join(lines))


def print_json(answer: Mapping[str, Any]) -> None:
    """Print the answer, what was read and the notes as one object of strict JSON, in ASCII."""
    if facts := click.get_current_context().meta.get(_READ):
        answer = {**answer, "read": facts}
    click.echo(json.dumps(_plain({**answer, "notes": notes()}), indent=2, allow_nan=False))


def _suffix(path: str) -> str:
    return Path(path).suffix.lower().removeprefix(".")


def _format(path: str, default: str) -> str:
    """Return the format that a name asks for. A stream such as /dev/stdout need not name one."""
    from ..io import is_stream

    return _suffix(path) or (default if is_stream(path) else "")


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
    return str(value) if isinstance(value, pd.Period | pd.Timedelta) else value
