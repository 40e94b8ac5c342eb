"""How every kernel is compiled, and how long compiling has taken."""

import hashlib
import os
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from time import perf_counter
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}

# Code that allocates nothing needs no reference counts, which would otherwise cost more than
# the arithmetic of a small function. Its sums may be reordered, so that they vectorise.
_UNCOUNTED = {**_OPTIONS, "_nrt": False, "fastmath": {"reassoc", "contract", "nsz"}}
IN_PLACE = {**_UNCOUNTED, "no_cpython_wrapper": True}

#: numba compiles a function anew for each integer constant that reaches it. This hides one.
as_variable = cast(Callable[[int], int], np.int64)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it wherever a folder is writable."""
    return _cached(function, _OPTIONS)


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call; leaving out its Python wrapper saves time."""
    return cast(Function, numba.njit(function, no_cpython_wrapper=True, **_OPTIONS))


def in_place_kernel(function: Function) -> Function:
    """Compile a `kernel` that allocates no array."""
    return _cached(function, _UNCOUNTED)


def in_place(function: Function) -> Function:
    """Compile a `subroutine` that allocates no array."""
    return cast(Function, numba.njit(function, **IN_PLACE))


def _cached(function: Function, options: dict[str, Any]) -> Function:
    # numba only watches a kernel's own file, and after an upgrade would go on using the old code
    # of subroutines from other files. It names its cache files by the qualified name.
    function.__qualname__ += "_" + _digest(Path(function.__code__.co_filename).parent)
    try:
        return cast(Function, numba.njit(function, cache=True, **options))
    except RuntimeError:
        return cast(Function, numba.njit(function, **options))


@cache
def _digest(folder: Path) -> str:
    """Fingerprint what a kernel's machine code depends on: its folder, and bounds checking."""
    sources = [path.read_bytes() for path in sorted(folder.glob("*.py"))]
    checks = os.environ.get("NUMBA_BOUNDSCHECK", "").encode()
    return hashlib.sha256(b"".join([*sources, checks])).hexdigest()[:8]


class _CompilerClock(event.Listener, threading.local):
    """Adds up the time that each thread spends on compiling, or on loading numba's cache."""

    seconds = 0.0
    _depth = 0  # compiling a kernel compiles its subroutines, so the events nest
    _start = 0.0

    def on_start(self, _: event.Event) -> None:
        if self._depth == 0:
            self._start = perf_counter()
        self._depth += 1

    def on_end(self, _: event.Event) -> None:
        if self._depth == 1:
            self.seconds += perf_counter() - self._start
        self._depth = max(self._depth - 1, 0)


_compiler_clock = _CompilerClock()
event.register("numba:compiler_lock", _compiler_clock)


def clock() -> float:
    """Read, in seconds, a clock that stands still while this thread waits for the compiler."""
    return perf_counter() - _compiler_clock.seconds
