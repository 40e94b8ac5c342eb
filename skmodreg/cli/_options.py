"""The options that subcommands share, and the reading of the user's file."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any, TypeVar

import click

from .._core import counted
from ._console import note, working
from ._output import guarded_source, show_reading

if TYPE_CHECKING:
    import pandas as pd

    from ..io import Reading

Function = TypeVar("Function", bound=Callable[..., Any])

CURVES = (
    *("auto", "exponential", "hyperbolic", "logistic", "gompertz"),
    *("softsign", "algebraic", "arctan", "richards", "log_logistic", "quadratic_plateau"),
    "constant",
)


class Number(click.ParamType):
    """A finite number strictly between two bounds."""

    name = "number"

    def __init__(self, low: float = -math.inf, high: float = math.inf) -> None:
        self.low, self.high = low, high

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        """Read the number."""
        number = click.FLOAT.convert(value, param, ctx)
        if not self.low < number < self.high:
            limits = {"above": self.low, "below": self.high}
            bounds = [f"{side} {limit:g}" for side, limit in limits.items() if math.isfinite(limit)]
            self.fail(f"{value} is not {' and '.join(bounds) or 'finite'}.", param, ctx)
        return number


class Count(click.ParamType):
    """A whole number within bounds, or perhaps "auto"."""

    name = "count"

    def __init__(self, least: int, most: int, auto: bool = False) -> None:
        self.least, self.most, self.auto = least, most, auto

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        """Read the count."""
        if self.auto and value == "auto":
            return value
        with suppress(ValueError):
            if self.least <= int(value) <= self.most:
                return int(value)
        kinds = "neither auto nor" if self.auto else "not"
        self.fail(f"{value!r} is {kinds} a count from {self.least} to {self.most:,}.", param, ctx)


class Words(click.ParamType):
    """Some of these words, with commas between them."""

    name = "words"

    def __init__(self, *names: str) -> None:
        self.choice = choice(*names)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        """Read the words."""
        return [self.choice.convert(word.strip(), param, ctx) for word in value.split(",")]


def join_lists(_context: Any, _option: Any, lists: Sequence[list[str]]) -> tuple[str, ...] | None:
    """Join the `Words` of an option that may be repeated; None if it was not given."""
    return tuple(word for words in lists for word in words) or None


class Period(click.ParamType):
    """The length of a season, "none" or "auto"."""

    name = "period"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        """Read the period."""
        if (word := str(value).lower()) in ("none", "auto"):
            return word
        return Number(0).convert(value, param, ctx)


def read_periods(given: tuple[Any, ...]) -> Any:
    """Turn the values of --period into the parameter `periods`."""
    if words := [one for one in given if isinstance(one, str)]:
        if len(set(given)) > 1:
            raise click.UsageError(f"--period {words[0]} does not go with another --period.")
        return None if words[0] == "none" else "auto"
    return list(given)


def combine(*decorators: Callable[[Any], Any]) -> Callable[[Function], Function]:
    """Return one decorator that adds all these options, in this order."""

    def decorate(function: Function) -> Function:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def choice(*names: str) -> click.Choice:
    """Return the type of an option that takes one of these words, in any case."""
    return click.Choice(names, case_sensitive=False)


column_options = combine(
    click.argument("file"),
    click.option("--time", metavar="COL", help="The column of times: a name, a position or 'row'."),
    click.option("--value", metavar="COL", help="The column of values: a name or a position."),
)
_format_options = combine(
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook: a name or a position."),
    click.option("--encoding", metavar="NAME", help="The encoding of a text file, such as cp1251."),
    click.option("--delimiter", metavar="CHAR", help="Or comma, semicolon, tab, space or pipe."),
    click.option("--decimal", metavar="point|comma", help="The decimal mark."),
    click.option("--date-order", metavar="dmy|mdy|ymd", help="How to read 03/04/20."),
    click.option(
        "--missing",
        metavar="CODE",
        multiple=True,
        callback=lambda _context, _option, codes: codes or None,
        help="A cell that stands for no value, or none; may be repeated.  [default: such as -999]",
    ),
    click.option("--header", metavar="LINE|none", help="The line that names the columns."),
    click.option("--rows", metavar="5:40", help="Read only these lines."),
    click.option("--cells", metavar="B5:D40", help="Read only these cells."),
    click.option("--time-format", metavar="FORMAT", help="Such as %d%b%Y, unix, excel or number."),
)
by_option = click.option(
    "--by", metavar="COL", multiple=True, help="A column that tells series apart; may be repeated."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
coverage_option = click.option(
    "--coverage",
    type=Number(0, 1),
    default=0.95,
    show_default=True,
    help="The coverage of the intervals.",
)
holidays_option = click.option(
    "--holidays", metavar="CODE", help="Allow for a country's holidays, such as US or DE-BY."
)
jobs_option = click.option(
    "--jobs",
    type=Count(1, 256),
    metavar="N",
    help="How many cores to use.  [default: 1; except in forecast, all for a long --by]",
)
curve_options = combine(
    click.option(
        "--curve",
        type=choice(*CURVES),
        metavar="NAME",
        help=f"The growth curve: {', '.join(CURVES[1:])}.  [default: the best]",
    ),
    click.option("--limit", type=Number(), help="The ceiling or floor of the curve, if known."),
)


def period_option(default: str) -> Callable[[Function], Function]:
    """Return the option that gives a regressor its seasons; `read_periods` reads its values."""
    return click.option(
        "--period",
        type=Period(),
        metavar="P|auto|none",
        multiple=True,
        help="The length of a season, in the usual step's unit; may be repeated.  "
        f"[default: {default}]",
    )


def time_limit_option(scope: str) -> Callable[[Function], Function]:
    """Return the option that limits a search; `scope` says what the limit is for."""
    return click.option(
        "--time-limit", type=Number(0), metavar="SECONDS", default=60, show_default=True, help=scope
    )


def output_options(rows: str, table: str) -> Callable[[Function], Function]:
    """Return the options of `Outputs`, and those of the file's format.

    `rows` and `table` say what --output and --table save.
    """
    return combine(
        json_option,
        click.option("--plot", metavar="OUT.png", help="Save a plot: png, pdf, svg or jpg."),
        click.option("--report", metavar="OUT.html", help="Save the answer and plots as one page."),
        click.option("--output", metavar="OUT.csv", help=f"Save {rows} as CSV."),
        click.option(
            "--table",
            metavar="OUT.csv|NAME",
            multiple=True,
            help=f"Save {table} as CSV. Any other name is the table to read: a file in a zip, or "
            "a position. May be given once for each.",
        ),
        _format_options,
    )


def read_columns(file: str, covariates: Sequence[str], **options: Any) -> "Reading":
    """Read the file, or standard input for "-", and say what was chosen, read and left out."""
    from ..io import read_series

    with working("Reading the file"):
        reading = read_series(guarded_source(file), covariates=covariates, **options)
    for text in reading.notes:
        note(text)
    for name in reading.by:
        _note_look_alikes(reading.series.index.unique(name), "series")
    for name, column in reading.extra.items():
        if column.dtype == "category":
            _note_look_alikes(column.cat.categories.rename(name), "levels")
    show_reading(reading.series.dropna())
    if covariates and reading.value in reading.extra.columns[-len(covariates) :]:
        raise click.ClickException(f"--covariate names '{reading.value}', which holds the values.")
    return reading


def _note_look_alikes(labels: "pd.Index", what: str) -> None:
    """Point out a likely slip of typing, which would split one series or level in two."""
    plain = labels.str.normalize("NFKC").str.casefold().str.rstrip(".")
    if plain.has_duplicates:
        first, second, *_ = labels[plain == plain[plain.duplicated()][0]]
        note(f"Warning: '{first}' and '{second}' in '{labels.name}' are taken as different {what}.")


def require_times(series: "pd.Series", fewest: int, purpose: str) -> None:
    """Stop if there are too few distinct times for any answer to mean something."""
    if (count := series.index.get_level_values(-1).nunique()) < fewest:
        raise click.ClickException(
            f"The data have {counted(count, 'distinct time')}; {purpose} needs {fewest} or more."
        )
