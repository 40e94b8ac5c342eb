"""Whether residuals look like independent, normal noise."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from numpy.typing import ArrayLike
from scipy import stats

from .._typing import Floats
from . import _fitted, _style
from ._style import BLUE, GREY, VERMILION

_MIN_RESIDUALS = 3
_MAX_QUANTILES = 2_000


@dataclass(kw_only=True, eq=False, repr=False)
class ResidualDisplay:
    """Residuals against time, their autocorrelation, their histogram and their normal quantiles.

    Use `from_estimator` or `from_residuals` to make one. All parameters are kept as attributes.

    Parameters
    ----------
    residuals : Series
        The residuals in order of time, which is their index.
    stable : frozen scipy distribution, default=None
        A stable distribution to draw over the histogram, beside the normal one.
    label : str, default="residual"
        What the axes call the residuals.

    Attributes
    ----------
    autocorrelation_ : Series
        The sample autocorrelation, by lag in rows. Independent noise keeps 95% of its values within
        the shaded band.
    axes_ : ndarray of Axes
        The four axes, in the order above.
    figure_ : Figure
        Their figure.

    Examples
    --------
    >>> from skmodreg import PolygonalRegression
    >>> from skmodreg.datasets import load_oil_imports
    >>> from skmodreg.plotting import ResidualDisplay
    >>> X, y = load_oil_imports(return_X_y=True)
    >>> display = ResidualDisplay.from_estimator(PolygonalRegression(0).fit(X, y), X, y)
    >>> print(f"{display.autocorrelation_[1]:.1f}")
    0.8
    """

    residuals: pd.Series
    stable: Any = None
    label: str = "residual"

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
        """Draw the residuals of a fitted regressor.

        Those of a structural model are on its scale and without its outliers. For counts they are
        Pearson residuals, one for each time.

        Parameters
        ----------
        estimator : regressor
            Any regressor of this package, or a decomposition, fitted.
        X : array-like of shape (n_samples, n_features)
            The columns given to `fit`.
        y : array-like of shape (n_samples,)
            The target.
        sample_weight : array-like of shape (n_samples,), default=None
            The weights given to `fit`. Each residual is multiplied by the root of its own.
        ax : array-like of 4 Axes, default=None
            Where to draw; by default in a new figure.

        Returns
        -------
        display : ResidualDisplay
            The display, drawn.
        """
        errors = _fitted.noise(estimator, X, y, sample_weight)
        return cls.from_residuals(errors, label=str(errors.name), ax=ax)

    @classmethod
    def from_residuals(
        cls, residuals: Any, *, report: Any = None, label: str = "residual", ax: Any = None
    ) -> Self:
        """Draw any residuals, such as the ``residuals_`` of a superposition.

        Parameters
        ----------
        residuals : array-like of shape (n_samples,)
            A Series indexed by time, or values in order of time. NaN is left out.
        report : ResidualReport, default=None
            From `skmodreg.forecasting.residual_report`; its stable distribution is drawn too.
        label : str, default="residual"
            What the axes call them.
        ax : array-like of 4 Axes, default=None
            Where to draw; by default in a new figure.

        Returns
        -------
        display : ResidualDisplay
            The display, drawn.
        """
        table = pd.DataFrame(residuals).dropna()
        if table.shape[1] != 1 or table.index.nlevels > 1:
            raise ValueError("residuals must be one series: select one instance and one column.")
        series = table.iloc[:, 0].astype(np.float64).sort_index(kind="stable")
        if len(series) < _MIN_RESIDUALS or not np.isfinite(series).all():
            raise ValueError(f"The display needs {_MIN_RESIDUALS} residuals or more, all finite.")
        stable = None if report is None or report.distribution == "constant" else report.stable
        return cls(residuals=series, stable=stable, label=label).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw the display.

        Parameters
        ----------
        ax : array-like of 4 Axes, default=None
            Where to draw; by default in a new figure.

        Returns
        -------
        display : ResidualDisplay
            This display.
        """
        self.axes_ = _style.axes_grid(ax, 4, 2, (4.5, 3.2))
        self.figure_ = self.axes_[0].figure
        over_time, correlations, histogram, quantiles = self.axes_
        over_time.axhline(0, color=BLUE, linewidth=1)
        _style.draw_points(over_time, self.residuals)
        _style.label_time_axes([over_time], self.residuals.index)
        over_time.set_ylabel(self.label)
        values = self.residuals.to_numpy()
        self._draw_autocorrelation(correlations, values)
        self._draw_histogram(histogram, values)
        self._draw_quantiles(quantiles, values)
        return self

    def _draw_autocorrelation(self, ax: Axes, values: Floats) -> None:
        centred, n = values - values.mean(), len(values)
        lags = pd.RangeIndex(1, min(int(10 * np.log10(n)), n // 2) + 1, name="lag")
        products = [centred[lag:] @ centred[:-lag] for lag in lags]
        self.autocorrelation_ = pd.Series(products, lags) / (centred @ centred or np.nan)
        bound = stats.norm.ppf(0.975) / np.sqrt(n)
        ax.axhspan(-bound, bound, color=BLUE, alpha=0.2, linewidth=0, label="95% if independent")
        ax.bar(lags, self.autocorrelation_.fillna(0), width=0.4, color=GREY)
        ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
        ax.set(xlabel="lag", ylabel="autocorrelation")
        _style.add_legend(ax)

    def _draw_histogram(self, ax: Axes, values: Floats) -> None:
        n_bins = int(np.clip(1.5 * np.sqrt(len(values)), 5, 60))
        edges = ax.hist(values, n_bins, density=True, color="0.75")[1]
        ax.set(xlabel=self.label, ylabel="density")
        if values.std() > 0:
            grid = np.linspace(edges[0], edges[-1], 151)
            normal = stats.norm.pdf(grid, values.mean(), values.std())
            ax.plot(grid, normal, color=BLUE, label="normal")
            if self.stable is not None:
                ax.plot(grid, self.stable.pdf(grid), "--", color=VERMILION, label="stable")
            _style.add_legend(ax)

    def _draw_quantiles(self, ax: Axes, values: Floats) -> None:
        expected, ordered = stats.probplot(values, fit=False)
        # Of a long series, points evenly spread along the horizontal axis keep the tails whole.
        if len(values) > _MAX_QUANTILES:
            kept = expected.searchsorted(np.linspace(expected[0], expected[-1], _MAX_QUANTILES))
            expected, ordered = expected[kept], ordered[kept]
        ends = expected[[0, -1]]
        ax.plot(ends, values.mean() + values.std() * ends, color=BLUE, linewidth=1)
        _style.draw_points(ax, pd.Series(ordered, expected))
        ax.set(xlabel="quantile of the normal distribution", ylabel=self.label)
