"""--by: the same analysis of each series of a long table, and their findings as one."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, islice
from typing import TYPE_CHECKING, Any

import click

from .._core import Message, counted
from ._console import attempt, note, working
from ._findings import Finding
from ._flags import as_printed, in_flags
from ._resampling import Resampling
from ._rows import each_series
from ._words import table_lines

if TYPE_CHECKING:
    import pandas as pd

    from .._core import Observations
    from ..plotting import Report

#: With more series than this, only the overview is printed, without intervals, by default.
MANY = 30
#: The most series in one picture.
MAX_DRAWN = 12
#: About how many fits take as long as starting a process, and as one series with its intervals.
_FITS_PER_START, _COST_WITH_INTERVALS = 150, 30

Labels = tuple[str, ...]


@dataclass(frozen=True)
class Many(Finding):
    """The findings of several series, and why the others have none."""

    #: The columns of --by.
    names: list[str]
    found: dict[Labels, Finding]
    faults: dict[Labels, Message]
    #: Whether the words are the overview alone.
    is_brief: bool = False
    #: Lines, and keys of the JSON, about all the series together, such as a test of their trends.
    closing: list[str] = field(default_factory=list)
    closing_answer: dict[str, Any] = field(default_factory=dict)

    def title(self) -> str:
        return f"{next(iter(self.found.values())).title()}, by {' and '.join(self.names)}"

    def lines(self) -> list[str]:
        lines, overview = [], self._overview()
        if self.is_brief:
            note("Only the table is printed; --json and --report describe each series.")
        else:
            for label, one in self._by_label().items():
                lines += [label, *one.words(), ""]
        table = table_lines(list(overview), overview.to_numpy().tolist(), overview.shape[1])
        return [*lines, self._count(), *table, *self.closing]

    def answer(self) -> dict[str, Any]:
        def labelled(labels: Labels, answer: dict[str, Any]) -> dict[str, Any]:
            return {"labels": dict(zip(self.names, labels, strict=True)), **answer}

        return {
            "series": [labelled(labels, one.answer()) for labels, one in self.found.items()],
            "failed": [
                labelled(key, {"reason": in_flags(why)}) for key, why in self.faults.items()
            ],
            **self.closing_answer,
        }

    def rows(self) -> "pd.DataFrame":
        return self._stacked([one.rows() for one in self.found.values()])

    def table(self) -> "pd.DataFrame":
        return self._stacked([one.table() for one in self.found.values()])

    def display(self) -> dict[str, Any]:
        if len(self.found) > MAX_DRAWN:
            note(f"The plot shows the first {MAX_DRAWN} series.")
        return {
            label: one.kept_display for label, one in islice(self._by_label().items(), MAX_DRAWN)
        }

    def figure(self) -> Any:
        from ..plotting import side_by_side

        return side_by_side(self.kept_display)

    def add_to(self, report: "Report", heading: str | None = None) -> None:
        report.add_section([self._count(), *as_printed(self.closing)], heading=heading)
        report.add_overview(self._overview())
        if len(self.found) > 1:
            report.add_section([], self.figure())
        for position, (label, one) in enumerate(self._by_label().items()):
            if position < MANY:
                one.add_to(report, label)
            else:
                report.add_section(one.words(), heading=label)
        if len(self.found) > MANY:
            report.notes = [*report.notes, f"Only the first {MANY} series have plots and tables."]

    def _by_label(self) -> dict[str, Finding]:
        return {heading_of(self.names, labels): one for labels, one in self.found.items()}

    def _count(self) -> str:
        left_out = f", of which {len(self.faults):,} could not be fitted" if self.faults else ""
        return f"{counted(len(self.found) + len(self.faults), 'series')}{left_out}:"

    def _overview(self) -> "pd.DataFrame":
        import pandas as pd

        rows = {labels: one.overview() for labels, one in self.found.items()}
        columns = list(dict.fromkeys(chain(*sorted(rows.values(), key=len, reverse=True)))) or [""]
        rows |= {labels: {columns[0]: "failed"} for labels in self.faults}
        cells = [[*key, *(rows[key].get(name, "") for name in columns)] for key in sorted(rows)]
        return pd.DataFrame(cells, columns=[*self.names, *columns])

    def _stacked(self, tables: list["pd.DataFrame"]) -> "pd.DataFrame":
        import pandas as pd

        table = pd.concat(tables, keys=list(self.found), names=self.names)
        return table.droplevel(-1) if table.index.names[-1] is None else table


def find_all(
    observations: "Observations",
    find: Callable[..., Finding],
    resampling: Resampling,
    in_full: bool = False,
) -> Finding:
    """Call ``find(rows, resampling=...)`` for the one series, or for each series of --by.

    More than `MANY` get only the overview and no intervals, unless `in_full` or --resamples asks.
    """
    index = observations.values.index
    if index.nlevels == 1:
        return find(observations, resampling=resampling)
    is_brief = index.droplevel(-1).nunique() > MANY and not (in_full or resampling.resamples)
    if is_brief and resampling.resamples is None:
        none = resampling.decline(f"for over {MANY} series they are slow")
        resampling = resampling._replace(resamples=none)
    on_one_core = partial(find, resampling=resampling._replace(jobs=None))
    cost = 1 if resampling.resamples == 0 else _COST_WITH_INTERVALS
    many = find_each(observations, on_one_core, resampling.jobs, cost)
    return replace(many, is_brief=is_brief)


def find_each(
    table: "Observations",
    find: Callable[["Observations"], Finding],
    jobs: int | None = None,
    cost: int = 1,
) -> Many:
    """Analyse each series of a long table. One that fails does not stop the others.

    Without `jobs`, all cores are used if there is enough work; `cost` is that of one series,
    counted in fits. More than `MANY` series are printed as a table alone.
    """
    from joblib import Parallel, cpu_count, delayed
    from tqdm import tqdm

    series, names = dict(each_series(table)), list(table.values.index.names[:-1])
    first, *others = series.values()
    jobs = jobs or max(min(cpu_count(), len(others) * cost // _FITS_PER_START), 1)
    is_terminal, found, faults = sys.stderr.isatty(), {}, {}
    with working("Analysing the series", has_bar=is_terminal):
        # The first runs here, so that the workers find the solvers compiled.
        outcomes = chain(
            [attempt(find, first)],
            Parallel(jobs, return_as="generator")(delayed(attempt)(find, one) for one in others),
        )
        bar = tqdm(outcomes, "Series", len(series), leave=False, delay=3, disable=not is_terminal)
        for labels, (finding, fault, said) in zip(series, bar, strict=True):
            if fault is None:
                found[labels] = finding
            else:
                faults[labels] = fault
                said.append(Message("Left out. ", fault))
            for text in said:
                note(Message(f"{heading_of(names, labels)}: ", text))
    if not found:
        raise click.ClickException("No series could be fitted.")
    return Many(names, found, faults, is_brief=len(series) > MANY)


def heading_of(names: list[str], labels: Labels) -> str:
    """Name a series. A label without a letter, such as 0, says nothing without its column."""
    return ", ".join(
        label if any(map(str.isalpha, label)) else f"{name} {label}"
        for name, label in zip(names, labels, strict=True)
    )
