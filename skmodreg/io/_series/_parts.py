"""Finding the columns that refine a year or a date, such as its month or its hour."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from statistics import mode

import numpy as np

from .._parsing import Kind, part_of_year, plain_numbers, starts_with_years, words
from .._tables import Mask, as_strings, map_distinct
from ._profile import Profile


@dataclass(frozen=True)
class _Role:
    """A numbered part of the calendar or the clock."""

    names: frozenset[str]  # Headings that are enough to give a column this role.
    abbreviations: tuple[str, ...]  # Headings that are enough only if the numbers fit the role.
    first: int
    last: tuple[int, int]  # The least and the greatest number on which a cycle may end.


_ROLES = {
    "month": _Role(words.MONTH, ("m", "mm", "mo", "mon", "mn", "mth", "mnth"), 1, (12, 12)),
    "week": _Role(words.WEEK, ("w", "ww", "wk", "se"), 1, (52, 53)),
    "quarter": _Role(words.QUARTERS, ("q", "qq", "qu"), 1, (4, 4)),
    "half": _Role(words.HALVES, ("h", "hy", "sem"), 1, (2, 2)),
    "day of the year": _Role(words.DAY_OF_YEAR, ("ddd", "jd"), 1, (360, 366)),
    "day": _Role(words.DAY, ("d", "dd", "dy", "da"), 1, (28, 31)),
    "hour": _Role(words.HOUR, ("h", "hh", "hr"), 0, (18, 24)),
    "minute": _Role(words.MINUTE, ("m", "mm", "mi", "mn", "min"), 0, (30, 59)),
    "clock": _Role(frozenset(), ("hhmm", "hrmn", "time"), 0, (1200, 2400)),
}
_OF_A_YEAR = ("week", "quarter", "half", "day of the year")
_NAMED_PARTS = {"M": "month", "Q": "quarter", "H": "half", "W": "week"}
#: Labels such as T1, S2 and II are parts of a year only under a fitting heading.
_ALSO_A_LABEL = re.compile(r"[TKMSHWtkmshw]\d\d?|[IV]+")


class PartFinder:
    """Finds the parts of a time among other columns. With `insist`, any heading will do."""

    def __init__(self, time: Profile, others: list[Profile], insist: bool = False) -> None:
        self.time, self.insist = time, insist
        self.others = [profile for profile in others if profile.position != time.position]
        self.found: dict[str, Profile] = {}

    def find(self) -> dict[str, Profile]:
        """Return the columns by their roles, from the longest part to the shortest."""
        time = self.time
        is_short_year = (self.insist or time.name.lower().strip("# ") == "yy") and time.is_numeric
        if starts_with_years(time.sample) or (is_short_year and np.all(time.numbers < 100)):
            self._find_parts_of_year()
        elif time.holds_dates or self.insist:
            has_clock = any(":" in cell for cell in time.sample[time.kinds == Kind.DATE])
            if not has_clock and (time.repeats or self.insist):
                self._find_time_of_day()
        return self.found

    def _find_parts_of_year(self) -> None:
        searches: list[Callable[[], bool]] = [partial(self._named, "month"), self._written_part]
        # With one row a year, a day of the year is what was observed, such as the first frost.
        parts = _OF_A_YEAR if self.time.repeats or self.insist else _OF_A_YEAR[:-1]
        searches += [partial(self._named, name) for name in parts]
        searches += [partial(self._counting, name) for name in ("month", *parts)]
        if not any(search() for search in searches):
            return
        if "day of the year" in self.found or ("month" in self.found and self._numbered("day")):
            self._find_time_of_day()

    def _find_time_of_day(self) -> None:
        clocks = (one for one in self.others if self.insist or not one.mentions(words.DURATIONS))
        if clock := next((profile for profile in clocks if profile.holds_durations), None):
            self.found["clock"] = clock
        elif self._numbered("hour"):
            self._numbered("minute")
        else:
            self._numbered("clock")

    def _written_part(self) -> bool:
        """Look for a column of cells such as "March" or "Q1"."""
        for profile in self.others:
            if profile.is_numeric or len(set(profile.sample)) > 60:
                continue
            parts = [part for part in map_distinct(part_of_year, profile.sample) if part]
            if 2 * len(parts) <= len(profile.sample):
                continue
            # One or two codes, such as JAN and MAR, may mean anything.
            are_few = len(set(parts)) < min(3, len(parts))
            are_codes = any(map(_ALSO_A_LABEL.fullmatch, profile.sample))
            could_be_labels = are_few or are_codes or profile.mentions(words.GROUPS)
            fits = not profile.has_heading or profile.mentions(words.TIME | words.HALVES)
            if self.insist or fits or not could_be_labels:
                self.found[_NAMED_PARTS[mode(part[0] for part in parts)]] = profile
                return True
        return False

    def _numbered(self, name: str) -> bool:
        return self._named(name) or self._counting(name)

    def _named(self, name: str) -> bool:
        return self._take(name, lambda profile: _is_named_and_in_range(profile, name))

    def _counting(self, name: str) -> bool:
        return self._take(name, lambda profile: self._counts_as(profile, name))

    def _take(self, name: str, fits: Callable[[Profile], bool]) -> bool:
        """Give a role to the first free column of numbers that fits it, if there is one."""
        for profile in self.others:
            if profile.is_numeric and profile not in self.found.values() and fits(profile):
                self.found[name] = profile
                return True
        return False

    def _counts_as(self, profile: Profile, name: str) -> bool:
        """Tell whether the numbers fit a role. Without a fitting heading, the test is stricter."""
        role = _ROLES[name]
        is_meant = profile.mentions(role.names) or profile.is_named(frozenset(role.abbreviations))
        follows = profile.position == [self.time, *self.found.values()][-1].position + 1
        if not (is_meant or self.insist or self._stands_as(profile, name, follows)):
            return False
        outer = np.column_stack([one.first_cells for one in (self.time, *self.found.values())])
        is_same_round = ((outer[1:] == outer[:-1]) | (outer[1:] == "")).all(axis=1)
        if not self.insist and not _runs_one_way(profile, is_same_round):
            return False
        numbers = plain_numbers(as_strings(profile.column.cells.factorize()[1]))
        numbers = numbers[~np.isnan(numbers)]
        if not len(numbers) or np.any(numbers % 1) or numbers.min() < role.first:
            return False
        # A file may cover part of one round, or one season of each year.
        is_partial = is_same_round.all() or (name == "month" and numbers.min() > 1)
        is_open = self.insist or (follows and not profile.has_heading)
        may_stop_short = (is_meant and name != "clock") or (is_open and is_partial)
        least = role.first if may_stop_short else role.last[0]
        return bool(least <= numbers.max() <= role.last[1])

    def _stands_as(self, profile: Profile, name: str, follows: bool) -> bool:
        """Tell whether a column whose heading does not say so stands where such a part would."""
        if name in ("half", "clock"):  # 1 and 2 are more often the sexes, and 930 a value.
            return False
        if not profile.has_heading:
            is_near = abs(profile.position - self.time.position) <= 2
            return follows or (name in ("month", "day") and is_near)
        if not follows or profile.is_identifier:
            return False
        # The reader may not know the word for a month in another language than English.
        is_foreign = not self.time.mentions(frozenset({"year", "years", "yr", "yy", "yyyy"}))
        # Weeks may start in mid-year and then pass 1, whereas numbered groups start at 1.
        wraps = 1 in profile.numbers and 1 not in profile.numbers[:1]
        wraps &= name in ("week", "day of the year")
        return (name == "month" and is_foreign) or wraps or profile.is_named(words.PERIOD)


def _runs_one_way(profile: Profile, is_same_round: Mask) -> bool:
    """Tell whether the numbers go up, or go down, while the longer parts of the time stay."""
    steps = np.diff(plain_numbers(profile.first_cells))[is_same_round]
    steps = steps[~np.isnan(steps)]
    return len(steps) >= 3 and bool(max(np.mean(steps >= 0), np.mean(steps <= 0)) >= 0.9)


def _is_named_and_in_range(profile: Profile, name: str) -> bool:
    numbers, role = profile.numbers, _ROLES[name]
    is_named = profile.is_named(role.names)
    if name == "day of the year" and profile.is_named(words.DAY):
        is_named = bool(np.any(numbers > 31))
    is_named &= not profile.is_named(words.DURATIONS)
    return is_named and len(numbers) > 0 and bool(np.mean(numbers <= role.last[1]) > 0.9)
