from ._base import (
    BaseTrendRegressor,
    describe_shortfall,
    segment_table,
    selection_table,
    warn_too_few,
)
from ._checks import check_count, check_number, check_option, check_time_limit, draw_seed
from ._columns import read_numbers, read_times
from ._messages import Message, Parameter, ParameterError, Wording
from ._record import FormerTuple
from ._text import (
    describe_breaks,
    describe_correlation,
    describe_proof,
    describe_segments,
    elapsed,
    format_sum,
    with_time_note,
)
from ._training import MAX_ROWS, Scaling, TrainingData, as_table, find_covariates, prepare
from .time import SECONDS_PER, TimeAxis

__all__ = [
    "MAX_ROWS",
    "SECONDS_PER",
    "BaseTrendRegressor",
    "FormerTuple",
    "Message",
    "Parameter",
    "ParameterError",
    "Scaling",
    "TimeAxis",
    "TrainingData",
    "Wording",
    "as_table",
    "check_count",
    "check_number",
    "check_option",
    "check_time_limit",
    "describe_breaks",
    "describe_correlation",
    "describe_proof",
    "describe_segments",
    "describe_shortfall",
    "draw_seed",
    "elapsed",
    "find_covariates",
    "format_sum",
    "prepare",
    "read_numbers",
    "read_times",
    "segment_table",
    "selection_table",
    "warn_too_few",
    "with_time_note",
]
