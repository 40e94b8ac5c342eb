"""The ways to write a number, as a pattern over shapes."""

import re
from functools import lru_cache
from typing import NamedTuple

#: The marks that statistical offices put after a figure: 12*, 12², 12 (p), 12 [3], 12 1), 12 e.
FOOTNOTE = (
    r"(?: ?(?:[*†‡#]+|[⁰¹²³⁴-⁹⁽⁾][⁰¹²³⁴-⁹⁽⁾,; ]*\)?|\[\w{1,8}\]"
    r"|\((?:\w{1,4}|(?i:prov|prelim|estim|revis|unreli|оцен|предв)\w*)\.?\))"
    r"| 9\)|(?: [bdefprsu]{1,3}| ?[eprEPR])\b)?"
)
#: The power of ten that a suffix stands for, in lower case.
MAGNITUDES = {
    suffix: power
    for power, suffixes in {
        3: "k thousand thousands tsd тыс",
        4: "万",
        5: "lakh lakhs",
        6: "m mm mn mln mio million millions млн",
        7: "crore crores",
        8: "亿 億",
        9: "b bn bil bln md mrd billion billions млрд",
        12: "t tn trn trillion trillions трлн",
    }.items()
    for suffix in suffixes.split()
}
_CURRENCY = r"(?:[A-Z]{0,2}[$€£¥₽₴₹₩]|USD|EUR|GBP|CHF)"
_NUMBER = re.compile(
    rf"'?(?:(?P<bound>[<>≤≥]|(?i:less|fewer|more) than)=? ?)?"
    rf"(?P<before>[-+(]? ?(?:{_CURRENCY} ?)?[-(]?)"
    r"(?P<digits>[.,]?9(?:[9.,' ]*9)?\.?)(?P<exponent>[eE][-+]?9{1,3})?"
    rf"(?P<after>(?: ?(?![KMB][$€£])(?:{_CURRENCY}|%))?[-)]?)(?: +# .*|{FOOTNOTE})"
    r"(?P<unit> ?°?[^\W\d_](?:[^\W\d_]|[./]){0,9})?(?P<closing>(?:(?<=\w)[€$£])?\)?)"
)
_DIGITS = {  # Plain, in thousands, or as India's 12,34,567; then the fraction.
    ".": re.compile(r"(?:9*|9{1,3}([,' ])999(?:\1(?:999))*|99?(?:,99)+,999)(?:\.9*)?"),
    ",": re.compile(r"(?:9*|9{1,3}([.' ])999(?:\1(?:999))*)(?:,9*)?"),
}
#: Elsewhere these are metres, tonnes, kelvins, moles, newtons and the like.
_ALSO_UNITS = re.compile(r" ?(?:mm?|[tT]|[mM]N|mM|Mm)|b| [kKMB]")


class NumberSpelling(NamedTuple):
    """How the numbers of one shape are written."""

    digits: str  # The part of the shape before any exponent, such as "9,999.99".
    exponent: str  # Such as "e-99", or "".
    sign: int
    marks: str  # The decimal marks under which this is a number: "", ".", "," or, if either, ".,".
    unit: str
    bound: str  # "<" or ">" if the number is only a bound on the value, else "".
    magnitude: int  # The power of ten that the unit may stand for, or 0.
    is_scaled: bool  # Whether the unit can stand for nothing else, as in 5K or $5m.


@lru_cache(maxsize=4096)
def number_spelling(shape: str) -> NumberSpelling | None:
    """Work out a shape, or return None if it is not that of a number."""
    match = _NUMBER.fullmatch(shape)
    if not match:
        return None
    signs = re.sub(r"[^-()]", "", match["before"] + match["after"] + match["closing"])
    marks = "".join(mark for mark, form in _DIGITS.items() if form.fullmatch(match["digits"]))
    if signs not in ("", "-", "()") or not marks:
        return None
    if not re.search("[.,]", match["digits"]):
        marks = ""
    elif match["exponent"] and len(marks) == 2:
        marks = "." if "." in match["digits"] else ","
    unit, bound = match["unit"] or "", (match["bound"] or "").lower()
    magnitude = MAGNITUDES.get(unit.strip(" .").lower(), 0)
    is_money = re.search(_CURRENCY, match["before"] + match["closing"]) is not None
    return NumberSpelling(
        digits=match["digits"],
        exponent=match["exponent"] or "",
        sign=-1 if signs else 1,
        marks=marks,
        unit=unit.strip(),
        bound=bound and ("<" if bound[0] in "<≤lf" else ">"),
        magnitude=magnitude,
        is_scaled=magnitude > 0 and (is_money or not _ALSO_UNITS.fullmatch(unit)),
    )
