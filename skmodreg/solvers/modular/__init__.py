"""Solvers of modular regression. `milp` is imported on demand, since it loads CBC."""

from ._exact import ExactModular
from ._formula import Formula, ModularFit, layer_inputs

__all__ = ["ExactModular", "Formula", "ModularFit", "layer_inputs"]
