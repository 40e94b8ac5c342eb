"""From a file to the even series, and the covariates, that ``skmodreg forecast`` works on."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import click

from . import _options as options
from ._console import note
from ._rows import Timeline

if TYPE_CHECKING:
    import pandas as pd

    from .._core import TimeGrid
    from ..io import Reading

MAX_VALUES = 30_000_000


@dataclass(frozen=True)
class Input:
    """A series with a value or NaN at each step of `grid`, and covariates that reach further.

    `zone` is the local clock that the data follow, if their times are in UTC.
    """

    y: "pd.Series"
    X: "pd.DataFrame | None"
    grid: "TimeGrid"
    zone: str | None

    @classmethod
    def read(
        cls,
        file: str,
        covariates: tuple[str, ...],
        exclude: tuple[str, ...],
        steps: dict[str, Any],
        flags: dict[str, Any],
    ) -> "Input":
        """Read the file. `steps` holds --every, --repeats and --gaps, and `flags` the rest."""
        covariates = tuple(dict.fromkeys(covariates))
        reading = options.read_columns(file, covariates, dropna=not covariates, **flags)
        options.require_times(reading.series.dropna(), 4, "a forecast")
        y, grid = _even_series(reading.series, **steps)
        if exclude:
            y = y.mask(Timeline(replace(reading, series=y)).rows_in(exclude))
        X = _even_covariates(reading, steps["every"]) if covariates else None
        return cls(y, X, grid, _local_clock(y))

    def steps_covered(self) -> int | None:
        """Return how many steps the covariates reach past the values, in the median series."""
        if self.X is None:
            return None
        positions = (self._positions(each) for each in (self.X, self.y))
        last_X, last_y = (
            each.groupby(level=list(range(each.index.nlevels - 1))).max()
            if each.index.nlevels > 1
            else each.tail(1).reset_index(drop=True)
            for each in positions
        )
        return max(int((last_X - last_y).median()), 0)

    def _positions(self, data: Any) -> "pd.Series":
        import pandas as pd

        return pd.Series(self.grid.positions(data.index.get_level_values(-1)), data.index)

    def for_fit(self, data: Any) -> Any:
        """Give data the times that the forecaster needs. sktime takes no fractional ones."""
        if data is not None and self.grid.freq is None:
            return _with_times(data, self.grid.positions)
        return data if data is None or not self.zone else data.tz_convert(self.zone)

    def as_in_file(self, table: "pd.DataFrame") -> "pd.DataFrame":
        """Undo `for_fit`."""
        if self.grid.freq is None:
            table = _with_times(table, lambda steps: self.grid.labels(0, steps.max() + 1)[steps])
        return (table.tz_convert("UTC") if self.zone else table).rename_axis(self.y.index.names)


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


def _even_covariates(reading: "Reading", every: str | None) -> "pd.DataFrame":
    """Average each covariate over each step. Text counts as an indicator for each level."""
    import pandas as pd

    from .._core import even_steps
    from ..forecasting.engine import find_categories, with_indicators

    known, has_value = reading.extra, reading.series.notna().to_numpy()
    for name, column in known.select_dtypes("category").items():
        if unseen := set(column) - set(column[has_value]):
            raise click.ClickException(
                f"'{name}' is '{min(unseen)}' only in rows without a value, so the effect of that "
                "is unknown. Give those rows a level that has occurred."
            )
    known = with_indicators(known, find_categories(known))
    if known.columns.empty:
        raise click.ClickException(f"'{name}' never changes, so it explains nothing. Leave it out.")
    columns = (even_steps(known[name], every, repeats="mean", gaps="keep") for name in known)
    return pd.concat([each.values for each in columns], axis=1).dropna()


def _local_clock(y: "pd.Series") -> str | None:
    from .._core import CLOCK_RULES, guess_clock

    if str(getattr(y.index, "tz", None)) != "UTC":
        return None
    if zone := guess_clock(y.index, y.to_numpy()):
        note(f"The pattern of the day moves with the clocks of {CLOCK_RULES[zone]}.")
    return zone


def _with_times(data: Any, convert: Any) -> Any:
    """Convert the last level of the index."""
    index = data.index
    if index.nlevels == 1:
        return data.set_axis(convert(index)).rename_axis(index.names)
    return data.set_axis(index.set_levels(convert(index.levels[-1]), level=-1))
