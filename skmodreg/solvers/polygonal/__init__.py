"""Solvers of polygonal regression."""

from ._family import Polygons, Restrictions, is_plain
from ._polynomial import Procedure, run_procedure

__all__ = ["Polygons", "Procedure", "Restrictions", "is_plain", "run_procedure"]
