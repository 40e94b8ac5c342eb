"""The columns of a baseline, as the structural model finds them in the rows before an event."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

from ..._core import SECONDS_PER, BoundModel, CalendarColumns, TimeAxis, TrainingData, season_rules
from ..._stats import DEVIANCES, LINKS, Noise, least_squares
from ..._typing import Bools, Floats
from ..structural import StructuralBreakRegression

#: A jump must explain this share of what the other columns leave. In mid-history, that takes about
#: 2.3 deviations of the noise.
_JUMP_SHARE = 0.25
#: A history of this many years counts as two.
NEARLY_TWO = 1.9


@dataclass(frozen=True)
class Terms:
    """What a baseline is regressed on, and on which scale. Times are the estimator's positions.

    Attributes
    ----------
    scale : {"linear", "log", "logit"}
    calendar : CalendarColumns
    noise : Noise
        The structural model's. Only its changes of spread are used.
    last : float
        The last time before the event, which is position 1 of the calendar and the noise.
    jumps : ndarray
        The first time after each abrupt shift of the level.
    logged : ndarray of shape (n_controls,)
        Whether each control enters as its logarithm.
    """

    scale: str
    calendar: CalendarColumns
    noise: Noise
    last: float
    jumps: Floats
    logged: Bools

    def columns(self, t: Floats, controls: Floats) -> Floats:
        """Return time, the calendar, the jumps and the controls. Earlier ones win a tie."""
        if (controls[:, self.logged] <= 0).any():
            raise ValueError(
                "A control that was positive throughout the fit, and enters as its logarithm, is "
                "0 or below in X. Leave those rows out, or fit with them."
            )
        controls = np.log(controls, where=self.logged, out=controls.copy())
        jumped = t[:, None] > self.jumps - 1e-12
        return np.column_stack([t, self.calendar.columns(t / self.last), jumped, controls])

    def spread(self, t: Floats) -> Floats:
        """Return the size of the noise at some ascending times, over that at the last."""
        factors = self.noise.factors_at(t / self.last - 1e-12)
        return np.sqrt(factors / factors[-1])


def find_terms(params: Bunch, before: TrainingData) -> tuple[Terms, Bools]:
    """Return the terms, with no logged control; and which rows are outliers."""
    scaling, names = before.scaling, ("periods", "holidays", "scale", "loss")
    controls = before.covariates[:, before.independent_covariates()]
    X = pd.DataFrame(controls).rename(columns=str).assign(time=before.times)
    data = X, pd.Series(before.values, name=scaling.y_name), before.w * before.weight_scale
    model = StructuralBreakRegression(
        **{name: params[name] for name in names},
        time_column="time",
        time_unit=scaling.axis.unit or "auto",
    ).fit(*data)
    if isinstance(params.periods, str) and (year := _year_just_missed(before)):
        model.set_params(periods=[*model.periods_, year]).fit(*data)
    trend: Any = BoundModel.of(model, *data).trend()
    is_outlier = np.asarray(pd.Index(before.times).isin(model.outliers_))
    jumps = model.changes_.loc[model.changes_["kind"].isin(["shift", "both"]), "end"]
    terms = Terms(
        model.scale_,
        trend.fit.calendar,
        trend.fit.solution.noise,
        float(before.t[-1]),
        scaling.axis.parse(jumps, "start"),
        np.zeros(before.covariates.shape[1], dtype=bool),
    )
    kept, loss = before.rows(~is_outlier), DEVIANCES.get(params.loss)
    w = kept.w * kept.weight_scale
    y = loss.start(kept.values, w) if loss else LINKS[model.scale_].forward(kept.values)
    kept = kept.with_target((y - y.mean()) / (y.std() or 1.0))
    return replace(terms, jumps=_lasting_jumps(terms, kept)), is_outlier


def year_of(axis: TimeAxis) -> float:
    """Return the length of a year in the unit of an axis of dates."""
    return SECONDS_PER["year"] / SECONDS_PER[str(axis.unit)]


def _year_just_missed(rows: TrainingData) -> float | None:
    """Return the length of a year if the rows fall just short of two, as 104 weeks do.

    The structural model looks for no yearly season in them, so one would pass for an effect.
    """
    if not (axis := rows.scaling.axis).calendar:
        return None
    year, times = year_of(axis), rows.distinct_t * axis.span
    shows = partial(season_rules.can_show, year, np.median(np.diff(times)), times[-1])
    return year if shows(NEARLY_TWO) and not shows(2) else None


def _lasting_jumps(terms: Terms, rows: TrainingData) -> Floats:
    """Return the jumps that stand out over the whole history, and not only from one step.

    The abrupt start of a flu wave is a jump too. Taking it for a lasting one would tilt the trend.
    """
    if not len(terms.jumps):
        return terms.jumps

    def squares(jumps: Floats) -> float:
        columns = replace(terms, jumps=jumps).columns(rows.t, rows.covariates)
        design = np.column_stack([np.ones(len(columns)), columns])
        return float(rows.w @ (rows.y - design @ least_squares(design, rows.y, rows.w)) ** 2)

    without = np.array([squares(np.delete(terms.jumps, i)) for i in range(len(terms.jumps))])
    return terms.jumps[(1 - _JUMP_SHARE) * without > squares(terms.jumps)]
