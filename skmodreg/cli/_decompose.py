"""``skmodreg decompose``."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import compress
from typing import TYPE_CHECKING, Any

import click

from .._core import Bounds, bracket, number, percent
from . import _options as options
from ._console import Command, in_flags, working
from ._output import check_outputs, print_json, print_lines, save_plot, save_table
from ._resampling import Resampling, resampling_options
from ._words import describe_series

if TYPE_CHECKING:
    import pandas as pd


@click.command(cls=Command)
@options.column_options
@options.curve_options
@click.option(
    "--cycles",
    type=options.Count(0, 20, auto=True),
    default="auto",
    show_default=True,
    metavar="N",
    help="How many cycles to look for, beside a season.",
)
@click.option(
    "--max-cycles",
    type=options.Count(0, 20),
    default=3,
    show_default=True,
    metavar="N",
    help="The most cycles that auto tries.",
)
@click.option(
    "--period",
    type=options.Number(0),
    metavar="P",
    multiple=True,
    help="A known period, in the usual step's unit; may be repeated.",
)
@click.option(
    "--season",
    type=options.Number(0),
    metavar="P",
    multiple=True,
    help="The period of a pattern that repeats exactly, in that unit; may be repeated.  "
    "[default: found, unless --cycles or --period is given]",
)
@click.option("--no-season", is_flag=True, help="Look for no season.")
@click.option("--rates", is_flag=True, help="Split the growth rates instead of the levels.")
@resampling_options
@options.json_option
@options.plot_option
@options.output_option("the parts")
@options.format_options
def decompose(
    file: str,
    curve: str | None,
    limit: float | None,
    cycles: int | str,
    max_cycles: int,
    period: tuple[float, ...],
    season: tuple[float, ...],
    no_season: bool,
    rates: bool,
    as_json: bool,
    plot: str | None,
    output: str | None,
    **flags: Any,
) -> None:
    """Split a series into a trend, a season, cycles and noise.

    The trend is a curve that rises or falls to a limit. A season is a pattern of any shape that
    repeats exactly, as over a week or a year. The cycles are sinusoids, whose periods are found
    from the data.

    \b
    Examples:
      skmodreg decompose output.csv --plot parts.png
      skmodreg decompose monthly.xlsx --season 12 --cycles 0 --output parts.csv
      skmodreg decompose gdp.csv --rates --cycles 2
    """  # noqa: D301
    if period and cycles != "auto":
        raise click.UsageError("Give --period or --cycles, not both.")
    if season and no_season:
        raise click.UsageError("Give --season or --no-season, not both.")
    resampling = Resampling.pop_from(flags)
    check_outputs(file, plot, output)
    y = options.read_file(file, **flags)
    options.require_times(y, 8, "a decomposition")

    from ..decomposition import GrowthCycleDecomposition

    model = GrowthCycleDecomposition(
        curve or "auto",
        on="rates" if rates else "levels",
        season=None if no_season else list(season) or "auto",
        n_periods=cycles,
        max_periods=max_cycles,
        periods=list(period) or None,
        limit=limit,
    )
    with working("Searching for the trend and the cycles"):
        model.fit(y.index.to_frame(), y)
    bounds = _limit_bounds(model, y, resampling)
    if plot is not None:
        from ..plotting import DecompositionDisplay

        save_plot(DecompositionDisplay.from_estimator(model), plot, file)
    if output is not None:
        table = model.components_.set_axis(y.index)
        table.insert(0, y.name, y.to_numpy(), allow_duplicates=True)
        save_table(table, output, file)
    if as_json:
        interval = bounds and {"lower": bounds[0], "upper": bounds[1]}
        print_json(
            _answer(model, y) | {"coverage": resampling.coverage, "limit_interval": interval}
        )
    else:
        print_lines(_describe(model, y, bounds, resampling.coverage))


def _limit_bounds(model: Any, y: "pd.Series", resampling: Resampling) -> Bounds:
    """Return the interval of an estimated limit of the levels."""
    from ..inference import confidence_intervals

    if model.on == "rates" or model.limit is not None or math.isnan(model.trend_.limit_):
        return None
    if not (count := resampling.count(len(y))):
        return None
    keywords = resampling.keywords(count, is_long=True)
    with working(f"Refitting {count:,} times for the interval", has_bar=keywords["verbose"]):
        table = confidence_intervals(model, y.index.to_frame(), y, **keywords)
    return table.at["limit", "lower"], table.at["limit", "upper"]


def _answer(model: Any, y: "pd.Series") -> dict[str, Any]:
    return {
        "time": y.index.name,
        "value": y.name,
        "n_samples": len(y),
        "time_unit": model.time_unit_,
        "on": model.on,
        "curve": model.trend_.curve_,
        "params": model.trend_.params_,
        "periods": model.periods_,
        "amplitudes": model.amplitudes_,
        "is_season": model.is_season_,
        "noise_level": model.noise_level_,
        "objective": model.objective_,
        "equation": model.equation(),
        "rates": model.rates_.set_axis(y.index).rename_axis("time").reset_index()
        if model.on == "rates"
        else None,
    }


def _lengths(model: Any) -> list[str]:
    """Write each period with its unit. Numbers such as 2004.25 with a season of 1 are years."""
    from .._core import calendar_periods

    axis = model.scaling_.axis
    in_years = axis.unit is None and 1 in model.periods_ and calendar_periods(axis, 0.0)
    one, many = ("year", "years") if in_years else (axis.unit_name(), axis.unit_name(plural=True))
    return [f"{number(period)} {one if period == 1 else many}" for period in model.periods_]


def _describe(model: Any, y: "pd.Series", bounds: Bounds, coverage: float) -> Iterator[str]:
    trend, of_what = model.trend_, " of the growth rate" if model.on == "rates" else ""
    level = partial(number, beside=0.0 if of_what else y.std())
    limit = f"of {level(trend.limit_)}{bracket(bounds, level)}"
    if math.isnan(trend.limit_):
        limit = "that the data do not determine"
    yield describe_series(y)
    yield f"Trend{of_what}: the {trend.curve_} curve, with a limit {limit}."
    lengths, is_season = _lengths(model), model.is_season_
    cycles = list(zip(lengths, model.amplitudes_, strict=True))
    for period, amplitude in compress(cycles, is_season):
        size = f"{number(100 * amplitude, 3)}%" if of_what else number(amplitude)
        yield f"Season: every {period}, by {size} up and down."
    yield f"Cycles{of_what}: none." if is_season.all() else f"Cycles{of_what}:"
    for period, amplitude in compress(cycles, ~is_season):
        yield f"  every {period}, by {number(amplitude)} up and down"
    if model.amplitude_coef_[1]:
        yield "These swings are averages: they follow the trend."
    yield f"Noise: about {number(model.noise_level_)} (standard deviation)."
    error = number((model.objective_ / len(y)) ** 0.5)
    parts = (
        "The trend, the season and the cycles" if is_season.any() else "The trend and the cycles"
    )
    yield f"{parts} miss the data by {error} (root mean square)."
    yield from map(in_flags, model.notes_)
    if bounds is not None:
        yield f"In brackets: the {percent(coverage)} interval."
