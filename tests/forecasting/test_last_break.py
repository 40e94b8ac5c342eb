"""StructuralTrendForecaster after a crash, and beside a season."""

import numpy as np
import pandas as pd
import pytest

from skmodreg import StructuralBreakRegression
from skmodreg.forecasting import StructuralTrendForecaster


def monthly(*parts):
    values = np.concatenate(parts)
    noise = np.random.default_rng(0).normal(0, 0.5, len(values))
    return pd.Series(values + noise, pd.period_range("2010-01", periods=len(values), freq="M"))


def forecaster():
    return StructuralTrendForecaster(StructuralBreakRegression(), n_resamples=19, random_state=0)


@pytest.mark.parametrize(("count", "expected"), [(1, 100), (2, 70)])
def test_a_crash_in_the_last_values_is_not_ignored(count, expected):
    with pytest.warns(UserWarning, match="too early to tell"):
        fitted = forecaster().fit(monthly(np.full(80, 100), np.full(count, 70)))
    assert fitted.predict([1]).item() == pytest.approx(expected, abs=2)
    lower, upper = fitted.predict_interval([1], coverage=0.8).iloc[0]
    assert 60 < lower < 70 < 100 < upper < 110


def test_a_recovery_ends_at_the_old_record():
    fitted = forecaster().fit(monthly(np.full(80, 100), np.linspace(30, 74, 12)))
    with pytest.warns(UserWarning, match="is a recovery"):
        np.testing.assert_allclose(fitted.predict([2, 60]), [82, 100], atol=3)


def test_a_season_that_is_left_out_gets_a_warning():
    y = monthly(50 + 9 * np.sin(2 * np.pi * np.arange(72) / 12))
    with pytest.warns(UserWarning, match="season of 12 months, which the forecast leaves out"):
        StructuralTrendForecaster(StructuralBreakRegression(0, periods=None)).fit(y)
