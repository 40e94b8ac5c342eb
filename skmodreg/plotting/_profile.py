"""The loss against the position of a break."""

from dataclasses import dataclass
from typing import Any, Self

import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from .._core import unwrap
from ..inference import loss_profile
from . import _style
from ._style import BLUE, VERMILION, Style


@dataclass(kw_only=True, eq=False, repr=False)
class LossProfileDisplay:
    """The least loss against the position of one break: a sharp valley is a well-dated break.

    Use `from_estimator` to make one. All parameters are kept as attributes.

    Parameters
    ----------
    profile : Series
        The loss, indexed by the time of the break. Its name and that of its index label the axes.
    fitted : time, default=None
        Where the fit has the break.
    label : str, default="fitted break"
        What the legend calls that.

    Attributes
    ----------
    line_ : Line2D
        The loss.
    break_line_ : Line2D or None
        A vertical line at the fitted break.
    ax_ : Axes
        The axes drawn on.
    figure_ : Figure
        Their figure.

    Examples
    --------
    >>> from skmodreg import PolygonalRegression
    >>> from skmodreg.datasets import load_oil_imports
    >>> from skmodreg.plotting import LossProfileDisplay
    >>> X, y = load_oil_imports(return_X_y=True)
    >>> model = PolygonalRegression(2).fit(X, y)
    >>> display = LossProfileDisplay.from_estimator(model, X, y, breakpoint_index=1)
    >>> print(f"{display.profile.idxmin():.1f}")
    1982.2
    """

    profile: pd.Series
    fitted: Any = None
    label: str = "fitted break"

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: ArrayLike,
        y: ArrayLike,
        *,
        breakpoint_index: int = 0,
        grid_resolution: int = 100,
        sample_weight: ArrayLike | None = None,
        ax: Axes | None = None,
        line_kw: Style = None,
    ) -> Self:
        """Draw `skmodreg.inference.loss_profile`.

        Parameters
        ----------
        estimator : regressor
            A fitted regressor with breaks.
        X : array-like of shape (n_samples, n_features)
            The columns given to `fit`.
        y : array-like of shape (n_samples,)
            The target given to `fit`.
        breakpoint_index : int, default=0
            Which break to move, as an index into ``breakpoints_``.
        grid_resolution : int, default=100
            How many positions to try.
        sample_weight : array-like of shape (n_samples,), default=None
            The weights given to `fit`.
        ax : Axes, default=None
            Where to draw; by default in a new figure.
        line_kw : dict, default=None
            Options of `matplotlib.axes.Axes.plot`.

        Returns
        -------
        display : LossProfileDisplay
            The display, drawn.
        """
        estimator, X = unwrap(estimator, X)
        is_known = getattr(estimator, "breaks_", {}).get("known")
        if is_known is not None and is_known.get(breakpoint_index % max(len(is_known), 1)):
            raise ValueError("That break is one of the events, so its date has no profile.")
        table = loss_profile(
            estimator,
            X,
            y,
            breakpoint_index=breakpoint_index,
            grid_resolution=grid_resolution,
            sample_weight=sample_weight,
        )
        axis, fitted = estimator.scaling_.axis, estimator.breakpoints_[breakpoint_index]
        count = breakpoint_index % len(estimator.breakpoints_) + 1
        profile = table.set_index("breakpoint")["objective"].rename("least loss")
        return cls(
            profile=profile.rename_axis(f"{axis.name} of break {count}"),
            fitted=fitted,
            label=f"fitted break, {axis.format(fitted)}",
        ).plot(ax, line_kw=line_kw)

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
        display : LossProfileDisplay
            This display.
        """
        self.ax_ = ax = _style.one_axes(ax)
        self.figure_ = ax.figure
        name = _style.literal(self.profile.name or "loss")
        self.line_ = _style.draw_line(ax, self.profile, line_kw, color=BLUE, label=name)
        self.break_line_ = None
        if self.fitted is not None:
            time = _style.coordinates([self.fitted])[0]
            self.break_line_ = ax.axvline(time, color=VERMILION, linestyle="--", label=self.label)
        _style.label_time_axes([ax], self.profile.index)
        ax.set_ylabel(name)
        _style.add_legend(ax)
        return self
