import pandas as pd
import pytest
from sktime.datatypes import check_is_mtype

from skmodreg.datasets import make_shipment_ledger
from skmodreg.forecasting import ledger_to_panel

LEDGER = make_shipment_ledger(15, 40, random_state=0).sample(frac=1, random_state=0)
KEYS = ["origin", "destination", "cargo"]


@pytest.mark.parametrize("freq", ["D", "W"])
def test_panel_is_the_zero_filled_pivot_table(freq):
    panel = ledger_to_panel(LEDGER, freq=freq)
    periods = LEDGER["date"].dt.to_period(freq)
    expected = LEDGER.groupby([*KEYS, periods])["weight"].sum().unstack(fill_value=0)
    every = pd.period_range(periods.min(), periods.max(), name="date")
    pd.testing.assert_frame_equal(
        panel["weight"].unstack(), expected.reindex(columns=every).fillna(0)
    )
    assert check_is_mtype(panel, "pd_multiindex_hier", msg_return_dict="list")


def test_span_and_totals():
    totals = ledger_to_panel(LEDGER, by=[], start="2006-12-30", end="2007-01-10")["weight"]
    assert len(totals) == 12
    assert totals.sum() == LEDGER.query("date <= '2007-01-10'")["weight"].sum()
    assert ledger_to_panel(LEDGER, by=[], freq="3D")["weight"].sum() == LEDGER["weight"].sum()


def test_other_kinds_of_column():
    late = (LEDGER["date"] + pd.Timedelta("23h")).dt.tz_localize("America/Chicago")
    expected = ledger_to_panel(LEDGER, by="cargo")
    for dates in (late, LEDGER["date"].astype(str), LEDGER["date"].dt.date):
        ledger = LEDGER.assign(date=dates, cargo=LEDGER["cargo"].astype("category"))
        pd.testing.assert_frame_equal(ledger_to_panel(ledger, by="cargo"), expected)


@pytest.mark.parametrize(
    ("ledger", "message"),
    [
        (LEDGER.drop(columns="cargo"), "no column 'cargo'"),
        (LEDGER.assign(origin=None), "'origin' has missing values"),
        (LEDGER.assign(weight="heavy"), "'weight' must hold numbers"),
        (LEDGER.assign(date="01.02.2007"), "'date' must hold dates"),
        (LEDGER.assign(date=20070102), "'date' holds numbers"),
        (LEDGER[:0], "no records"),
    ],
)
def test_bad_ledgers_are_named(ledger, message):
    with pytest.raises(ValueError, match=message):
        ledger_to_panel(ledger)
