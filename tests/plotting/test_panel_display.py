"""PanelDisplay."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skmodreg import PanelBreakRegression
from skmodreg.plotting import PanelDisplay
from tests.panels import noise

X = pd.date_range("2020", periods=40, freq="MS").to_frame(name="month")
NOISE, AFTER = noise(np.random.default_rng(0), 40, 4), np.arange(40)[:, None] > 24


@pytest.fixture(autouse=True)
def _close():
    yield
    plt.close("all")


def test_units_are_drawn_together_above_their_sizes():
    y = pd.DataFrame(NOISE + AFTER * [4, -4, 0, 0], columns=list("abcd"))
    model = PanelBreakRegression().fit(X, y)
    top, bottom = PanelDisplay.from_estimator(model).axes_
    assert set(top.get_legend_handles_labels()[1]) == {
        "level up after 2022-01-01",
        "level down after 2022-01-01",
        "no clear move",
    }
    assert [label.get_text() for label in bottom.get_xticklabels()][::3] == ["b", "a"]
    sizes = bottom.collections[1].get_offsets()[:, 1]
    assert_allclose(sizes, np.sort(model.unit_changes_["level_change"]))


def test_unlike_channels_get_a_plot_each_and_no_average():
    model = PanelBreakRegression().fit(X, (NOISE + 5 * AFTER) * [1e-3, 1e-2, 1, 1e3])
    assert len(PanelDisplay.from_estimator(model).axes_) == 4
    assert len(PanelDisplay.from_estimator(model, plt.subplots()[1]).axes_) == 1
    assert "average" not in model.summary(n_resamples=0)


def test_without_a_change_there_are_no_sizes():
    assert len(PanelDisplay.from_estimator(PanelBreakRegression().fit(X, NOISE)).axes_) == 1
