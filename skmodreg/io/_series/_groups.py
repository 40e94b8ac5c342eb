"""Numbering the groups of rows that share a time, or a time and some labels."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from .._tables import Positions


def combine(first: Positions, others: Iterable[Positions]) -> Positions:
    """Return a code for each row, equal where all the given codes are equal."""
    for codes in others:
        first = pd.factorize(first * (codes.max(initial=0) + 1) + codes)[0]
    return first


def are_distinct(codes: Positions) -> bool:
    """Tell whether no code comes twice."""
    return bool(np.bincount(codes).max(initial=0) <= 1)


def has_repeats(times: pd.Index) -> bool:
    """Tell whether a time comes twice. Sorted times are checked without a hash table."""
    return not (times.is_monotonic_increasing and times.is_unique) and times.has_duplicates
