"""``skmodreg effect``."""

from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from .._core import counted
from . import _options as options
from ._console import Command, note, working
from ._findings import Finding, deliver
from ._many import find_each
from ._output import Outputs
from ._rows import RowFlags, each_series, row_options
from ._words import describe_series

if TYPE_CHECKING:
    import pandas as pd

    from .._core import Observations


@click.command(cls=Command)
@options.column_options
@click.option("--start", metavar="DATE", required=True, help="The first time affected.")
@click.option("--end", metavar="DATE", help="The last time that counts.  [default: the last]")
@click.option(
    "--control",
    metavar="COL",
    multiple=True,
    help="A series that the event did not touch: a column or, with --treated, a label. May be "
    "repeated.",
)
@options.by_option
@click.option(
    "--treated",
    metavar="NAME",
    help="With --by: the series that the event hit. The others are its controls.",
)
@click.option(
    "--method",
    type=options.choice("auto", "regression", "synthetic"),
    default="auto",
    help="How the controls are used.  [default: synthetic weights if they are many]",
)
@click.option(
    "--placebo/--no-placebo",
    default=None,
    help="Analyse each control too, and rank the effect.  [default: with --treated]",
)
@row_options
@click.option("--counts", is_flag=True, help="The values are counts: fit a Poisson model.")
@click.option("--exposure", metavar="COL", help="The column of populations behind the counts.")
@click.option("--binary", is_flag=True, help="The values are outcomes of 0 or 1.")
@click.option("--trials", metavar="COL", help="The values are successes out of this column.")
@options.period_option("auto")
@options.holidays_option
@click.option(
    "--scale",
    type=options.choice("auto", "linear", "log"),
    default="auto",
    help="The baseline's scale. Effects stay in the values' units.  [default: auto]",
)
@click.option("--log", is_flag=True, help="Short for --scale log.")
@options.coverage_option
@options.jobs_option
@options.output_options("observed, expected and the effect at each time", "the total")
def effect(file: str, **flags: Any) -> None:
    """Say how large the effect of a known event was: observed less expected.

    What was expected is learnt from the rows before --start: their trend, season and noise, and
    any controls. FILE is CSV, TSV or xlsx, or - for standard input.

    \b
    Examples:
      skmodreg effect deaths.csv --start 2020-03 --end 2020-12 --counts --plot excess.png
      skmodreg effect sales.csv --value north --start 2024-05-06 --control south --control west
      skmodreg effect states.csv --by state --treated California --start 1989
    """  # noqa: D301
    from ..regression import InterventionRegression

    start, end, controls, treated, placebo, jobs = (
        flags.pop(name) for name in ("start", "end", "control", "treated", "placebo", "jobs")
    )
    if treated is None:
        flags["covariate"] += controls
    elif len(flags["by"]) != 1 or flags["covariate"]:
        raise click.UsageError("--treated needs one --by, and does not go with --covariate.")
    rows = RowFlags.pop_from(flags)
    if placebo and treated is None and not rows.covariates:
        raise click.UsageError("--placebo needs --control or --treated.")
    params, outputs = _pop_parameters(flags, rows), Outputs.pop_from(flags, file)
    if treated is None and flags["value"] in controls:
        raise click.ClickException(f"--control names '{flags['value']}', which holds the values.")
    if treated in controls:
        raise click.ClickException(f"--control names {treated}, which is the treated series.")
    table, timeline = rows.read(file, **flags)
    first = timeline.span(start, "--start")[0]
    last = None if end is None else timeline.span(end, "--end")[1]
    has_placebos = treated is not None if placebo is None else placebo
    find = partial(
        find_effect, InterventionRegression(first, last, **params), has_placebos, treated
    )
    if treated is not None:
        table = _with_controls(table, treated, controls, last)
    is_one = table.values.index.nlevels == 1
    deliver(find(table) if is_one else find_each(table, find, jobs), outputs)


def _pop_parameters(flags: dict[str, Any], rows: RowFlags) -> dict[str, Any]:
    log, scale, periods = (flags.pop(name) for name in ("log", "scale", "period"))
    if log and scale == "linear":
        raise click.UsageError("--log does not go with --scale linear.")
    given = {*rows.measures, *(name for name in ("counts", "binary") if flags.pop(name))}
    loss = "squared_error"
    for name, own in [("poisson", {"counts", "exposure"}), ("binomial", {"binary", "trials"})]:
        if given & own:
            if others := given - own:
                raise click.UsageError(f"--{min(given & own)} does not go with --{min(others)}.")
            loss = name
    # Standard errors give other weights on each scale, so the scale is not left to the fit.
    scale = "log" if log else "linear" if scale == "auto" and "se" in rows.measures else scale
    return {
        "controls": flags.pop("method"),
        "loss": loss,
        "periods": options.read_periods(periods) if periods else "auto",
        "scale": scale,
        "holidays": flags.pop("holidays"),
        "coverage": flags.pop("coverage"),
    }


def _with_controls(
    table: "Observations", treated: str, chosen: tuple[str, ...], last: Any
) -> "Observations":
    """Return the treated series of a long table, with the others as its covariates."""
    import pandas as pd

    series = {labels[0]: rows for labels, rows in each_series(table)}
    column = table.values.index.names[0]
    for flag, name in [("--treated", treated), *(("--control", name) for name in chosen)]:
        if name not in series:
            near = ", ".join(map(repr, get_close_matches(name, series, 3, 0.0)))
            raise click.ClickException(
                f"{flag} {name} is not in '{column}'. The nearest are {near}."
            )
    for name, rows in series.items():
        if rows.values.index.has_duplicates:
            raise click.ClickException(f"'{name}' repeats a time, so the series cannot be aligned.")
    own = series.pop(treated)
    own = own.rows(own.included.nonzero()[0])
    names = list(dict.fromkeys(chosen or series))
    controls = pd.DataFrame({name: series[name].y for name in names}).reindex(own.values.index)
    if last is not None:  # A gap after the end costs only its row, and not the control.
        times = controls.index
        is_late = (times.to_timestamp() if isinstance(times, pd.PeriodIndex) else times) > last
        is_kept = ~is_late | controls.notna().all(axis=1).to_numpy()
        own, controls = own.rows(is_kept.nonzero()[0]), controls[is_kept]
    if gapped := [name for name in names if controls[name].isna().any()]:
        time = controls.index[controls[gapped[0]].isna()].astype(str)[0]
        fault = f"'{gapped[0]}' has no value at {time}, which --exclude can leave out."
        if len(gapped) == len(names):
            raise click.ClickException(f"Every control has gaps: {fault}")
        note(f"Left out {counted(len(gapped), 'control')} with gaps: {fault}")
    if not names:
        raise click.ClickException(f"'{column}' has no series but {treated}, so no control.")
    values = own.values.rename(f"{table.values.name} of {treated}")
    return replace(own, values=values, covariates=controls.drop(columns=gapped))


def find_effect(
    model: Any, has_placebos: bool, treated: str | None, rows: "Observations"
) -> "Effect":
    """Fit a copy of the model to a series, and perhaps to each of its controls."""
    from sklearn.base import clone

    from ..inference import placebo_test

    rows.check(model.loss)
    X, y, weights = (
        rows.X,
        rows.y.rename(rows.values.name),
        rows.sample_weight(model.scale == "log"),
    )
    with working("Learning the baseline"):
        model = clone(model).set_params(time_column=-X.shape[1]).fit(X, y, weights)
    if not has_placebos:
        return Effect(rows, model, None)
    with working("Analysing each control"):
        return Effect(rows, model, placebo_test(model, X, y.rename(treated or y.name), weights))


@dataclass(frozen=True)
class Effect(Finding):
    """One series, its fitted model, and any placebo test."""

    observations: "Observations"
    model: Any
    placebos: "pd.DataFrame | None"

    def title(self) -> str:
        return f"The effect on {self.observations.values.name}"

    def lines(self) -> list[str]:
        from ..regression.intervention import describe_placebos

        notes = self.model.notes_  # These keep their parameters, to be shown as flags.
        told = self.model.summary().splitlines()[: -len(notes) or None]
        series = describe_series(self.observations.values)
        return [series, *told, *describe_placebos(self.placebos), *notes]

    def answer(self) -> dict[str, Any]:
        model, values = self.model, self.observations.values
        return {
            "time": values.index.name,
            "value": values.name,
            "start": model.effects_.index[0],
            "end": model.effects_.index[-1],
            "loss": model.loss,
            "scale": model.scale_,
            "periods": model.periods_,
            "coverage": model.coverage,
            "total": model.total_.to_dict(),
            "effects": model.effects_.rename_axis("time").reset_index(),
            "controls": model.controls_,
            "weights": model.weights_.to_dict(),
            "outliers": model.outliers_,
            "checks": model.checks_,
            "placebos": None if self.placebos is None else self.placebos.reset_index(),
            "summary": self.words(),
        }

    def rows(self) -> "pd.DataFrame":
        import pandas as pd

        table, times = pd.concat([self.model.history_, self.model.effects_]), self.observations.X
        if isinstance(kind := times.dtypes.iloc[0], pd.PeriodDtype):
            table = table.to_period(kind.freq)
        return table.rename_axis(index=times.columns[0], columns=None)

    def table(self) -> "pd.DataFrame":
        effects = self.model.effects_
        span = {"start": effects.index[0], "end": effects.index[-1]}
        sums = effects[["observed", "expected"]].sum().to_dict()
        return self.model.total_.to_frame().T.assign(**span, **sums)

    def display(self) -> Any:
        from ..plotting import EffectDisplay

        model = self.model
        return EffectDisplay(
            history=model.history_, effects=model.effects_, coverage=model.coverage
        )

    def overview(self) -> dict[str, str]:
        from ..regression.intervention import total_row

        return total_row(self.model)

    def details(self) -> dict[str, list[Any]]:
        from ..regression.intervention import effect_tables

        return {name: [table] for name, table in effect_tables(self.model, self.placebos).items()}
