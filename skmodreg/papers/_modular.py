"""The three experiments on Irkutsk oblast."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..regression import ModularRegression
from ._comparison import Comparison, Row, compare, numbered, read_years

TITLE = "The paper on multilayer modular regression of trends with structural changes"
FILE = "irkutsk.csv"

# For each series: its column; the loss with 0, 1 and 2 layers; and of the model that the paper
# interprets, the layers, the breaks and the slopes from the first year to the last.
_PUBLISHED = {
    "population": (
        "population_thousands",
        "489.0167 92.12 52.0663",
        (2, "1.315 7.559 20.249", "3.02818 -27.575 -4.74444 -19.80238"),
    ),
    "freight": ("rail_freight_mt", "106.4 34.2238 26.25238", (1, "7", "3.36666 -1.5881")),
    "passengers": (
        "rail_passengers_thousands",
        "48701 29264 11558.127",
        (2, "8.531 11.903", "947.33333 -3844.27271 -648.2"),
    ),
}


def recompute(path: Path) -> Comparison:
    """Fit a line, one layer and two layers to each series."""
    return compare(
        TITLE,
        _rows(path),
        "The loss is the sum of absolute residuals, and t = 1 is the year 2000.",
        "The paper's population seems to differ from Rosstat's series by 0.1 in one year.",
        "The paper's passenger model also folds at t = 22, where the data end.",
    )


def _rows(path: Path) -> Iterator[Row]:
    t = np.arange(1, 23)[:, None]
    for name, (column, losses, (chosen, breaks, slopes)) in _PUBLISHED.items():
        y = read_years(path, column, 2000, 2021)
        models = [ModularRegression(n_layers).fit(t, y) for n_layers in range(3)]
        yield from numbered(name + ", {} layer(s): loss", losses, (m.objective_ for m in models), 0)
        model, label = models[chosen], f"{name}, {chosen} layer(s): "
        # A revised series may break a different number of times; then only the losses compare.
        if len(model.breakpoints_) == len(breaks.split()):
            yield from numbered(label + "break {}", breaks, model.breakpoints_)
            yield from numbered(label + "slope {}", slopes, model.segments_["slope"])
