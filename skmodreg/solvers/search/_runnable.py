"""Whether this numba can compile vectors, and what is done if it cannot."""

import warnings
from contextlib import suppress
from functools import cache, partial
from typing import Any, cast

import numba
import numpy as np

from ..._typing import Floats
from ..runtime import Function, in_place_kernel, run_plainly
from ._lanes import bits, lane_numbers, largest, load, lowest_bit, put, total, where, zeros

with suppress(Exception):  # then `_has_vectors` fails
    from . import _vectors  # noqa: F401


def runnable(kernel: Function) -> Function:
    """Return a kernel that uses `_lanes`, or its Python function if it cannot be compiled."""
    compiled: Any = kernel
    if not hasattr(compiled, "py_func") or _has_vectors():
        return kernel
    return cast(Function, partial(run_plainly, compiled.py_func))


@cache
def _has_vectors() -> bool:
    values = np.arange(9.0)
    with suppress(Exception):
        if _use_everything(values) == (26.0, 7.0, 1):
            return True
    warnings.warn(
        f"numba {numba.__version__} cannot compile the exact search, which therefore runs about "
        "a thousand times slower. Upgrade skmodreg, or install an earlier numba.",
        RuntimeWarning,
        stacklevel=2,
    )
    return False


@in_place_kernel
def _use_everything(values: Floats) -> tuple[float, float, int]:
    lanes = abs(zeros() - load(values, 1)) * 2.0 / 2.0 + -1.0
    put(values, 0, where(lanes < 4.0, 1.0, lanes))
    lanes = load(values, 0)
    return total(lanes), largest(lanes), lowest_bit(bits(lanes == lane_numbers()))
