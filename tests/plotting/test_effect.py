"""The three panels of an effect, and its report."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skmodreg import InterventionRegression, PolygonalRegression
from skmodreg.plotting import EffectDisplay, EffectReport

X = pd.DataFrame({"month": pd.period_range("2020-01", periods=30, freq="M")})
Y = pd.Series(np.random.default_rng(0).normal(10, 1, 30) + 5 * (np.arange(30) >= 24), name="a<b")


@pytest.mark.parametrize("end", [None, "2022-01"])
def test_the_panels_show_the_tables(end):
    model = InterventionRegression("2022-01", end).fit(X, Y)
    display, effects = EffectDisplay.from_estimator(model), model.effects_
    assert_allclose(display.lines_["observed"].get_ydata(), Y[: 24 + len(effects)])
    for ax, name in zip(display.axes_, ["expected", "effect", "cumulative"], strict=True):
        assert_allclose(display.lines_[name].get_ydata()[24:], effects[name])
        heights = ax.collections[0].get_paths()[0].vertices[:, 1]
        ends = effects[f"{name}_lower"].min(), effects[f"{name}_upper"].max()
        assert_allclose([heights.min(), heights.max()], ends)
    assert list(display.plot(plt.subplots()[1]).lines_) == ["observed", "expected"]
    assert "<h1>The effect on a&lt;b</h1>" in EffectReport.from_estimator(model).to_html()
    plt.close("all")


@pytest.mark.parametrize("model", [InterventionRegression(), PolygonalRegression(0)], ids=repr)
def test_a_model_without_an_event_is_refused(model):
    with pytest.raises(ValueError, match="has measured no effect"):
        EffectDisplay.from_estimator(model.fit(X, Y))
