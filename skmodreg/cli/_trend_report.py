"""The answer of ``skmodreg trend``: in words, as JSON and as a table."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from .._core import percent
from ._console import in_flags
from ._trend_fit import Findings
from ._words import describe_series

if TYPE_CHECKING:
    import pandas as pd


def answer(found: Findings) -> dict[str, Any]:
    """Return the object that --json prints. Every model has every key."""
    model, resampling = found.model, found.resampling or {}
    segments = getattr(model, "segments_", [])
    if found.settings.log:
        segments = model.segments_.assign(
            percent_change=model.segments_["slope"].map(found.narrator.slope_in_percent)
        )
    return {
        "model": found.settings.model,
        "time": found.y.index.name,
        "value": found.y.name,
        "n_samples": len(found.y),
        "time_unit": model.time_unit_,
        "log": found.settings.log,
        "loss": getattr(model, "loss", "squared_error"),
        "breakpoints": getattr(model, "breakpoints_", []),
        "segments": segments,
        "covariates": dict(
            zip(model.scaling_.covariate_names, model.covariate_coef_, strict=False)
        ),
        "periods": model.periods_,
        "curve": getattr(model, "curve_", None),
        "params": determined_params(model) if hasattr(model, "params_") else None,
        "objective": model.objective_,
        "lower_bound": getattr(model, "lower_bound_", None),
        "optimal": getattr(model, "optimal_", None),
        "equation": model.equation(),
        "coverage": resampling.get("coverage"),
        "n_resamples": resampling.get("n_resamples", 0),
        "intervals": None if found.intervals is None else _intervals(found.intervals, model),
        "percent_change_per": found.narrator.percent_unit if found.settings.log else None,
        "average_percent_change": None if found.average is None else found.average.to_dict(),
    }


def determined_params(curve: Any) -> dict[str, Any]:
    """Return the parameters of a growth curve, with None where the data do not determine one."""
    return curve.params_ | dict.fromkeys(curve.undetermined_params_)


def _intervals(table: "pd.DataFrame", model: Any) -> dict[Any, Any]:
    rows = table.to_dict("index")
    for name in rows.keys() & getattr(model, "undetermined_params_", ()):
        rows[name]["estimate"] = None
    return rows


def fitted_values(found: Findings) -> "pd.DataFrame":
    """Return the data beside the trend and, if it has more parts, the whole fit, in their units."""
    import numpy as np
    import pandas as pd

    model, values = found.model, found.y.to_numpy()
    restore: Any = np.exp if found.settings.log else np.asarray
    fitted = restore(model.predict(found.X))
    parts = {"trend": fitted}
    if found.X.shape[1] > 1 or len(model.periods_):
        split = model.components(found.X)
        at_means = np.average(split["covariates"], weights=found.weights)
        parts = {"trend": restore(split["trend"] + at_means), "fitted": fitted}
    table = np.column_stack([values, *parts.values(), values - fitted])
    return pd.DataFrame(table, found.y.index, [found.y.name, *parts, "residual"])


def describe(found: Findings) -> Iterator[str]:
    """Say in words what the trend does."""
    from .._core import describe_proof

    model, narrator = found.model, found.narrator
    yield describe_series(found.y) + (", on the log scale" if found.settings.log else "")
    yield from found.trend.describe(narrator)
    if (average := found.average) is not None:
        bounds, unit = (average["lower"], average["upper"]), f"% per {narrator.percent_unit}"
        yield f"On average it {narrator.change(average['estimate'], bounds, unit)}."
    if found.settings.model != "growth":  # A curve lists them among its parameters.
        yield from (narrator.covariate(*each) for each in enumerate(model.covariate_coef_))
    if hasattr(model, "optimal_"):
        yield describe_proof(model.objective_, model.lower_bound_, model.optimal_)
    yield from map(in_flags, model.notes_)
    if found.resampling is not None:
        coverage, count = found.resampling["coverage"], found.resampling["n_resamples"]
        yield f"In brackets: {percent(coverage)} intervals, from {count:,} resamples."
