"""Solvers of polygonal regression."""

from ._family import Polygons, Restrictions, is_plain
from ._polynomial import Procedure, Statistics, run_procedure

__all__ = ["Polygons", "Procedure", "Restrictions", "Statistics", "is_plain", "run_procedure"]
