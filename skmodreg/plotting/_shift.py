"""The shift function and its near-periods."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from .._core import unwrap
from ..decomposition import shift_function
from ..solvers.cycles import near_periods
from . import _fitted, _style
from ._style import BLUE, VERMILION, Style

_MAX_MARKS = 5


@dataclass(kw_only=True, eq=False, repr=False)
class ShiftFunctionDisplay:
    """How far a series is from its own shifted copy, with its near-periods marked.

    Use `from_series` or `from_estimator` to make one. All parameters are kept as attributes.

    Parameters
    ----------
    shifts : Series
        The result of `skmodreg.decomposition.shift_function`.
    periods : sequence of float, default=()
        The lags to mark.
    time_unit : str, default=None
        The unit of the lags.

    Attributes
    ----------
    line_, marks_ : Line2D
        The function and its marked minima.
    ax_ : Axes
        The axes drawn on.
    figure_ : Figure
        Their figure.

    Examples
    --------
    >>> from skmodreg.plotting import ShiftFunctionDisplay
    >>> display = ShiftFunctionDisplay.from_series([0, 1, 2, 5, 1] * 5)
    >>> display.periods.round()
    array([5.])
    """

    shifts: pd.Series
    periods: Sequence[float] = ()
    time_unit: str | None = None

    @classmethod
    def from_series(
        cls,
        y: ArrayLike,
        t: ArrayLike | None = None,
        *,
        max_lag: Any = None,
        time_unit: str = "auto",
        ax: Axes | None = None,
        line_kw: Style = None,
    ) -> Self:
        """Draw the shift function of a series that has no trend, and its near-periods.

        Parameters
        ----------
        y : array-like of shape (n_samples,)
            The series.
        t : array-like of shape (n_samples,), default=None
            The times; by default the index of y, or 0, 1, 2, ...
        max_lag : float or Timedelta, default=None
            The longest shift; by default half the span.
        time_unit : str, default="auto"
            For dates, the unit of lags.
        ax : Axes, default=None
            Where to draw; by default in a new figure.
        line_kw : dict, default=None
            Options of `matplotlib.axes.Axes.plot`.

        Returns
        -------
        display : ShiftFunctionDisplay
            The display, drawn.
        """
        shifts = shift_function(y, t, max_lag=max_lag, time_unit=time_unit)
        steps = near_periods(shifts.to_numpy(copy=True), 2, len(shifts) - 1)[:_MAX_MARKS]
        periods: Any = np.interp(steps, np.arange(len(shifts)), shifts.index)
        unit = shifts.attrs["time_unit"]
        return cls(shifts=shifts, periods=periods, time_unit=unit).plot(ax, line_kw=line_kw)

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: ArrayLike,
        y: ArrayLike,
        *,
        max_lag: Any = None,
        ax: Axes | None = None,
        line_kw: Style = None,
    ) -> Self:
        """Draw the shift function of what a fitted trend leaves over.

        Parameters
        ----------
        estimator : regressor
            Any regressor of this package, fitted; or a `Pipeline` or search that ends in one.
        X : array-like of shape (n_samples, n_features)
            The columns given to `fit`.
        y : array-like of shape (n_samples,)
            The target.
        max_lag : float or Timedelta, default=None
            The longest shift; by default half the span.
        ax : Axes, default=None
            Where to draw; by default in a new figure.
        line_kw : dict, default=None
            Options of `matplotlib.axes.Axes.plot`.

        Returns
        -------
        display : ShiftFunctionDisplay
            The display, drawn.
        """
        estimator, X = unwrap(estimator, X)
        residuals, unit = _fitted.residuals(estimator, X, y), estimator.time_unit_ or "auto"
        return cls.from_series(
            residuals, residuals.index, max_lag=max_lag, time_unit=unit, ax=ax, line_kw=line_kw
        )

    def plot(self, ax: Axes | None = None, *, line_kw: Style = None) -> Self:
        """Draw the display.

        Parameters
        ----------
        ax : Axes, default=None
            Where to draw; by default in a new figure.
        line_kw : dict, default=None
            Options of `matplotlib.axes.Axes.plot`.

        Returns
        -------
        display : ShiftFunctionDisplay
            This display.
        """
        self.ax_ = ax = _style.one_axes(ax)
        self.figure_ = ax.figure
        self.line_ = _style.draw_line(ax, self.shifts, line_kw, color=BLUE, label="shift function")
        heights = np.interp(self.periods, self.shifts.index, self.shifts)
        (self.marks_,) = ax.plot(self.periods, heights, "^", color=VERMILION, label="near-period")
        for place in zip(self.periods, heights, strict=True):
            _style.annotate(ax, f"{place[0]:.3g}", place, (0, -7), va="top")
        ax.margins(y=0.08)
        ax.set_xlabel(f"lag ({self.time_unit}s)" if self.time_unit else "lag")
        ax.set_ylabel("mean distance from the shifted copy / range")
        _style.add_legend(ax)
        return self
