"""What a cell says: a number, a time, a word that the reader knows, or none of these."""

from . import _words as words
from ._dates import DATE_ORDERS, Times, split_fields
from ._durations import holds_durations, is_duration
from ._kinds import (
    Kind,
    holds_years,
    is_data,
    kind_of,
    kinds_of,
    sample_of,
    starts_with_years,
    years_of,
)
from ._missing import MissingValues
from ._numbers import NumberReader, count_numbers, holds_booleans, plain_numbers
from ._time_parts import join_time_parts, part_of_year, plain_years, spell_out_parts
from ._times import (
    COUNTED_FORMATS,
    fits_format,
    holds_compact_dates,
    holds_dates,
    parse_times,
    spreadsheet_dates,
    unix_unit,
)
from ._typed import span_of
