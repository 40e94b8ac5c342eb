"""A ledger of rail shipments."""

import math
from typing import Any

import numpy as np
import pandas as pd

from .._core import check_count

_WEEKDAYS = np.array([1.1, 1.15, 1.15, 1.1, 1.1, 0.8, 0.6])
_TONNES_PER_WAGON = (40.0, 70.0)


def make_shipment_ledger(
    n_routes: int = 100,
    n_days: int = 365,
    *,
    n_stations: int = 78,
    n_cargoes: int = 43,
    start: Any = "2007-01-01",
    random_state: Any = None,
) -> pd.DataFrame:
    """Generate a ledger of shipments: a few busy routes, and many that are idle on most days.

    A route is an origin, a destination and a cargo. Its number of shipments on a day is Poisson,
    at a rate of its own that follows the week and drifts. Each route has at least one shipment.

    Parameters
    ----------
    n_routes : int, default=100
        The number of distinct routes.
    n_days : int, default=365
        The number of days.
    n_stations : int, default=78
        Stations are numbered from 1 to this.
    n_cargoes : int, default=43
        Cargoes are numbered from 1 to this.
    start : date-like, default="2007-01-01"
        The first day.
    random_state : int or Generator, optional
        The source of the records.

    Returns
    -------
    DataFrame
        A row a shipment, in order of date, with the columns ``date``, ``origin``,
        ``destination``, ``cargo`` and ``weight`` (tonnes).

    See Also
    --------
    skmodreg.forecasting.ledger_to_panel : Turns the ledger into series.

    Examples
    --------
    >>> from skmodreg.datasets import make_shipment_ledger
    >>> ledger = make_shipment_ledger(n_routes=20, n_days=60, random_state=0)
    >>> ledger.groupby(["origin", "destination", "cargo"]).ngroups
    20
    """
    check_count("n_days", n_days, 1)
    check_count("n_stations", n_stations, 2)
    check_count("n_cargoes", n_cargoes, 1)
    shape = (n_stations, n_stations - 1, n_cargoes)
    check_count("n_routes", n_routes, 1, math.prod(shape))
    rng = np.random.default_rng(random_state)
    routes = rng.choice(math.prod(shape), n_routes, replace=False)
    origin, destination, cargo = np.unravel_index(routes, shape)
    destination = destination + (destination >= origin)
    load = rng.uniform(*_TONNES_PER_WAGON, n_cargoes)[cargo]

    days = pd.date_range(start, periods=n_days, freq="D")
    usual, drift = rng.lognormal(-2.0, 1.2, n_routes), np.zeros(n_routes)
    sure_day = rng.integers(n_days, size=n_routes)
    shipped = []
    for day, weekday in enumerate(days.day_of_week):
        drift = 0.98 * drift + rng.normal(0.0, 0.08, n_routes)
        counts = rng.poisson(usual * np.exp(drift) * _WEEKDAYS[weekday])
        shipped.append(np.repeat(np.arange(n_routes), np.maximum(counts, sure_day == day)))
    route = np.concatenate(shipped)
    wagons = rng.geometric(0.4, len(route))
    return pd.DataFrame(
        {
            "date": days.repeat([len(each) for each in shipped]),
            "origin": origin[route] + 1,
            "destination": destination[route] + 1,
            "cargo": cargo[route] + 1,
            "weight": np.round(wagons * load[route] * rng.uniform(0.9, 1.0, len(route))),
        }
    )
