"""``skmodreg forecast``."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from .._core import counted, number, percent
from . import _options as options
from ._console import Command, note, working
from ._output import check_outputs, print_json, print_lines, save_plot, save_table
from ._words import table_lines

if TYPE_CHECKING:
    import pandas as pd

MAX_HORIZON = 10_000
_DEFAULT_HORIZON = 3
_MAX_SHOWN = 36
_BOUNDS = ["forecast", "lower", "upper"]


@click.command(cls=Command)
@options.column_options
@options.by_option
@click.option(
    "--horizon",
    type=options.Count(1, MAX_HORIZON),
    metavar="H",
    help=f"How many steps to forecast.  [default: one season, or {_DEFAULT_HORIZON}]",
)
@click.option(
    "--period",
    type=options.Count(1, 10**7),
    metavar="P",
    multiple=True,
    help="The steps in a season; twice for two seasons, 1 for none.  [default: by the calendar]",
)
@click.option(
    "--every",
    type=options.choice("hour", "day", "week", "month", "quarter", "year"),
    help="Gather dated rows into steps of this length.",
)
@click.option(
    "--repeats",
    type=options.choice("sum", "mean"),
    default="sum",
    show_default=True,
    help="How to join rows of the same step.",
)
@click.option(
    "--gaps",
    type=options.choice("zero", "interpolate"),
    help="How to fill steps with no row.  [default: zero in a ledger, else interpolate]",
)
@options.coverage_option
@options.jobs_option
@options.json_option
@options.plot_option
@options.output_option("the forecasts")
@options.format_options
def forecast(
    file: str,
    horizon: int | None,
    period: tuple[int, ...],
    every: str | None,
    repeats: str,
    gaps: str | None,
    coverage: float,
    jobs: int | None,
    as_json: bool,
    plot: str | None,
    output: str | None,
    **reading: Any,
) -> None:
    """Forecast one series, or many.

    Forecasters, with and without a forecast of their own errors, compete in a backtest, and the
    best are averaged. With --by, FILE is a long table or a ledger of many series.

    \b
    Examples:
      skmodreg forecast sales.csv --horizon 12 --plot sales.png
      skmodreg forecast load.csv --horizon 24 --period 24 --period 168
      skmodreg forecast ledger.csv --by origin --by cargo --every week --output next.csv
    """  # noqa: D301
    if len(period) > 2:
        raise click.UsageError("--period can be given twice at most.")
    check_outputs(file, plot, output)
    series = options.read_file(file, **reading)
    options.require_times(series, 4, "a forecast")

    from ..forecasting import AutoSuperpositionForecaster
    from ._even_steps import MAX_VALUES, even_series

    y, steps = even_series(series, every, repeats, gaps)
    n_steps = int(y.index.get_level_values(-1).max()) + 1
    seasons = _seasons(period, steps.seasons, n_steps)
    horizon = horizon or min(seasons[0] if seasons else _DEFAULT_HORIZON, MAX_HORIZON)
    n_series = y.index.droplevel(-1).nunique() if reading["by"] else 1
    if n_series * horizon > MAX_VALUES:
        raise click.ClickException(f"That is over {MAX_VALUES:,} forecasts. Lower --horizon.")

    forecaster = AutoSuperpositionForecaster(seasons or 1, n_jobs=jobs)
    with working("Backtesting the forecasters", has_bar=True):
        table = _predict(forecaster, y, horizon, coverage)
    if y.min() == 0 and (table[_BOUNDS] < 0).any(axis=None):
        note("The values reach 0 but never pass it, so the forecasts are cut off at 0 too.")
        table[_BOUNDS] = table[_BOUNDS].clip(lower=0)
        table["correction"] = table["forecast"] - table["base"]
    times = steps.times(n_steps + horizon)
    y, table = _with_times(y, times), _with_times(table, times)
    leaders = forecaster.leaderboard_.query("weight > 0").sort_values(
        "weight", ascending=False, kind="stable"
    )
    if plot is not None:
        save_plot(_display(y, table, coverage), plot, file)
    # A column of the user's may have one of our names.
    table = table.rename_axis([f"{name}_" if name in table else name for name in table.index.names])
    if output is not None:
        save_table(table, output, file)
    if as_json:
        print_json(
            {
                "time": table.index.names[-1],
                "value": y.name,
                "by": table.index.names[:-1],
                "horizon": horizon,
                "periods": seasons,
                "coverage": coverage,
                "forecasts": table.reset_index(),
                "forecasters": leaders[["name", "weight"]],
            }
        )
        return
    subject = f"{n_series:,} series of {y.name}" if reading["by"] else y.name
    print_lines(
        [
            f"{subject}, {counted(horizon, steps.unit)} ahead, with {percent(coverage)} intervals",
            *_describe_table(table, output is not None),
            f"Seasons: {' and '.join(map(str, seasons)) + ' steps' if seasons else 'none'}.",
            f"The best {len(leaders)} of {len(forecaster.leaderboard_)} forecasters in a backtest "
            "are used; --json names them.",
        ]
    )


def _seasons(given: tuple[int, ...], usual: tuple[int, ...], n_steps: int) -> tuple[int, ...]:
    """Keep the seasons that the data show at least twice."""
    for period in given:
        if 2 * period > n_steps:
            note(f"Warning: --period {period} is not used: it needs {2 * period} steps of data.")
    return tuple(sorted({period for period in given or usual if 1 < period <= n_steps / 2}))


def _predict(forecaster: Any, y: "pd.Series", horizon: int, coverage: float) -> "pd.DataFrame":
    """Fit, and return the forecast with its bounds, its base and its correction."""
    forecaster.fit(y.to_frame("y"), fh=list(range(1, horizon + 1)))
    table = forecaster.predict().set_axis(["forecast"], axis=1)
    table[["lower", "upper"]] = forecaster.predict_interval(coverage=coverage).to_numpy()
    # Where past errors all had one sign, their quantiles alone would leave the forecast out.
    table["lower"] = table["lower"].clip(upper=table["forecast"])
    table["upper"] = table["upper"].clip(lower=table["forecast"])
    return table.join(forecaster.predict_components()).rename_axis(y.index.names)


def _with_times(data: Any, times: "pd.Index") -> Any:
    """Put the user's times in place of the counts of steps."""
    index = data.index
    if index.nlevels == 1:
        return data.set_axis(times[index].rename(index.name))
    return data.set_axis(
        index.set_levels(times[index.levels[-1]].rename(index.names[-1]), level=-1)
    )


def _display(y: "pd.Series", table: "pd.DataFrame", coverage: float) -> Any:
    from ..plotting import ForecastDisplay

    if y.index.nlevels > 1:
        totals = y.abs().groupby(level=y.index.names[:-1]).sum()
        largest = totals.idxmax()
        labels = ", ".join(largest) if isinstance(largest, tuple) else largest
        note(f"The plot shows the largest series: {labels}.")
        y, table = y.loc[largest].rename(f"{y.name}: {labels}"), table.loc[largest]
    return ForecastDisplay(history=y, forecast=table, coverage=coverage).plot()


def _describe_table(table: "pd.DataFrame", is_saved: bool) -> Iterator[str]:
    shown = table.head(_MAX_SHOWN)
    keys = shown.index.to_frame().astype(str).to_numpy().tolist()
    rows = [
        [*key, *(number(value, beside=row[2] - row[1]) for value in row)]
        for key, row in zip(keys, shown[_BOUNDS].to_numpy(), strict=True)
    ]
    yield from table_lines([*table.index.names, *_BOUNDS], rows, left=table.index.nlevels)
    if len(table) > len(shown):
        hint = "" if is_saved else "; --output saves them all"
        yield f"  ... and {counted(len(table) - len(shown), 'more row')}{hint}"
