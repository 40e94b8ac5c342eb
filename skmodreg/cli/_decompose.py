"""``skmodreg decompose``."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import compress
from typing import TYPE_CHECKING, Any

import click

from .._core import Bounds, number, percent, with_interval
from . import _options as options
from ._console import Command, working
from ._findings import Finding, deliver
from ._fit_tables import determined_params, parameter_table
from ._many import find_all
from ._output import Outputs
from ._resampling import Resampling, resampling_options
from ._rows import RowFlags
from ._words import describe_series

if TYPE_CHECKING:
    import pandas as pd

    from .._core import Observations

#: Errors below this share of the standard deviation of the series are rounding errors.
_ROUNDING = 1e-9
#: An error this many times the noise calls for an explanation.
_MUCH_MORE = 1.5


@click.command(cls=Command)
@options.column_options
@options.by_option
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
@options.output_options("the parts", "the parameters of the trend, the seasons and the cycles")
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
    outputs = Outputs.pop_from(flags, file)
    observations, _ = RowFlags().read(file, **flags)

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
    deliver(find_all(observations, partial(_find_parts, model), resampling), outputs)


def _find_parts(model: Any, rows: "Observations", resampling: Resampling) -> "Parts":
    from sklearn.base import clone

    y = rows.y
    options.require_times(y, 8, "a decomposition")
    with working("Searching for the trend and the cycles"):
        model = clone(model).fit(y.index.to_frame(), y)
    return Parts(model, y, _limit_bounds(model, y, resampling), resampling.coverage)


@dataclass(frozen=True)
class Parts(Finding):
    """A fitted decomposition of y, and the bounds of its limit."""

    model: Any
    y: "pd.Series"
    bounds: Bounds
    coverage: float

    def title(self) -> str:
        return f"The parts of {self.y.name}"

    def lines(self) -> list[str]:
        model, y, bounds = self.model, self.y, self.bounds
        trend = _describe_rate(model) if model.on == "rates" else _describe_trend(model, y, bounds)
        lines = [describe_series(y), trend]
        if model.on == "rates" and not math.isnan(model.near_period_):
            length = f"{number(model.near_period_, 3)} {_unit(model, plural=True)}"
            lines += [f"Its technical trend averages over {length}, the near-period of the rate."]
        lines += [*_describe_swings(model, y), *_describe_errors(model, y), *model.notes_]
        if bounds is not None:
            lines += [f"In brackets: the {percent(self.coverage)} interval."]
        return lines

    def answer(self) -> dict[str, Any]:
        model, y, bounds = self.model, self.y, self.bounds
        return {
            "time": y.index.name,
            "value": y.name,
            "n_samples": len(y),
            "time_unit": model.time_unit_,
            "on": model.on,
            "curve": model.trend_.curve_,
            "params": determined_params(model.trend_),
            "periods": model.periods_,
            "amplitudes": model.amplitudes_,
            "is_season": model.is_season_,
            "near_period": model.near_period_,
            "noise_level": model.noise_level_,
            "objective": model.objective_,
            "equation": model.equation(),
            "rates": model.rates_.set_axis(y.index).rename_axis("time").reset_index()
            if model.on == "rates"
            else None,
            "coverage": self.coverage,
            "limit_interval": bounds and {"lower": bounds[0], "upper": bounds[1]},
        }

    def rows(self) -> "pd.DataFrame":
        table = self.model.components_.set_axis(self.y.index)
        table.insert(0, self.y.name, self.y.to_numpy(), allow_duplicates=True)
        return table

    def table(self) -> "pd.DataFrame":
        from .._core import numbered

        model, params = self.model, determined_params(self.model.trend_)
        for kind, is_own in {"season": model.is_season_, "cycle": ~model.is_season_}.items():
            params |= numbered(f"{kind}_period", model.periods_[is_own])
            params |= numbered(f"{kind}_amplitude", model.amplitudes_[is_own])
        return parameter_table(params, {"limit": self.bounds}.get)

    def display(self) -> Any:
        from ..plotting import DecompositionDisplay

        return DecompositionDisplay.compute(self.model)

    def overview(self) -> dict[str, str]:
        model, is_season = self.model, self.model.is_season_
        return {
            "trend": "none" if model.formula_.growth.finding == "flat" else model.trend_.curve_,
            "season": ", ".join(map(number, model.periods_[is_season])) or "none",
            "cycles": ", ".join(map(number, model.periods_[~is_season])) or "none",
            "noise": number(model.noise_level_, 2),
        }

    def details(self) -> dict[str, list[Any]]:
        return {"Equation": self.model.equation().splitlines()}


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


def _describe_trend(model: Any, y: "pd.Series", bounds: Bounds) -> str:
    trend, level = model.trend_, partial(number, beside=y.std())
    if model.formula_.growth.finding == "flat":
        return f"Trend: none beyond the noise, at {level(model.components_['trend'].median())}."
    write = (lambda limit: with_interval(limit, bounds)) if bounds else level
    return f"Trend: the {trend.curve_} curve, {_with_limit(trend.limit_, write)}."


def _describe_rate(model: Any) -> str:
    trend, rates, per = model.trend_, model.rates_["trend"].sort_index(), f"per {_unit(model)}"
    # The first and last rates are the least accurate, and a curve may bend just to follow them.
    inner_change = rates.quantile(0.95) - rates.quantile(0.05)
    if model.formula_.growth.finding == "flat" or inner_change <= 0.01 * model.rates_["rate"].std():
        return f"Trend of the growth rate: steady, at {_rate(rates.median())} {per}."
    return (
        f"Trend of the growth rate: the {trend.curve_} curve, from {_rate(rates.iloc[0])} to "
        f"{_rate(rates.iloc[-1])} {per}, {_with_limit(trend.limit_, _rate)}."
    )


def _with_limit(limit: float, write: Callable[[float], str]) -> str:
    if math.isnan(limit):
        return "with a limit that the data do not determine"
    return f"with a limit of {write(limit)}"


def _describe_swings(model: Any, y: "pd.Series") -> Iterator[str]:
    """List the seasons and the cycles."""
    on_rates, is_season = model.on == "rates", model.is_season_
    is_real = model.amplitudes_ > _ROUNDING * (1.0 if on_rates else y.std())
    swings = list(zip(model.periods_, model.amplitudes_ * is_real, strict=True))
    for period, amplitude in compress(swings, is_season):
        size = _rate(amplitude) if on_rates else number(amplitude)
        yield f"Season: {_every(period, model)}, by {size} up and down."
    heading = "Cycles of the growth rate:" if on_rates else "Cycles:"
    yield f"{heading} none." if is_season.all() else heading
    for period, amplitude in compress(swings, ~is_season):
        size = f"{number(100 * amplitude, 3)} percentage points" if on_rates else number(amplitude)
        yield f"  {_every(period, model)}, by {size} up and down"
    if model.amplitude_coef_[1]:
        yield "These swings are averages: they follow the trend."


def _describe_errors(model: Any, y: "pd.Series") -> Iterator[str]:
    """Give the noise and the error of the formula, and say why they differ."""
    noise, error = model.noise_level_, (model.objective_ / len(y)) ** 0.5
    if max(noise, error) <= _ROUNDING * y.std():
        yield "Noise: none. The fit is exact."
        return
    yield f"Noise: about {number(noise)} (standard deviation)."
    yield f"The fit misses the data by {number(error)} (root mean square)."
    if error < noise:
        yield "That is less than the noise, since a fit follows some of it."
    elif error > _MUCH_MORE * noise:
        yield "What exceeds the noise is a smooth remainder, which --plot shows."


def _unit(model: Any, plural: bool = False) -> str:
    """Name the unit of time. Numbers such as 2004.25 with a season of 1 are years."""
    axis = model.scaling_.axis
    if axis.holds_years and 1 in model.periods_:
        return "years" if plural else "year"
    return str(axis.unit_name(plural))


def _every(period: float, model: Any) -> str:
    if period == 1:
        return f"every {_unit(model)}"
    return f"every {number(period)} {_unit(model, plural=True)}"


def _rate(value: float) -> str:
    return f"{number(100 * value, 3)}%"
