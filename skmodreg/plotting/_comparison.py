"""Fits of growing size, side by side."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone

from .._core import unwrap
from ..regression.structural import StructuralBreakRegression, split_rows
from . import _style
from ._trend import TrendDisplay

_DEFAULT_RANGES = {
    "n_layers": (0, 1, 2),
    "n_breakpoints": (0, 1, 2, 3),
    "curve": ("exponential", "logistic", "richards"),
}


@dataclass(kw_only=True, eq=False, repr=False)
class FitComparisonDisplay:
    """Fits of growing size side by side, each with its loss.

    Use `from_estimator` to make one. All parameters are kept as attributes.

    Parameters
    ----------
    panels : sequence of TrendDisplay
        The fits.
    titles : sequence of str
        What to write above each.

    Attributes
    ----------
    axes_ : ndarray of Axes
        One for each fit.
    figure_ : Figure
        Their figure.

    Examples
    --------
    >>> from skmodreg import PolygonalRegression
    >>> from skmodreg.datasets import load_oil_imports
    >>> from skmodreg.plotting import FitComparisonDisplay
    >>> X, y = load_oil_imports(return_X_y=True)
    >>> display = FitComparisonDisplay.from_estimator(PolygonalRegression(), X, y)
    >>> display.titles[2]
    'n_breakpoints=2: loss 4,184,099'
    """

    panels: Sequence[TrendDisplay]
    titles: Sequence[str]

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: ArrayLike,
        y: ArrayLike,
        *,
        param_name: str | None = None,
        param_range: Iterable[Any] | None = None,
        sample_weight: ArrayLike | None = None,
        time_range: Any = None,
        ax: Any = None,
    ) -> Self:
        """Fit a copy of a regressor at each size, and draw them all.

        Parameters
        ----------
        estimator : regressor
            Any regressor of this package, fitted or not. It is left as it is. So that the losses
            compare, a structural model keeps one scale, season and set of outliers at all sizes.
        X : array-like of shape (n_samples, n_features)
            The time column and any covariates.
        y : array-like of shape (n_samples,)
            The target.
        param_name : str, default=None
            The parameter to vary; by default `n_layers`, `n_breakpoints` or `curve`.
        param_range : iterable, default=None
            Its values; by default 0 to 2 layers, 0 to 3 breaks, or the exponential, logistic and
            Richards curves.
        sample_weight : array-like of shape (n_samples,), default=None
            Passed to `fit`.
        time_range : pair of times, default=None
            Draw each fit over these times too, beyond the data.
        ax : array-like of Axes, default=None
            One for each value; by default in a new figure.

        Returns
        -------
        display : FitComparisonDisplay
            The display, drawn.
        """
        estimator, X = unwrap(estimator, X, y)
        params = estimator.get_params()
        name = param_name or next((name for name in _DEFAULT_RANGES if name in params), None)
        values = list(_DEFAULT_RANGES.get(str(name), ()) if param_range is None else param_range)
        if name is None or not values:
            raise ValueError("Give param_name, and at least one value for it in param_range.")
        if name == "n_breakpoints" and isinstance(estimator, StructuralBreakRegression):
            estimator, sample_weight = _settled(estimator, X, y, sample_weight)
        panels, titles = [], []
        for value in values:
            model = clone(estimator).set_params(**{name: value}).fit(X, y, sample_weight)
            panels.append(TrendDisplay.compute(model, X, y, time_range=time_range))
            caveat = "" if getattr(model, "optimal_", True) else ", not proven"
            loss = format(model.objective_, ",.0f" if 1e3 <= model.objective_ < 1e9 else ".4g")
            titles.append(f"{name}={value}: loss {loss}{caveat}")
        return cls(panels=panels, titles=titles).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw the display.

        Parameters
        ----------
        ax : array-like of Axes, default=None
            One for each fit; by default in a new figure.

        Returns
        -------
        display : FitComparisonDisplay
            This display.
        """
        count = len(self.panels)
        n_columns = 2 if count == 4 else min(count, 3)
        self.axes_ = _style.axes_grid(ax, count, n_columns, (4.2, 3.3), sharey=True)
        self.figure_ = self.axes_[0].figure
        for position, (panel, title) in enumerate(zip(self.panels, self.titles, strict=True)):
            axes = panel.plot(self.axes_[position], legend=False).ax_
            axes.set_title(title, fontsize="medium")
            if ax is None and position % n_columns:
                axes.set_ylabel("")
        return self


def _settled(estimator: Any, X: Any, y: Any, sample_weight: Any) -> tuple[Any, Any]:
    """Return a structural model that is left only its breaks to choose, and its weights."""
    model = clone(estimator).fit(X, y, sample_weight)
    rows = split_rows(model, X, y, sample_weight)
    model.set_params(periods=list(model.periods_) or None, outliers=None)
    if model.loss == "squared_error":
        model.set_params(scale=model.scale_)
    return model, np.where(rows["outlier"], 0.0, rows["weight"])
