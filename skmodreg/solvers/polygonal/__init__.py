"""Solvers of polygonal regression."""

from ._family import Polygons, is_plain
from ._polynomial import Procedure, Statistics, run_procedure
from ._restrictions import Infeasible, Restrictions, Through, cut_limits, on_times
from ._swept import MAX_SWEPT_TIMES, SweptPolygons

__all__ = [
    "MAX_SWEPT_TIMES",
    "Infeasible",
    "Polygons",
    "Procedure",
    "Restrictions",
    "Statistics",
    "SweptPolygons",
    "Through",
    "cut_limits",
    "is_plain",
    "on_times",
    "run_procedure",
]
