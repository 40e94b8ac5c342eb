"""Running a kernel as plain Python, where that is over sooner than compiling it."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from time import thread_time
from typing import Any, cast

from ._clock import pauses
from ._compile import JIT_IS_DISABLED, KERNELS, Function
from ._plain import run_plainly
from ._store import Store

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
        The seconds of interpreting after which this kernel should rather be compiled: about a
        third of what that takes. All that this process has interpreted counts, and what earlier
        ones spent on this kernel, so a job that is run again and again ends up compiled.
    """
    compiled: Any = kernel
    if JIT_IS_DISABLED or _must_compile.get() or compiled.signatures:
        return kernel
    store = KERNELS[kernel]
    before = store.interpreted_before if store else 0.0
    if before + _spent + seconds > allowance or (store and store.has_code()):
        return kernel
    return cast(Function, partial(_interpret, kernel, store))


@contextmanager
def always_compiled() -> Iterator[None]:
    """Interpret no kernel within this block, so that small fits fill the cache."""
    token = _must_compile.set(True)
    try:
        yield
    finally:
        _must_compile.reset(token)


def _interpret(kernel: Any, store: Store | None, *arguments: Any) -> Any:
    global _spent
    start = thread_time()
    pauses.on_start()
    try:
        return run_plainly(kernel.py_func, *arguments)
    finally:
        pauses.on_end()
        seconds = thread_time() - start
        _spent += seconds
        if store:
            store.tally(seconds)
