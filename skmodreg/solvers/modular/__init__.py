"""Solvers of modular regression. `_milp` is imported on demand, since it loads CBC."""

from ._exact import ExactModular
from ._formula import Formula, ModularFit

__all__ = ["ExactModular", "Formula", "ModularFit"]
