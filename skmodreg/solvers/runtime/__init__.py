"""How kernels are compiled, and how a fit's time is limited."""

from ._budget import Budget
from ._compile import (
    IN_PLACE,
    Function,
    as_variable,
    clock,
    in_place,
    in_place_kernel,
    kernel,
    subroutine,
)

__all__ = [
    "IN_PLACE",
    "Budget",
    "Function",
    "as_variable",
    "clock",
    "in_place",
    "in_place_kernel",
    "kernel",
    "subroutine",
]
