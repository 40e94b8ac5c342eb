from io import BytesIO

import pandas as pd
import pytest

from skmodreg.io import FileError, read_series

DAYS = ["2020-03-01", "2020-03-02", "2020-03-03"]


def reading(times):
    rows = "".join(f"{time},{i}.5\n" for i, time in enumerate(times))
    return read_series(BytesIO(f"time,y\n{rows}".encode()), time="time")


@pytest.mark.parametrize(
    ("times", "typed", "first", "after"),
    [
        (DAYS, "2020-03-02", "2020-03-02", "2020-03-03"),
        (DAYS, "20200302", "2020-03-02", "2020-03-03"),
        (DAYS, "2020", "2020-01-01", "2021-01-01"),
        (DAYS, "Mar 2020", "2020-03-01", "2020-04-01"),
        (["2020Q1", "2020Q2", "2020Q3"], "Q2 2020", "2020-04-01", "2020-07-01"),
        (["13/03/2020", "14/03/2020", "03/04/2020"], "03/04/2020", "2020-04-03", "2020-04-04"),
        (["03/13/2020", "03/14/2020", "04/03/2020"], "03/04/2020", "2020-03-04", "2020-03-05"),
        (["2020-W09", "2020-W10", "2020-W11"], "2020-W10", "2020-03-02", "2020-03-09"),
        (["2014-W52", "2014-W53", "2015-W01"], "2015-W01", "2015-01-04", "2015-01-11"),
        (
            [f"{day}T10:00+02:00" for day in DAYS],
            "2020-03-02",
            "2020-03-02 00:00+02:00",
            "2020-03-03 00:00+02:00",
        ),
    ],
)
def test_a_date_spans_its_whole_period(times, typed, first, after):
    last = pd.Timestamp(after) - pd.Timedelta(microseconds=1)
    assert reading(times).span_of(typed) == (pd.Timestamp(first), last)


@pytest.mark.parametrize(
    ("times", "typed", "time"),
    [
        ([2001, 2002, 2003], "2002", 2002),
        ([0.5, 1.5, 2.5], "-1.5", -1.5),
        (["FY2011", "FY2012", "FY2013"], "FY2012", 2012),
        (["2011/12", "2012/13", "2013/14"], "2012/13", 2012),
        (["00:10:00", "00:20:00", "00:30:00"], "00:20:00", pd.Timedelta(minutes=20)),
        ([f"{day} 10:30" for day in DAYS], "2020-03-02 10:30", pd.Timestamp("2020-03-02 10:30")),
    ],
)
def test_a_number_or_a_time_of_day_is_one_instant(times, typed, time):
    assert reading(times).span_of(typed) == (time, time)


@pytest.mark.parametrize("typed", ["", "soon", "nan", "2020-13-45", "03/04/2020"])
@pytest.mark.parametrize("times", [DAYS, [2001, 2002, 2003], ["00:10:00", "00:20:00", "00:30:00"]])
def test_what_is_no_time_of_the_file_is_refused(times, typed):
    with pytest.raises(FileError, match=r"not a time like|ambiguous"):
        reading(times).span_of(typed)
