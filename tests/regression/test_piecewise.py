"""What modular and polygonal fits share: proofs on awkward scales, and the choice of a size."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

from skmodreg import ModularRegression, PolygonalRegression
from skmodreg.datasets import make_broken_trend

sized = pytest.mark.parametrize(
    "model",
    [
        ModularRegression(2),
        ModularRegression(2, loss="squared_error"),
        PolygonalRegression(2),
        PolygonalRegression(2, loss="absolute_error"),
    ],
    ids=repr,
)
automatic = pytest.mark.parametrize(
    "model",
    [ModularRegression("auto", max_layers=2), PolygonalRegression(loss="absolute_error")],
    ids=repr,
)


@sized
@pytest.mark.parametrize("slope", [1e2, 1e5])
def test_a_steep_line_under_the_series_hides_nothing(model, slope):
    X, y = make_broken_trend(60, 2, random_state=0)
    steep = clone(model).fit(X, y + slope * X[:, 0])
    assert steep.objective_ == pytest.approx(clone(model).fit(X, y).objective_)
    assert steep.optimal_
    assert steep.lower_bound_ == pytest.approx(steep.objective_)


@sized
@pytest.mark.filterwarnings("ignore:Rounding error")  # that of the heavy row can outweigh the gap
def test_a_very_heavy_row_pins_the_fit(model):
    X, y = make_broken_trend(60, 2, random_state=0)
    pinned, heavy = (clone(model).fit(X, y, np.append(w, np.ones(59))) for w in (1e7, 1e12))
    assert_allclose(heavy.predict(X), pinned.predict(X), atol=1e-5)


@sized
def test_whole_float32_times_are_exact(model):
    t = np.arange(30)
    model = clone(model).fit(np.float32(2_459_000 + t)[:, None], t + 0.08 * np.maximum(t - 12, 0))
    assert_allclose(model.breakpoints_, [2_459_012], atol=1e-6, rtol=0)


@sized
def test_the_equation_keeps_its_digits_far_from_the_origin(model):
    t = 1_600_000_000 + 60 * np.arange(50)
    model = clone(model).fit(t[:, None], np.abs(t - t[20] - 7.0))
    formula = model.equation().removeprefix("y = ").replace("|", "abs(", 1).replace("|", ")")
    assert_allclose(eval(formula, {"t": t, "max": np.maximum}), model.predict(t[:, None]), atol=0.1)


@automatic
def test_one_outlier_does_not_hide_the_breaks(model):
    X, y, truth = make_broken_trend(60, 1, random_state=0, return_truth=True)
    y[10] = -999
    model = clone(model).set_params(min_segment=3).fit(X, y)
    assert_allclose(model.breakpoints_, truth["breakpoints"], atol=2)


@automatic
def test_a_choice_cut_short_by_time_is_not_called_optimal(model):
    with pytest.warns(ConvergenceWarning, match="before all sizes were compared"):
        model = clone(model).set_params(time_limit=1e-9).fit(*make_broken_trend(random_state=0))
    assert not model.optimal_


@pytest.mark.parametrize(
    "model", [ModularRegression(0), PolygonalRegression(0, loss="absolute_error")], ids=repr
)
def test_one_long_linear_program_stops_at_the_time_limit_and_otherwise_goes_on(model):
    rng = np.random.default_rng(0)
    X = np.column_stack([np.arange(8000), rng.normal(size=(8000, 150))])
    y = X[:, 1] + rng.laplace(size=8000)
    with pytest.warns(ConvergenceWarning, match="time_limit"):
        stopped = clone(model).set_params(time_limit=1e-9).fit(X, y)
    finished = clone(model).fit(X, y)
    assert finished.optimal_
    assert stopped.lower_bound_ <= finished.objective_ < stopped.objective_
