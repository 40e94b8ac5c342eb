"""What a column's heading and a sample of its cells say about it."""

import re
from collections.abc import Collection
from functools import cached_property
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from ..._typing import Floats
from .. import _parsing
from .._parsing import Kind, MissingValues, kinds_of, plain_numbers, sample_of, words
from .._tables import Strings, Table

#: Only so many columns are examined; one further right must be asked for.
_MAX_PROFILES = 60
_FIRST_ROWS = 1000
#: These headings mark identifiers only if the cells look like them: NO is also a gas.
_DOUBTFUL_IDENTIFIERS = frozenset({"no", "nr", "key"})


class Profile:
    """One column of a table. Each fact is worked out when it is first asked for."""

    def __init__(self, table: Table, position: int, missing: MissingValues) -> None:
        self.position, self.column, self.missing = position, table[position], missing
        self.name = self.column.name
        self.has_heading = bool(table.headings[:, position].any())
        is_in_corner = position == 0 and table.headings.size > 0
        self.is_index = is_in_corner and (not self.has_heading or self.name == "index")  # pandas'.
        self.sample: Strings = sample_of(self.column)

    def is_named(self, vocabulary: frozenset[str]) -> bool:
        """Tell whether the heading is one of these words."""
        return words.is_named(self.name, vocabulary)

    def mentions(self, vocabulary: frozenset[str]) -> bool:
        """Tell whether the heading has one of these words."""
        return words.mentions(self.name, vocabulary)

    @cached_property
    def kinds(self) -> NDArray[np.int8]:
        """The `Kind` of each cell of the sample."""
        return kinds_of(self.sample)

    @cached_property
    def is_numeric(self) -> bool:
        """Whether at least half of the cells that are not missing are numbers."""
        if Kind.NUMBER not in self.kinds:
            return False
        count = _parsing.count_numbers(self.sample[self.kinds == Kind.NUMBER])
        n_words = self.missing.are_written(self.sample[self.kinds == Kind.TEXT]).sum()
        return count > 0 and 2 * count >= n_words + np.sum(self.kinds > Kind.TEXT)

    @cached_property
    def holds_words(self) -> bool:
        """Whether the cells are text that stands neither for numbers nor for yes and no."""
        is_written = self.missing.are_written(self.sample).any()
        return bool(is_written) and not (self.is_numeric or _parsing.holds_booleans(self.sample))

    @cached_property
    def holds_dates(self) -> bool:
        """Whether most cells are dates, months or the like."""
        return Kind.DATE in self.kinds and _parsing.holds_dates(self.sample)

    @cached_property
    def holds_durations(self) -> bool:
        """Whether most cells are times of day or durations."""
        return Kind.TEXT in self.kinds and _parsing.holds_durations(self.sample)

    @cached_property
    def holds_years(self) -> bool:
        """Whether all figures could be years."""
        return _parsing.holds_years(self.sample)

    @cached_property
    def numbers(self) -> Floats:
        """The plain numbers of the sample."""
        numbers = plain_numbers(self.sample)
        return numbers[~np.isnan(numbers)]

    @cached_property
    def first_cells(self) -> Strings:
        """The cells of the first rows, which show how one row follows another."""
        return self.column.cells[:_FIRST_ROWS].strings()

    @cached_property
    def is_ordered(self) -> bool:
        """Whether the numbers only rise or only fall."""
        steps = np.diff(self.numbers)
        return len(steps) > 0 and bool(np.all(steps >= 0) or np.all(steps <= 0))

    @cached_property
    def is_even(self) -> bool:
        """Whether the distinct numbers are evenly spaced, a few gaps aside."""
        gaps = np.diff(np.unique(self.numbers))
        return len(gaps) < 2 or bool(np.mean(np.isclose(gaps, gaps.min())) > 0.9)

    @cached_property
    def runs_like_time(self) -> bool:
        """Whether the numbers mostly go one way, or are evenly spaced in some order."""
        steps = np.diff(self.numbers)
        one_way = max(np.sum(steps >= 0), np.sum(steps <= 0)) >= 0.75 * len(steps)
        return bool(self.varies and (self.is_even or one_way))

    @cached_property
    def is_full(self) -> bool:
        """Whether most cells are not missing."""
        return bool(np.mean(self.kinds >= Kind.TEXT) > 0.5)

    @cached_property
    def varies(self) -> bool:
        """Whether the column has more than one text."""
        return len(set(self.sample) - {""}) > 1

    @cached_property
    def repeats(self) -> bool:
        """Whether some cell of the first rows, or of the sample, comes again."""
        return any(len(set(cells)) < len(cells) for cells in (self.first_cells, self.sample))

    @cached_property
    def has_few_texts(self) -> bool:
        """Whether each text of the sample comes twice or more, on average."""
        return 2 * len(set(self.sample)) <= len(self.sample)

    @cached_property
    def is_identifier(self) -> bool:
        """Whether the column numbers or locates its rows, and so measures nothing."""
        if self.name == "#" or self.name.startswith("\N{NUMERO SIGN}"):
            return True
        if self.is_named(words.COORDINATES) or (self.is_named(words.PLACE) and self.has_few_texts):
            return True
        if self.is_index or not self.has_heading:
            return self.is_index
        parts = re.findall(r"[^\W_]+", words.spaced(self.name))
        found = [part for part in parts if part in words.IDENTIFIER]
        if not found or "of" in parts or "per" in parts:  # "No. of cases"
            return False
        is_doubtful = _DOUBTFUL_IDENTIFIERS.issuperset(found)
        if parts[-1] in found and (len(parts) > 1 or not is_doubtful):
            return True
        return (self.is_ordered or not is_doubtful) and bool(np.all(self.numbers % 1 == 0))


def profiles_of(table: Table, taken: Collection[int], missing: MissingValues) -> list[Profile]:
    """Return the profiles of the first columns that are neither taken nor empty."""
    free = (Profile(table, one, missing) for one in range(len(table)) if one not in taken)
    return list(islice((profile for profile in free if any(profile.sample)), _MAX_PROFILES))
