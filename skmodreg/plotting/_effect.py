"""An event's effect in three panels, and as a web page."""

from typing import Any, Self

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from sklearn.utils.validation import check_is_fitted

from .._core import Parameter, ParameterError, unwrap
from ..regression.intervention import describe_placebos, effect_tables
from . import _style
from ._page import Report
from ._style import BLUE, GREY, VERMILION


class EffectDisplay:
    """What was observed beside what was expected; their difference; and its running sum.

    Use `from_estimator` to make one. All parameters are kept as attributes.

    Parameters
    ----------
    history, effects : DataFrame
        The ``history_`` and ``effects_`` of an `InterventionRegression`.
    coverage : float, default=None
        The coverage of the bands, for the legend.

    Attributes
    ----------
    lines_ : dict of Line2D
        Those that are drawn of ``observed``, ``expected``, ``effect`` and ``cumulative``.
    axes_ : ndarray of Axes
        The panels, from the top.
    figure_ : Figure
        Their figure.

    Examples
    --------
    >>> from statsmodels.datasets import nile
    >>> from skmodreg import InterventionRegression
    >>> from skmodreg.plotting import EffectDisplay
    >>> table = nile.load().data
    >>> model = InterventionRegression(1899, 1908).fit(table[["year"]], table["volume"])
    >>> len(EffectDisplay.from_estimator(model).axes_)
    3
    """

    def __init__(
        self, *, history: pd.DataFrame, effects: pd.DataFrame, coverage: float | None = None
    ) -> None:
        self.history = history
        self.effects = effects
        self.coverage = coverage

    @classmethod
    def from_estimator(cls, estimator: Any, *, ax: Any = None) -> Self:
        """Draw the effect that a model measured.

        Parameters
        ----------
        estimator : InterventionRegression
            Fitted with a `start`; or a `Pipeline` or search that ends in one.
        ax : Axes or three of them, default=None
            One gets the first panel alone. By default a new figure gets all three.

        Returns
        -------
        display : EffectDisplay
            The display, drawn.
        """
        model = _measured(estimator)
        return cls(history=model.history_, effects=model.effects_, coverage=model.coverage).plot(ax)

    def plot(self, ax: Any = None, *, legend: bool = True) -> Self:
        """Draw the display.

        Parameters
        ----------
        ax : Axes or three of them, default=None
            One gets the first panel alone. By default a new figure gets all three.
        legend : bool, default=True
            Whether to name the lines.

        Returns
        -------
        display : EffectDisplay
            This display.
        """
        count = 1 if isinstance(ax, Axes) else 3
        self.axes_ = _style.axes_grid(
            ax, count, 1, (8.0, 2.4), sharex=True, height_ratios=[1.6, 1, 1]
        )
        self.figure_, top = self.axes_[0].figure, self.axes_[0]
        history = self.history.assign(effect=self.history["observed"] - self.history["expected"])
        table = pd.concat([history, self.effects])
        width = 1.4 if len(table) < 400 else 0.7
        self.lines_ = {
            "observed": _style.draw_line(
                top, table["observed"], color=GREY, linewidth=0.8 * width, label="observed"
            )
        }
        marker = "o" if len(self.effects) == 1 else None
        for axes, name in zip(self.axes_, ["expected", "effect", "cumulative"], strict=False):
            line: dict[str, Any] = {"color": BLUE, "label": name}
            line["linewidth"] = width if name == "effect" else 1.4
            line |= {"marker": marker, "markevery": [-1]} if marker else {}
            self.lines_[name] = _style.draw_line(axes, table[name], **line)
            self._draw_band(axes, name)
            start = _style.coordinates(self.effects.index[:1])[0]
            axes.axvline(start, color=VERMILION, linewidth=1, linestyle="--", label="start")
            if axes is not top:
                axes.axhline(0, color=GREY, linewidth=0.8)
                axes.set_ylabel("effect" if name == "effect" else "running sum")
        top.set_ylabel(_style.literal(self.effects.columns.name))
        if legend:
            _style.add_legend(top)
        _style.label_time_axes(self.axes_, table.index)
        return self

    def _draw_band(self, ax: Axes, name: str) -> None:
        band = self.effects[[f"{name}_lower", f"{name}_upper"]].set_axis(["lower", "upper"], axis=1)
        label = f"{_style.percent(self.coverage)}interval"
        if len(band) > 1:
            _style.draw_band(ax, band, label)
        else:
            at = _style.coordinates(band.index)
            ax.vlines(at, *np.ravel(band), color=BLUE, alpha=0.3, linewidth=5, label=label)


class EffectReport(Report):
    """A web page with an event's effect: the summary, the three panels, the controls and checks.

    Use `from_estimator` to make one.

    Parameters
    ----------
    title : str
        The page's heading.
    notes : sequence of str, default=()
        Remarks for the end of the page, such as how the data were read.

    Examples
    --------
    >>> from statsmodels.datasets import nile
    >>> from skmodreg import InterventionRegression
    >>> from skmodreg.plotting import EffectReport
    >>> table = nile.load().data
    >>> model = InterventionRegression(1899, 1908).fit(table[["year"]], table["volume"])
    >>> "False events" in EffectReport.from_estimator(model).to_html()
    True
    """

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, placebos: pd.DataFrame | None = None, title: str | None = None
    ) -> Self:
        """Report a fitted `InterventionRegression`.

        Parameters
        ----------
        estimator : InterventionRegression
            Fitted with a `start`; or a `Pipeline` or search that ends in one.
        placebos : DataFrame, default=None
            The result of `skmodreg.inference.placebo_test`.
        title : str, default=None
            The page's heading; by default made from the name of y.

        Returns
        -------
        report : EffectReport
        """
        model = _measured(estimator)
        lines = [*model.summary().splitlines(), *describe_placebos(placebos)]
        details = {name: [table] for name, table in effect_tables(model, placebos).items()}
        report = cls(title or f"The effect on {model.scaling_.y_name}")
        return report.add_section(lines, EffectDisplay.from_estimator(model).figure_, details)


def _measured(estimator: Any) -> Any:
    model = unwrap(estimator)[0]
    check_is_fitted(model)
    if not len(getattr(model, "effects_", ())):
        fault = " has measured no effect. Fit an InterventionRegression with a start."
        raise ParameterError(Parameter("estimator"), fault)
    return model
