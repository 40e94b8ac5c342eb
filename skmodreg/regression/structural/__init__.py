"""Bends and shifts in one model, with the season, the scale and the outliers."""

from ._analysis import Analysis
from ._change_words import write_break, write_pvalue
from ._estimator import StructuralBreakRegression
from ._parameters import check_data, check_parameters, read_space
from ._parts import scaled_residuals, split_rows
from ._study import describe_weights, study
from ._tables import overview_row, written_checks, written_tables

__all__ = [
    "Analysis",
    "StructuralBreakRegression",
    "check_data",
    "check_parameters",
    "describe_weights",
    "overview_row",
    "read_space",
    "scaled_residuals",
    "split_rows",
    "study",
    "write_break",
    "write_pvalue",
    "written_checks",
    "written_tables",
]
