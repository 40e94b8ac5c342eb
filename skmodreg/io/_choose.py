"""Choosing the columns of time and of values when the user has not."""

import re
from collections.abc import Collection
from itertools import islice

import numpy as np

from . import _words
from ._errors import FileError
from ._kinds import Kind, holds_years, kinds_of, sample_of, years_of
from ._numbers import count_numbers
from ._table import Cells, Table, map_distinct
from ._times import holds_compact_dates, holds_dates, part_of_year

#: Only so many columns are examined; one further right must be asked for.
_MAX_CANDIDATES = 60
_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")
_CLOCK = re.compile(r"\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AaPp][Mm])?")


class Chooser:
    """Judges the columns of a table by their names and a sample of their cells."""

    def __init__(self, table: Table, taken: Collection[int]) -> None:
        self.table = table
        free = (position for position in range(len(table)) if position not in taken)
        samples = ((position, sample_of(table[position])) for position in free)
        filled = ((position, cells) for position, cells in samples if any(cells))
        self.samples: dict[int, Cells] = dict(islice(filled, _MAX_CANDIDATES))
        self.numeric = [position for position, cells in self.samples.items() if _is_numeric(cells)]

    def time(self, n_values: int) -> int | None:
        """Return the time column, or None to number the rows; `n_values` are still to choose."""
        names = self.table.names
        dated = [position for position, cells in self.samples.items() if holds_dates(cells)]
        if dated:  # Not a date of export that is the same in every row.
            varied = [position for position in dated if self._varies(position)]
            exact = [position for position in varied if self._is_named(position, _words.TIME)]
            years = [one for one in self.numeric if self._is_named(one, _words.YEAR)]
            if years and not exact and self._varies(years[0]) and not self._repeats(years[0]):
                return years[0]  # Nor the day on which each year's figure came out.
            if varied or len(self.numeric) <= n_values:
                return (exact or varied or dated)[0]
        # A lone column named "time" or "x" holds values.
        n_columns = np.count_nonzero((self.table.headings[:, :_MAX_CANDIDATES] != "").any(axis=0))
        for vocabulary in (_words.YEAR, _words.DATE, _words.TIME)[: 3 if n_columns > 1 else 2]:
            for position in self.numeric:
                if self._is_named(position, vocabulary):
                    return position
        for position in self.samples:
            if position not in self.numeric and self._is_meant_as_time(position):
                return position  # Reading it will say what is wrong with it.
        if len(self.numeric) <= n_values:
            return None

        def rank(position: int) -> tuple[bool, ...]:
            cells = self.samples[position]
            steps = np.diff(_plain_numbers(cells))
            ordered = len(steps) > 0 and bool(np.all(steps >= 0) or np.all(steps <= 0))
            mentioned = _words.mentions(names[position], _words.TIME)
            calendar = holds_years(cells) or holds_compact_dates(cells)
            return (
                self._varies(position) and not self._is_named(position, _words.VALUE),
                calendar and (mentioned or ordered or position == self.numeric[0]),
                not self._is_identifier(position),
                mentioned and ordered,
                ordered and np.allclose(steps, steps[0]),
                mentioned and position != self.numeric[-1],
            )

        return max(self.numeric, key=rank)

    def time_parts(self, time: int) -> dict[str, int]:
        """Return the columns that refine a year or a date, such as its quarter or its hour."""
        cells = sample_of(self.table[time])
        if holds_dates(cells) and not years_of(cells).any():
            if any(":" in cell for cell in cells[kinds_of(cells) == Kind.DATE]):
                return {}
            for position, sample in self.samples.items():
                if _share(map_distinct(lambda cell: bool(_CLOCK.fullmatch(cell)), sample)) > 0.5:
                    return {"clock": position} if self._repeats(time) else {}
            return self._time_of_day(time) if self._repeats(time) else {}
        if not holds_years(cells):
            return {}
        if parts := self._parts(time, month=(_words.MONTH, 12)):
            parts |= self._parts(time, day=(_words.DAY, 31))
            return parts | (self._time_of_day(time) if "day" in parts else {})
        for role, letter in (("month", "M"), ("quarter", "Q")):
            for position, sample in self.samples.items():
                if position == time or position in self.numeric or len(set(sample)) > 40:
                    continue
                written = [part.startswith(letter) for part in map_distinct(part_of_year, sample)]
                if _share(np.array(written)) > 0.5 and self._could_be_part(position):
                    days = self._parts(time, day=(_words.DAY, 31)) if letter == "M" else {}
                    return {role: position} | days
        weeks = self._parts(time, week=(_words.WEEK, 53))
        return weeks or self._parts(time, quarter=(_words.QUARTERS, 4))

    def time_beside(self, time: int, value: int) -> int:
        """Return the values' own time, where tables side by side have one each."""
        headings = self.table.headings
        if not len(headings) or not headings[0, time]:
            return time
        twins = headings[0, :value] == headings[0, time]
        return int(max(np.flatnonzero(twins), default=time))

    def values(self, times: Collection[int]) -> list[int]:
        """Return the columns that could be the values, the likeliest first."""
        candidates = [position for position in self.numeric if position not in times]
        if not candidates:
            raise self._no_values(times)

        def rank(position: int) -> tuple[bool, ...]:
            numbers = _plain_numbers(self.samples[position])
            counts = len(numbers) > 2 and np.array_equal(numbers - numbers[0], range(len(numbers)))
            return (
                self._is_named(position, _words.TIME) or self._is_identifier(position),
                _words.mentions(self.table.names[position], _words.DATE),
                not self._is_named(position, _words.VALUE),
                not self._is_named(position, _words.AMOUNT),
                counts or not self._varies(position),
                position < min(times, default=0),
            )

        return sorted(candidates, key=rank)

    def labels(self, taken: Collection[int]) -> list[int]:
        """Return the columns that could tell several series apart."""
        return [
            position
            for position, cells in self.samples.items()
            if position not in taken and 1 < len(set(cells)) <= len(cells) / 2
        ]

    def _parts(self, time: int, **wanted: tuple[frozenset[str], int]) -> dict[str, int]:
        return {
            role: position
            for role, (vocabulary, largest) in wanted.items()
            for position in self.numeric
            if position != time
            and self._is_named(position, vocabulary)
            and _share(_plain_numbers(self.samples[position]) <= largest) > 0.9
        }

    def _time_of_day(self, time: int) -> dict[str, int]:
        hours = self._parts(time, hour=(_words.HOUR, 24))
        return hours and hours | self._parts(time, minute=(_words.MINUTE, 59))

    def _is_meant_as_time(self, position: int) -> bool:
        """Tell whether a column of text is the time, however it is spelt."""
        return self._is_named(position, _words.DATE | _words.YEAR) or (
            _words.mentions(self.table.names[position], _words.TIME)
            and any(map(_YEAR.search, self.samples[position]))
            and _share(self.samples[position] != "") > 0.5
        )

    def _could_be_part(self, position: int) -> bool:
        """Tell quarters from labels such as T1 and II, which need a fitting heading."""
        cells = self.samples[position]
        doubtful = any(re.fullmatch(r"[TKMtkm]\d|[IV]+", cell) for cell in cells)
        unnamed = not self.table.headings[:, position].any()
        return not doubtful or unnamed or _words.mentions(self.table.names[position], _words.TIME)

    def _no_values(self, times: Collection[int]) -> FileError:
        others = [position for position in self.samples if position not in times]
        if not others:
            return FileError(
                "There are no values: all but the time is empty, or formulas with no saved result."
            )
        column = self.table[others[-1]]
        return FileError(
            "No column of numbers is left for the values; the last holds "
            f"{column.cite(np.argmax(column.cells != ''))}. Check --time, --value and --delimiter."
        )

    def _is_named(self, position: int, vocabulary: frozenset[str]) -> bool:
        return _words.is_named(self.table.names[position], vocabulary)

    def _is_identifier(self, position: int) -> bool:
        """Tell whether a column numbers the rows, as the nameless first one of pandas does."""
        name, headings = self.table.names[position], self.table.headings
        nameless = position == 0 and headings.size and not any(headings[:, 0])
        numbered = name == "#" or name.startswith("\N{NUMERO SIGN}")
        counts = _words.mentions(name, frozenset({"of"}))  # "No. of cases"
        return bool(
            nameless or numbered or (_words.mentions(name, _words.IDENTIFIER) and not counts)
        )

    def _varies(self, position: int) -> bool:
        return len(set(self.samples[position]) - {""}) > 1

    def _repeats(self, position: int) -> bool:
        start = self.table.cells[:1000, position]
        return len(set(start)) < len(start)


def _is_numeric(cells: Cells) -> bool:
    kinds = kinds_of(cells)
    count = count_numbers(cells[kinds == Kind.NUMBER])
    return count > 0 and 2 * count >= int(np.sum(kinds >= Kind.TEXT))


def _plain_numbers(cells: Cells) -> np.ndarray:
    """Return the plainly written numbers, which are enough to judge a column's order."""
    plain = [cell for cell in cells if re.fullmatch(r"-?\d{1,20}(?:[.,]\d{1,20})?", cell)]
    return np.array([float(cell.replace(",", ".")) for cell in plain])


def _share(flags: np.ndarray) -> float:
    return np.count_nonzero(flags) / max(len(flags), 1)
