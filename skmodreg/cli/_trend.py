"""``skmodreg trend``."""

from functools import partial
from typing import Any

import click

from . import _options as options
from ._console import Command
from ._findings import deliver
from ._many import find_all
from ._output import Outputs
from ._resampling import Resampling, resampling_options
from ._rows import RowFlags, row_options
from ._trend_fit import LOSSES, MODELS, SHAPES, Settings, Slopes
from ._trend_report import find_trend


@click.command(cls=Command)
@options.column_options
@options.by_option
@row_options
@click.option(
    "--model",
    type=options.choice(*MODELS),
    metavar="NAME",
    help="polygonal (a line that bends), modular (nested moduli), switching (a line that may "
    "jump) or growth (a curve with a limit).  [default: polygonal]",
)
@click.option(
    "--breaks",
    type=options.Count(0, 200, auto=True),
    metavar="N",
    help="How many breaks.  [default: auto]",
)
@click.option(
    "--layers",
    type=options.Count(0, 10, auto=True),
    metavar="N",
    help="How many layers.  [default: auto]",
)
@click.option(
    "--max-breaks",
    type=options.Count(0, 200),
    metavar="N",
    help="The most breaks to choose from.  [default: 8]",
)
@click.option(
    "--criterion",
    type=options.choice("bic", "bic_ar1"),
    help="What chooses the size; bic_ar1 allows for autocorrelation.  [default: bic]",
)
@click.option(
    "--min-segment",
    type=options.Count(1, 10**7),
    metavar="N",
    help="The fewest times in a segment.",
)
@click.option(
    "--loss",
    type=options.choice(*LOSSES),
    metavar="squared|absolute",
    help="absolute resists outliers.  [default: squared; for modular, absolute]",
)
@click.option("--quantile", type=options.Number(0, 1), help="Follow this quantile of the values.")
@click.option("--log", is_flag=True, help="Fit the logarithm, and give changes in percent.")
@options.period_option("none")
@click.option(
    "--slopes",
    type=Slopes(),
    metavar="S,S,...",
    help="For polygonal: each segment's slope, as flat, free or a number, such as flat,free,flat.",
)
@click.option(
    "--shape",
    type=options.Words(*SHAPES),
    metavar="NAME",
    multiple=True,
    callback=options.join_lists,
    help=f"For polygonal: {', '.join(SHAPES)}, or two of them.",
)
@click.option("--level-shifts", is_flag=True, help="For switching: flat regimes, with no slope.")
@click.option("--discrete", is_flag=True, help="For switching: break only at observed times.")
@click.option(
    "--switching",
    metavar="COL",
    multiple=True,
    callback=lambda _context, _option, columns: tuple(dict.fromkeys(columns)) or None,
    help="For switching: a covariate with its own effect in each regime; may be repeated. One of "
    "--covariate has the same effect in all.",
)
@options.curve_options
@click.option(
    "--solver",
    type=options.choice("exact", "fast"),
    help="For polygonal and modular; fast gives no proof.  [default: by the size]",
)
@options.time_limit_option("For the search, and about as much again for the intervals.")
@resampling_options
@options.output_options(
    "the data and the fitted trend", "a row a segment, or a curve's parameters,"
)
def trend(file: str, **flags: Any) -> None:
    """Fit a named model of the trend: a line that bends or jumps, or a growth curve.

    FILE is CSV, TSV or xlsx, or - for standard input. `skmodreg changes` chooses the model for you.

    \b
    Examples:
      skmodreg trend imports.csv
      skmodreg trend rates.xlsx --time year --value deaths --log --plot deaths.png
      skmodreg trend flow.csv --model switching --level-shifts --breaks 1 --json
      skmodreg trend users.csv --model growth
      skmodreg trend energy.csv --time temperature --value kwh --slopes free,flat,free
    """  # noqa: D301
    settings = Settings(*map(flags.pop, Settings._fields)).checked()
    switching = settings.switching or ()
    flags["covariate"] = (*(one for one in flags["covariate"] if one not in switching), *switching)
    resampling, rows = Resampling.pop_from(flags), RowFlags.pop_from(flags)
    outputs = Outputs.pop_from(flags, file)
    observations, _ = rows.read(file, **flags)
    deliver(
        find_all(observations, partial(find_trend, settings), resampling, in_full=True), outputs
    )
