"""Kernels as plain Python."""

import threading
from collections.abc import Callable
from functools import cache
from types import FunctionType
from typing import Any

import numpy as np

#: The Python function behind each subroutine and kernel, by the latter's `id`.
SOURCES: dict[int, Any] = {}
_NAMESPACES: dict[int, dict[str, Any]] = {}
_LOCK = threading.RLock()


def run_plainly(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a kernel's Python function so that it acts as its machine code does."""
    with np.errstate(all="ignore"):  # machine code divides by 0 without a warning
        return as_python(function)(*map(_with_attributes, arguments))


@cache
def as_python(function: Any) -> Callable[..., Any]:
    """Return a copy of a function that calls the Python source of subroutines, not their code."""
    with _LOCK:
        if (names := _NAMESPACES.get(id(function.__globals__))) is None:
            names = _NAMESPACES[id(function.__globals__)] = dict(function.__globals__)
            for name, value in names.items():
                if id(value) in SOURCES:
                    names[name] = as_python(SOURCES[id(value)])
    return FunctionType(function.__code__, names, None, function.__defaults__, function.__closure__)


def _with_attributes(value: Any) -> Any:
    """View all records in an argument as `np.record`, whose fields are attributes as in numba."""
    if isinstance(value, tuple) and hasattr(value, "_make"):
        return value._make(map(_with_attributes, value))
    if isinstance(value, np.void):  # the only element of an array, which the kernel may change
        return _with_attributes(value.base)[0]
    if isinstance(value, np.ndarray) and value.dtype.names:
        return value.view((np.record, value.dtype))
    return value
