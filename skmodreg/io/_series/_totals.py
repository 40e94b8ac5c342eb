"""Rows that total other rows of the same time, and would be counted twice."""

import numpy as np

from ..._typing import Floats
from .._parsing import words
from .._tables import Cells, Mask, Positions, map_distinct

#: A label that is not a word for a total must hold the sum of the others at so many times.
_FEWEST_TIMES = 3


def are_totals(labels: Cells) -> Mask:
    """Tell which labels are words such as "Total" or "Both sexes"."""
    return map_distinct(lambda label: words.is_named(label, words.ALL_GROUPS), labels).astype(bool)


def find_subtotals(labels: Cells, keys: Positions, values: Floats) -> Mask:
    """Find the rows whose label says that they are totals, or whose values show it.

    `keys` has a code for the time and the series of each row. A total that is alone at its time
    stays, for there is nothing else to go by.
    """
    is_total = are_totals(labels)
    if not is_total.any():
        codes, names = labels.factorize()
        mentions = np.array([words.mentions(name, words.ALL_GROUPS) for name in names])[codes]
        largest = codes == np.bincount(codes, np.abs(values)).argmax()
        sums = (rows for rows in (mentions, largest) if _sum_the_rest(rows, keys, values))
        is_total = next(sums, is_total)
    has_parts = np.bincount(keys, ~is_total) > 0
    return is_total & has_parts[keys]


def _sum_the_rest(rows: Mask, keys: Positions, values: Floats) -> bool:
    """Tell whether some rows equal the sum of two or more others at nearly all of their times."""
    shared = (np.bincount(keys, rows) > 0) & (np.bincount(keys, ~rows) > 1)
    totals = np.bincount(keys, np.where(rows, values, 0))[shared]
    parts = np.bincount(keys, np.where(rows, 0, values))[shared]
    agree = np.isclose(totals, parts, rtol=2e-3, atol=0)[totals != 0]  # Parts are rounded.
    return len(agree) >= _FEWEST_TIMES and agree.mean() >= 0.9
