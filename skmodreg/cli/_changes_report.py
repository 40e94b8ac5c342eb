"""What ``skmodreg changes`` found in one series."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ._console import working
from ._findings import Finding
from ._fit_tables import fit_answer, slope_table
from ._resampling import Resampling
from ._words import describe_series

if TYPE_CHECKING:
    import pandas as pd

    from .._core import Observations
    from ..regression.structural import Analysis


def find_changes(
    model: Any, between: list[tuple[Any, Any]], rows: "Observations", resampling: Resampling
) -> "Changes":
    """Fit a copy of the model to a series, and resample it."""
    from ..regression.structural import Analysis, study

    with working("Finding the changes and their intervals"):
        analysis = study(model, rows, between=between, coverage=resampling.coverage, n_resamples=0)
        n_rows = len(analysis.trend.data.y)
        if count := resampling.count(n_rows, True, analysis.seconds, model.time_limit):
            keywords = resampling.keywords(count, is_long=False)
            analysis = Analysis.of(analysis.model, *analysis.rows, between=between, **keywords)
    return Changes(rows, analysis, was_scale_chosen=model.scale == "auto")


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
        analysis, rows = self.analysis, self.observations
        model, names = analysis.model, analysis.model.scaling_.covariate_names
        keys, open_ends = [f"coef_{name}" for name in names], analysis.trend.open_ends()
        y, narrator = rows.values[rows.included], analysis.narrator
        return fit_answer(model, y, narrator, analysis.coverage, analysis.n_resamples) | {
            "scale": model.scale_,
            "changes": analysis.change_table(),
            "breaks": analysis.break_table(),
            "segments": analysis.segment_table(),
            "average_percent_changes": analysis.average_table(),
            "covariates": {
                name: coef if key not in open_ends else None
                for name, key, coef in zip(names, keys, model.covariate_coef_, strict=True)
            },
            "outliers": model.outliers_,
            "autocorrelation": model.autocorrelation_,
            "spread_changes": model.spread_changes_,
            "dispersion": model.dispersion_,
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
