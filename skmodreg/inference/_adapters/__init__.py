"""The regressors as inference sees them. Nothing outside this package reads their private state."""

from typing import Any

from sklearn.utils.validation import check_is_fitted

from ...regression import (
    BoundedGrowthTrend,
    ContinuousSwitchingRegression,
    ModularRegression,
    PolygonalRegression,
)
from ._base import Adapter, BreakAdapter, Layouts, Training, refit
from ._growth import GrowthAdapter
from ._modular import ModularAdapter
from ._polygonal import PolygonalAdapter
from ._switching import SwitchingAdapter

__all__ = [
    "Adapter",
    "BreakAdapter",
    "GrowthAdapter",
    "Layouts",
    "ModularAdapter",
    "SwitchingAdapter",
    "Training",
    "adapt",
    "break_adapter_type",
    "refit",
]

_BREAK_ADAPTERS: dict[type, type[BreakAdapter]] = {
    PolygonalRegression: PolygonalAdapter,
    ModularRegression: ModularAdapter,
    ContinuousSwitchingRegression: SwitchingAdapter,
}


def adapt(model: Any, training: Training) -> Adapter:
    """Wrap any fitted regressor, with the data that it was fitted to."""
    if isinstance(model, BoundedGrowthTrend):
        check_is_fitted(model)
        return GrowthAdapter(model, training)
    kind = break_adapter_type(model, BoundedGrowthTrend)
    check_is_fitted(model)
    return kind(model, training)


def break_adapter_type(model: Any, *also_accepted: type) -> type[BreakAdapter]:
    """Return the adapter for a model with breaks, or say which models are accepted."""
    for regressor, adapter in _BREAK_ADAPTERS.items():
        if isinstance(model, regressor):
            return adapter
    names = ", ".join(kind.__name__ for kind in [*_BREAK_ADAPTERS, *also_accepted])
    raise TypeError(f"model must be one of {names}; got {type(model).__name__}.")
