"""``skmodreg demo``."""

from collections.abc import Iterator
from typing import Any

import click

from ._console import Command, note
from ._output import Outputs, print_lines, save_plot

_DEFAULT_PLOT = "skmodreg-demo.png"


@click.command(cls=Command)
@click.option(
    "--plot", metavar="OUT.png", help=f"Where to save the plot.  [default: {_DEFAULT_PLOT}]"
)
def demo(plot: str | None) -> None:
    """Find the breaks in US oil imports, 1973 to 2004.

    \b
    Examples:
      skmodreg demo
      skmodreg demo --plot oil.pdf
    """  # noqa: D301
    from ..datasets import load_oil_imports
    from ..io import FileError
    from ..regression import StructuralBreakRegression
    from ..regression.structural import Analysis

    Outputs(None, plot=plot).checked()
    X, y = load_oil_imports(return_X_y=True)
    model = StructuralBreakRegression().fit(X, y)
    *findings, _how_to_get_intervals = Analysis.of(model, X, y, n_resamples=0).lines()
    print_lines(
        [
            "US oil imports, 1973 to 2004, in thousands of barrels a day",
            "",
            "What changed? `skmodreg changes` fits StructuralBreakRegression(), with no options.",
            *findings,
            "",
        ]
    )
    print_lines(_named_models(X, y))

    from ..plotting import ChangesDisplay

    display = ChangesDisplay.from_estimator(model, X, y, coverage=None)
    display.axes_[0].set_ylabel("US oil imports, thousand barrels a day")
    try:
        save_plot(display.figure_, plot or _DEFAULT_PLOT)
    except FileError as error:
        if plot:
            raise
        note(f"{error} To see the plot, give --plot another place.")


def _named_models(X: Any, y: Any) -> Iterator[str]:
    """Fit two forms that a user might name, one of them by cross-validation."""
    from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

    from ..regression import ModularRegression, PolygonalRegression

    years = " and ".join(f"{year:.1f}" for year in PolygonalRegression(2).fit(X, y).breakpoints_)
    yield f"PolygonalRegression(2) lets the bends lie between the years: {years}."
    search = GridSearchCV(
        ModularRegression(time_origin=1972),
        {"n_layers": [0, 1]},  # More would have to wait for the compiler.
        cv=TimeSeriesSplit(n_splits=3, test_size=4),
        scoring="neg_mean_absolute_error",
    ).fit(X, y)
    layers = search.best_params_["n_layers"]
    yield f"GridSearchCV over 0 or 1 layers: ModularRegression({layers}) forecasts better."
    yield from (f"  {line}" for line in search.best_estimator_.equation().splitlines())
    yield ""
    yield "For a file of your own, with intervals and p-values: skmodreg changes FILE"
