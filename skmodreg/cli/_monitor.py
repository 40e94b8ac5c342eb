"""``skmodreg monitor``."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from .._core import counted
from . import _options as options
from ._console import Command, note, working
from ._findings import Finding, deliver
from ._many import find_each
from ._output import Outputs
from ._rows import RowFlags, exclude_option
from ._words import describe_series

if TYPE_CHECKING:
    import pandas as pd

    from .._core import Observations

ALARMED = 3


@click.command(cls=Command)
@options.column_options
@options.by_option
@click.option(
    "--since", metavar="DATE", required=True, help="The first time to watch; the rest is history."
)
@click.option(
    "--recent",
    type=options.Count(1, 10**9),
    metavar="N",
    help="Let only alarms in a series' last N values set the exit status.  [default: all]",
)
@click.option(
    "--alpha",
    type=options.Number(0, 1),
    default=0.05,
    show_default=True,
    help="The chance of a false alarm in one series within the horizon.",
)
@click.option(
    "--horizon",
    type=options.Count(1, 10**9),
    metavar="N",
    help="The number of values that --alpha refers to.  "
    "[default: as many as the history, and at least 100]",
)
@exclude_option
@click.option("--counts", is_flag=True, help="The values are counts: fit a Poisson model.")
@click.option("--log", is_flag=True, help="Watch the logarithm: changes are percentages.")
@options.period_option("auto")
@options.holidays_option
@options.jobs_option
@options.output_options("the new values and what was expected", "a row an alarm")
def monitor(file: str, since: str, recent: int | None, jobs: int | None, **flags: Any) -> None:
    """Tell whether new values depart from the history, in level or slope.

    The exit status is 3 if there is an alarm. New rows change no earlier alarm. So a job that runs
    after each new row, with --recent 1, reports each change once.

    \b
    Examples:
      skmodreg monitor sales.csv --since 2024-01 --plot sales.png
      skmodreg monitor timings.csv --since 2025-03-01 --by benchmark --recent 1
    """  # noqa: D301
    outputs, model = Outputs.pop_from(flags, file), _pop_model(flags)
    observations, timeline = RowFlags(exclude=flags.pop("exclude")).read(file, **flags)
    first = timeline.span(since, "--since")[0]
    if first > timeline.times.max():
        note(f"Warning: the file ends before --since {since}, so nothing is watched.")
    watch = partial(_watch, model, first, recent)
    finding: Any = find_each(observations, watch, jobs) if flags["by"] else watch(observations)
    deliver(finding, outputs)
    if any(one.is_alarmed for one in (finding.found.values() if flags["by"] else [finding])):
        click.get_current_context().exit(ALARMED)


def _pop_model(flags: dict[str, Any]) -> Any:
    from ..detection import BreakMonitor
    from ..regression import StructuralBreakRegression

    regressor = StructuralBreakRegression(
        periods=options.read_periods(flags.pop("period") or ("auto",)),
        holidays=flags.pop("holidays"),
        scale="log" if flags.pop("log") else "auto",
        loss="poisson" if flags.pop("counts") else "squared_error",
    )
    return BreakMonitor(regressor, alpha=flags.pop("alpha"), horizon=flags.pop("horizon"))


def _watch(model: Any, since: Any, recent: int | None, rows: "Observations") -> "Alarms":
    rows.check(model.regressor.loss)
    values = rows.values[rows.included]
    if values.index.has_duplicates:
        note("Values of the same time are averaged.")
    series = values.groupby(level=0).mean()
    times = series.index.to_timestamp() if hasattr(series.index, "asfreq") else series.index
    with working("Watching the series"):
        fitted = model.clone().fit(series[times < since]).update(series[times >= since])
    is_alarmed = fitted.alarms_["detected"].isin(series.index[-(recent or len(series)) :]).any()
    return Alarms(series, fitted, recent, bool(is_alarmed))


@dataclass(frozen=True)
class Alarms(Finding):
    """One series and the monitor that has watched it."""

    series: "pd.Series"
    monitor: Any
    recent: int | None
    is_alarmed: bool

    def title(self) -> str:
        return f"Alarms in {self.series.name}"

    def lines(self) -> list[str]:
        lines = [describe_series(self.series), *self.monitor.summary().splitlines()]
        if self.recent and len(self.monitor.alarms_):
            last = "value" if self.recent == 1 else counted(self.recent, "value")
            lines.append(f"The last {last} raised {'an' if self.is_alarmed else 'no'} alarm.")
        return lines

    def answer(self) -> dict[str, Any]:
        monitor, model = self.monitor, self.monitor.regressor_
        return {
            "time": self.series.index.name,
            "value": self.series.name,
            "n_history": len(monitor.history_),
            "n_new": len(self.series) - len(monitor.history_),
            "time_unit": model.time_unit_,
            "scale": model.scale_,
            "periods": model.periods_,
            "alpha": monitor.alpha,
            "horizon": monitor.horizon_,
            "alarms": monitor.alarms_,
            "alarmed": self.is_alarmed,
            "summary": self.words(),
        }

    def rows(self) -> "pd.DataFrame":
        return self.monitor.record_

    def table(self) -> "pd.DataFrame":
        return self.monitor.alarms_

    def display(self) -> Any:
        from ..plotting import MonitorDisplay

        return MonitorDisplay.compute(self.monitor)

    def overview(self) -> dict[str, str]:
        detected = self.monitor.alarms_["detected"].astype(str).tolist()
        row = {"alarms": str(len(detected)), "last alarm": detected[-1] if detected else ""}
        return row | ({"recent": "yes" if self.is_alarmed else "no"} if self.recent else {})
