import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skmodreg.forecasting import regularize

HOURS = pd.date_range("2021-03-01", "2021-04-04", freq="30min", tz="Europe/Warsaw")
SHOP = HOURS[(HOURS.hour >= 9) & (HOURS.hour < np.array([18] * 5 + [13, 0])[HOURS.day_of_week])]
DAYS = pd.date_range("2021-03-01", periods=42)
CALENDARS = {
    "months": pd.date_range("2020-01-01", periods=30, freq="MS"),
    "month ends": pd.date_range("2020-01-31", periods=30, freq="ME"),
    "working month ends": pd.date_range("2020-01-31", periods=30, freq="BME"),
    "mid-quarters": pd.date_range("2020-02-15", periods=30, freq=pd.DateOffset(months=3)),
    "working days": pd.bdate_range("2020-01-01", periods=30),
    "days across summer time": pd.date_range("2021-03-10", periods=30, tz="Europe/Warsaw"),
    "hours across summer time": HOURS[1250:1350],
    "closed on Fridays": DAYS[DAYS.day_of_week != 4],
    "periods, closed on Sundays": DAYS[DAYS.day_of_week != 6].to_period("D"),
    "a shop with short Saturdays": SHOP,
    "durations": pd.timedelta_range("0s", periods=30, freq="10s"),
    "censuses": pd.Index(range(1800, 2100, 10)),
    "quarters as numbers": pd.Index(2000 + np.arange(30) / 4),
}


@pytest.mark.parametrize("name", CALENDARS)
@settings(max_examples=4, derandomize=True, deadline=None)
@given(st.sets(st.integers(1, 28), min_size=1, max_size=2))
def test_dropped_rows_come_back_and_no_others(name, dropped):
    y = pd.Series(np.arange(len(CALENDARS[name]), dtype=float), CALENDARS[name])
    even = regularize(y.drop(y.index[list(dropped)]).iloc[::-1], gaps="interpolate")
    assert list(even.index) == list(y.index)
    assert_allclose(even, y)


@pytest.mark.parametrize("repeats", ["sum", "mean"])
def test_gathering_is_pandas_resampling(repeats):
    rng = np.random.default_rng(0)
    y = pd.Series(rng.normal(size=60), rng.choice(DAYS, 60))
    even = regularize(y, "week", repeats=repeats, start=DAYS[0], end=DAYS[-1])
    assert_allclose(even, y.resample("W").agg(repeats))


def test_guesses_are_announced():
    with pytest.warns(UserWarning, match="Left out the week 2021-03-01/2021-03-07"):
        assert regularize(pd.Series(1.0, DAYS[3:]), "week").tolist() == [7.0] * 5
    ledger = pd.concat({"b": pd.Series(1.0, DAYS[:3].repeat(2)), "a": pd.Series(5.0, DAYS[1:2])})
    with pytest.warns(UserWarning, match="Counted 2 days with no row as 0"):
        assert regularize(ledger).tolist() == [0, 5, 0, 2, 2, 2]
    assert regularize(ledger, gaps="keep").tolist() == [5, 2, 2, 2]


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (pd.Series(1.0, DAYS[[0, 1, 20]]), {}, "18 of 21 days have no value.*gaps='zero'"),
        (pd.Series(1.0, [0, 1, 10**12]), {"gaps": "zero"}, "exceed the limit"),
        (pd.Series(1.0, [0, 1, 1.6, 3]), {}, "uneven"),
        (pd.Series(1.0, ["a", "b"]), {}, "pd.to_datetime"),
        (pd.Series(1.0, [DAYS[0], pd.NaT]), {}, "missing values"),
        (pd.Series(np.nan, DAYS), {}, "no values"),
        (pd.DataFrame({"y": 1.0}, DAYS), {}, "Series of numbers"),
        (pd.Series(1.0, [1, 2]), {"every": "week"}, "every needs dates"),
        (pd.Series(1.0, DAYS), {"every": "fortnight"}, "every must be"),
        (pd.Series(1.0, DAYS), {"every": "year"}, "no whole step"),
        (pd.Series(1.0, DAYS), {"start": "2020"}, "need every"),
        (pd.Series(1.0, DAYS), {"repeats": "max"}, "repeats must be"),
    ],
)
def test_bad_input_is_named(y, options, message):
    with pytest.raises(ValueError, match=message):
        regularize(y, **options)
