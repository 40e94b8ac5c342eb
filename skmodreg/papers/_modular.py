"""The three experiments on Irkutsk oblast."""

from collections.abc import Iterator
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd

from ..regression import ModularRegression
from ._comparison import Comparison, Row, compare, numbered, read_years

TITLE = "The paper on multilayer modular regression of trends with structural changes"
FILE = "irkutsk.csv"

_COLUMNS = {
    "population": "population_thousands",
    "freight": "rail_freight_mt",
    "passengers": "rail_passengers_thousands",
}
# With 0, 1 and 2 layers.
_LOSSES = {
    "population": "489.0167 92.12 52.0663",
    "freight": "106.4 34.2238 26.25238",
    "passengers": "48701 29264 11558.127",
}
_SECONDS_FOR_TWO_LAYERS = {"population": "1,394", "freight": "1,010", "passengers": "4,215"}
# The model that the paper interprets, piece by piece: its layers, breaks, slopes and intercepts.
_PIECES = {
    "population": (
        2,
        "1.315 7.559 20.249",
        "3.02818 -27.575 -4.74444 -19.80238",
        "2620.171 2660.425 2487.845 2792.751",
    ),
    "freight": (1, "7", "3.36666 -1.5881", "44.86666 79.55"),
    "passengers": (2, "8.531 11.903", "947.33333 -3844.27271 -648.2", "21185.66666 62061 24017.4"),
}


def recompute(path: Path) -> Comparison:
    """Fit a line, one layer and two layers to each series."""
    X = pd.DataFrame({"t": np.arange(1, 23)})
    series = {name: read_years(path, column, 2000, 2021) for name, column in _COLUMNS.items()}

    def draw() -> dict[str, Any]:
        from ..plotting import FitComparisonDisplay

        model = ModularRegression(extrapolation="formula")
        return {
            f"modular_{name}": FitComparisonDisplay.from_estimator(model, X, y, time_range=(0, 23))
            for name, y in series.items()
        }

    return compare(
        TITLE,
        (row for name, y in series.items() for row in _rows(name, X, y)),
        "The loss is the sum of absolute residuals, and t = 1 is the year 2000.",
        "The paper's population seems to differ from Rosstat's series by 0.1 in one year.",
        "The paper's passenger model also folds at t = 22, where the data end.",
        draw=draw,
    )


def _rows(name: str, X: pd.DataFrame, y: pd.Series) -> Iterator[Row]:
    models = [ModularRegression(n_layers).fit(X, y) for n_layers in range(3)]
    yield from numbered(
        name + ", {} layer(s): loss", _LOSSES[name], (m.objective_ for m in models), 0
    )
    start = perf_counter()
    ModularRegression(2).fit(X, y)  # Once more, now that nothing is left to compile.
    label = f"{name}, 2 layer(s): seconds (the paper took {_SECONDS_FOR_TWO_LAYERS[name]})"
    yield label, None, perf_counter() - start

    chosen, breaks, slopes, intercepts = _PIECES[name]
    model, label = models[chosen], f"{name}, {chosen} layer(s): "
    yield label + "number of breaks", str(len(breaks.split())), len(model.breakpoints_)
    # A revised series may break a different number of times; then the pieces do not compare.
    if len(model.breakpoints_) == len(breaks.split()):
        yield from numbered(label + "break {}", breaks, model.breakpoints_)
        yield from numbered(label + "slope {}", slopes, model.segments_["slope"])
        yield from numbered(label + "intercept {}", intercepts, model.segments_["intercept"])
    if name == "passengers":
        formula = ModularRegression(chosen, extrapolation="formula").fit(X, y)
        later = formula.predict(pd.DataFrame({"t": [22, 23]}))
        yield label + "slope after t = 22", "-2248.73939", later[1] - later[0]
