"""What the search asks of a model, and of the solver of its loss.

Each function here is chosen at compile time by the class of its first argument, so a fit
compiles only the model and the solver that it uses.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, cast

from numba.extending import overload

from ..runtime import IN_PLACE, Function, as_python
from ._node import Node, Program, Series

_FORMS: dict[tuple[Callable[..., Any], type], Callable[..., Any]] = {}

#: A solve that has taken this much work, about 0.3 s, gives up and leaves its progress in the node.
#: Only a simplex on many rows with many covariates gets that far.
LONG_SOLVE = 3e8


def _interface(declaration: Function) -> Function:
    """Let plain Python choose the form too, for when a kernel is interpreted."""

    @wraps(declaration)
    def choose(first: Any, *others: Any) -> Any:
        return as_python(_FORMS[choose, type(first)])(first, *others)

    return cast(Function, choose)


def implements(interface: Callable[..., Any], owner: type) -> Callable[[Function], Function]:
    """Register a function as the form of `interface` for the named tuple `owner`."""

    def register(function: Function) -> Function:
        def select(first: Any, *_: Any) -> Function | None:
            return function if first.instance_class is owner else None

        _FORMS[interface, owner] = function
        overload(interface, jit_options=IN_PLACE, strict=False)(select)
        return function

    return register


@_interface
def label_range(model: Any, left: int, right: int) -> tuple[int, int]:
    """Return the range of the labels that can lie between two labels."""
    raise NotImplementedError


@_interface
def label_ends(model: Any, node: Node, option: int) -> None:
    """Label the first and the last time, in one of ``model.n_roots`` ways."""
    raise NotImplementedError


@_interface
def admit(model: Any, node: Node) -> bool:
    """Set each gap's most breaks and, where known, their sign; False if no fit has these labels."""
    raise NotImplementedError


@_interface
def choose_shape(model: Any, node: Node, r: int, option: int) -> None:
    """Give the gap after run `r`, which `needs_shape`, the first or the second of two shapes."""
    raise NotImplementedError


@_interface
def describe(model: Any, node: Node, program: Program, n_extra: int) -> None:
    """Start the program: a piece for each run, the model's constraints, `n_extra` more unknowns."""
    raise NotImplementedError


@_interface
def completion(model: Any, node: Node, program: Program, t: float) -> float:
    """Return the trend that the solved unknowns give anywhere, if ``model.completes``."""
    raise NotImplementedError


@_interface
def is_settled(model: Any, node: Node, program: Program, r: int) -> bool:
    """Tell whether the solved program is a valid fit across the empty gap after run `r`."""
    raise NotImplementedError


@_interface
def solve(solver: Any, series: Series, node: Node, program: Program) -> float:
    """Minimise the loss; set ``theta``, the multipliers and ``dual``. NaN is a failure."""
    raise NotImplementedError


@_interface
def line_loss(
    solver: Any, series: Series, node: Node, program: Program, span: tuple[int, int, int]
) -> float:
    """Return the least loss of a line, with covariate effects of its own, on some rows.

    The `span` is (start, done, stop), for the rows start:stop. Unless `done` equals `start`, the
    call before was for the rows start:done.
    """
    raise NotImplementedError
