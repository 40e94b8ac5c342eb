"""``skmodreg decompose``."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from . import _options as options
from ._console import Command, working
from ._output import check_outputs, print_json, print_lines, save_plot, save_table
from ._words import describe_series, number, time_unit

if TYPE_CHECKING:
    import pandas as pd


@click.command(cls=Command)
@options.column_options
@options.curve_options
@click.option(
    "--cycles",
    type=options.Size(20),
    default="auto",
    show_default=True,
    metavar="N",
    help="How many cycles to look for.",
)
@click.option(
    "--period",
    type=options.Number(0),
    metavar="P",
    multiple=True,
    help="A known period, in the usual step's unit; may be repeated.",
)
@click.option("--rates", is_flag=True, help="Split the growth rates instead of the levels.")
@options.json_option
@options.plot_option
@options.output_option("the parts")
@options.format_options
def decompose(
    file: str,
    curve: str | None,
    limit: float | None,
    cycles: int | str,
    period: tuple[float, ...],
    rates: bool,
    as_json: bool,
    plot: str | None,
    output: str | None,
    **reading: Any,
) -> None:
    """Split a series into a trend, cycles and noise.

    The trend is a curve that rises or falls to a limit. The cycles are sinusoids, whose periods
    are found from the data.

    \b
    Examples:
      skmodreg decompose output.csv --plot parts.png
      skmodreg decompose monthly.xlsx --period 12 --period 6 --output parts.csv
      skmodreg decompose gdp.csv --rates --cycles 2
    """  # noqa: D301
    if period and cycles != "auto":
        raise click.UsageError("Give --period or --cycles, not both.")
    check_outputs(file, plot, output)
    y = options.read_file(file, **reading)
    options.require_times(y, 8, "A decomposition")

    from ..decomposition import GrowthCycleDecomposition

    model = GrowthCycleDecomposition(
        curve or "auto",
        on="rates" if rates else "levels",
        n_periods=cycles,
        periods=list(period) or None,
        limit=limit,
    )
    with working("Searching for the trend and the cycles"):
        model.fit(y.index.to_frame(), y)
    if plot is not None:
        from ..plotting import DecompositionDisplay

        save_plot(DecompositionDisplay.from_estimator(model), plot, file)
    if output is not None:
        table = model.components_.set_axis(y.index)
        table.insert(0, y.name, y.to_numpy(), allow_duplicates=True)
        save_table(table, output, file)
    if as_json:
        print_json(_answer(model, y))
    else:
        print_lines(_describe(model, y))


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
        "noise_level": model.noise_level_,
        "objective": model.objective_,
        "equation": model.equation(),
    }


def _describe(model: Any, y: "pd.Series") -> Iterator[str]:
    trend, of_what = model.trend_, " of the growth rate" * (model.on == "rates")
    limit = "that the data do not determine"
    if trend.limit_ == trend.limit_:
        limit = f"of {number(trend.limit_)}"
    yield describe_series(y)
    yield f"Trend{of_what}: the {trend.curve_} curve, with a limit {limit}."
    yield f"Cycles{of_what}:" + " none." * (not model.n_periods_)
    for period, amplitude in zip(model.periods_, model.amplitudes_, strict=True):
        length = f"{number(period)} {time_unit(model, plural=True)}"
        yield f"  every {length}, by {number(amplitude)} up and down"
    error = (model.objective_ / len(y)) ** 0.5
    yield f"Noise: {number(model.noise_level_)}. No forecast can be more accurate than that."
    yield f"The trend and the cycles miss the data by {number(error)} (root mean square)."
