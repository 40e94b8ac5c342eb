"""No choice depends on the last digit of y, even where several answers fit equally well.

A change of one unit in the last place stands for the rounding of another processor.
"""

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

from skmodreg import BoundedGrowthTrend as Growth
from skmodreg import ContinuousSwitchingRegression as Switching
from skmodreg import InterventionRegression as Intervention
from skmodreg import ModularRegression as Modular
from skmodreg import PanelBreakRegression as Panel
from skmodreg import PolygonalRegression as Polygonal
from skmodreg import StructuralBreakRegression as Structural
from skmodreg import forecasting
from skmodreg.decomposition import GrowthCycleDecomposition, HarmonicRegression
from skmodreg.detection import BreakMonitor, StructuralBreakDetector
from tests.releases.recording import assert_matches, plain
from tests.releases.samples import noise

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

T = np.arange(24.0)


def whole_numbers(seed, n, high):
    return np.random.RandomState(seed).randint(1, high, n).astype(float)


def mirrored(half):
    return np.append(half, half[::-1])


SERIES = {
    "noisy": np.interp(T, [0, 9, 23], [10, 19, 12]) + 0.5 * noise(0, 24),
    "constant": np.full(24, 0.7),
    "line": 3 + 0.1 * T,
    "step": 1.0 + (T > 11),
    "plateau": 1.0 + (abs(T - 11.5) < 4),
    "tent": 13 - abs(T - 11.5),
    "bowl": 1 + (T - 11.5) ** 2,
    "alternating": 1 + T % 2,
    "season": 1 + T % 4,
    "sparse": 3.0 * (T % 5 == 2),
    "staircase": np.repeat([0.3, 0.2, 0.3, 0.2, 0.1], [4, 4, 4, 10, 2]),
    "integers": whole_numbers(1, 24, 4),
    "mirrored": mirrored(whole_numbers(2, 12, 20)),
}
MODELS = [
    *(Polygonal(), Polygonal(1), Polygonal(2, knots="observed"), Polygonal(1, shape="convex")),
    *(Polygonal(2, loss="absolute_error"), Polygonal(1, solver="fast")),
    Polygonal(solver="polynomial"),
    *(Modular(), Modular(loss="squared_error"), Modular("auto", max_layers=2)),
    *(Switching(max_breakpoints=2), Switching(1), Switching(1, solver="gradient")),
    *(Switching(time_domain="discrete"), Switching(1, time_domain="discrete", degree=0)),
    *(Structural(), Structural(1), Structural(loss="poisson"), StructuralBreakDetector()),
    *(Panel(), Panel(1), Panel(shared="trend")),
    Intervention(8, 12),
    BreakMonitor(),
    *(Growth(), HarmonicRegression(), HarmonicRegression(1)),
    GrowthCycleDecomposition("logistic", max_periods=1),
    *(forecasting.AutoSuperpositionForecaster(), forecasting.SmoothingForecaster(trend=True)),
    *(forecasting.OptimizedThetaForecaster(), forecasting.LocalLevelForecaster()),
    *(forecasting.AutoregressiveForecaster(), forecasting.SSAForecaster()),
    *(forecasting.HistogramForecaster(), forecasting.StructuralTrendForecaster()),
]
CHOICES = (
    *("breakpoints_", "n_layers_", "periods_", "curve_", "scale_", "outliers_", "optimal_"),
    *("sp_", "weights_", "total_"),
)


def choices(model, y):
    if isinstance(model, StructuralBreakDetector):
        return plain(model.clone().fit_predict(pd.Series(y)))
    if isinstance(model, BreakMonitor):
        return plain(model.clone().fit(y).update_predict(np.append(y[:4], y[:8] + 50)))
    if hasattr(model, "get_tags"):
        model = model.clone().fit(pd.Series(y))
        found = {"predict": model.predict([1, 2, 5])}
        # Parameters that the series does not determine show once it goes on differently.
        model.update(pd.Series(y[-1] + [2, 1], pd.RangeIndex(24, 26)), update_params=False)
        found["update"] = model.predict([1, 2, 5])
    elif isinstance(model, Panel):
        model = clone(model).fit(T[:, None], np.column_stack([y, 2 * y, y[::-1]]))
        return plain([model.predict([[11.0], [26.0]]), model.breakpoints_, model.scale_])
    else:
        model = clone(model).fit(T[:, None], y)
        found = {"predict": model.predict([[0.0], [11.0], [26.0]])}
    return plain(found | {name: getattr(model, name) for name in CHOICES if hasattr(model, name)})


def nudged(y, seed):
    """Move each value by at most one unit in the last place. A count of 0 stays 0."""
    return np.nextafter(y, y * (1 + np.random.RandomState(seed).randint(-1, 2, len(y))))


@pytest.mark.parametrize("model", MODELS, ids=lambda model: "".join(repr(model).split()))
def test_choices_survive_a_change_in_the_last_place(model):
    for name, y in SERIES.items():
        expected = choices(model, y)
        for seed in range(2):
            assert_matches(choices(model, nudged(y, seed)), expected, 1e-4, name)


@pytest.mark.parametrize(
    "model",
    [
        *(Polygonal(2), Polygonal(2, loss="absolute_error"), Polygonal(1, shape="convex")),
        *(Polygonal(breakpoints=[11.5]), Polygonal(breakpoints=[11.5], solver="polynomial")),
        *(Modular(), Modular(loss="squared_error")),
        *(Switching(2), Switching(2, time_domain="discrete")),
    ],
    ids=repr,
)
def test_a_lower_bound_is_below_the_same_loss_rounded_differently(model):
    for name, y in SERIES.items():
        # Each has the same least loss: time is reversed, or the last digits differ.
        fits = [clone(model).fit(T[:, None], z) for z in (y, y[::-1], nudged(y, 0))]
        bound, loss = max(fit.lower_bound_ for fit in fits), min(fit.objective_ for fit in fits)
        assert loss * (1 - 1e-5) - 1e-9 <= bound <= loss, name
