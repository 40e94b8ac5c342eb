"""Running a kernel as plain Python, where that is over sooner than compiling it."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from time import thread_time
from typing import Any, cast

import numpy as np

from ._clock import pauses
from ._compile import JIT_IS_DISABLED, Function

#: The processor seconds that one process may spend on interpreting, a fraction of a compilation.
_ALLOWANCE = 1.0
_spent = 0.0
_must_compile = ContextVar("must_compile", default=False)


def interpreted_if_small(kernel: Function, seconds: float) -> Function:
    """Return a `portable_kernel`, or its Python function if that saves waiting for the compiler.

    Parameters
    ----------
    kernel : callable
        All its subroutines must be `portable`.
    seconds : float
        About how long the interpreter would take for the call, or for the job that it is part of.
    """
    if JIT_IS_DISABLED or _spent + seconds > _ALLOWANCE or _must_compile.get():
        return kernel
    return kernel if _has_machine_code(kernel) else cast(Function, partial(_interpret, kernel))


@contextmanager
def always_compiled() -> Iterator[None]:
    """Interpret no kernel within this block, so that small fits fill the cache."""
    token = _must_compile.set(True)
    try:
        yield
    finally:
        _must_compile.reset(token)


def _has_machine_code(kernel: Any) -> bool:
    """Tell whether a kernel is loaded, or numba's cache has an index under its fingerprint."""
    if kernel.overloads:
        return True
    folder = kernel.stats.cache_path
    return folder is not None and any(Path(folder).glob(f"*.{kernel.py_func.__qualname__}-*.nbi"))


def _interpret(kernel: Any, *arguments: Any) -> Any:
    global _spent
    start = thread_time()
    pauses.on_start()
    try:
        with np.errstate(all="ignore"):
            return kernel.py_func(*arguments)
    finally:
        pauses.on_end()
        _spent += thread_time() - start
