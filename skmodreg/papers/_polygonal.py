"""The worked example on US oil imports."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Floats
from ..datasets import load_oil_imports
from ..regression import PolygonalRegression
from ._comparison import Comparison, Row, compare, numbered

TITLE = "Construction of multi-link polygonal regression equations"

_STATISTICS = {"f": "F", "r": "R", "sigma": "sigma"}
_TABLE_2 = {
    "f": "50.55107 47.23966 58.21476 49.15506",
    "r": "0.918773 0.935402 0.958123 0.960134",
    "sigma": "940.2844 857.6131 707.7772 704.6103",
}
_POWERS = "3923.831 2334.999 -457.514 33.95877 -1.05523 0.011827"
_ORTHOGONAL = {0: "8295.47", 1: "2957.67", 2: "2113.56", 4: "-857.751", 5: "956.914"}
_TABLE_3 = {"f": "73.9578", "r": "0.95727", "sigma": "701.438"}
_TABLE_4 = {1: "4.179958 12.36942", 2: "7.488339 19.35513 26.6902"}
_POLYGON_STATISTICS = {
    "r": "R",
    "r2": "R squared",
    "f": "F",
    "critical_f": "critical F",
    "residual_variance": "residual variance",
    "model_df": "V1",
    "residual_df": "V2",
    "condition_number": "condition number",
}
_TABLES_5_AND_6 = {
    (5, 11, 26): (
        "5160.6531 708.93113 -1327.971 984.30302 28.449927",
        "0.9824639 0.9652352 187.41216 2.7277653 204516.75 4 27 7760.189",
    ),
    (5, 11): (
        "5154.7104 711.90252 -1337.31 996.20232",
        "0.9823765 0.9650637 257.81918 2.9466853 198185.99 3 28 7864.4879",
    ),
}


def recompute() -> Comparison:
    """Run the polynomial procedure, and fit the paper's two polygons and the best one."""
    y = pd.DataFrame(load_oil_imports()).set_index("year")["imports"]
    y[1984] = 5036.982
    t = np.arange(1.0, len(y) + 1)[:, None]

    def draw() -> dict[str, Any]:
        from ..plotting import PolynomialDisplay, TrendDisplay

        whole, sparse = (
            PolygonalRegression(solver="polynomial", breakpoints=[5, 11], terms=terms).fit(t, y)
            for terms in ("all", "significant")
        )
        return {
            "polygonal_polynomial": PolynomialDisplay.from_estimator(whole, t, y),
            "polygonal_significant_terms": PolynomialDisplay.from_estimator(sparse, t, y),
            "polygonal_polygon": TrendDisplay.from_estimator(whole, t, y, coverage=None),
        }

    return compare(
        TITLE,
        [*_polynomials(t, y), *_polygons(t, y)],
        "t = 1 is 1973. The paper prints 5436.982 for 1984 but computed with 5036.982, as here.",
        "The paper's breaks are not the best pair: the last rows are those of the exact search.",
        "The paper does not define its condition numbers. Ours are those of X'X in the 2-norm.",
        draw=draw,
    )


def _polynomials(t: Floats, y: pd.Series) -> Iterator[Row]:
    model = PolygonalRegression(solver="polynomial").fit(t, y)
    for column, published in _TABLE_2.items():
        name = "polynomial of degree {}: " + _STATISTICS[column]
        yield from numbered(name, published, model.degrees_[column], 3)
    yield from numbered(
        "degree 5: coefficient of t^{}", _POWERS, model.polynomial_.convert().coef, 0
    )
    yield (
        "degree 5: condition number",
        "2.7e15",
        model.degrees_.query("chosen")["condition_number"].item(),
    )
    sparse = PolygonalRegression(solver="polynomial", terms="significant").fit(t, y)
    chosen = sparse.degrees_.query("chosen").iloc[0]
    for column, published in _TABLE_3.items():
        yield f"significant terms only: {_STATISTICS[column]}", published, chosen[column]
    for degree, published in _ORTHOGONAL.items():
        yield f"significant terms only: term {degree}", published, sparse.orthogonal_coef_[degree]
    for order, roots in model.candidates_.groupby("derivative")["time"]:
        yield from numbered(f"derivative {order}: root {{}}", _TABLE_4[order], roots)


def _polygons(t: Floats, y: pd.Series) -> Iterator[Row]:
    for breaks, (coefficients, statistics) in _TABLES_5_AND_6.items():
        model = PolygonalRegression(solver="polynomial", breakpoints=breaks).fit(t, y)
        label, variant = f"breaks at {', '.join(map(str, breaks))}: ", model.variants_.iloc[0]
        yield from numbered(label + "b{}", coefficients, model.hinge_coef_, 0)
        for column, published in zip(_POLYGON_STATISTICS, statistics.split(), strict=True):
            yield label + _POLYGON_STATISTICS[column], published, variant[column]
    yield label + "squared error", None, model.objective_
    best = PolygonalRegression(2, knots="observed").fit(t, y)
    label = f"breaks at {', '.join(f'{time:g}' for time in best.breakpoints_)}: "
    yield label + "squared error", None, best.objective_
