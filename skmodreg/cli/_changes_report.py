"""The answer of ``skmodreg changes``: in words, as JSON, and as files."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .._core import Message, counted
from ._console import about, in_flags, note, notes, working
from ._output import print_json, print_lines, save_page, save_plot, save_table
from ._resampling import Resampling
from ._rows import each_series
from ._words import describe_series, table_lines

if TYPE_CHECKING:
    import pandas as pd

    from .._core import Observations
    from ..regression.structural import Analysis

#: More series than this get, unless resamples are asked for, no intervals and only the table.
MANY = 30
#: The most series in one picture.
MAX_DRAWN = 12
#: Starting processes takes as long as about this many fits, or a thirtieth as many with intervals.
_FITS_PER_START = 150

Labels = tuple[str, ...]


@dataclass(frozen=True)
class Request:
    """What is to be fitted, and where the answer is to go."""

    model: Any
    between: list[tuple[Any, Any]]
    resampling: Resampling
    file: str
    as_json: bool
    plot: str | None
    report: str | None
    output: str | None

    def options(self, resamples: int | None) -> dict[str, Any]:
        """Return the keywords of `study`."""
        return {
            "between": self.between,
            "coverage": self.resampling.coverage,
            "n_resamples": "auto" if resamples is None else resamples,
            "time_limit": self.model.time_limit,
            "random_state": self.resampling.seed,
        }

    def title(self, name: Any) -> str:
        """Name the report."""
        return f"Changes in {name}" + ("" if self.file == "-" else f" ({Path(self.file).name})")


@dataclass(frozen=True)
class Found:
    """One series and its analysis."""

    observations: "Observations"
    analysis: "Analysis"

    def lines(self, request: Request) -> list[str]:
        """Say it in words."""
        from ..regression.structural import describe_weights

        lines = [describe_series(self.observations.y), *self.analysis.lines()]
        if self.observations.se is not None:
            was_chosen = request.model.scale == "auto"
            lines.insert(1, describe_weights(self.analysis.model.scale_, was_chosen))
        # Indented lines name no parameter, and must keep their indent.
        return [in_flags(line) if isinstance(line, Message) else line for line in lines]

    def answer(self, request: Request) -> dict[str, Any]:
        """Return the object that --json prints."""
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
            "summary": self.lines(request),
        }

    def table(self) -> "pd.DataFrame":
        """Return the rows of the file beside the parts of their fit."""
        import pandas as pd

        parts, rows = self.analysis.parts(), self.observations
        parts = parts.set_axis(rows.values.index).drop(columns="weight")
        parts["excluded"] = ~rows.included
        if rows.y is rows.values:
            del parts["observed"]
        name = rows.values.name
        values = rows.values.rename(f"{name} (data)" if name in parts else name)
        return pd.concat([values, parts], axis=1)


def report_one(observations: "Observations", request: Request) -> None:
    """Analyse a single series."""
    from ..regression.structural import study

    resampling = request.resampling
    with working("Finding the changes and their intervals"):
        options = request.options(resampling.resamples)
        analysis = study(request.model, observations, n_jobs=resampling.jobs, **options)
    found, said = Found(observations, analysis), list(notes())
    if request.output is not None:
        save_table(found.table(), request.output, request.file)
    if request.plot is not None:
        from ..plotting import ChangesDisplay

        save_plot(ChangesDisplay.from_analysis(analysis).plot(), request.plot, request.file)
    if request.report is not None:
        from ..plotting import ChangesReport

        page = ChangesReport(request.title(observations.values.name), said)
        page.add_series(analysis, lines=found.lines(request))
        save_page(page.to_html(), request.report, request.file)
    if request.as_json:
        print_json(found.answer(request))
    else:
        print_lines(found.lines(request))


def report_many(table: "Observations", request: Request) -> None:
    """Analyse each series of a long table, and end with a table of them all."""
    series, names = dict(each_series(table)), list(table.values.index.names[:-1])
    resamples = request.resampling.resamples
    if len(series) > MANY and resamples is None:
        resamples = request.resampling.decline(f"for over {MANY} series they are slow")
    found, faults = _study_all(series, request, resamples)
    if not found:
        raise click.ClickException("No series could be fitted.")
    overview = _overview(names, list(series), found)
    _save_many(found, overview, request, table.values.name)
    if request.as_json:
        answers = [
            {"labels": dict(zip(names, labels, strict=True)), **one.answer(request)}
            for labels, one in found.items()
        ]
        failures = [
            {"labels": dict(zip(names, labels, strict=True)), "reason": in_flags(fault)}
            for labels, fault in faults.items()
        ]
        print_json({"series": answers, "failed": failures})
        return
    if len(series) <= MANY or resamples:
        for labels, one in found.items():
            print_lines([", ".join(labels), *one.lines(request), ""])
    else:
        note("Only the table is printed; --json and --report describe each series.")
    left_out = f", of which {len(faults):,} could not be fitted" if faults else ""
    print_lines([f"{counted(len(series), 'series')}{left_out}:"])
    print_lines(table_lines(list(overview), overview.to_numpy().tolist(), len(overview.columns)))


def _study_all(
    series: dict[Labels, "Observations"], request: Request, resamples: int | None
) -> tuple[dict[Labels, Found], dict[Labels, Message]]:
    from joblib import cpu_count
    from tqdm import tqdm

    from ..regression.structural import study_each

    n_fits = (len(series) - 1) * (1 if resamples == 0 else 30)
    jobs = request.resampling.jobs or max(min(cpu_count(), n_fits // _FITS_PER_START), 1)
    outcomes = study_each(request.model, list(series.values()), jobs, **request.options(resamples))
    is_terminal, found, faults = sys.stderr.isatty(), {}, {}
    bar = tqdm(outcomes, "Series", len(series), leave=False, delay=3, disable=not is_terminal)
    with working("Finding the changes", has_bar=is_terminal):
        for labels, outcome in zip(series, bar, strict=True):
            with about(", ".join(labels)):
                for caution in outcome.cautions:
                    note(Message("Warning: ", caution))
                if outcome.analysis is not None:
                    found[labels] = Found(series[labels], outcome.analysis)
                elif outcome.fault is not None:
                    faults[labels] = outcome.fault
                    note(Message("Left out. ", outcome.fault))
    return found, faults


def _overview(names: list[str], every: list[Labels], found: dict[Labels, Found]) -> "pd.DataFrame":
    import pandas as pd

    from ..regression.structural import overview_row

    rows = {labels: overview_row(one.analysis) for labels, one in found.items()}
    columns = max((list(row) for row in rows.values()), key=len)
    findings = pd.DataFrame(
        [rows.get(labels, {"scale": "failed"}) for labels in every], None, columns
    )
    return pd.concat([pd.DataFrame(every, columns=names), findings.fillna("")], axis=1)


def _save_many(
    found: dict[Labels, Found], overview: "pd.DataFrame", request: Request, name: Any
) -> None:
    import pandas as pd

    said, named = list(notes()), [(", ".join(labels), one) for labels, one in found.items()]
    if request.output is not None:
        tables = {labels: one.table() for labels, one in found.items()}
        names = list(overview.columns[: len(next(iter(found)))])
        save_table(pd.concat(tables, names=names), request.output, request.file)
    if request.plot is not None:
        from ..plotting import ChangesDisplay

        if len(named) > MAX_DRAWN:
            note(f"The plot shows the first {MAX_DRAWN} series.")
        displays = {
            label: ChangesDisplay.from_analysis(one.analysis) for label, one in named[:MAX_DRAWN]
        }
        save_plot(ChangesDisplay.side_by_side(displays), request.plot, request.file)
    if request.report is not None:
        from ..plotting import ChangesReport

        if len(named) > MANY:
            said.append(f"Only the first {MANY} series have plots, tables and checks.")
        page = ChangesReport(request.title(name), said).add_overview(overview)
        with working("Writing the report"):
            for i, (label, one) in enumerate(named):
                page.add_series(one.analysis, label, one.lines(request), in_full=i < MANY)
        save_page(page.to_html(), request.report, request.file)
