"""What ``skmodreg forecast`` found. One forecaster serves all the series of --by."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from .._core import counted, percent, rounding
from ._console import note
from ._findings import Finding
from ._many import MAX_DRAWN, heading_of
from ._words import table_lines

if TYPE_CHECKING:
    import pandas as pd

    from ..plotting import Report

#: The most forecasts that are printed, and the most in a report.
_MAX_SHOWN, _MAX_REPORTED = 36, 1000
_BOUNDS = ["forecast", "lower", "upper"]


@dataclass(frozen=True)
class Forecast(Finding):
    """A fitted forecaster, its history and its forecasts, `horizon` times `unit` ahead."""

    forecaster: Any
    y: "pd.Series"
    forecasts: "pd.DataFrame"
    horizon: int
    unit: str
    coverage: float
    is_saved: bool

    def title(self) -> str:
        return f"The forecast of {self.y.name}"

    def lines(self) -> list[str]:
        shown, left = self._written(_MAX_SHOWN), self.y.index.nlevels
        table = table_lines(list(shown), shown.to_numpy().tolist(), left)
        rest = [f"  {line}" for line in self._rest(_MAX_SHOWN)]
        return [self._subject(), *table, *rest, *self.forecaster.summary().splitlines()]

    def answer(self) -> dict[str, Any]:
        rows, used = self.rows(), self.forecaster.leaderboard_.query("weight > 0")
        used = used.sort_values("weight", ascending=False, kind="stable")
        return {
            "time": rows.index.names[-1],
            "value": self.y.name,
            "by": rows.index.names[:-1],
            "horizon": self.horizon,
            "periods": self.forecaster.sp_,
            "coverage": self.coverage,
            "forecasts": rows.reset_index(),
            "forecasters": used[["name", "weight"]],
        }

    def rows(self) -> "pd.DataFrame":
        table = self.forecasts  # A column of the user's may have one of our names.
        return table.rename_axis([f"{one}_" if one in table else one for one in table.index.names])

    def table(self) -> "pd.DataFrame":
        return self.forecaster.leaderboard_.select_dtypes("number").set_index(
            self.forecaster.leaderboard_["name"]
        )

    def display(self, labels: Any = slice(None)) -> Any:
        from ..plotting import ForecastDisplay

        history, forecast = self.y.loc[labels], self.forecasts.loc[labels]
        return ForecastDisplay(history=history, forecast=forecast, coverage=self.coverage)

    def figure(self) -> Any:
        from ..plotting import side_by_side

        if not (names := self.y.index.names[:-1]):
            return super().figure()
        totals = self.y.abs().groupby(level=names).sum()
        if len(totals) > MAX_DRAWN:
            note(f"The plot shows the {MAX_DRAWN} largest series.")
        keys = [key if len(names) > 1 else (key,) for key in totals.nlargest(MAX_DRAWN).index]
        return side_by_side({heading_of(names, key): self.display(key) for key in keys})

    def add_to(self, report: "Report", heading: str | None = None) -> None:
        details = {"Forecasts": [self._written(_MAX_REPORTED), *self._rest(_MAX_REPORTED)]}
        report.add_section([self._subject()], self.figure(), details, heading=heading)
        report.add_section(self.forecaster.summary().splitlines(), heading="How it was made")

    def _subject(self) -> str:
        index, ahead = self.y.index, counted(self.horizon, self.unit)
        many = f"{index.droplevel(-1).nunique():,} series of " if index.nlevels > 1 else ""
        return f"{many}{self.y.name}, {ahead} ahead, with {percent(self.coverage)} intervals"

    def _written(self, most: int) -> "pd.DataFrame":
        shown = self.rows().head(most)[_BOUNDS]
        cells = [list(map(rounding(row[0], (row[1], row[2])), row)) for row in shown.to_numpy()]
        table = shown.index.to_frame(index=False).astype(str)
        table[_BOUNDS] = cells
        return table

    def _rest(self, most: int) -> list[str]:
        hint = "" if self.is_saved else "; --output saves them all"
        n_more = len(self.forecasts) - most
        return [f"... and {counted(n_more, 'more row')}{hint}"] if n_more > 0 else []
