"""A growth curve as the trend of a larger model."""

from dataclasses import dataclass, replace
from typing import Any, Self

from sklearn.base import clone

from ..._core import BoundModel
from ..._typing import Floats
from ...solvers.growth import GrowthCurve, Model, find_misfit, past_their_bend
from . import _text as text
from ._estimator import BoundedGrowthTrend
from ._parameters import curve_parameters, estimated_columns, parameter_gradients
from ._problem import growth_sample


@dataclass(frozen=True)
class GrowthComponent:
    """What a model that contains a `BoundedGrowthTrend` needs from it.

    Its curves take positions, and give values in the user's units.

    Attributes
    ----------
    estimator : BoundedGrowthTrend
    must_slow_down : bool
        Whether to pass over the curves that still speed up at the end of the data.
    """

    estimator: BoundedGrowthTrend
    must_slow_down: bool = False

    def with_params(self, **params: Any) -> Self:
        """Return an unfitted copy with other parameters."""
        return type(self)(clone(self.estimator).set_params(**params), self.must_slow_down)

    def check_parameters(self) -> None:
        """Refuse parameters that `fit` would refuse."""
        self.estimator._check_parameters()

    def best_curve(self, X: Floats, y: Floats, w: Floats) -> tuple[GrowthCurve, int]:
        """Return the best curve and its number of parameters, unjudged, and store nothing."""
        data = BoundModel.of(self.estimator, X, y, w).data
        problem = self.estimator._problem
        ranking = problem.solve(data)
        fit = (past_their_bend(ranking) if self.must_slow_down else ranking)[0].fit
        return problem.user_curve(fit, data.scaling), fit.model.n_params

    def find_turn(self, X: Floats, y: Floats, w: Floats) -> str | None:
        """Return "peak" or "trough" if a series turns back as no curve can, and store nothing."""
        data = BoundModel.of(self.estimator, X, y, w).data
        fit = self.estimator._problem.solve(data)[0].fit
        misfit = find_misfit(growth_sample(data), fit, data.loss_floor())
        return None if misfit == "other" else misfit

    def fit(self, X: Any, y: Any, sample_weight: Any, turn: str | None = None) -> str | None:
        """Fit the estimator, and return its warning. A `turn` was found in more than this y."""
        return self.estimator._fit_quietly(X, y, sample_weight, self.must_slow_down, turn=turn)

    @property
    def curve(self) -> GrowthCurve:
        """The fitted curve."""
        estimator = self.estimator
        return estimator._problem.user_curve(estimator._fit, estimator.scaling_)

    @property
    def curves_tried(self) -> list[GrowthCurve]:
        """The curve of each row of ``selection_``."""
        return self.estimator._curves

    @property
    def models_tried(self) -> list[Model]:
        """The model of each row of ``selection_``, with known levels in the user's units."""
        estimator = self.estimator
        return [
            Model(
                curve.name,
                None if is_free else curve.baseline,
                None if estimator.limit is None else curve.limit,
                estimator.scaling_.axis.origin,
                curve.declining,
            )
            for curve, is_free in zip(
                self.curves_tried, estimator.selection_["free_baseline"], strict=True
            )
        ]

    @property
    def finding(self) -> str | None:
        """What the data do not determine, if anything: a key of `FINDINGS`."""
        return self.estimator._finding

    @property
    def undetermined(self) -> list[str]:
        """The parameters, other than the limit, whose estimates mean nothing."""
        return text.undetermined_parameters(self.curve, self.finding, self.estimator._fit.model)

    @property
    def estimated_columns(self) -> list[int]:
        """The columns of the curve's Jacobian whose parameters were estimated."""
        return estimated_columns(self.estimator._fit.model)

    def parameters(self, curve: GrowthCurve) -> dict[str, float]:
        """Name the parameters of a refitted curve, as ``params_`` does; times are positions."""
        return curve_parameters(curve, self.estimator.scaling_, like=self.curve)

    def gradients(self, curve: GrowthCurve) -> dict[str, Floats]:
        """Return the derivatives of those parameters by the `estimated_columns`."""
        scaling = replace(self.estimator.scaling_, y_scale=1.0)
        gradients = parameter_gradients(curve, scaling)
        return {name: row[self.estimated_columns] for name, row in gradients.items()}

    def formula(self, digits: int) -> str:
        """Write the fitted curve, with a comment on what the data do not determine."""
        comment = text.formula_comment(self.estimator.undetermined_params_, self.curve.name)
        return text.curve_formula(self.curve, self.estimator.scaling_, digits) + comment
