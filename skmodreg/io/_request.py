"""What the user asked for, checked. None leaves a thing to be worked out."""

from collections.abc import Sequence
from dataclasses import dataclass

from ._errors import FileError, Option, quote
from ._parsing import COUNTED_FORMATS, DATE_ORDERS, MissingValues

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "pipe": "|"}
_DECIMALS = {"point": ".", "dot": ".", ".": ".", "comma": ",", ",": ","}


@dataclass
class Request:
    """The keywords of `read_series`."""

    time: str | int | None
    value: str | int | None
    by: Sequence[str | int]
    extra: Sequence[str | int]
    n_covariates: int  # So many of `extra`, at its end, may hold categories.
    missing: MissingValues
    dropna: bool
    time_format: str | None
    sheet: str | int | None
    encoding: str | None
    delimiter: str | None
    decimal: str | None
    date_order: str | None

    def __post_init__(self) -> None:
        if self.delimiter is not None:
            self.delimiter = _DELIMITERS.get(self.delimiter.lower(), self.delimiter)
            is_mark = len(self.delimiter) == 1 and self.delimiter not in '"\r\n\0'
            self._check(
                "delimiter", is_mark, "one character, or comma, semicolon, tab, space or pipe"
            )
        self._check("decimal", str(self.decimal).lower() in _DECIMALS, "point or comma")
        self._check("date_order", str(self.date_order).lower() in DATE_ORDERS, "dmy, mdy or ymd")
        is_format = self.time_format in COUNTED_FORMATS or "%" in str(self.time_format)
        self._check("time_format", is_format, f"like %d%b%Y, or {', '.join(COUNTED_FORMATS)}")
        self.decimal = self.decimal and _DECIMALS[self.decimal.lower()]
        self.date_order = self.date_order and self.date_order.lower()

    def _check(self, name: str, is_valid: bool, wanted: str) -> None:
        if (given := getattr(self, name)) is not None and not is_valid:
            raise FileError(Option(name), f" must be {wanted}, not {quote(given)}.")
