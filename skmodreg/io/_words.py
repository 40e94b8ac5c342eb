# ruff: noqa: RUF001
"""The words that the reader knows, in lower case."""

import re
from functools import lru_cache

from ._table import fold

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

#: Pieces of patterns.
QUARTER = r"(?:q|qtr|quarter|quartal|t|trim|trimestre|k|кв|квартал)\.?"
YEAR_SUFFIX = r"(?: ?(?:г|год|года|р|рік|року|年)\.?)?"
ROMAN_NUMERALS = {"i": 1, "ii": 2, "iii": 3, "iv": 4, "і": 1, "іі": 2, "ііі": 3, "іv": 4}


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


YEAR = _words("year years yr jahr année annee año ano anno jaar rok год годы года рік роки 年 年份")
QUARTERS = _words("quarter qtr quartal trimestre kwartał квартал 季度")
MONTH = _words("month months monat mois mes mês mese maand miesiąc месяц місяць 月 月份")
DAY = _words("day days tag jour día dia giorno dag dzień день 日")
HOUR = _words("hour hours stunde heure hora ora uur godzina час година")
MINUTE = _words("minute minutes minuto minuut минута хвилина")
WEEK = _words("week epiweek isoweek yearweek woche kw semaine semana settimana неделя тиждень")
DATE = _words("date dates datetime timestamp datum fecha ds дата 日期 日付")
CLOCK = _words("time zeit temps tiempo tempo czas время 时间")
_PERIOD = _words("t x period periode période periodo perioden период період")
TIME = YEAR | QUARTERS | MONTH | WEEK | DAY | HOUR | DATE | CLOCK | _PERIOD
VALUE = _words("y value values wert valeur valor valore значение значення") | {"obs value"}
AMOUNT = _words("weight tonnes tons quantity qty amount вес масса количество сумма вага кількість")
IDENTIFIER = _words("id code no nr sku key zip unnamed код номер")
TOTAL = _words("total totals sum average mean summe gesamt insgesamt итого всего разом усього")
MISSING = _words("na n/a n.a. nan null none nil nd n.d. #n/a x х н/д н.д.")


@lru_cache(maxsize=1024)
def month_number(word: str) -> int:
    """Return the month that a name or its abbreviation stands for, or 0."""
    word = word.casefold()
    numbers = {number for name, number in _MONTHS if name.startswith(word)}
    return numbers.pop() if len(word) >= 3 and len(numbers) == 1 else 0


def is_named(name: str, vocabulary: frozenset[str]) -> bool:
    """Tell whether a heading is one of these words, a remark in brackets aside."""
    return re.split(r" ?[(\[,]", fold(name))[0].strip("# .:") in vocabulary


def mentions(name: str, vocabulary: frozenset[str]) -> bool:
    """Tell whether a heading has one of these words, as "OrderDate" has "date"."""
    words = re.findall(r"[^\W\d]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))
    if "per" in words:  # "barrels per day" is a rate.
        words = words[: words.index("per")]
    return any(word in vocabulary for word in words if len(word) > 1 or len(words) == 1)
