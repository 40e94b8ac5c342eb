"""What the end of a structural fit means for its forecast: a crash, or a recovery from one.

Both apply only where the regressor chose its own breaks. Sizes are on its `Link`.
"""

from typing import Any

import numpy as np
import pandas as pd

from ..._core import Message, Parameter, calendar_periods, find_season
from ..._typing import Bools, Floats
from ._outlook import Link

#: A rise is still a recovery while it has passed the old record by less than this share of the
#: way up to it.
_OVERSHOOT = 0.5


def _is_automatic(regressor: Any) -> bool:
    return hasattr(regressor, "outliers_") and isinstance(regressor.n_breakpoints, str)


def are_outliers(regressor: Any, y: pd.Series) -> Bools:
    """Tell which values a structural model has set aside."""
    axis = regressor.scaling_.axis
    return np.isin(axis.parse(y.index, "y"), axis.parse(regressor.outliers_, "outliers_"))


def odd_end(regressor: Any, X: pd.DataFrame, y: pd.Series) -> Floats:
    """Return the residuals of the last values that were set aside, all on one side of the fit."""
    if not _is_automatic(regressor):
        return np.empty(0)
    residuals = Link.of(regressor).difference(y.to_numpy(float), regressor.predict(X))
    is_odd = are_outliers(regressor, y) & (residuals * residuals[-1] > 0)
    count = np.logical_and.accumulate(is_odd[::-1]).sum()
    return residuals[len(y) - count :]


def note_odd_end(residuals: Floats) -> str:
    """Say how the forecast treats such values."""
    side = "above" if residuals[-1] > 0 else "below"
    if len(residuals) == 1:
        seen, choice = "value is", "leaves it out"
    else:
        seen, choice = f"{len(residuals)} values are", "goes on from their level"
    return (
        f"The last {seen} far {side} the trend, and it is too early to tell whether that will "
        f"last. The forecast {choice}, and the interval allows for both cases."
    )


def greatest_rise(regressor: Any, ahead: Floats) -> Floats | None:
    """Return how far a recovering trend may rise: to its old record, plus its usual growth.

    None means that the last segment is no recovery.
    """
    if not _is_automatic(regressor) or len(segments := regressor.segments_) < 2:
        return None
    earlier, last = segments[:-1], segments.iloc[-1]
    record = earlier[["start_value", "end_value"]].to_numpy(float).max()
    usual = max(earlier["slope"].iloc[earlier["n_samples"].argmax()], 0.0)
    depth = record - last["start_value"]
    if last["slope"] <= usual or depth <= 0 or last["end_value"] - record > _OVERSHOOT * depth:
        return None
    return max(record - last["end_value"], 0.0) + usual * ahead


def note_missed_season(regressor: Any, X: pd.DataFrame, y: pd.Series) -> Message | None:
    """Tell of a season that a regressor without one leaves in its residuals."""
    if len(getattr(regressor, "periods_", ())):
        return None
    axis, values = regressor.scaling_.axis, y.to_numpy(float)
    residuals = values - regressor.predict(X)
    if not np.ptp(residuals) > 1e-9 * np.abs(values).max():
        return None
    periods = find_season(axis.parse(y.index, "y"), residuals, np.ones(len(y)), axis).periods
    # Any other period may be a wave that the misfit of the trend has left.
    is_usual = np.isin(periods, calendar_periods(axis, 0.0)) if axis.unit else periods % 1 == 0
    if not len(periods := periods[is_usual]):
        return None
    return Message(
        f"The series has a season of {' and '.join(map(axis.length, periods))}, which the forecast "
        "leaves out. Give the regressor ",
        Parameter("periods", "auto"),
        ", or use AutoSuperpositionForecaster.",
    )
