"""Solvers of modular regression: a branch and bound, a mixed-integer program, a local search."""

from ._exact import ExactModular, ShortModular
from ._fast import FastModular
from ._formula import Formula, ModularFit, layer_inputs
from ._linear_program import solver_name
from ._milp import MilpModular

__all__ = [
    "ExactModular",
    "FastModular",
    "Formula",
    "MilpModular",
    "ModularFit",
    "ShortModular",
    "layer_inputs",
    "solver_name",
]
