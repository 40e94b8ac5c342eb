"""New values against what a monitor expected, with its alarms."""

from dataclasses import dataclass
from typing import Any, Self

import pandas as pd
from matplotlib.axes import Axes

from . import _style
from ._style import BLUE, GREY, VERMILION, Style

#: Of a long history, this many values are drawn, or twice as many as are new if that is more.
_HISTORY_SHOWN = 200


@dataclass(kw_only=True, eq=False, repr=False)
class MonitorDisplay:
    """The history, the new values with what was expected of each, the alarms, and the evidence.

    Use `from_estimator` to make one. All parameters are kept as attributes.

    Parameters
    ----------
    history : Series
        The values before monitoring began.
    record, alarms : DataFrame
        The ``record_`` and the ``alarms_`` of a `skmodreg.detection.BreakMonitor`.
    log : bool, default=False
        Whether the vertical axis is logarithmic.

    Attributes
    ----------
    line_ : Line2D
        What was expected.
    axes_ : ndarray of Axes
        Those of the series and of the evidence.
    figure_ : Figure
        Their figure.

    Examples
    --------
    >>> from skmodreg.detection import BreakMonitor
    >>> from skmodreg.plotting import MonitorDisplay
    >>> monitor = BreakMonitor().fit([5, 6, 4, 5, 7, 5, 4, 6, 6, 5, 4, 5]).update([5, 30, 31])
    >>> MonitorDisplay.from_estimator(monitor).alarms["detected"].tolist()
    [14]
    """

    history: pd.Series
    record: pd.DataFrame
    alarms: pd.DataFrame
    log: bool = False

    @classmethod
    def from_estimator(cls, estimator: Any, *, ax: Any = None, line_kw: Style = None) -> Self:
        """Draw what a monitor has seen so far.

        Parameters
        ----------
        estimator : BreakMonitor
            A fitted monitor.
        ax : Axes or pair of Axes, default=None
            Where to draw; by default in a new figure.
        line_kw : dict, default=None
            Options of `matplotlib.axes.Axes.plot` for what was expected.

        Returns
        -------
        display : MonitorDisplay
            The display, drawn.
        """
        return cls.compute(estimator).plot(ax, line_kw=line_kw)

    @classmethod
    def compute(cls, estimator: Any) -> Self:
        """Make the display of a monitor without drawing it.

        Parameters
        ----------
        estimator : BreakMonitor
            A fitted monitor.

        Returns
        -------
        display : MonitorDisplay
        """
        record, model = estimator.record_, estimator.regressor_
        history = estimator.history_.iloc[-max(_HISTORY_SHOWN, 2 * len(record)) :]
        is_log = model.scale_ == "log" and model.loss == "squared_error"
        log = is_log and bool((record["observed"] > 0).all())
        return cls(history=history, record=record, alarms=estimator.alarms_, log=log)

    def plot(self, ax: Any = None, *, line_kw: Style = None, legend: bool = True) -> Self:
        """Draw the display.

        Parameters
        ----------
        ax : Axes or pair of Axes, default=None
            Where to draw; by default in a new figure. One gets the series without the evidence.
        line_kw : dict, default=None
            Options of `matplotlib.axes.Axes.plot` for what was expected.
        legend : bool, default=True
            Whether to add a legend.

        Returns
        -------
        display : MonitorDisplay
            This display.
        """
        count = 1 if isinstance(ax, Axes) else 2
        self.axes_ = _style.axes_grid(ax, count, 1, (8.0, 2.6), sharex=True, height_ratios=[3, 1])
        top, record = self.axes_[0], self.record
        self.figure_ = top.figure
        values = pd.concat([self.history, record["observed"]]) if len(record) else self.history
        if self.log:
            _style.use_log_scale(top, values)
        _style.draw_points(top, values, zorder=3)
        top.set_ylim(top.get_ylim())  # The bounds just after an alarm may be very wide.
        top.set_ylabel(_style.literal("value" if self.history.name is None else self.history.name))
        self.line_ = _style.draw_line(
            top, record["expected"], line_kw, color=BLUE, linewidth=1, label="expected"
        )
        _style.draw_band(top, record, "95% of values")
        for bottom in self.axes_[1:]:
            _style.draw_line(bottom, record["score"].clip(upper=1.5), color=BLUE)
            bottom.axhline(1.0, color=VERMILION, linewidth=1)
            bottom.set(ylim=(0, 1.55), ylabel="evidence")
            bottom.set_yticks([0, 1], ["0", "limit"])
        self._mark_times()
        _style.label_time_axes(self.axes_, self.history.index)
        if legend:
            _style.add_legend(top)
        return self

    def _mark_times(self) -> None:
        end = _style.coordinates(self.history.index[-1:])[0]
        starts, alarms = (_style.coordinates(self.alarms[name]) for name in ("start", "detected"))
        for ax in self.axes_:
            ax.axvline(end, color=GREY, linestyle=":", label="end of the history")
            for i, (start, detected) in enumerate(zip(starts, alarms, strict=True)):
                labels = ("_", "_") if i else ("alarm", "since the change")
                ax.axvline(detected, color=VERMILION, linewidth=1.2, label=labels[0])
                ax.axvspan(start, detected, color=VERMILION, alpha=0.12, lw=0, label=labels[1])
