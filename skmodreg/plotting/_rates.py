"""Growth rates, their trends, and their oscillation."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Any, Self

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from sklearn.utils.validation import check_is_fitted

from .._core import Parameter, ParameterError, TimeAxis, check_count, unwrap
from ..decomposition import HarmonicRegression
from . import _style
from ._style import BLUE, GREEN, GREY, VERMILION


@dataclass(kw_only=True, eq=False, repr=False)
class GrowthRatesDisplay:
    """The growth rates of a series with their two trends and, below, their oscillation.

    The oscillation is the rate less its fitted trend. It is drawn as it is, and relative to that
    trend. Use `from_estimator` to make one. All parameters are kept as attributes.

    Parameters
    ----------
    rates : DataFrame
        The ``rates_`` of a `GrowthCycleDecomposition`, in order of time.
    oscillations : dict of DataFrame
        For each further panel, the ``oscillation`` and any sums of sinusoids fitted to it.
    time_unit : str, default=None
        What the rates are per.
    margin : float, default=0.0
        The share of the span, at each end, where the technical trend is extrapolated, and dotted.

    Attributes
    ----------
    lines_ : dict of Line2D
        The lines of the first panel: ``rate``, ``rate_trend`` and any ``technical_trend``.
    axes_ : ndarray of Axes
        That of the rates, and one for each oscillation.
    figure_ : Figure
        Their figure.

    Examples
    --------
    >>> import numpy as np
    >>> from skmodreg.decomposition import GrowthCycleDecomposition
    >>> from skmodreg.plotting import GrowthRatesDisplay
    >>> t = np.arange(80.0)
    >>> y = np.exp(0.02 * t - 2 * np.exp(-t / 30) + 0.05 * np.sin(2 * np.pi * t / 10.5))
    >>> model = GrowthCycleDecomposition("exponential", on="rates", n_periods=1).fit(t[:, None], y)
    >>> list(GrowthRatesDisplay.from_estimator(model).oscillations)
    ['absolute', 'relative']
    """

    rates: pd.DataFrame
    oscillations: dict[str, pd.DataFrame]
    time_unit: str | None = None
    margin: float = 0.0

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, n_periods: Sequence[int] = (2, 3), ax: Any = None
    ) -> Self:
        """Draw the rates that a decomposition was fitted to.

        Parameters
        ----------
        estimator : GrowthCycleDecomposition
            Fitted with ``on="rates"``.
        n_periods : sequence of int, default=(2, 3)
            Each oscillation is drawn with the best sum of this many sinusoids, for each number.
        ax : array-like of Axes, default=None
            Three axes; by default in a new figure. If the trend of the rates reaches 0, there is
            no relative oscillation, and two are needed.

        Returns
        -------
        display : GrowthRatesDisplay
            The display, drawn.
        """
        estimator = unwrap(estimator)[0]
        check_is_fitted(estimator)
        if not hasattr(estimator, "rates_"):
            raise ParameterError(
                Parameter("estimator"),
                " has no rates_. Fit a GrowthCycleDecomposition with on='rates'.",
            )
        for size in n_periods:
            check_count("n_periods", size, 1)
        rates = estimator.rates_.rename_axis(estimator.scaling_.axis.name).sort_index(kind="stable")
        swings = {"absolute": rates["rate"] - rates["trend"]}
        if abs(np.sign(rates["trend"]).mean()) == 1:
            swings["relative"] = swings["absolute"] / rates["trend"]
        axis = estimator.scaling_.axis
        oscillations = {
            name: _with_sinusoids(swing, n_periods, axis) for name, swing in swings.items()
        }
        margin = technical_margin(estimator)
        display = cls(rates=rates, oscillations=oscillations, time_unit=axis.unit, margin=margin)
        return display.plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw the display.

        Parameters
        ----------
        ax : array-like of Axes, default=None
            One for the rates, and one for each oscillation; by default in a new figure.

        Returns
        -------
        display : GrowthRatesDisplay
            This display.
        """
        self.axes_ = _style.axes_grid(ax, 1 + len(self.oscillations), 1, (8.0, 2.7), sharex=True)
        self.figure_ = self.axes_[0].figure
        self.lines_ = draw_rates(self.axes_[0], self.rates, self.time_unit, self.margin)
        for axes, (name, table) in zip(self.axes_[1:], self.oscillations.items(), strict=True):
            for column, colour in zip(table, cycle([GREY, GREEN, VERMILION, BLUE])):
                _style.draw_line(axes, table[column], color=colour, linewidth=1.2, label=column)
            axes.yaxis.set_major_formatter(ticker.PercentFormatter(1.0))
            axes.set_ylabel(f"{name} oscillation")
            _style.add_legend(axes)
        _style.label_time_axes(self.axes_, self.rates.index)
        return self


def technical_margin(estimator: Any) -> float:
    """Return the share of the span, at each end, that has no average over a whole period."""
    return float(np.nan_to_num(estimator.near_period_ / 2 / estimator.scaling_.axis.span))


def draw_rates(
    ax: Axes, rates: pd.DataFrame, time_unit: str | None, margin: float
) -> dict[str, Line2D]:
    """Draw growth rates, their technical trend if they have one, and their fitted trend."""
    lines = {"rate": _style.draw_line(ax, rates["rate"], color=GREY, linewidth=1, label="rate")}
    if rates["technical_trend"].notna().any():
        technical, times = rates["technical_trend"], _style.coordinates(rates.index)
        is_inside = np.abs((times - times[0]) / (times[-1] - times[0]) - 0.5) <= 0.5 - margin
        lines["technical_trend"] = _style.draw_line(ax, technical, color=VERMILION, linestyle=":")
        _style.draw_line(ax, technical[is_inside], color=VERMILION, label="technical trend")
    lines["rate_trend"] = _style.draw_line(
        ax, rates["trend"], color=BLUE, linewidth=2, label="fitted trend"
    )
    ax.yaxis.set_major_formatter(ticker.PercentFormatter(1.0))
    ax.set_ylabel(f"growth per {time_unit}" if time_unit else "growth rate")
    _style.add_legend(ax)
    return lines


def _with_sinusoids(swing: pd.Series, sizes: Sequence[int], axis: TimeAxis) -> pd.DataFrame:
    """Return an oscillation beside its sums of sinusoids, each named after its periods."""
    X, table = swing.index.to_frame(), swing.to_frame("oscillation")
    for size in sizes:
        model = HarmonicRegression(size, max_period=axis.span, time_unit=axis.unit or "auto")
        model.fit(X, swing)
        periods = ", ".join(f"{period:.3g}" for period in model.periods_)
        table[f"{'periods' if size > 1 else 'period'} {periods}"] = model.predict(X)
    return table
