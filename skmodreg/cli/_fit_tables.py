"""What --json and --table hold of any fitted trend."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from .._core import Bounds

if TYPE_CHECKING:
    import pandas as pd

    from .._core import Narrator


def fit_answer(
    model: Any, y: "pd.Series", narrator: "Narrator", coverage: float | None, n_resamples: int
) -> dict[str, Any]:
    """Return the keys that `trend` and `changes` share. A growth curve has no breaks or proof."""
    intervals = {} if narrator.intervals is None else narrator.intervals.to_dict("index")
    for name in intervals.keys() & getattr(model, "undetermined_params_", ()):
        intervals[name]["estimate"] = None
    return {
        "time": y.index.name,
        "value": y.name,
        "n_samples": len(y),
        "time_unit": model.time_unit_,
        "loss": getattr(model, "loss", "squared_error"),
        "periods": model.periods_,
        "breakpoints": getattr(model, "breakpoints_", []),
        "percent_change_per": narrator.percent_unit if narrator.log else None,
        "objective": model.objective_,
        "lower_bound": getattr(model, "lower_bound_", None),
        "optimal": getattr(model, "optimal_", None),
        "coverage": coverage if n_resamples else None,
        "n_resamples": n_resamples,
        "intervals": intervals or None,
    }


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


def determined_params(curve: Any) -> dict[str, Any]:
    """Return the parameters of a growth curve, with None where the data do not determine one."""
    return curve.params_ | dict.fromkeys(curve.undetermined_params_)


def parameter_table(params: dict[str, Any], bounds_of: Callable[[str], Bounds]) -> "pd.DataFrame":
    """Return a row a parameter, with its bounds if it has any. Some parameters are dates."""
    import pandas as pd

    rows = [(value, *(bounds_of(name) or (None, None))) for name, value in params.items()]
    return pd.DataFrame(
        rows, pd.Index(params, name="parameter"), ["estimate", "lower", "upper"], object
    )
