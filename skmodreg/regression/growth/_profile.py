"""The limits of growth that the data leave plausible."""

from typing import Any, Protocol, Self

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import softmax

from ..._core import FittedTrend, Profile, TrainingData
from ..._typing import Floats
from ...solvers.growth import GrowthCurve, lack_of_fit
from ._parameters import TIMING_PARAMETERS
from ._text import NO_COURSE, NO_LIMIT

#: The search for a bound ends this many times the observed growth away; beyond, it is open.
_SEARCH_RANGE = 1000.0


class Curve(Protocol):
    """A fitted curve that can be refitted with its limit held."""

    data: TrainingData

    @property
    def curve(self) -> GrowthCurve: ...

    @property
    def loss_value(self) -> float: ...

    @property
    def residuals(self) -> Floats: ...

    def refit(self, y: Floats, limit: float | None = None) -> Self: ...

    def parameters(self) -> dict[str, float]: ...

    def to_user(self, y: Any) -> Any: ...


def weigh_forms(
    forms: list[tuple[Any, float]], inflation: float
) -> tuple[list[FittedTrend], Floats]:
    """Turn the excess of each fit's criterion into its probability, given correlated errors."""
    trends, excess = zip(*forms, strict=True)
    return list(trends), softmax(-0.5 * np.array(excess) / max(inflation, 1.0))


class OpenBounds(Profile):
    """Opens the intervals of the parameters that the data do not determine.

    Refits leave such a parameter wherever rounding stops them, so their range says nothing.
    """

    def __init__(self, finding: str | None, undetermined: list[str]) -> None:
        self._is_open, self._undetermined = finding in NO_COURSE, undetermined
        self._is_abrupt = finding == "abrupt"

    def held_losses(self, refit: Any) -> Floats:
        """Return no loss."""
        return np.empty(0)

    def bound(self, table: pd.DataFrame, critical: Floats, classical: float) -> None:
        """Give those parameters their whole range, but for what bounds them on one side."""
        names = table.index.intersection(self._undetermined)
        if self._is_abrupt and "rate" in names:
            table.loc["rate", ["upper", "standard_error"]] = np.inf
        for name in names if self._is_open else ():
            lowest = 0.0 if name in ("rate", "shape", "ed50") else -np.inf
            table.loc[name, ["lower", "upper", "standard_error"]] = lowest, np.inf, np.inf


class LimitProfile(OpenBounds):
    """Bounds the limit over all the curves that were tried.

    Parameters
    ----------
    forms : list of (curve, float)
        The least-squares fits, the chosen one first, each with the excess of its criterion.
    estimate : float
        The limit of the user's fit.
    finding : str or None
        What the data do not determine, if anything. A limit that was withheld is open on the far
        side, and on both if no curve suits the data or they show no growth.
    undetermined : list of str
        The other parameters that the data say nothing of.
    """

    def __init__(
        self,
        forms: list[tuple[Any, float]],
        estimate: float,
        finding: str | None,
        undetermined: list[str],
    ) -> None:
        super().__init__(finding, undetermined)
        self._forms, self._estimate = forms, estimate
        self._is_determined = finding not in NO_LIMIT
        self._best: Curve = forms[0][0]

    def held_losses(self, refit: Any) -> Floats:
        """Return the loss on a resample with the limit held at its true value."""
        limit = _LimitSearch(self._best).estimate
        return np.array([self._best.refit(refit.data.y, limit).loss_value])

    def bound(self, table: pd.DataFrame, critical: Floats, classical: float) -> None:
        """Bound the limit, and widen the other intervals to hold the fits at its bounds."""
        best, data, curve = self._best, self._best.data, self._best.curve
        super().bound(table, critical, classical)
        if self._is_open:
            table.loc["limit"] = np.nan, -np.inf, np.inf, np.inf
            return
        rise = critical[0] if self._is_determined else max(critical[0], classical)
        # The resamples have AR(1) errors about a true curve, and know nothing of any misfit.
        if (inflation := lack_of_fit(data.t, best.residuals, data.w, allow_ar1=True)) > 1:
            rise = max(rise, inflation * classical)
        limits = [curve.limit, self._estimate]
        for form, excess in self._forms if best.loss_value > data.loss_floor() else ():
            slack = (1 + rise) * np.exp(-excess / len(data.y))
            for side in (-1, 1) if slack >= 1 else ():
                reached = None if form is best else side * max(side * limit for limit in limits)
                limit, is_remote = _LimitSearch(form).bound(side, slack * form.loss_value, reached)
                limits.append(side * np.inf if is_remote else limit)
                if form is best:
                    values = pd.Series(best.refit(data.y, limit).parameters())
                    table["lower"] = np.fmin(table["lower"], values)
                    table["upper"] = np.fmax(table["upper"], values)
        if not self._is_determined:
            limits.append(np.copysign(np.inf, curve.limit - curve(np.zeros(1))[0]))
            table.loc["limit", ["estimate", "standard_error"]] = np.nan, np.inf
        if not np.isfinite(limits).all():
            _open_timing(table, data)
        table.loc["limit", ["lower", "upper"]] = best.to_user(np.array([min(limits), max(limits)]))


def _open_timing(table: pd.DataFrame, data: TrainingData) -> None:
    """Leave open the time of a bend that may be yet to come: it recedes with the limit."""
    axis = data.scaling.axis
    for name in table.index.intersection(TIMING_PARAMETERS):
        last = (1 - axis.origin) * axis.span if name == "ed50" else 1.0
        if table.at[name, "upper"] > last:
            table.at[name, "upper"] = np.inf


class _LimitSearch:
    """The least loss of one curve against its limit.

    Limits are searched on the scale ``asinh((limit - last value) / observed growth)``, which is
    linear near the data and logarithmic far from them.
    """

    def __init__(self, form: Curve) -> None:
        self._form, curve = form, form.curve
        start, self._end = curve(np.array([0.0, 1.0]))
        self._growth = max(abs(self._end - start), 1e-3)
        self._far = float(np.arcsinh(_SEARCH_RANGE))
        own = np.arcsinh((curve.limit - self._end) / self._growth)
        self._own = float(np.clip(own, -self._far, self._far))

    @property
    def estimate(self) -> float:
        """The fitted limit, or the end of the search if that is nearer."""
        return self._limit(self._own)

    def bound(self, side: int, threshold: float, reached: float | None) -> tuple[float, bool]:
        """Return the furthest limit on one side within a threshold, and whether it is remote.

        If that is not beyond the limit that other curves have `reached`, this one is returned.
        """
        form = self._form

        def excess(place: float) -> float:
            if place == self._own:
                return min(form.loss_value - threshold, 0.0)
            return form.refit(form.data.y, self._limit(place)).loss_value - threshold

        if excess(side * self._far) <= 0:
            return self._limit(side * self._far), True
        if reached is not None:
            place = float(np.arcsinh((reached - self._end) / self._growth))
            if side * place >= self._far or (side * (place - self._own) > 0 and excess(place) > 0):
                return reached, False
        inside, step = self._own, 0.02
        while True:
            outside = float(np.clip(inside + side * step, -self._far, self._far))
            if excess(outside) > 0:
                return self._limit(brentq(excess, inside, outside, xtol=1e-5 * step)), False
            inside, step = outside, 3 * step

    def _limit(self, place: float) -> float:
        return float(self._end + self._growth * np.sinh(place))
