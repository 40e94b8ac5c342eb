# ruff: noqa: RUF001
"""The ways to write a year, quarter, month, week or date, as patterns over shapes."""

import re
from collections.abc import Callable
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from ._number_spellings import FOOTNOTE
from ._words import HALF, QUARTER, ROMAN_NUMERALS, YEAR_SUFFIX, month_number


class Unit(IntEnum):
    """The length of time that a cell names."""

    NONE = 0
    YEAR = 1
    QUARTER = 2
    MONTH = 3
    WEEK = 4
    DATE = 5
    HALF = 6


class DateSpelling(NamedTuple):
    """How the times of one shape are written."""

    unit: Unit
    spans: dict[str, tuple[int, int]]  # Where the digits of each field are.
    constants: dict[str, int]  # The fields that are written as words or signs.


_GAP = r"[-/., ]{0,3}"
_YEAR = rf"(?P<year>9999){YEAR_SUFFIX}"
_ANY_YEAR = rf"'?(?P<year>9999|99){YEAR_SUFFIX}"
_NAME = r"(?P<name>[^\W\d_]{3,10})"
_DAY = r"(?P<day>99?)(?:st|nd|rd|th|er)?"
_ROMAN = f"(?P<roman>{'|'.join(ROMAN_NUMERALS)})"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_WEEK = r"(?:w|wk|week|ew|kw|se|u|v)\.? ?(?P<week>99?)"
#: Fiscal, calendar, tax, school and marketing years.
_KIND_OF_YEAR = r"(?:[SF]?FYE?|[ACMST]Y|(?:fiscal|financial)(?: year)?) ?'?"
_FISCAL_YEAR = r"(?P<fiscal>FY) ?'?(?P<year>9999|99)"
_CLOCK = (
    r"(?:(?:T|,? +|_)(?P<hour>99?)(?::(?P<minute>99)(?::(?P<second>99)"
    r"(?:[.,](?P<fraction>9{1,9}))?)?|(?= ?[ap]\.?m))(?: ?(?P<half_day>[ap])\.?m\.?)?"
    r" ?(?P<utc>Z|UTC|GMT)?(?:(?P<sign>[-+])(?P<zone_hour>99?)(?::?(?P<zone_minute>99))?)?)?"
)
_FORMS = {
    Unit.DATE: [
        r"(?P<year>9999)[-/. 年] ?(?P<month>99?)[-/. 月] ?(?P<day>99?)[.日]?",
        # Day, month and year in an order that only the whole column can tell.
        rf"(?P<one>99?)(?P<gap>[-/.]) ?(?P<two>99?)(?P=gap) ?{_ANY_YEAR}",
        rf"{_DAY}{_GAP}(?:of |de )?{_NAME}{_GAP}(?:de )?{_ANY_YEAR}",
        rf"{_NAME}{_GAP}{_DAY}[-/., ]{{1,2}}{_ANY_YEAR}",
        rf"(?P<year>9999){_GAP}{_NAME}{_GAP}{_DAY}",
        r"(?P<year>9999)M(?P<month>99)D(?P<day>99)",
        r"(?P<year>9999)(?:-?D(?=9)|[-/](?=999))(?P<day_of_year>9{1,3})",
    ],
    Unit.QUARTER: [
        rf"{_YEAR}{_GAP}{QUARTER} ?(?P<quarter>99?)",
        r"(?P<year>9999)KW(?P<quarter>99)",  # As Statistics Netherlands writes them.
        rf"{_YEAR}[-/. ](?P<quarter>9)(?:st|nd|rd|th|\.)? ?{QUARTER}",
        rf"{_YEAR}{_GAP}{_ROMAN}(?: ?{QUARTER})?",
        rf"{QUARTER} ?(?P<quarter>9){_GAP}{_ANY_YEAR}",
        rf"(?P<quarter>9)(?:st|nd|rd|th|er?|\.|-й)? ?{QUARTER}{_GAP}{_ANY_YEAR}",
        rf"{_ROMAN}(?:\.? ?{QUARTER})?{_GAP}{_YEAR}",
        r"(?P<year>9999):Q?(?P<quarter>9)",
        rf"Q(?P<quarter>9){_GAP}{_FISCAL_YEAR}",
        rf"{_FISCAL_YEAR}{_GAP}Q(?P<quarter>9)",
    ],
    Unit.HALF: [
        rf"{_YEAR}{_GAP}{HALF} ?(?P<half_year>99?)",
        rf"{_YEAR}[-/. ](?P<half_year>9)(?:st|nd|\.)? ?{HALF}",
        rf"{HALF} ?(?P<half_year>9)(?:{_GAP}(?=9999)|[-/' ]){_ANY_YEAR}",
        rf"(?P<half_year>9)(?:st|nd|er?|\.|-е)? ?{HALF}{_GAP}{_ANY_YEAR}",
    ],
    Unit.WEEK: [rf"(?P<year>9999){_GAP}{_WEEK}", rf"{_WEEK}[-/., ]{{1,2}}(?P<year>9999)"],
    Unit.MONTH: [
        r"(?P<year>9999)(?:[-/年]|[- ]?MM?)(?P<month>99?)月?",
        rf"M(?P<month>99?)[-/ ]{_YEAR}",
        rf"(?P<month>99?)[-/]{_YEAR}",
        rf"{_NAME}{_GAP}(?:de )?{_ANY_YEAR}",
        rf"{_YEAR}{_GAP}{_NAME}\.?",
    ],
    Unit.YEAR: [
        rf"(?:YR|[XY])?{_YEAR}(?: ?(?:[a-z]|est\.?|9\)))?",
        rf"(?:{_KIND_OF_YEAR})?(?P<year>9999) ?[-/] ?(?P<last_year>9999)",
        rf"{_KIND_OF_YEAR}(?P<year>9999|99)(?: ?[-/] ?99| ?[a-z]| ?est\.?| ?9\))?",
        r"(?P<year>9999)(?:JJ99| ?FY)",
    ],
}
#: These are numbers too, so they count as times only if a whole column fits.
_COMPACT_FORMS = {
    Unit.DATE: [
        r"(?P<year>9999)(?P<month>99)(?P<day>99)"
        r"(?:T?(?P<hour>99)(?:(?P<minute>99)(?P<second>99)?)?)?"
    ],
    Unit.MONTH: [
        r"(?P<year>9999)\.?(?P<month>99)",
        r"(?P<year>9999)\.(?P<month_tens>9)",  # A spreadsheet saves 2020.10 as 2020.1.
        r"(?P<month>99?)\.(?P<year>9999)",
    ],
}
_SECONDS = r"(?P<second>99?)(?:[.,](?P<fraction>9{1,9}))?"
_DURATION_FORMS = [
    r"(?:(?P<day>9{1,5}) days?,? )?(?P<hour>9{1,5}):(?P<minute>99)"
    rf"(?::{_SECONDS})?(?: ?(?P<half_day>[ap])\.?m\.?)?",
    r"(?P<minute>99?):(?P<second>99)[.,](?P<fraction>9{1,9})",
    rf"P(?:(?P<day>9{{1,5}})D)?T(?P<hour>9{{1,5}})H(?P<minute>99?)M{_SECONDS}S",  # ISO 8601
]


def _speller(forms: dict[Unit, list[str]], end: str = "") -> Callable[[str], DateSpelling | None]:
    """Return a function that works out a shape, or gives None if it has none of these forms."""
    patterns = [(unit, re.compile(one + end, re.I)) for unit in forms for one in forms[unit]]

    @lru_cache(maxsize=4096)
    def spell(shape: str) -> DateSpelling | None:
        for unit, pattern in patterns:
            match = pattern.fullmatch(shape)
            if match and (constants := _constants(match)) is not None:
                written = match.groupdict(default="").items()
                spans = {name: match.span(name) for name, text in written if text.startswith("9")}
                return DateSpelling(unit, spans, constants)
        return None

    return spell


def _constants(match: re.Match[str]) -> dict[str, int] | None:
    text = {name: group.casefold() for name, group in match.groupdict().items() if group}
    constants = {"short_year": int(text.get("year") == "99"), "dotted": int(text.get("gap") == ".")}
    if "name" in text:
        constants["month"] = month_number(text["name"])
        if not constants["month"]:
            return None
    constants["fiscal"] = int("fiscal" in text)
    if "roman" in text:
        constants["quarter"] = ROMAN_NUMERALS.get(text["roman"], 0)
    if "half_day" in text:
        constants["half_day"] = 1 if text["half_day"] == "a" else 2
    if "utc" in text or "sign" in text:
        constants["zone_sign"] = -1 if text.get("sign") == "-" else 1
    if "fraction" in text:
        constants["fraction_digits"] = len(text["fraction"])
    constants["unordered"] = int("one" in text)
    return constants


_FORMS[Unit.DATE] = [_WEEKDAY + form + _CLOCK for form in _FORMS[Unit.DATE]]
date_spelling = _speller(_FORMS, FOOTNOTE)
compact_spelling = _speller(_COMPACT_FORMS)
duration_spelling = _speller({Unit.DATE: _DURATION_FORMS})
