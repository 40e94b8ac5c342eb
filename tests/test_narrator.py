"""Digits follow the interval, signs agree within a sentence, and rounding error is no change."""

import re
from math import inf

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from skmodreg import ContinuousSwitchingRegression, PolygonalRegression
from skmodreg._core import BoundModel, Narrator, bracket, with_interval

T = np.arange(40.0)


def narrator(y=T, **bounds):
    X = T[:, None]
    data = BoundModel.of(PolygonalRegression(0).fit(X, y), X, y, None).trend().data
    return Narrator(data, pd.DataFrame(bounds, ["lower", "upper"]).T)


@pytest.mark.parametrize(
    ("estimate", "bounds", "text"),
    [
        (3819.2, (3024.4, 4915.1), "3,820 (3,020 to 4,920)"),
        (0.89437, (0.8641, 0.92533), "0.894 (0.864 to 0.925)"),
        (1e9 + 0.26, (1e9 - 1.51, 1e9 + 2), "1,000,000,000.3 (999,999,998.5 to 1,000,000,002.0)"),
        (1.4512, (1.0523, 903.7), "1.45 (1.05 to 904)"),
        (0.6331, (0.00057, 1.8412), "0.63 (0.0006 to 1.84)"),
        (2.3456e-9, (1.1e-9, 3.77e-9), "2.3e-09 (1.1e-09 to 3.8e-09)"),
        (12.345, (-1e-16, inf), "12 (at least 0)"),
        (12.3456, (12.3456, 12.3456), "12.35"),
        (12.3456, None, "12.35"),
    ],
)
def test_digits_follow_the_interval(estimate, bounds, text):
    assert with_interval(estimate, bounds) == text


@settings(derandomize=True, max_examples=300)
@given(st.floats(-1e6, 1e6), st.floats(1e-3, 1e5), st.floats(1e-3, 1e5), st.integers(-12, 6))
def test_what_is_written_is_near_and_in_order(estimate, below, above, power):
    true = np.array([estimate, estimate - below, estimate + above]) * 10.0**power
    text = with_interval(true[0], (true[1], true[2])).replace(",", "")
    written = np.array(re.findall(r"-?[\d.]+(?:e[-+]\d+)?", text), dtype=float)
    assert written[1] < written[0] < written[2]
    margins = np.array([min(below, above), below, above]) * 10.0**power
    assert np.all(np.abs(written - true) <= 0.051 * margins)


@pytest.mark.parametrize(
    ("bounds", "verbs", "text"),
    [
        ((-237.8, -43.83), ("rises", "falls"), "falls by 106 (44 to 238)"),
        (
            (-237.8, 43.83),
            ("rises", "falls"),
            "falls by 110 (between a fall of 240 and a rise of 40)",
        ),
        (
            (-237.8, 43.83),
            ("is higher", "is lower"),
            "is lower by 110 (between 240 lower and 40 higher)",
        ),
        (
            (-inf, 43.83),
            ("rises", "falls"),
            "falls by 110 (a rise of 40 at most, with no bound the other way)",
        ),
    ],
)
def test_an_estimate_lies_in_its_own_interval(bounds, verbs, text):
    assert narrator().change(-105.6, bounds, "", verbs=verbs) == text


def test_a_table_has_signs_throughout():
    assert with_interval(-2.03, (-5.14, 1.18), "%", signed=True) == "-2.0% (-5.1 to +1.2)"


def test_an_interval_of_one_time_is_left_out():
    assert bracket((1978.0, 1978.0), "{:.0f}".format) == ""
    assert narrator(at=(13.0, 13.0)).time(1 / 3, "at") == "13"


@pytest.mark.parametrize(("offset", "unit"), [(0, 1), (0, 1e-9), (0, 1e12), (1e9, 1)])
def test_rounding_error_is_no_change_in_any_unit(offset, unit):
    say = narrator(offset + unit * T)
    assert say.slope(4e-14 * unit) == say.jump(4e-14 * unit) == "does not change"
    assert say.slope(1e-4 * unit).startswith("rises by")


def test_a_switching_summary_gives_each_regimes_coefficients():
    z = np.cos(T**2)
    X, y = pd.DataFrame({"t": T, "z": z}), np.where(T < 20, 1 + 2 * z, 5 - 3 * z)
    model = ContinuousSwitchingRegression(degree=0, time_domain="discrete").fit(X, y)
    lines = model.summary().splitlines()
    assert lines[3].endswith(f"stays at {1 + 2 * z.mean():.6g}")
    assert lines[5].endswith(f"after a jump of {4 - 5 * z.mean():+.6g}")
    assert (lines[4], lines[6]) == ("  coefficients: z +2", "  coefficients: z -3")
    assert model.selection_.query("chosen")["n_breakpoints"].tolist() == [1]


def test_a_summary_tells_no_rounding_error_as_a_level():
    model = PolygonalRegression(1).fit(T[:, None], 0.1 * np.maximum(T - 17, 0))
    assert "0 to 17: stays at 0\n" in model.summary()
