"""``skmodreg forecast``."""

from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any

import click

from .._core import counted, number, percent
from . import _options as options
from ._console import Command, note, working
from ._output import check_outputs, print_json, print_lines, save_plot, save_table
from ._pairs import MEMBERS, METHODS, METRICS, make_metric, make_pairs
from ._words import table_lines

if TYPE_CHECKING:
    import pandas as pd

    from .._core import TimeGrid

MAX_HORIZON = 10_000
MAX_VALUES = 30_000_000
_DEFAULT_HORIZON = 3
_MAX_SHOWN = 36
_BOUNDS = ["forecast", "lower", "upper"]


def _read_floor(context: click.Context, option: click.Parameter, text: str) -> float | str | None:
    if text.lower() in ("auto", "none"):
        return "auto" if text.lower() == "auto" else None
    try:
        return float(text)
    except ValueError:
        raise click.BadParameter(f"'{text}' is not a number, auto or none.") from None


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
    help="The steps in a season; twice for two seasons, 1 for none.  [default: from the file]",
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
@click.option(
    "--floor",
    metavar="VALUE",
    default="auto",
    callback=_read_floor,
    help="The least possible value, or none.  [default: 0 if no value is negative]",
)
@click.option(
    "--pair",
    metavar="BASE+ERRORS",
    multiple=True,
    help=f"Try only this forecaster and this one of its errors. Each is {', '.join(MEMBERS)}.",
)
@click.option(
    "--method",
    type=options.choice(*METHODS),
    help="How --pair joins its two forecasters.  [default: try both]",
)
@click.option(
    "--scoring",
    type=options.choice(*METRICS),
    help="What ranks the forecasters, and fits the parameters of a --pair.  [default: mse]",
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
    floor: float | str | None,
    pair: tuple[str, ...],
    method: str | None,
    scoring: str | None,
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
      skmodreg forecast cargo.csv --pair ma:7+arima:1,0,1 --scoring mape
    """  # noqa: D301
    if len(period) > 2:
        raise click.UsageError("--period can be given twice at most.")
    if method and not pair:
        raise click.UsageError("--method needs --pair.")
    check_outputs(file, plot, output)
    series = options.read_file(file, **reading)
    options.require_times(series, 4, "a forecast")

    from ..forecasting import AutoSuperpositionForecaster

    y, grid = _even_series(series, every, repeats, gaps)
    expected = _expected_seasons(y, period or grid.seasons)
    horizon = horizon or min(expected[0] if expected else _DEFAULT_HORIZON, MAX_HORIZON)
    n_series = y.index.droplevel(-1).nunique() if reading["by"] else 1
    if n_series * horizon > MAX_VALUES:
        raise click.ClickException(f"That is over {MAX_VALUES:,} forecasts. Lower --horizon.")

    metric = make_metric(scoring)
    pairs = make_pairs(pair, method, metric, max(expected, default=1)) if pair else None
    forecaster = AutoSuperpositionForecaster(
        period or "auto", pairs, scoring=metric, n_jobs=jobs, floor=floor
    )
    with working("Backtesting the forecasters", has_bar=True):
        table = _predict(forecaster, y, grid, horizon, coverage)
    if plot is not None:
        save_plot(_display(y, table, coverage), plot, file)
    # A column of the user's may have one of our names.
    table = table.rename_axis([f"{name}_" if name in table else name for name in table.index.names])
    if output is not None:
        save_table(table, output, file)
    if as_json:
        print_json(_record(forecaster, y, table, horizon, coverage))
        return
    subject = f"{n_series:,} series of {y.name}" if reading["by"] else y.name
    print_lines(
        [
            f"{subject}, {counted(horizon, grid.unit)} ahead, with {percent(coverage)} intervals",
            *_describe_table(table, output is not None),
            *_describe_choice(forecaster),
        ]
    )


def _even_series(
    series: "pd.Series", every: str | None, repeats: str, gaps: str | None
) -> tuple["pd.Series", "TimeGrid"]:
    from .._core import even_steps

    # The forecaster bridges gaps itself, and keeps to the seasons in doing so.
    rule = {None: "auto", "zero": "zero", "interpolate": "keep"}[gaps]
    even = even_steps(series, every, repeats=repeats, gaps=rule, max_values=MAX_VALUES)
    for text in (*even.guesses, *even.notes):
        note(text)
    if even.values.index.get_level_values(-1).nunique() < 2:
        raise click.ClickException("The file covers too few steps. Give a shorter --every.")
    return even.values, even.grid


def _expected_seasons(y: "pd.Series", periods: Iterable[int]) -> list[int]:
    """Return the periods of which the series holds two cycles, the shortest first."""
    n_steps = y.index.get_level_values(-1).nunique()
    return sorted(steps for steps in periods if 1 < steps <= n_steps / 2)


def _predict(
    forecaster: Any, y: "pd.Series", grid: "TimeGrid", horizon: int, coverage: float
) -> "pd.DataFrame":
    """Fit, and return the forecast with its bounds, its base and its correction."""
    # sktime takes no fractional times, so numbers are passed as counts of steps.
    if grid.freq is None:
        y = _with_times(y, grid.positions)
    forecaster.fit(y.to_frame("y"), fh=list(range(1, horizon + 1)))
    table = forecaster.predict().set_axis(["forecast"], axis=1)
    table[["lower", "upper"]] = forecaster.predict_interval(coverage=coverage).to_numpy()
    table[["base", "correction"]] = forecaster.predict_components().to_numpy()
    if grid.freq is None:
        table = _with_times(table, lambda steps: grid.labels(0, steps.max() + 1)[steps])
    return table.rename_axis(y.index.names)


def _with_times(data: Any, convert: Callable[[Any], Any]) -> Any:
    """Convert the last level of the index."""
    index = data.index
    if index.nlevels == 1:
        return data.set_axis(convert(index)).rename_axis(index.names)
    return data.set_axis(index.set_levels(convert(index.levels[-1]), level=-1))


def _display(y: "pd.Series", table: "pd.DataFrame", coverage: float) -> Any:
    from ..plotting import ForecastDisplay

    if y.index.nlevels > 1:
        totals = y.abs().groupby(level=y.index.names[:-1]).sum()
        largest = totals.idxmax()
        labels = ", ".join(largest) if isinstance(largest, tuple) else largest
        note(f"The plot shows the largest series: {labels}.")
        y, table = y.loc[largest].rename(f"{y.name}: {labels}"), table.loc[largest]
    return ForecastDisplay(history=y, forecast=table, coverage=coverage).plot()


def _leaders(forecaster: Any) -> "pd.DataFrame":
    """Return the names and weights of the forecasters that are averaged, the heaviest first."""
    used = forecaster.leaderboard_.query("weight > 0")
    return used.sort_values("weight", ascending=False, kind="stable")[["name", "weight"]]


def _record(
    forecaster: Any, y: "pd.Series", table: "pd.DataFrame", horizon: int, coverage: float
) -> dict[str, Any]:
    """Return what --json prints."""
    return {
        "time": table.index.names[-1],
        "value": y.name,
        "by": table.index.names[:-1],
        "horizon": horizon,
        "periods": forecaster.sp_,
        "coverage": coverage,
        "forecasts": table.reset_index(),
        "forecasters": _leaders(forecaster),
    }


def _describe_choice(forecaster: Any) -> Iterator[str]:
    seasons = " and ".join(map(str, forecaster.sp_))
    yield f"Seasons: {seasons} steps." if seasons else "Seasons: none."
    yield (
        f"The best {len(_leaders(forecaster))} of {len(forecaster.leaderboard_)} forecasters in a "
        "backtest are used; --json names them."
    )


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
