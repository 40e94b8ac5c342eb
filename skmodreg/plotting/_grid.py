"""Several displays in one figure."""

from collections.abc import Mapping
from typing import Any

from matplotlib.figure import Figure

from . import _style


def side_by_side(displays: Mapping[str, Any]) -> Figure:
    """Draw the main panels of several displays in one new figure, with one legend.

    Parameters
    ----------
    displays : dict from str to display
        The displays, by their titles. Each is drawn by ``plot(ax, legend=False)``.

    Returns
    -------
    figure : Figure
        The new figure.

    Examples
    --------
    >>> from skmodreg import PolygonalRegression
    >>> from skmodreg.datasets import load_oil_imports
    >>> from skmodreg.plotting import TrendDisplay, side_by_side
    >>> X, y = load_oil_imports(return_X_y=True)
    >>> fits = {f"{n} breaks": PolygonalRegression(n).fit(X, y) for n in (0, 2)}
    >>> figure = side_by_side({name: TrendDisplay.compute(fit, X, y) for name, fit in fits.items()})
    >>> [ax.get_title("left") for ax in figure.axes]
    ['0 breaks', '2 breaks']
    """
    count = len(displays)
    axes = _style.axes_grid(None, count, 1 if count < 4 else 2 if count < 9 else 3, (6.4, 3.0))
    entries: dict[str, Any] = {}
    for ax, (title, display) in zip(axes, displays.items(), strict=True):
        display.plot(ax, legend=False)
        ax.set_title(_style.literal(title), fontsize="medium", loc="left")
        handles, labels = ax.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    figure: Figure = axes[0].figure
    figure.legend(
        list(entries.values()),
        list(entries),
        loc="outside upper right",
        ncols=4,
        frameon=False,
        fontsize="small",
    )
    return figure
