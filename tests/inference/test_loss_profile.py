import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

from skmodreg import ContinuousSwitchingRegression as Switching
from skmodreg import ModularRegression, PolygonalRegression
from skmodreg.inference import loss_profile


def squares(y, *columns):
    design = np.column_stack(columns)
    return np.sum((y - design @ np.linalg.lstsq(design, y)[0]) ** 2)


@pytest.mark.parametrize(
    "model",
    [
        PolygonalRegression(2),
        PolygonalRegression(2, loss="quantile", quantile=0.8),
        PolygonalRegression(slopes=[1, None, None], knots="observed"),
        ModularRegression(1),
        ModularRegression(2),
        ModularRegression(2, loss="squared_error"),
        Switching(2, transition=1.5),
        Switching(2, time_domain="discrete", degree=0),
    ],
    ids=repr,
)
def test_lowest_point_is_the_fit(model, bent):
    model.fit(*bent)
    for index in (0, -1):
        profile = loss_profile(model, *bent, breakpoint_index=index, grid_resolution=8)
        assert profile["breakpoint"].is_monotonic_increasing
        lowest = profile.loc[profile["objective"].idxmin()]
        assert_allclose(lowest, [model.breakpoints_[index], model.objective_], rtol=1e-6)
        assert profile["objective"].max() > 1.1 * model.objective_


@pytest.mark.parametrize(
    "model",
    [PolygonalRegression(1, loss="absolute_error"), PolygonalRegression(1, shape="increasing")],
)
def test_one_break_equals_fits_with_that_break_given(model, bent):
    weights = np.linspace(1, 3, 60)
    model.fit(*bent, weights)
    profile = loss_profile(model, *bent, grid_resolution=6, sample_weight=weights)
    fits = [clone(model).set_params(breakpoints=[at]) for at in profile["breakpoint"]]
    assert_allclose(profile["objective"], [fit.fit(*bent, weights).objective_ for fit in fits])


def test_other_bend_moves_to_its_best_place(bent):
    (X, y), t = bent, np.arange(60.0)
    profile = loss_profile(PolygonalRegression(2).fit(X, y), X, y, grid_resolution=15)
    for year, loss in profile.to_numpy():
        first = year - 1960
        least = min(
            squares(y, t**0, t, np.maximum(t - first, 0), np.maximum(t - second, 0))
            for second in np.arange(np.ceil(first) + 1, 58.01, 0.1)
        )
        assert loss == pytest.approx(least, rel=0.01)


def test_level_shift_on_dates():
    t = np.arange(30)
    X = pd.DataFrame({"day": pd.date_range("2024-01-01", periods=30)})
    y = 3.0 * (t > 11) + np.random.default_rng(0).normal(size=30)
    profile = loss_profile(Switching(1, time_domain="discrete", degree=0).fit(X, y), X, y)
    assert profile["breakpoint"].tolist() == X["day"][1:-2].tolist()
    assert_allclose(profile["objective"], [squares(y, t**0, t > last) for last in t[1:-2]])


def test_missing_break_is_named(bent):
    with pytest.raises(ValueError, match="no break"):
        loss_profile(PolygonalRegression(0).fit(*bent), *bent)
    with pytest.raises(ValueError, match="breakpoint_index must be an integer from -2 to 1"):
        loss_profile(PolygonalRegression(2).fit(*bent), *bent, breakpoint_index=2)
