"""Running a kernel as plain Python, where that is over sooner than compiling it."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from time import thread_time
from typing import Any, cast

from ._clock import pauses
from ._compile import JIT_IS_DISABLED, Function
from ._plain import run_plainly

_spent = 0.0  # the processor seconds for which this process has interpreted
_must_compile = ContextVar("must_compile", default=False)


def interpreted_if_small(kernel: Function, seconds: float, allowance: float = 1.0) -> Function:
    """Return a kernel, or its Python function if that saves waiting for the compiler.

    Parameters
    ----------
    kernel : callable
    seconds : float
        About how long the interpreter would take for the call, or for the job that it is part of.
    allowance : float, default=1
        The seconds of interpreting, in all, after which the process should rather compile this
        kernel: about a third of what that takes.
    """
    if JIT_IS_DISABLED or _spent + seconds > allowance or _must_compile.get():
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
        return run_plainly(kernel.py_func, *arguments)
    finally:
        pauses.on_end()
        _spent += thread_time() - start
