"""``skmodreg forecast``."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import click

from .._core import counted
from . import _options as options
from ._console import Command, working
from ._findings import deliver
from ._forecast_input import MAX_VALUES, Input
from ._forecast_report import Forecast
from ._output import Outputs
from ._pairs import MEMBERS, METHODS, METRICS, make_metric, make_pairs
from ._rows import exclude_option

if TYPE_CHECKING:
    import pandas as pd

MAX_HORIZON = 10_000
_DEFAULT_HORIZON = 3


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
    type=options.Number(0, 10**7),
    callback=lambda _context, _option, given: tuple(p if p % 1 else int(p) for p in given),
    metavar="P",
    multiple=True,
    help="The steps in a season; may be repeated; 1 for none.  [default: from the file]",
)
@options.holidays_option
@click.option(
    "--covariate",
    metavar="COL",
    multiple=True,
    help="A column of numbers or categories that explains the values, and goes on in rows after "
    "them; may be repeated.",
)
@exclude_option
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
@options.output_options("the forecasts", "the backtest of each forecaster")
def forecast(
    file: str,
    horizon: int | None,
    period: tuple[float, ...],
    holidays: str | None,
    covariate: tuple[str, ...],
    exclude: tuple[str, ...],
    every: str | None,
    repeats: str,
    gaps: str | None,
    floor: float | str | None,
    pair: tuple[str, ...],
    method: str | None,
    scoring: str | None,
    coverage: float,
    jobs: int | None,
    **reading: Any,
) -> None:
    """Forecast one series, or many.

    Forecasters, with and without a forecast of their own errors, compete in a backtest, and the
    best are averaged. With --by, FILE is a long table or a ledger of many series.

    \b
    Examples:
      skmodreg forecast sales.csv --horizon 12 --plot sales.png
      skmodreg forecast load.csv --horizon 24 --period 24 --period 168
      skmodreg forecast visits.csv --horizon 90 --holidays US --exclude 2020-03..2020-06
      skmodreg forecast ledger.csv --by origin --by cargo --every week --output next.csv
      skmodreg forecast cargo.csv --pair ma:7+arima:1,0,1 --scoring mape
    """  # noqa: D301
    if method and not pair:
        raise click.UsageError("--method needs --pair.")
    outputs = Outputs.pop_from(reading, file)
    steps = {"every": every, "repeats": repeats, "gaps": gaps}
    data = Input.read(file, covariate, exclude, steps, reading)

    from ..forecasting import AutoSuperpositionForecaster

    y, grid = data.y, data.grid
    expected = _expected_seasons(y, period or grid.seasons)
    horizon = _choose_horizon(horizon, data, expected)
    n_series = y.index.droplevel(-1).nunique() if reading["by"] else 1
    if n_series * horizon > MAX_VALUES:
        raise click.ClickException(f"That is over {MAX_VALUES:,} forecasts. Lower --horizon.")

    metric = make_metric(scoring)
    pairs = make_pairs(pair, method, metric, max(expected, default=1), holidays) if pair else None
    forecaster = AutoSuperpositionForecaster(
        period or "auto", pairs, scoring=metric, n_jobs=jobs, floor=floor, holidays=holidays
    )
    with working("Backtesting the forecasters", has_bar=True):
        table = _predict(forecaster, data, horizon, coverage)
    is_saved = outputs.output is not None
    deliver(Forecast(forecaster, y, table, horizon, grid.unit, coverage, is_saved), outputs)


def _choose_horizon(horizon: int | None, data: Input, seasons: list[int]) -> int:
    """Take one season by default, or the steps for which the file has the covariates."""
    covered = data.steps_covered()
    if covered is not None and covered < (horizon or 1):
        raise click.ClickException(
            f"--covariate needs its future values, and the file has them for "
            f"{counted(covered, data.grid.unit)}. Add a row for each step to forecast, with the "
            f"covariates filled in and '{data.y.name}' empty."
        )
    return horizon or min(covered or (seasons[0] if seasons else _DEFAULT_HORIZON), MAX_HORIZON)


def _expected_seasons(y: "pd.Series", periods: Iterable[float]) -> list[int]:
    """Return the periods of which the series holds two cycles, the shortest first."""
    n_steps = y.index.get_level_values(-1).nunique()
    return sorted(round(steps) for steps in periods if 1 < steps <= n_steps / 2)


def _predict(forecaster: Any, data: Input, horizon: int, coverage: float) -> "pd.DataFrame":
    """Fit, and return the forecast with its bounds, its base and its correction."""
    y, X = data.for_fit(data.y.to_frame("y")), data.for_fit(data.X)
    forecaster.fit(y, None if X is None else X.reindex(y.index), fh=list(range(1, horizon + 1)))
    table = forecaster.predict(X=X).set_axis(["forecast"], axis=1)
    table[["lower", "upper"]] = forecaster.predict_interval(X=X, coverage=coverage).to_numpy()
    table[["base", "correction"]] = forecaster.predict_components(X=X).to_numpy()
    return data.as_in_file(table)
