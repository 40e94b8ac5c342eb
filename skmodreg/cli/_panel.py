"""``skmodreg changes`` on several series together: --unit, and --by with --compare."""

from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

import click

from .._core import Message, number, percent
from ._changes_model import ModelFlags
from ._console import note, working
from ._findings import Finding
from ._many import Many
from ._resampling import Resampling
from ._rows import RowFlags, Timeline, each_series
from ._words import table_lines

if TYPE_CHECKING:
    import pandas as pd

    from .._core import Observations
    from ..regression.panel import PanelAnalysis

#: The flags of the model that a panel has too.
_OF_PANELS = (
    "counts",
    "binary",
    "per",
    "breaks",
    "kinds",
    "flat",
    "period",
    "scale",
    "log",
    "time_limit",
)
_RESAMPLES = 499


@dataclass(frozen=True)
class PanelFlags:
    """The flags that take series together."""

    unit: tuple[str, ...]
    shared: str | None
    compare: bool

    @classmethod
    def pop_from(cls, flags: dict[str, Any], model: ModelFlags) -> "PanelFlags":
        """Take these flags out of all, and refuse those that do not go together."""
        self = cls(*(flags.pop(field.name) for field in fields(cls)))
        if self.shared and not self.unit:
            raise click.UsageError("--shared needs --unit, the column that tells the units apart.")
        if self.compare and not flags["by"]:
            raise click.UsageError("--compare needs --by, the column that tells the groups apart.")
        if self.compare and len(model.between) > 1:
            raise click.UsageError("--compare takes one --between.")
        if len(self.unit) > 1 and flags["value"] is not None:
            raise click.UsageError("A repeated --unit names the columns of values: drop --value.")
        if self.unit:
            for name, value in (vars(model) | {"by": flags["by"]}).items():
                is_given = value not in (None, (), "auto") and value is not False
                if is_given and name not in _OF_PANELS:
                    raise click.UsageError(f"--unit does not go with --{name.replace('_', '-')}.")
        return self

    def read(
        self, rows: RowFlags, file: str, flags: dict[str, Any]
    ) -> tuple["Observations", Timeline]:
        """Read the file. Units come as the series of --by do, also if each has a column."""
        import numpy as np
        import pandas as pd

        if len(self.unit) < 2:
            return rows.read(file, **flags | {"by": self.unit or flags["by"]})
        readings = [rows.read(file, **flags | {"value": name}) for name in self.unit]
        units = {one.values.name: one for one, _ in readings}
        first, timeline = readings[0]
        tables = {
            part: pd.concat({name: vars(one)[part] for name, one in units.items()}, names=["unit"])
            for part, table in vars(first).items()
            if hasattr(table, "iloc")
        }
        tables["values"].name = "value"
        included = np.concatenate([one.included for one in units.values()])
        return replace(first, included=included, **tables), timeline


def find_shared(
    one: Any, shared: str | None, rows: "Observations", resampling: Resampling
) -> "SharedChanges":
    """Fit the panel model that has the settings of the model of `one` series."""
    from ..regression.panel import PanelAnalysis, PanelBreakRegression

    model = PanelBreakRegression(group_column=0, shared=shared or "dates")
    names = model.get_params().keys() & one.get_params().keys()
    model.set_params(**{name: getattr(one, name) for name in names})
    rows = _without_bad_units(rows, model.loss)
    with working("Finding the shared changes and their intervals"):
        if rows.se is not None and model.scale == "auto":  # The weights depend on the scale.
            model.set_params(scale=model.fit(rows.X, rows.y, rows.included * 1.0).scale_)
        model.fit(rows.X, rows.y, rows.sample_weight(log=model.scale == "log"))
        count = "auto" if resampling.resamples is None else resampling.resamples
        options = {"n_resamples": count, "random_state": resampling.seed}
        analysis = PanelAnalysis.of(model, coverage=resampling.coverage, **options)
        return SharedChanges(rows, analysis, analysis.changes())


def _without_bad_units(rows: "Observations", loss: str) -> "Observations":
    """Leave out, with a note, each unit that has a row which cannot be what it is said to be."""
    included, labels = rows.included.copy(), rows.values.index.get_level_values(0)
    for (label,), own in each_series(rows):
        try:
            own.check(loss)
        except ValueError as error:
            included &= labels != label
            if not included.any():
                raise
            note(Message(f"{label}: Left out. ", Message.of(error)))
    return replace(rows, included=included)


@dataclass(frozen=True)
class SharedChanges(Finding):
    """A panel and its analysis."""

    observations: "Observations"
    analysis: "PanelAnalysis"
    changes: "pd.DataFrame"

    def title(self) -> str:
        values = self.observations.values
        return f"Shared changes in {values.name}, by {values.index.names[0]}"

    def lines(self) -> list[str]:
        first, *others = self.analysis.lines()
        return [f"{self.observations.y.name}: {first}", *others]

    def answer(self) -> dict[str, Any]:
        analysis, model, values = self.analysis, self.analysis.model, self.observations.values
        names = (
            "time_unit",
            "scale",
            "periods",
            "breakpoints",
            "segments",
            "outliers",
            "objective",
        )
        return {
            **dict(zip(["unit", "time", "value"], [*values.index.names, values.name], strict=True)),
            "units": model.units_,
            "shared": model.shared,
            "loss": model.loss,
            **{name: getattr(model, f"{name}_") for name in names},
            "changes": self.changes,
            "unit_changes": model.unit_changes_,
            "coverage": analysis.coverage,
            "n_resamples": analysis.n_resamples,
            "intervals": analysis.intervals.to_dict("index"),
            "summary": self.words(),
        }

    def rows(self) -> "pd.DataFrame":
        table = self.analysis.model.fitted_table().set_index(["unit", "time"])
        return table.rename_axis(self.observations.values.index.names)

    def table(self) -> "pd.DataFrame":
        return self.analysis.model.unit_changes_

    def display(self) -> Any:
        from ..plotting import PanelDisplay

        return PanelDisplay.compute(self.analysis.model)


def with_comparison(
    many: Any, model: Any, between: Any, rows: "Observations", resampling: Resampling
) -> Many:
    """Compare the trends of the series that could be fitted, and add that to their findings."""
    from sklearn.base import clone

    from ..inference import compare_trends

    keys, X, model = rows.values.index.droplevel(-1).to_frame(index=False), rows.X, clone(model)
    labels = keys.astype(str).agg(", ".join, axis=1)
    rows = replace(
        rows, included=rows.included & labels.isin(map(", ".join, many.found)).to_numpy()
    )
    X = X.iloc[:, keys.shape[1] :].assign(**{"(series)": labels})
    first = next(iter(many.found.values())).analysis.model
    count = resampling.resamples or max(_RESAMPLES, resampling.fewest)
    if rows.se is not None and model.scale == "auto":  # The weights depend on the scale.
        model.set_params(scale=first.scale_)
    with working("Comparing the trends"):
        table = compare_trends(
            model,
            X,
            rows.y,
            group_column="(series)",
            between=between[0] if between else None,
            sample_weight=rows.sample_weight(log=model.scale == "log"),
            **resampling.keywords(count, False),
        )
    tests, differences = table[:2].dropna(axis=1), table[2:].dropna(axis=1)
    answer = {"comparison": tests.to_dict("index") | {"differences": differences.to_dict("index")}}
    lines = _comparison_lines(tests, differences, first.scaling_.axis, resampling.coverage, count)
    parts = many.names, many.found, many.faults, many.is_brief, lines, answer
    return Compared(*parts, comparison=table)


@dataclass(frozen=True, kw_only=True)
class Compared(Many):
    """Several series, and the result of `compare_trends` for them."""

    comparison: "pd.DataFrame"

    def table(self) -> "pd.DataFrame":
        """Return the series' own rows, and then one for each test and each difference."""
        import pandas as pd

        own, more = super().table().reset_index(), self.comparison
        pairs = (more["group"] + " - " + more["reference"]).fillna("all")
        more = more.filter(regex="^(start|end|slope|percent|pvalue)").assign(
            **{self.names[0]: pairs, "segment": more.index.str.replace(r"\[.*", "", regex=True)}
        )
        return pd.concat([own, more]).set_index(self.names)


def _comparison_lines(
    tests: "pd.DataFrame", differences: "pd.DataFrame", axis: Any, coverage: float, count: int
) -> list[str]:
    from .._core import percent_scale
    from ..regression.structural import write_pvalue

    is_log = "percent_change" in differences
    lines, name = [""], "percent_change" if is_log else "slope"
    for test, pvalue in tests["pvalue"].items():
        test = f"{test} on the {tests['scale'].iloc[0]} scale" if test == "parallel" else test
        verdict = "The trends are not" if pvalue <= 1 - coverage else "The trends may be"
        lines.append(f"{verdict} {test} (p {write_pvalue(pvalue, count)}).")
    unit = percent_scale(axis)[1] if is_log else axis.unit_name()
    what = f"{'percentage changes' if is_log else 'slopes'} per {unit}"
    lines.append(f"Their {what}, jumps aside, less those of {differences['reference'].iloc[0]}:")
    start, end = (map(axis.format, differences[end]) for end in ("start", "end"))
    sizes = (
        differences[name + side].map(lambda one: number(one, 3))
        for side in ("", "_lower", "_upper")
    )
    spans = ["average" if label.startswith("average") else "" for label in differences.index]
    cells = list(zip(differences["group"], spans, start, end, *sizes, strict=True))
    header = ["", "", "from", "to", "difference", f"{percent(coverage)} from", "to"]
    return [*lines, *table_lines(header, cells, 4)]
