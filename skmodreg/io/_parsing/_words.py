# ruff: noqa: RUF001
"""The words that the reader knows, in lower case."""

import re
from functools import lru_cache

from .._tables import fold

_MONTH_NAMES = [
    "january february march april may june july august september october november december",
    "januar februar märz april mai juni juli august september oktober november dezember",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
    "januari februari maart april mei juni juli augustus september oktober november december",
    "январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь",
    "января февраля марта апреля мая июня июля августа сентября октября ноября декабря",
    "січень лютий березень квітень травень червень липень серпень вересень жовтень листопад "
    "грудень",
    "січня лютого березня квітня травня червня липня серпня вересня жовтня листопада грудня",
]
_MONTHS = {("mrz", 3), ("mrt", 3)} | {
    (name, number) for names in _MONTH_NAMES for number, name in enumerate(names.split(), start=1)
}

_BRACKET = re.compile(r" ?[(\[,]")

#: Pieces of patterns.
QUARTER = r"(?:q|qtr|quarter|quartal|t|trim|trimestre|k|кв|квартал)\.?"
HALF = r"(?:s|b|h|hy|half|sem|semester|semestre|hj|halbjahr|полугодие|півріччя)\.?"
YEAR_SUFFIX = r"(?: ?(?:г|год|года|р|рік|року|年)\.?)?"
ROMAN_NUMERALS = {"i": 1, "ii": 2, "iii": 3, "iv": 4, "і": 1, "іі": 2, "ііі": 3, "іv": 4}


def _words(text: str) -> frozenset[str]:
    """Split at spaces. An underscore stands for a space within a phrase."""
    return frozenset(word.replace("_", " ") for word in text.split())


YEAR = _words("year years yr yy yyyy jahr année annee año ano anno jaar rok år vuosi") | _words(
    "год годы года рік роки 年 年份"
)
QUARTERS = _words("quarter qtr quartal trimestre kwartał квартал 季度")
MONTH = _words("month months monat mois mes mês mese maand miesiąc месяц місяць 月 月份")
DAY = _words("day days tag jour día dia giorno dag dzień день 日")
HOUR = _words("hour hours stunde heure hora ora uur godzina час година")
MINUTE = _words("minute minutes minuto minuut минута хвилина")
WEEK = _words(
    "week epiweek isoweek yearweek woche kw semaine semana settimana неделя тиждень"
) | _words("uke uge vecka viikko tydzień")
DATE = _words("date dates datetime timestamp yyyymmdd datum fecha ds дата 日期 日付")
CLOCK = _words("time zeit temps tiempo tempo czas время 时间")
PERIOD = _words("period periode période periodo perioden период період")
HALVES = _words("half halfyear semester semestre halbjahr полугодие півріччя")
DAY_OF_YEAR = _words("doy yday jday yearday dayofyear julian ordinal day_of_year day_of_the_year")
TIME = YEAR | QUARTERS | MONTH | WEEK | DAY | HOUR | DATE | CLOCK | PERIOD | {"t", "x"}
#: Headings of lengths of time that were measured, unless their numbers count as a calendar does.
DURATIONS = _words("months days hours minutes duration elapsed length runtime")
ELAPSED = TIME | MINUTE | _words("elapsed duration clock runtime uhrzeit")
VALUE = _words("y value values wert valeur valor valore значение значення obs_value")
AMOUNT = _words("weight tonnes tons quantity qty amount вес масса количество сумма вага кількість")
IDENTIFIER = _words("id code no nr sku key zip fips unnamed код номер")
COUNTER = _words("record recno row seq sequence scan cycle")
COORDINATES = _words("lat latitude lon lng longitude")
PLACE = _words("long elevation altitude")
#: Headings of labels, whose codes may look like times, as MAR and 2001-B1 do.
GROUPS = _words("batch code country group id lot region sample site state station subject visit")
#: What a block of facts about a series, above its figures, calls its name.
TITLE = _words("title name series description indicator libellé titre titel")
TITLE |= _words("series_title series_name")
FACT = TITLE | _words("unit units source frequency type id code cdid notes series_id release_date")
FACT |= _words("next_release important_notes publication_date unit_multiplier multiplier currency")
FACT |= _words("last_update decimals")
FRONT_MATTER = _words("index contents cover about notes readme info metadata inhalt sommaire")
_SUM = _words("total totals subtotal totaal totale totalt summe zwischensumme gesamt insgesamt")
_SUM |= _words("zusammen ensemble yhteensä ogółem итого всего разом усього 合計 合计 総数")
TOTAL = _SUM | _words("sum average mean")
#: The labels of a row that covers the rows beside it.
ALL_GROUPS = _SUM | _words("all overall grand_total sub-total sous-total both_sexes all_ages")
WHOLE_YEAR = TOTAL | YEAR | _words("annual annually yearly ann m13 q05 s03 a01")
MISSING = _words("na n/a n.a. nan null none nil nd n.d. #n/a x х н/д н.д.")
#: What stands in place of a figure that is not published.
WITHHELD = _words(
    "unreliable suppressed censored confidential withheld missing unknown unavailable redacted "
    "masked unstable n.a n/d np n.p. nr ns nsd dsu k.a. s.o. c s w m f not_available not_stated "
    "not_applicable not_reported not_published no_data data_suppressed data_not_available "
    "insufficient_data"
)


@lru_cache(maxsize=1024)
def month_number(word: str) -> int:
    """Return the month that a name or its abbreviation stands for, or 0."""
    word = word.casefold()
    numbers = {number for name, number in _MONTHS if name.startswith(word)}
    return numbers.pop() if len(word) >= 3 and len(numbers) == 1 else 0


def is_named(name: str, vocabulary: frozenset[str]) -> bool:
    """Tell whether a heading is one of these words, a remark in brackets aside."""
    return _BRACKET.split(fold(name))[0].strip("#% .:") in vocabulary


def spaced(name: str) -> str:
    """Return a heading in lower case, with "OrderDate" and "order_date" as "order date"."""
    return fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))


def mentions(name: str, vocabulary: frozenset[str]) -> bool:
    """Tell whether a heading has one of these words, as "OrderDate" has "date"."""
    words = re.findall(r"[^\W\d]+", spaced(name))
    if "per" in words:  # "barrels per day" is a rate.
        words = words[: words.index("per")]
    return any(word in vocabulary for word in words if len(word) > 1 or len(words) == 1)


def first_measured(names: list[str]) -> list[str]:
    """Drop a plate reader's own temperature, which it lists before the wells A1, A2, ..."""
    has_wells = sum(bool(re.fullmatch(r"[A-P]\d\d?", name)) for name in names) > len(names) / 2
    return [name for name in names if not (has_wells and re.match(r"T°|Temp", name))]
