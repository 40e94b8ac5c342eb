"""The columns of a baseline, as the structural model finds them in the rows before an event."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

from ..._core import CalendarColumns, TrainingData, find_calendar
from ..._stats import DEVIANCES, LINKS, least_squares, rough_net
from ..._typing import Bools, Floats
from ..structural import StructuralBreakRegression

#: A jump must explain this share of what the other columns leave. In mid-history, that takes about
#: 2.3 deviations of the noise.
_JUMP_SHARE = 0.25


@dataclass(frozen=True)
class Terms:
    """What a baseline is regressed on, and on which scale. Times are the estimator's positions.

    Attributes
    ----------
    scale : {"linear", "log", "logit"}
    calendar : CalendarColumns
    last : float
        The last time before the event, which is the calendar's position 1.
    jumps : ndarray
        The first time after each abrupt shift of the level.
    logged : ndarray of shape (n_controls,)
        Whether each control enters as its logarithm.
    spread_edges, spreads : ndarray
        The last time of each stretch of constant noise but the last, and each one's deviation.
    """

    scale: str
    calendar: CalendarColumns
    last: float
    jumps: Floats
    logged: Bools
    spread_edges: Floats
    spreads: Floats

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
        spreads = self.spreads[self.spread_edges.searchsorted(t - 1e-12)]
        return spreads / spreads[-1]


def find_terms(params: Bunch, before: TrainingData) -> tuple[Terms, Bools]:
    """Return the terms, with no logged control; and which rows are outliers."""
    scaling, names = before.scaling, ("periods", "holidays", "scale", "loss")
    controls = before.covariates[:, before.independent_covariates()]
    table = pd.DataFrame(controls).rename(columns=str).assign(time=before.times)
    model = StructuralBreakRegression(
        **{name: params[name] for name in names},
        time_column="time",
        time_unit=scaling.axis.unit or "auto",
    )
    model.fit(table, pd.Series(before.values, name=scaling.y_name), before.w * before.weight_scale)
    is_outlier = np.asarray(pd.Index(before.times).isin(model.outliers_))
    changes, spreads = model.changes_, model.spread_changes_

    def positions(times: Any) -> Floats:
        return scaling.axis.parse(times, "start")

    kept, loss = before.rows(~is_outlier), DEVIANCES.get(params.loss)
    w = kept.w * kept.weight_scale
    y = loss.start(kept.values, w) if loss else LINKS[model.scale_].forward(kept.values)
    kept = kept.with_target((y - y.mean()) / (y.std() or 1.0))
    terms = Terms(
        model.scale_,
        _calendar(params, kept, before.t[-1], model),
        float(before.t[-1]),
        positions(changes.loc[changes["kind"].isin(["shift", "both"]), "end"]),
        np.zeros(before.covariates.shape[1], dtype=bool),
        positions(spreads["time"]),
        np.append(spreads["before"], spreads["after"].iloc[-1] if len(spreads) else 1.0),
    )
    return replace(terms, jumps=_lasting_jumps(terms, kept)), is_outlier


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


def _calendar(
    params: Bunch, rows: TrainingData, last: float, model: StructuralBreakRegression
) -> CalendarColumns:
    """Return the columns of the model's seasons, days of the month and holidays."""
    t, axis = rows.t / last, rows.scaling.axis
    net = rough_net(t, rows.y, rows.covariates[:, rows.independent_covariates()])
    axis = replace(axis, span=axis.span * last, origin=axis.origin / last)
    found = find_calendar(t, net, rows.w, axis, params.periods, params.holidays)
    periods = found.season.periods
    if len(periods) == len(model.periods_) and np.allclose(periods, model.periods_, rtol=0.02):
        return found
    return find_calendar(t, net, rows.w, axis, list(model.periods_) or None, params.holidays)
