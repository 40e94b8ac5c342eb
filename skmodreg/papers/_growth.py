"""The cycle in the growth of US durable goods."""

from pathlib import Path
from typing import Any

from ..decomposition import GrowthCycleDecomposition
from ._comparison import Comparison, Row, compare, read_years

TITLE = "Models and algorithms of nonlinear regression analysis of time series"
FILE = "us_durable_goods_va.csv"


def recompute(path: Path) -> Comparison:
    """Split the growth rates into a decaying exponential and three sinusoids."""
    y = read_years(path, "value_added_musd", 1947, 2016)
    model = GrowthCycleDecomposition("exponential", on="rates", trend_from="technical", n_periods=3)
    model.fit(y.index.to_frame(), y)
    rows: list[Row] = [("near-period of the growth rates, years", "10.5", model.near_period_)]
    for count, period in enumerate(model.periods_, 1):
        rows.append((f"period of sinusoid {count}, years", None, period))
    rows.append(("noise level, million dollars", None, model.noise_level_))
    for year in (1947, 2016):
        rows.append(
            (f"trend of the growth rate in {year}, %", None, 100 * model.rates_["trend"][year])
        )

    def draw() -> dict[str, Any]:
        from ..plotting import DecompositionDisplay, GrowthRatesDisplay

        return {
            "growth_levels": DecompositionDisplay.from_estimator(model),
            "growth_rates": GrowthRatesDisplay.from_estimator(model),
        }

    return compare(
        TITLE,
        rows,
        "The near-period is the paper's one number, and it calls it approximate. Ours is the "
        "first clear minimum of the shift function. The sinusoids come strongest first.",
        "Its main result is a picture: the rates with their technical and exponential trends.",
        *model.notes_,
        draw=draw,
    )
