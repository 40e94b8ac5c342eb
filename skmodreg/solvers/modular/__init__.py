"""Solvers of modular regression: a branch and bound, and a mixed-integer linear program."""

from ._exact import ExactModular
from ._formula import Formula, ModularFit, layer_inputs
from ._linear_program import solver_name
from ._milp import MilpModular

__all__ = ["ExactModular", "Formula", "MilpModular", "ModularFit", "layer_inputs", "solver_name"]
