"""From the flags of ``skmodreg trend`` to a regressor."""

from typing import Any, ClassVar, NamedTuple

import click

from ._console import note
from ._options import Number, read_periods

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
    "switching": ("switching",),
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
    switching: tuple[str, ...] | None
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
            # The columns of --switching come last.
            if shared := list(range(1, n_columns - len(self.switching or ()))):
                given["shared_columns"] = shared
            return regression.ContinuousSwitchingRegression(
                time_domain=domain, degree=degree
            ).set_params(**given)
        if self.solver is None and n_rows > MAX_EXACT_ROWS:
            note("For so many rows the fast solver is used. --solver exact looks for a proof.")
            given["solver"] = "fast"
        return regression.PolygonalRegression().set_params(**given)
