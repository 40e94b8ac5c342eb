"""What ``skmodreg changes`` found in one series."""

from dataclasses import dataclass
from functools import partial
from time import thread_time
from timeit import repeat
from typing import TYPE_CHECKING, Any

from ._console import working
from ._findings import Finding
from ._resampling import FEW_ROWS, Resampling
from ._words import describe_series

if TYPE_CHECKING:
    import pandas as pd

    from .._core import Narrator, Observations
    from ..regression.structural import Analysis


def find_changes(
    model: Any, between: list[tuple[Any, Any]], rows: "Observations", resampling: Resampling
) -> "Changes":
    """Fit a copy of the model to a series, and resample it."""
    from ..regression.structural import Analysis, study

    with working("Finding the changes and their intervals"):
        analysis = study(model, rows, between=between, coverage=resampling.coverage, n_resamples=0)
        n_rows, seconds = len(analysis.trend.data.y), partial(_seconds, analysis.trend)
        if count := resampling.count(n_rows, n_rows <= FEW_ROWS, seconds, model.time_limit):
            keywords = resampling.keywords(count, is_long=False)
            analysis = Analysis.of(analysis.model, *analysis.rows, between=between, **keywords)
    return Changes(rows, analysis, was_scale_chosen=model.scale == "auto")


def _seconds(trend: Any) -> float:
    """Time a resample: two refits, and for each break two more, for its date and its p-value."""
    times = repeat(partial(trend.refit, trend.data.y), timer=thread_time, repeat=2, number=1)
    return min(times) * (2 + 2 * len(trend.breaks))


@dataclass(frozen=True)
class Changes(Finding):
    """One series and its analysis."""

    observations: "Observations"
    analysis: "Analysis"
    was_scale_chosen: bool

    def title(self) -> str:
        return f"Changes in {self.observations.values.name}"

    def lines(self) -> list[str]:
        from ..regression.structural import describe_weights

        lines = [describe_series(self.observations.y), *self.analysis.lines()]
        if self.observations.se is not None:
            lines.insert(1, describe_weights(self.analysis.model.scale_, self.was_scale_chosen))
        return lines

    def answer(self) -> dict[str, Any]:
        analysis, values = self.analysis, self.observations.values
        model, say, intervals = analysis.model, analysis.narrator, analysis.intervals
        names = model.scaling_.covariate_names
        keys = [f"coef_{name}" for name in names]
        open_ends = analysis.trend.open_ends()
        return {
            "time": values.index.name,
            "value": values.name,
            "n_samples": int(self.observations.included.sum()),
            "time_unit": model.time_unit_,
            "loss": model.loss,
            "scale": model.scale_,
            "periods": model.periods_,
            "breakpoints": model.breakpoints_,
            "changes": analysis.change_table(),
            "breaks": analysis.break_table(),
            "segments": analysis.segment_table(),
            "percent_change_per": say.percent_unit if say.log else None,
            "average_percent_changes": analysis.average_table(),
            "covariates": {
                name: coef if key not in open_ends else None
                for name, key, coef in zip(names, keys, model.covariate_coef_, strict=True)
            },
            "outliers": model.outliers_,
            "autocorrelation": model.autocorrelation_,
            "spread_changes": model.spread_changes_,
            "dispersion": model.dispersion_,
            "objective": model.objective_,
            "lower_bound": model.lower_bound_,
            "optimal": model.optimal_,
            "coverage": analysis.coverage if analysis.n_resamples else None,
            "n_resamples": analysis.n_resamples,
            "intervals": None if intervals is None else intervals.to_dict("index"),
            "summary": self.words(),
        }

    def rows(self) -> "pd.DataFrame":
        import pandas as pd

        parts, rows = self.analysis.parts(), self.observations
        parts = parts.set_axis(rows.values.index).drop(columns="weight")
        parts["excluded"] = ~rows.included
        if rows.y is rows.values:
            del parts["observed"]
        name = rows.values.name
        values = rows.values.rename(f"{name} (data)" if name in parts else name)
        return pd.concat([values, parts], axis=1)

    def table(self) -> "pd.DataFrame":
        analysis = self.analysis
        return slope_table(analysis.segment_table(), analysis.average_table(), analysis.narrator)

    def display(self) -> Any:
        from ..plotting import ChangesDisplay

        return ChangesDisplay.from_analysis(self.analysis)

    def overview(self) -> dict[str, str]:
        from ..regression.structural import overview_row

        return overview_row(self.analysis)

    def details(self) -> dict[str, list[Any]]:
        from ..plotting import ChangesReport

        return ChangesReport.details(self.analysis)


def slope_table(
    segments: "pd.DataFrame", averages: "pd.DataFrame", narrator: "Narrator"
) -> "pd.DataFrame":
    """Return a row a segment, and a row an average percentage change; always the same columns."""
    import pandas as pd

    ends = ("", "_lower", "_upper")
    slopes, percents = ([name + end for end in ends] for name in ("slope", "percent_change"))
    averages = averages.set_axis(["start", "end", *percents], axis=1)
    table = pd.concat([part for part in (segments, averages) if len(part)], ignore_index=True)
    table["slope_per"] = narrator.data.scaling.axis.unit_name()
    table["percent_change_per"] = narrator.percent_unit if narrator.log else None
    columns = ["start", "end", "n_samples", *slopes, "slope_per", *percents, "percent_change_per"]
    labels = [*map(str, range(1, len(segments) + 1)), *["average"] * len(averages)]
    table = table.reindex(columns=columns).astype({"n_samples": "Int64"})
    return table.set_axis(pd.Index(labels, name="segment"))
