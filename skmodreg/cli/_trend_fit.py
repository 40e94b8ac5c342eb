"""From the flags of ``skmodreg trend`` to a fitted model and its intervals."""

import warnings
from time import process_time
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import click

from ._console import note, working
from ._options import Number, read_periods, require_times
from ._resampling import Resampling

if TYPE_CHECKING:
    import pandas as pd

    from .._core import FittedTrend, Narrator, Observations

MODELS = ("polygonal", "modular", "switching", "growth")
LOSSES = ("squared", "absolute", "squared_error", "absolute_error")
SHAPES = ("increasing", "decreasing", "convex", "concave")

MAX_EXACT_ROWS = 20_000

_WITH_BREAKS = ("polygonal", "modular", "switching")
# The models that take each flag. Without --model, the first that takes all given flags is used.
_TAKEN_BY = {
    "breaks": ("polygonal", "switching"),
    "max_breaks": ("polygonal", "switching"),
    "layers": ("modular",),
    "criterion": _WITH_BREAKS,
    "min_segment": _WITH_BREAKS,
    "log": _WITH_BREAKS,
    "loss": ("polygonal", "modular"),
    "quantile": ("polygonal", "modular"),
    "solver": ("polygonal", "modular"),
    "slopes": ("polygonal",),
    "shape": ("polygonal",),
    "level_shifts": ("switching",),
    "discrete": ("switching",),
    "curve": ("growth",),
    "limit": ("growth",),
}


class Slopes(click.ParamType):
    """The slope of each segment, with commas between them."""

    name = "slopes"
    words: ClassVar = {"flat": 0.0, "free": None, "sloped": None}

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        """Read the slopes, with None for each that is free."""
        given = [word.strip().lower() for word in value.split(",")]
        try:
            return [self.words[one] if one in self.words else Number()(one) for one in given]
        except click.BadParameter:
            self.fail(f"each of {value!r} must be flat, free or a number.", param, ctx)


class Settings(NamedTuple):
    """The flags that describe the model."""

    model: str | None
    breaks: int | str | None
    layers: int | str | None
    max_breaks: int | None
    criterion: str | None
    min_segment: int | None
    loss: str | None
    quantile: float | None
    log: bool
    period: tuple[Any, ...]
    slopes: list[float | None] | None
    shape: tuple[str, ...] | None
    level_shifts: bool
    discrete: bool
    curve: str | None
    limit: float | None
    solver: str | None
    time_limit: float

    def checked(self) -> "Settings":
        """Settle the model, and refuse flags that it would ignore."""
        if self.loss is not None and self.quantile is not None:
            raise click.UsageError("Give --loss or --quantile, not both.")
        if self.slopes and self.breaks not in (None, "auto", len(self.slopes) - 1):
            raise click.UsageError("--slopes needs one slope more than --breaks, which it implies.")
        read_periods(self.period)
        models: tuple[str, ...] = MODELS if self.model is None else (self.model,)
        cause = f"--model {self.model}"
        for name, takers in _TAKEN_BY.items():
            value, flag = getattr(self, name), "--" + name.replace("_", "-")
            if value is None or value is False:
                continue
            left = tuple(model for model in models if model in takers)
            if not left:
                raise click.UsageError(
                    f"{flag} is for --model {' or '.join(takers)}, and does not go with {cause}."
                )
            if left != models:
                models, cause = left, flag
        return self._replace(model=models[0])

    def regressor(self, n_rows: int, n_columns: int) -> Any:
        """Build the model. What was not given is left to the regressor's own default."""
        from .. import regression

        periods = read_periods(self.period) or None
        if self.model == "growth":
            curve = self.curve or "auto"
            return regression.BoundedGrowthTrend(curve, limit=self.limit, periods=periods)
        params = {
            "periods": periods,
            "slopes": self.slopes,
            "shape": self.shape,
            "n_breakpoints": self.breaks,
            "max_breakpoints": self.max_breaks,
            "n_layers": self.layers,
            "criterion": self.criterion,
            "min_segment": self.min_segment,
            "loss": self.loss and self.loss.removesuffix("_error") + "_error",
            "solver": self.solver,
            "time_limit": self.time_limit,
        }
        if self.quantile is not None:
            params |= {"loss": "quantile", "quantile": self.quantile}
        given = {name: value for name, value in params.items() if value is not None}
        if self.model == "modular":
            return regression.ModularRegression("auto").set_params(**given)
        if self.model == "switching":
            domain = "discrete" if self.discrete else "continuous"
            degree = 0 if self.level_shifts else 1
            if n_columns > 1:  # As in the other models, a covariate has one effect throughout.
                given["shared_columns"] = list(range(1, n_columns))
            return regression.ContinuousSwitchingRegression(
                time_domain=domain, degree=degree
            ).set_params(**given)
        if self.solver is None and n_rows > MAX_EXACT_ROWS:
            note("For so many rows the fast solver is used. --solver exact looks for a proof.")
            given["solver"] = "fast"
        return regression.PolygonalRegression().set_params(**given)


class Findings(NamedTuple):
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

    def display(self) -> Any:
        """Draw the fit, and its band if it has intervals."""
        from ..plotting import TrendDisplay

        keywords: dict[str, Any] = self.resampling or {"coverage": None}
        with working("Drawing the plot", has_bar=keywords.get("verbose", False)):
            return TrendDisplay.from_estimator(
                self.model,
                self.X,
                self.target,
                intervals=self.intervals,
                log=self.settings.log,
                **keywords,
            )


def analyse(rows: "Observations", settings: Settings, resampling: Resampling) -> Findings:
    """Fit a series, and add the intervals that were asked for or that time allows."""
    import numpy as np

    from .._core import BoundModel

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
        found = Findings(settings, model, X, y, target, weights, trend)
        count, is_long = _plan_resamples(found, resampling)
    if not count:
        return found

    from .. import inference

    keywords = resampling.keywords(count, is_long)
    keywords["sample_weight"] = weights
    fit = found.model, found.X, found.target
    with working(f"Refitting {count:,} times for the intervals", has_bar=keywords["verbose"]):
        intervals, average = inference.confidence_intervals(*fit, **keywords), None
        has_average = settings.log and not settings.level_shifts and len(found.model.breakpoints_)
        if has_average and (found.narrator.is_annual or found.model.time_unit_ is None):
            average = inference.annual_percentage_change(*fit, **keywords).loc["average"]
    return found._replace(resampling=keywords, intervals=intervals, average=average)


def _plan_resamples(found: Findings, resampling: Resampling) -> tuple[int, bool]:
    """Return how many resamples to draw, and whether they may take long."""
    model, limit, n_rows = found.model, found.settings.time_limit, len(found.y)
    is_cheap = found.settings.model != "growth" and len(model.breakpoints_) <= 3 and n_rows <= 1000
    count = resampling.count(n_rows, is_cheap)
    if not count or resampling.resamples:
        return count, True
    seconds = count * _resample_seconds(found, limit / count) / (resampling.jobs or 1)
    if seconds > limit:
        return resampling.decline("they would outlast --time-limit"), False
    return count, seconds > 2


def _resample_seconds(found: Findings, allowed: float) -> float:
    """Time one refit at the chosen size, but for little longer than is allowed."""
    from sklearn.base import clone

    model = found.model
    if found.settings.model == "growth":
        changes = {"curve": model.curve_}
    else:
        size = model.size_parameter
        changes = {size: getattr(model, size + "_"), "time_limit": 1 + 10 * allowed}
    start = process_time()
    with warnings.catch_warnings(action="ignore"):
        clone(model).set_params(**changes).fit(found.X, found.target, found.weights)
    return process_time() - start
