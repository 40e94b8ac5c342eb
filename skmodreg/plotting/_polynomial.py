"""The polynomial whose derivatives suggest the breaks of a polygon."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._core import read_times, unwrap
from ..regression import PolygonalRegression
from . import _fitted, _style
from ._style import BLUE, GREEN, GREY, VERMILION

_CURVES = ("polynomial", "first derivative", "second derivative")
_SHARED_PARAMETERS = ("time_column", "time_unit", "time_origin")


@dataclass(kw_only=True, eq=False, repr=False)
class PolynomialDisplay:
    """The most informative polynomial and its first two derivatives, with their roots marked.

    The roots are the candidate breaks of ``PolygonalRegression(solver="polynomial")``. Pass
    those that look like real changes as its `candidates`.

    Use `from_estimator` to make one. All parameters are kept as attributes.

    Parameters
    ----------
    observed : Series
        The data, indexed by time.
    curves : DataFrame
        Indexed by time: the polynomial, its two derivatives, and the fitted ``polygon``.
    candidates : DataFrame
        The ``time`` of each root, the order of its ``derivative``, and its ``label``.
    degree : int
        That of the polynomial.

    Attributes
    ----------
    lines_ : dict of Line2D
        The line of each curve, and of the ``data``.
    axes_ : ndarray of Axes
        One for the polynomial, and one for each derivative.
    figure_ : Figure
        Their figure.

    Examples
    --------
    >>> from skmodreg import PolygonalRegression
    >>> from skmodreg.datasets import load_oil_imports
    >>> from skmodreg.plotting import PolynomialDisplay
    >>> X, y = load_oil_imports(return_X_y=True)
    >>> model = PolygonalRegression(solver="polynomial").fit(X, y)
    >>> display = PolynomialDisplay.from_estimator(model, X, y)
    >>> display.degree, display.candidates["time"].round().tolist()
    (5, [1976.0, 1980.0, 1984.0, 1991.0, 1999.0])
    """

    observed: pd.Series
    curves: pd.DataFrame
    candidates: pd.DataFrame
    degree: int

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: ArrayLike,
        y: ArrayLike,
        *,
        sample_weight: ArrayLike | None = None,
        ax: Any = None,
    ) -> Self:
        """Draw the polynomial of a polygonal regression, with any covariates at their means.

        Parameters
        ----------
        estimator : PolygonalRegression
            The fitted model. If it holds no ``polynomial_``, one is fitted here.
        X : array-like of shape (n_samples, n_features)
            The columns given to `fit`.
        y : array-like of shape (n_samples,)
            The target given to `fit`.
        sample_weight : array-like of shape (n_samples,), default=None
            The weights given to `fit`.
        ax : array-like of Axes, default=None
            Three axes; by default in a new figure.

        Returns
        -------
        display : PolynomialDisplay
            The display, drawn.
        """
        estimator, X = unwrap(estimator, X)
        if not isinstance(estimator, PolygonalRegression):
            raise TypeError(
                f"estimator must be a PolygonalRegression, got {type(estimator).__name__}."
            )
        observed = _fitted.partial_residuals(estimator, X, y)
        source = estimator
        if not hasattr(estimator, "polynomial_"):
            own = ("degrees", "terms", "significance") if estimator.solver == "polynomial" else ()
            params = {name: getattr(estimator, name) for name in (*_SHARED_PARAMETERS, *own)}
            source = PolygonalRegression(solver="polynomial", **params).fit(X, y, sample_weight)
        axis, times = source.scaling_.axis, _fitted.drawing_times(estimator, observed.index)
        t = (axis.positions(read_times(pd.Series(times), "Time")) - axis.origin) * axis.span
        polynomial = source.polynomial_
        curves = {name: polynomial.deriv(order)(t) for order, name in enumerate(_CURVES)}
        curves["polygon"] = _fitted.trend_at(estimator, times).to_numpy()
        return cls(
            observed=observed,
            curves=pd.DataFrame(curves, times),
            candidates=source.candidates_.assign(label=source.candidates_["time"].map(axis.format)),
            degree=polynomial.degree(),
        ).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw the display.

        Parameters
        ----------
        ax : array-like of Axes, default=None
            Three axes; by default in a new figure.

        Returns
        -------
        display : PolynomialDisplay
            This display.
        """
        self.axes_ = _style.axes_grid(ax, 3, 1, (8.0, 2.4), sharex=True, height_ratios=[2, 1, 1])
        top, self.figure_ = self.axes_[0], self.axes_[0].figure
        self.lines_ = {"data": _style.draw_points(top, self.observed, label="data")}
        for axes, name in zip(self.axes_, _CURVES, strict=True):
            label = f"polynomial of degree {self.degree}" if axes is top else None
            self.lines_[name] = _style.draw_line(axes, self.curves[name], color=BLUE, label=label)
            axes.set_ylabel(_style.literal(self.observed.name) if axes is top else name)
        self.lines_["polygon"] = _style.draw_line(
            top, self.curves["polygon"], color=GREEN, linewidth=1, label="polygon"
        )
        _style.add_legend(top)
        for order in (1, 2):
            self._mark_roots(order)
        _style.label_time_axes(self.axes_, self.observed.index)
        return self

    def _mark_roots(self, order: int) -> None:
        """Mark the roots of a derivative in its own panel, and their times in the first."""
        axes, roots = self.axes_[order], self.candidates[self.candidates["derivative"] == order]
        axes.axhline(0.0, color=GREY, linewidth=0.8)
        times = _style.coordinates(roots["time"])
        if len(times):
            axes.plot(times, np.zeros(len(times)), "o", color=VERMILION)
        for time, label in zip(times, roots["label"], strict=True):
            self.axes_[0].axvline(time, color=VERMILION, linestyle=":", linewidth=1)
            _style.annotate(axes, label, (time, 0.0), (0, 7))
