"""The parameters of a curve under the names, and in the units, that the user sees."""

from ..._core import Scaling
from ...solvers.growth import S_CURVES, GrowthCurve, Model

#: The column of each parameter in a curve's Jacobian.
JACOBIAN_COLUMN = {"baseline": 0, "limit": 1, "rate": 2, "inflection": 3, "center": 3, "shape": 4}
TIME_PARAMETERS = ("inflection", "center")


def curve_parameters(
    curve: GrowthCurve, scaling: Scaling, like: GrowthCurve | None = None
) -> dict[str, float]:
    """Name the parameters of a curve whose levels are in the user's units; times are positions.

    A refit is given `like` the user's own fit: under its names, and with the baseline of a curve
    that has no inflection taken at the same time.
    """
    like = like or curve
    curve = curve.counted_like(like)
    rate = curve.rate / scaling.axis.span
    named = {"baseline": curve.baseline, "limit": curve.limit, "rate": rate}
    if like.name in S_CURVES:
        named["center" if like.declining else "inflection"] = curve.center
    if like.name == "richards":
        named["shape"] = curve.shape
    return named


def estimated_columns(model: Model) -> list[int]:
    """Return the columns of a curve's Jacobian whose parameters a model estimates."""
    levels = [column for column, known in enumerate([model.baseline, model.limit]) if known is None]
    return [*levels, *range(2, 2 + model.n_params - len(levels))]
