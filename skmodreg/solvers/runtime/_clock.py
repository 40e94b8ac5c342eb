"""The clock of time limits, which gives a first run as long as any other."""

import threading
from time import perf_counter

from ._internals import listen


class _Pauses(threading.local):
    """Adds up the time that each thread spends compiling, loading the cache or interpreting."""

    seconds = 0.0
    _depth = 0  # compiling a kernel compiles its subroutines, so the events nest
    _start = 0.0

    def on_start(self) -> None:
        if self._depth == 0:
            self._start = perf_counter()
        self._depth += 1

    def on_end(self) -> None:
        if self._depth == 1:
            self.seconds += perf_counter() - self._start
        self._depth = max(self._depth - 1, 0)


pauses = _Pauses()
listen("numba:compiler_lock", pauses.on_start, pauses.on_end)


def clock() -> float:
    """Read, in seconds, a clock that stands still while this thread lacks machine code."""
    return perf_counter() - pauses.seconds
