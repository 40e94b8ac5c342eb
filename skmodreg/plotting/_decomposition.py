"""A series as its trend, cycles and noise."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd
from matplotlib.axes import Axes
from sklearn.utils.validation import check_is_fitted

from .._core import unwrap
from . import _style
from ._rates import draw_rates, technical_margin
from ._style import BLUE, GREEN, GREY


@dataclass(kw_only=True, eq=False, repr=False)
class DecompositionDisplay:
    """A series with its trend and, below it on the same times, each of its other parts.

    Use `from_estimator` to make one. All parameters are kept as attributes.

    Parameters
    ----------
    components : DataFrame
        Indexed by time, with columns that add up to the series. One is ``trend``.
    name : str, default="y"
        The name of the series.
    periods : sequence of float, default=()
        The periods of the seasons and the cycles.
    time_unit : str, default=None
        Their unit.
    rates : DataFrame, default=None
        The ``rates_`` of a decomposition of growth rates. A new figure has a last panel for them.
    margin : float, default=0.0
        The share of the span, at each end, where the technical trend is extrapolated, and dotted.

    Attributes
    ----------
    lines_ : dict of Line2D
        The line of each component, and of the ``data``.
    axes_ : ndarray of Axes
        One for each component, the trend's first.
    figure_ : Figure
        Their figure.

    Examples
    --------
    >>> import numpy as np
    >>> from skmodreg.decomposition import GrowthCycleDecomposition
    >>> from skmodreg.plotting import DecompositionDisplay
    >>> t = np.arange(120.0)
    >>> y = 100 - 80 * np.exp(-t / 30) + 4 * np.sin(2 * np.pi * t / 10.5)
    >>> model = GrowthCycleDecomposition("exponential").fit(t[:, None], y)
    >>> [ax.get_ylabel() for ax in DecompositionDisplay.from_estimator(model).axes_]
    ['y', 'cycle', 'remainder', 'noise']
    """

    components: pd.DataFrame
    name: str = "y"
    periods: Sequence[float] = ()
    time_unit: str | None = None
    rates: pd.DataFrame | None = None
    margin: float = 0.0

    @classmethod
    def from_estimator(cls, estimator: Any, *, ax: Any = None) -> Self:
        """Draw the parts into which a decomposition has split its training data.

        Parameters
        ----------
        estimator : GrowthCycleDecomposition
            The fitted decomposition.
        ax : array-like of Axes, default=None
            One for each column of ``components_``; by default in a new figure.

        Returns
        -------
        display : DecompositionDisplay
            The display, drawn.
        """
        return cls.compute(estimator).plot(ax)

    @classmethod
    def compute(cls, estimator: Any) -> Self:
        """Make the display without drawing it.

        Parameters
        ----------
        estimator : GrowthCycleDecomposition
            The fitted decomposition.

        Returns
        -------
        display : DecompositionDisplay
            The display; its `plot` draws it.
        """
        estimator = unwrap(estimator)[0]
        check_is_fitted(estimator)
        if not hasattr(estimator, "components_"):
            raise TypeError(
                f"estimator must be a GrowthCycleDecomposition, got {type(estimator).__name__}."
            )
        scaling = estimator.scaling_
        return cls(
            components=estimator.components_.rename_axis(scaling.axis.name),
            name=scaling.y_name,
            periods=estimator.periods_,
            time_unit=estimator.time_unit_,
            rates=getattr(estimator, "rates_", None),
            margin=technical_margin(estimator),
        )

    def plot(self, ax: Any = None, *, legend: bool = True) -> Self:
        """Draw the display.

        Parameters
        ----------
        ax : Axes or array-like of Axes, default=None
            One for the trend alone, or one for each component; by default in a new figure.
        legend : bool, default=True
            Whether to add a legend.

        Returns
        -------
        display : DecompositionDisplay
            This display.
        """
        parts = self.components.sort_index(kind="stable")
        others = [] if isinstance(ax, Axes) else parts.columns.drop("trend")
        rates = self.rates if ax is None else None
        heights = [2.5] + [1] * len(others) + ([] if rates is None else [2])
        self.axes_ = _style.axes_grid(
            ax, len(heights), 1, (8.0, 1.8), sharex=True, height_ratios=heights
        )
        top, self.figure_ = self.axes_[0], self.axes_[0].figure
        self.lines_ = {
            "data": _style.draw_points(top, parts.sum(axis=1), label="data"),
            "trend": _style.draw_line(
                top, parts["trend"], color=BLUE, linewidth=2, label="trend", zorder=3
            ),
        }
        if len(self.periods):
            whole = parts.filter(["trend", "season", "cycle"]).sum(axis=1)
            label = self._cycle_label() if legend else "whole formula"
            _style.draw_line(top, whole, color=GREEN, linewidth=1, label=label)
        top.set_ylabel(_style.literal(self.name))
        if legend:
            _style.add_legend(top)
        for axes, name in zip(self.axes_[1:], others, strict=False):
            colour = GREEN if name in ("season", "cycle") else GREY
            self.lines_[name] = _style.draw_line(axes, parts[name], color=colour, linewidth=1)
            axes.set_ylabel(name)
            if not parts[name].any():
                axes.set_yticks([0], ["none"])
        if rates is not None:
            self.lines_ |= draw_rates(
                self.axes_[-1], rates.sort_index(kind="stable"), self.time_unit, self.margin
            )
        _style.label_time_axes(self.axes_, parts.index)
        return self

    def _cycle_label(self) -> str:
        periods = ", ".join(f"{period:.4g}" for period in self.periods)
        unit = f" {self.time_unit}s" if self.time_unit else ""
        noun = "periods" if len(self.periods) > 1 else "period"
        return f"whole formula ({noun} {periods}{unit})"
