import pytest

from skmodreg.datasets import make_shipment_ledger


def test_most_routes_are_idle_on_most_days():
    ledger = make_shipment_ledger(200, 100, random_state=0)
    assert list(ledger) == ["date", "origin", "destination", "cargo", "weight"]
    assert ledger["date"].is_monotonic_increasing
    assert (ledger["weight"] > 0).all()
    busy_days = ledger.groupby(["origin", "destination", "cargo"])["date"].nunique()
    assert len(busy_days) == 200
    assert busy_days.median() < 25 < 60 < busy_days.max()
    assert ledger.equals(make_shipment_ledger(200, 100, random_state=0))


def test_a_small_network_can_be_filled_but_not_overfilled():
    ledger = make_shipment_ledger(6, 1, n_stations=3, n_cargoes=1, random_state=0)
    routes = set(zip(ledger["origin"], ledger["destination"], strict=True))
    assert routes == {(1, 2), (1, 3), (2, 1), (2, 3), (3, 1), (3, 2)}
    with pytest.raises(ValueError, match="n_routes must be an integer from 1 to 6"):
        make_shipment_ledger(7, n_stations=3, n_cargoes=1)
