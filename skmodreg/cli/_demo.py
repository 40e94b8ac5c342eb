"""``skmodreg demo``."""

import click

from ._console import Command, note
from ._output import check_outputs, print_lines, save_plot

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
    from .._core import describe_proof
    from ..datasets import load_oil_imports
    from ..io import FileError
    from ..regression import PolygonalRegression

    check_outputs(None, plot)
    X, y = load_oil_imports(return_X_y=True)
    model = PolygonalRegression().fit(X, y)
    years = " and ".join(f"{year:.1f}" for year in model.breakpoints_)
    print_lines(
        [
            "US oil imports, 1973 to 2004, in thousands of barrels a day",
            f"The trend breaks in {years}.",
            *(
                f"  {row.start:.1f} to {row.end:.1f}: imports "
                f"{'rise' if row.slope > 0 else 'fall'} by {abs(row.slope):,.0f} a year"
                for row in model.segments_.itertuples()
            ),
            describe_proof(model.objective_, model.lower_bound_, model.optimal_),
        ]
    )

    from ..plotting import TrendDisplay

    display = TrendDisplay.from_estimator(model, X, y, coverage=None)
    display.ax_.set_ylabel("US oil imports, thousand barrels a day")
    try:
        save_plot(display, plot or _DEFAULT_PLOT)
    except FileError as error:
        if plot:
            raise
        note(f"{error} To see the plot, give --plot another place.")
