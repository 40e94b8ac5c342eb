"""The parts of numba that it does not promise to keep. Losing one costs time, and nothing else."""

import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any


def optional(**options: Any) -> dict[str, Any]:
    """Return those of some undocumented options of `numba.njit` that this release knows."""
    with suppress(ImportError):
        from numba.core.cpu import CPUTargetOptions

        return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}
    return {}


def listen(
    kind: str, on_start: Callable[[], None], on_end: Callable[[], None] = lambda: None
) -> Callable[[], None]:
    """Call two functions around each of numba's events of one kind. Return what ends that."""
    with suppress(Exception):
        from numba.core import event

        class Listener(event.Listener):
            def on_start(self, _: object) -> None:
                on_start()

            def on_end(self, _: object) -> None:
                on_end()

        event.register(kind, listener := Listener())
        return partial(event.unregister, kind, listener)
    return lambda: None


def processor(kernel: Any) -> str:
    """Describe the kind of processor for which a kernel is compiled."""
    return str(kernel.targetctx.codegen().magic_tuple())


def use_store(
    kernel: Any,
    load: Callable[[str, Callable[[bytes], Any]], Any],
    save: Callable[[str, Callable[[], bytes]], None],
) -> None:
    """Have a kernel `load` and `save` its machine code, or raise if this numba does not allow it.

    Both are given the arguments' types in words, and a function that converts from or to bytes.
    """
    from numba.core.caching import NullCache
    from numba.core.compiler import CompileResult
    from numba.core.serialize import dumps

    reduce, rebuild = CompileResult._reduce, CompileResult._rebuild

    class Cache(NullCache):
        def load_overload(self, types: Any, context: Any) -> Any:
            def from_bytes(content: bytes) -> Any:
                context.refresh()
                saved_types, parts = pickle.loads(content)
                return rebuild(context, *parts) if saved_types == types else None

            return load(str(types), from_bytes)

        def save_overload(self, types: Any, compiled: Any) -> None:
            def to_bytes() -> bytes:
                if compiled.library.has_dynamic_globals:
                    raise ValueError("The machine code holds addresses of this process.")
                return dumps((types, reduce(compiled)))

            save(str(types), to_bytes)

    if not isinstance(kernel._cache, NullCache):
        raise TypeError("The kernel keeps its cache elsewhere.")
    for name in ("load_overload", "save_overload"):
        if _arity(getattr(NullCache, name)) != _arity(getattr(Cache, name)):
            raise TypeError(f"{name} takes other arguments.")
    kernel._cache = Cache()


def _arity(function: Any) -> int:
    return function.__code__.co_argcount
