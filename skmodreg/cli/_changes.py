"""``skmodreg changes``."""

from functools import partial
from typing import Any

import click

from . import _options as options
from ._changes_model import CRITERIA, KINDS, ModelFlags
from ._changes_report import find_changes
from ._console import Command
from ._findings import deliver
from ._many import find_all
from ._output import Outputs
from ._panel import PanelFlags, find_shared, with_comparison
from ._resampling import Resampling, resampling_options
from ._rows import RowFlags, row_options


@click.command(cls=Command)
@options.column_options
@options.by_option
@click.option(
    "--compare", is_flag=True, help="Test whether the trends of --by are parallel, or identical."
)
@click.option(
    "--unit",
    metavar="COL",
    multiple=True,
    help="The column that names units, such as shops, whose changes share their dates. If each "
    "unit has a column of values, repeat it for each.",
)
@click.option(
    "--shared",
    type=options.choice("dates", "trend", "all"),
    help="What the units share: trend leaves each only its own level.  [default: dates]",
)
@click.option(
    "--event",
    metavar="DATE[..END][:KIND]",
    multiple=True,
    help="A known change, dated by the first time affected, and by the last if it ends. KIND is "
    "shift, bend or both. May be repeated.  [default: both; with an end, shift]",
)
@row_options
@click.option("--counts", is_flag=True, help="The values are counts: fit a Poisson model.")
@click.option("--exposure", metavar="COL", help="The column of populations behind the counts.")
@click.option("--trials", metavar="COL", help="The values are successes out of this column.")
@click.option("--binary", is_flag=True, help="The values are outcomes of 0 or 1.")
@click.option(
    "--joinpoint",
    is_flag=True,
    help="Do as the Joinpoint program does: short for --log --criterion wbic --period none "
    "--keep-outliers.",
)
@click.option(
    "--criterion",
    type=options.choice("auto", *CRITERIA),
    help="What chooses the breaks. All but auto are Joinpoint's: for bends and independent errors.",
)
@click.option("--correlated", is_flag=True, help="With --joinpoint, allow for correlated noise.")
@click.option(
    "--per",
    type=options.Count(1, 10**12),
    metavar="N",
    help="Give rates per so many units of --exposure, such as 100000.",
)
@click.option(
    "--between",
    nargs=2,
    metavar="START END",
    multiple=True,
    help="Give the average percentage change over this span too; may be repeated.",
)
@click.option(
    "--breaks",
    type=options.Count(0, 10_000, auto=True),
    default="auto",
    metavar="N",
    help="How many breaks to search for, beside the events.  [default: auto]",
)
@click.option(
    "--kinds",
    type=options.Words(*KINDS),
    callback=options.join_lists,
    metavar="KIND,...",
    multiple=True,
    help=f"The kinds of break to search for.  [default: {','.join(KINDS)}]",
)
@click.option("--flat", is_flag=True, help="Allow no slope before the first change.")
@click.option("--independent", is_flag=True, help="Take the noise as independent: least squares.")
@click.option(
    "--constant-spread", is_flag=True, help="Look for no change in the size of the noise."
)
@click.option(
    "--max-breaks",
    type=options.Count(0, 10_000),
    metavar="N",
    help="The most breaks to find. A ramp has two.",
)
@options.period_option("auto")
@options.holidays_option
@click.option(
    "--scale",
    type=options.choice("auto", "linear", "log"),
    help="On the log scale, changes are percentages.  [default: auto]",
)
@click.option("--log", is_flag=True, help="Short for --scale log.")
@click.option("--keep-outliers", is_flag=True, help="Set no value aside.")
@click.option(
    "--min-segment",
    type=options.Count(1, 10**7, auto=True),
    default="auto",
    metavar="N",
    help="The fewest times in a segment.  [default: 2 to 5, by the length]",
)
@options.time_limit_option(
    "For the search in each series, and about as much again for its intervals."
)
@resampling_options
@options.output_options("the data and the parts of the fit", "a row a segment, and the averages,")
def changes(file: str, **flags: Any) -> None:
    """Say what changed in a series, when, by how much, and how sure that is.

    It finds bends, jumps and ramps, the season, the scale and the outliers. FILE is CSV, TSV or
    xlsx, or - for standard input. Dates are typed as the file has them.

    \b
    Examples:
      skmodreg changes flow.csv --plot flow.png
      skmodreg changes sales.xlsx --by shop --report shops.html
      skmodreg changes sales.xlsx --unit shop --plot shops.png
      skmodreg changes rates.csv --joinpoint --se se --exclude 2020 --between 2010 2019
      skmodreg changes cases.csv --counts --exposure population --event 2005-01:shift
    """  # noqa: D301
    rows = RowFlags.pop_from(flags)
    model = ModelFlags.pop_from(flags, rows.measures)
    panel = PanelFlags.pop_from(flags, model)
    resampling = Resampling.pop_from(flags)
    outputs = Outputs.pop_from(flags, file)
    observations, timeline = panel.read(rows, file, flags)
    between = [timeline.ends(start, end, "--between") for start, end in model.between]
    regressor, observations = model.regressor(timeline), model.rated(observations)
    if panel.unit:
        return deliver(find_shared(regressor, panel.shared, observations, resampling), outputs)
    found = find_all(observations, partial(find_changes, regressor, between), resampling)
    if panel.compare:
        found = with_comparison(found, regressor, between, observations, resampling)
    deliver(found, outputs)
