"""Seasons, days of the month and holidays as columns."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest

from skmodreg._core import CalendarColumns, Season, TimeAxis, find_calendar

DAYS = pd.date_range("2019-01-01", "2021-12-31")
WEEK = np.array([3, 3, 3, 3, 2, -6, -8.0])


def find(dates, y=None, **options):
    axis = TimeAxis.from_times(dates, "date", "auto", None)
    y = noise(len(dates)) if y is None else np.asarray(y, dtype=float)
    found = find_calendar(axis.positions(dates), y, np.ones(len(y)), axis, **options)
    return found, lambda later: found.columns(axis.positions(pd.DatetimeIndex(later)))


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def holiday(found, columns, name):
    return columns[:, found.parts["holidays"][found.holiday_names.index(name)]].tolist()


def test_a_bare_season_keeps_its_columns():
    t = np.linspace(0, 1, 50)
    season = Season().extended(7.0, 2, t, 49.0)
    wrapped = CalendarColumns(season)
    np.testing.assert_array_equal(wrapped.columns(t), season.columns(t))
    assert (wrapped.n_columns, list(wrapped.parts)) == (4, ["season_7"])


def test_every_part_is_found_and_extends_beyond_the_data():
    def truth(dates):
        year = 5 * np.sin(2 * np.pi * dates.day_of_year / 365.25)
        christmas = (dates.month == 12) & (dates.day == 25)
        return np.asarray(WEEK[dates.day_of_week] + year + 9 * dates.is_month_end - 20 * christmas)

    y = truth(DAYS) + noise(len(DAYS))
    found, columns = find(DAYS, y, holidays="DE-BY")
    assert list(found.parts) == ["season_7", "season_365.2", "day_of_month", "holidays"]
    assert sorted(np.concatenate(list(found.parts.values()))) == list(range(found.n_columns))
    later = pd.date_range("2024-01-01", "2024-12-31")
    coef = np.linalg.lstsq(np.c_[np.ones(len(y)), columns(DAYS)], y)[0]
    assert np.abs(coef[0] + columns(later) @ coef[1:] - truth(later)).max() < 2
    t = np.linspace(-1, 2, 9)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(found)).columns(t), found.columns(t))


def test_days_of_the_month_are_rarely_found_in_trends_breaks_and_yearly_holidays():
    dates, n_found = DAYS[:400], 0
    rest = WEEK[dates.day_of_week] + 30 * (dates >= "2019-06-01") - 40 * (dates.day_of_year == 1)
    for seed in range(30):
        errors = noise(400, seed).cumsum() if seed % 2 else noise(400, seed)
        n_found += "day_of_month" in find(dates, rest + errors)[0].parts
    assert n_found <= 2


def test_a_month_is_told_from_a_cycle_of_thirty_days():
    dates = DAYS[:500]
    assert list(find(dates, 9 * (dates.day == 1) + noise(500))[0].parts) == ["day_of_month"]
    cycle = 5 * np.sin(2 * np.pi * np.arange(500) / 30)
    assert list(find(dates, cycle + noise(500))[0].parts) == ["season_30"]
    assert not find(dates, 9 * (dates.day == 1), periods=None)[0].parts


@pytest.mark.parametrize(("end", "zone"), [("03-20", None), ("04-20", None), ("04-20", "UTC")])
def test_the_day_follows_the_clock_unless_the_data_follow_the_sun(end, zone):
    def truth(dates):
        return 10 * np.sin(2 * np.pi * (dates.tz_convert(zone) if zone else dates).hour / 24)

    dates = pd.date_range("2021-03-01", f"2021-{end}", freq="h", tz="Europe/Berlin")
    y = np.asarray(truth(dates)) + 0.3 * noise(len(dates))
    found, columns = find(dates, y)
    assert list(found.parts) == ["season_24"]
    later = pd.date_range("2021-07-01", periods=24, freq="h", tz="Europe/Berlin")
    coef = np.linalg.lstsq(columns(dates), y)[0]
    np.testing.assert_allclose(columns(later) @ coef, truth(later), atol=0.3)


def test_a_country_gives_the_holidays_that_were_seen():
    found, columns = find(DAYS[:300], holidays="us")
    assert "Christmas Day" not in found.holiday_names
    # In 2026 the Fourth of July is a Saturday, so the Friday is free.
    july = columns(pd.date_range("2026-07-02", periods=4))
    assert holiday(found, july, "Independence Day") == [0, 1, 1, 0]


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_a_table_gives_a_column_for_each_day_of_a_window(frame):
    table = {"holiday": ["fair"] * 2, "ds": ["2019-03-05", "2030-04-01"], "upper_window": [1, 1]}
    found, columns = find(DAYS[:99], holidays=frame(table))
    assert found.holiday_names == ("fair", "fair +1")
    assert columns(pd.date_range("2030-04-01", periods=3)).tolist() == [[1, 0], [0, 1], [0, 0]]


@pytest.mark.parametrize("freq", ["MS", "ME"])
def test_a_month_counts_its_holidays(freq):
    found, columns = find(pd.date_range("2007", periods=60, freq=freq), holidays="DE")
    # Easter fell on 23 March 2008, and on 31 March 2024.
    spring = columns(pd.date_range("2024-03-01", periods=2, freq=freq))
    assert holiday(found, spring, "Good Friday") == [1, 0]
    assert holiday(found, spring, "Easter Monday") == [0, 1]


@pytest.mark.parametrize("dated_by", [0, 6])
def test_a_week_may_be_dated_by_either_end(dated_by):
    mondays = pd.date_range("2015-01-05", periods=300, freq="7D")
    thanksgiving = (mondays.month == 11) & (mondays.day >= 19) & (mondays.day <= 25)
    dates = mondays + pd.Timedelta(days=dated_by)
    found, columns = find(dates, noise(300) + 8 * thanksgiving, periods=None, holidays="US")
    assert holiday(found, columns(dates), "Thanksgiving Day") == thanksgiving.tolist()


@pytest.mark.parametrize(
    ("holidays", "words"),
    [
        ("Narnia", "no known country"),
        ("", "no known country"),
        ("DE-XX", "Those of DE are: BB"),
        (["2020-01-01"], "or a table"),
        (pd.DataFrame({"ds": ["2020-01-01"]}), "lacks the column 'holiday'"),
        (pd.DataFrame({"holiday": [None], "ds": ["2020-01-01"]}), "without a name"),
        (pd.DataFrame({"holiday": ["a"], "ds": ["soon"]}), "'soon'"),
        (pd.DataFrame({"holiday": ["a"], "ds": ["2020-01-01"], "lower_window": [1]}), "0 to -366"),
    ],
)
def test_bad_holidays_are_refused(holidays, words):
    with pytest.raises(ValueError, match=words):
        find(DAYS[:30], holidays=holidays)


def test_holidays_need_dates():
    with pytest.raises(ValueError, match="holidays needs times that are dates"):
        find(np.arange(30.0), holidays="US")
