"""Solvers of polygonal regression."""

from ._family import Polygons, Restrictions
from ._polynomial import Procedure, run_procedure

__all__ = ["Polygons", "Procedure", "Restrictions", "run_procedure"]
