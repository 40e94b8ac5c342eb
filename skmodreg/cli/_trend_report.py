"""What ``skmodreg trend`` found in one series."""

import warnings
from dataclasses import dataclass, replace
from functools import partial
from time import process_time
from typing import TYPE_CHECKING, Any

import click

from .._core import describe_intervals
from ._console import working
from ._findings import Finding
from ._fit_tables import determined_params, fit_answer, parameter_table, slope_table
from ._options import require_times
from ._resampling import Resampling
from ._trend_fit import Settings
from ._words import describe_series

if TYPE_CHECKING:
    import pandas as pd

    from .._core import FittedTrend, Narrator, Observations


@dataclass(frozen=True)
class Trend(Finding):
    """A fitted trend. `y` is as it was read, and `target` as it was fitted."""

    settings: Settings
    model: Any
    X: "pd.DataFrame"
    y: "pd.Series"
    target: "pd.Series"
    weights: Any
    trend: "FittedTrend"
    #: The keywords of the functions of `skmodreg.inference`, or None if there are no intervals.
    resampling: dict[str, Any] | None = None
    intervals: "pd.DataFrame | None" = None
    #: With --log, the average annual percentage change and its bounds.
    average: "pd.Series | None" = None

    @property
    def narrator(self) -> "Narrator":
        """What writes the fit's numbers; times come out as the file has them."""
        from .._core import Narrator

        index = self.y.index
        freq = index.freq if index.dtype.name.startswith("period") else None
        return Narrator(self.trend.data, self.intervals, self.settings.log, freq)

    def title(self) -> str:
        return f"The trend of {self.y.name}"

    def lines(self) -> list[str]:
        from .._core import describe_proof

        model, narrator = self.model, self.narrator
        scale = ", on the log scale" if self.settings.log else ""
        lines = [describe_series(self.y) + scale, *self.trend.describe(narrator)]
        if (average := self.average) is not None:
            bounds, unit = (average["lower"], average["upper"]), f"% per {narrator.percent_unit}"
            lines += [f"On average it {narrator.change(average['estimate'], bounds, unit)}."]
        if self.settings.model != "growth":  # A curve lists its covariates among its parameters.
            lines += [narrator.covariate(*each) for each in enumerate(model.covariate_coef_)]
        if hasattr(model, "optimal_"):
            lines += [describe_proof(model.objective_, model.lower_bound_, model.optimal_)]
        lines += model.notes_
        if (resampling := self.resampling) is not None:
            lines += [describe_intervals(resampling["coverage"], resampling["n_resamples"])]
        return lines

    def answer(self) -> dict[str, Any]:
        model, resampling = self.model, self.resampling or {}
        segments = getattr(model, "segments_", [])
        if self.settings.log:
            segments = replace(self.narrator, intervals=None).segment_table(segments)
        coverage, count = resampling.get("coverage"), resampling.get("n_resamples", 0)
        return fit_answer(model, self.y, self.narrator, coverage, count) | {
            "model": self.settings.model,
            "log": self.settings.log,
            "segments": segments,
            "covariates": dict(
                zip(model.scaling_.covariate_names, model.covariate_coef_, strict=False)
            ),
            "switching_covariates": self._switching_coef(),
            "curve": getattr(model, "curve_", None),
            "params": determined_params(model) if hasattr(model, "params_") else None,
            "equation": model.equation(),
            "average_percent_change": None if self.average is None else self.average.to_dict(),
        }

    def rows(self) -> "pd.DataFrame":
        import numpy as np
        import pandas as pd

        model, values = self.model, self.y.to_numpy()
        restore: Any = np.exp if self.settings.log else np.asarray
        fitted = restore(model.predict(self.X))
        parts = {"trend": fitted}
        if self.X.shape[1] > 1 or len(model.periods_):
            at_means = model.scaling_.at_means(self.X.iloc[:, 0]).set_axis(self.X.columns, axis=1)
            parts = {"trend": restore(model.predict_without_season(at_means)), "fitted": fitted}
        table = np.column_stack([values, *parts.values(), values - fitted])
        return pd.DataFrame(table, self.y.index, [self.y.name, *parts, "residual"])

    def table(self) -> "pd.DataFrame":
        import pandas as pd

        say, ends = self.narrator, ["estimate", "lower", "upper"]
        if self.settings.model == "growth":
            return parameter_table(determined_params(self.model), say.bounds)
        segments = say.segment_table(self.model.segments_)
        span = segments["start"].iloc[0], segments["end"].iloc[-1]
        averages = [] if self.average is None else [(*span, *self.average[ends])]
        table = slope_table(segments, pd.DataFrame(averages, columns=["start", "end", *ends]), say)
        for name, effects in self._switching_coef().items():
            column = f"coef_{name}"
            own = pd.DataFrame({column: effects}, table.index[: len(effects)])
            columns = [column + end for end in ("", "_lower", "_upper")]
            table = table.join(say.with_bounds(own, column, column).reindex(columns=columns))
        return table

    def display(self) -> Any:
        from ..plotting import TrendDisplay

        keywords: dict[str, Any] = self.resampling or {"coverage": None}
        fit = self.model, self.X, self.target
        display = TrendDisplay.compute(
            *fit, intervals=self.intervals, log=self.settings.log, **keywords
        )
        display.break_labels = self._dates()
        return display

    def overview(self) -> dict[str, str]:
        model, say = self.model, self.narrator
        if self.settings.model == "growth":
            return {"curve": model.curve_, "limit": say.level(model.limit_)}
        dates, slope = self._dates(), model.segments_["slope"].iloc[-1]
        return {
            "breaks": str(len(dates)),
            "last break": "".join(dates[-1:]),
            "last slope": say.signed_slope(slope, f"slope_{len(dates) + 1}", in_full=False),
        }

    def details(self) -> dict[str, list[Any]]:
        from ..plotting import ResidualDisplay

        fit = self.model, self.X, self.target
        residuals = ResidualDisplay.from_estimator(*fit, sample_weight=self.weights).figure_
        return {"Equation": self.model.equation().splitlines(), "Residuals": [residuals]}

    def _dates(self) -> list[str]:
        """Write the time of each break as the words do."""
        breaks = enumerate(self.trend.breaks, 1)
        return [self.narrator.estimated_time(one, f"breakpoint_{i}")[0] for i, one in breaks]

    def _switching_coef(self) -> dict[str, list[float]]:
        """Return the effect in each regime of each covariate of --switching."""
        if not self.settings.switching:
            return {}
        values, regimes = self.trend.parameters(), range(1, len(self.model.segments_) + 1)
        names = self.X.columns[-len(self.settings.switching) :]
        return {name: [values[f"coef_{name}_{i}"] for i in regimes] for name in names}


def find_trend(settings: Settings, rows: "Observations", resampling: Resampling) -> Trend:
    """Fit a series, and add the intervals that were asked for or that time allows."""
    import numpy as np

    from .._core import FEW_ROWS, BoundModel

    rows.check()
    rows = rows.rows(rows.included)
    X, y, weights = rows.X, rows.y, rows.sample_weight(settings.log)
    require_times(y, 3, "a trend")
    if settings.log and y.min() <= 0:
        fault = f"--log needs values above 0, but '{y.name}' is {y.min():g} at {y.idxmin()}."
        if y.min() == 0:
            fault += " For counts, `skmodreg changes --counts` gives percentages and takes zeros."
        raise click.ClickException(fault)
    target = np.log(y) if settings.log else y
    with working("Fitting the trend"):
        model = settings.regressor(*X.shape).fit(X, target, weights)
        trend = BoundModel.of(model, X, target, weights).trend()
        found = Trend(settings, model, X, y, target, weights, trend)
        is_cheap = settings.model != "growth" and len(trend.breaks) <= 3
        count = resampling.count(len(y), is_cheap, partial(_seconds, found), settings.time_limit)
    if not count:
        return found

    from .. import inference

    keywords = resampling.keywords(count, is_long=not is_cheap or len(y) > FEW_ROWS)
    keywords["sample_weight"] = weights
    fit = model, X, target
    with working(f"Refitting {count:,} times for the intervals", has_bar=keywords["verbose"]):
        intervals, average = inference.confidence_intervals(*fit, **keywords), None
        has_average = settings.log and not settings.level_shifts and len(model.breakpoints_)
        if has_average and (found.narrator.is_annual or model.time_unit_ is None):
            average = inference.annual_percentage_change(*fit, **keywords).loc["average"]
    return replace(found, resampling=keywords, intervals=intervals, average=average)


def _seconds(found: Trend) -> float:
    """Time one refit at the chosen size, but stop one that is far too slow to be repeated."""
    from sklearn.base import clone

    model = found.model
    if found.settings.model == "growth":
        changes = {"curve": model.curve_}
    else:
        size = model.size_parameter
        changes = {size: getattr(model, size + "_"), "time_limit": 1 + model.time_limit / 20}
    start = process_time()
    with warnings.catch_warnings(action="ignore"):
        clone(model).set_params(**changes).fit(found.X, found.target, found.weights)
    return process_time() - start
