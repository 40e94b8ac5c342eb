"""Rows that total other rows of the same time, and would be counted twice."""

import numpy as np
import pandas as pd

from ..._typing import Floats
from .._parsing import words
from .._tables import Cells, Mask, Positions, map_distinct

#: A label that is not a word for a total must hold the sum of the others at so many times.
_FEWEST_TIMES = 3
_ROUNDING = 5e-3
#: Rows such as "All counties" exceed the sum where parts are withheld, or totals are nested.
_WITH_WITHHELD, _MOST_LEVELS = 1.25, 3.0


def are_totals(labels: Cells) -> Mask:
    """Tell which labels are words such as "Total" or "Both sexes"."""
    return map_distinct(lambda label: words.is_named(label, words.ALL_GROUPS), labels).astype(bool)


def find_subtotals(labels: Cells, keys: Positions, values: Floats) -> Mask:
    """Find the rows whose label says that they are totals, or whose values show it.

    `keys` has a code for the time and the series of each row. A total that is alone at its time
    stays, for there is nothing else to go by.
    """
    codes, names = labels.factorize()
    is_total = are_totals(Cells.of(names))[codes]
    if is_total.any() and not _cover_the_rest(is_total, keys, values):
        is_total[:] = False  # It is a name, as Total is among oil companies.
    mentions = np.array([_mentions_total(name) for name in names])[codes] & ~is_total
    largest = codes == np.bincount(codes, np.abs(values) * ~is_total).argmax()
    parts = np.where(is_total, np.nan, values)
    is_nested = len(set(codes[mentions])) > 1
    if _sum_the_rest(mentions, keys, parts, _MOST_LEVELS if is_nested else _WITH_WITHHELD):
        is_total |= mentions
    elif not is_total.any() and _sum_the_rest(largest, keys, parts, 1):
        is_total = largest
    has_parts = np.bincount(keys, ~is_total) > 0
    return is_total & has_parts[keys]


def _mentions_total(label: str) -> bool:
    return words.mentions(label, words.ALL_GROUPS) and "other" not in label.lower()


def _cover_the_rest(rows: Mask, keys: Positions, values: Floats) -> bool:
    """Tell whether some rows could be the sums of the others, or, unless counts, their means."""
    others = pd.Series(values[~rows]).groupby(keys[~rows])
    low, high = (ends.reindex(keys[rows]).to_numpy() for ends in (others.min(), others.max()))
    least = low if np.any(values % 1) else high
    falls_short = (values[rows] < least) & (low >= 0)
    return bool(falls_short.mean() <= 0.5)


def _sum_the_rest(rows: Mask, keys: Positions, values: Floats, most: float) -> bool:
    """Tell whether some rows are 1 to `most` times the sum of two or more others, nearly always."""
    if not rows.any():
        return False
    rest = ~rows & ~np.isnan(values)
    shared = (np.bincount(keys, rows) > 0) & (np.bincount(keys, rest) > 1)
    totals = np.bincount(keys, np.where(rows, values, 0))[shared]
    parts = np.bincount(keys, np.where(rest, values, 0))[shared]
    ratios = totals[parts != 0] / parts[parts != 0]
    agree = (ratios >= 1 - _ROUNDING) & (ratios <= most + _ROUNDING)
    return len(np.unique(totals)) >= _FEWEST_TIMES and agree.sum() >= 0.9 * max(1, len(agree))
