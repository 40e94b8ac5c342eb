"""How every kernel is compiled and cached."""

import hashlib
import json
import os
import pickle
import sysconfig
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

from ._internals import optional, processor, use_store
from ._plain import SOURCES, run_plainly
from ._store import Store

Function = TypeVar("Function", bound=Callable[..., Any])

#: Whether NUMBA_DISABLE_JIT is set, which makes every kernel plain Python.
JIT_IS_DISABLED = bool(getattr(numba.config, "DISABLE_JIT", False))

_OPTIONS = {"nogil": True, "error_model": "numpy", **optional(no_cfunc_wrapper=True)}

# Code that allocates nothing needs no reference counts, which would otherwise cost more than
# the arithmetic of a small function. Unless it must round as Python does, its sums may be
# reordered, so that they vectorise.
_PORTABLE = {**_OPTIONS, **optional(_nrt=False)}
_UNCOUNTED = {**_PORTABLE, "fastmath": {"reassoc", "contract", "nsz"}}
_NOT_FOR_PYTHON = optional(no_cpython_wrapper=True)
IN_PLACE = {**_UNCOUNTED, **_NOT_FOR_PYTHON}

#: numba compiles a function anew for each integer constant that reaches it. This hides one.
as_variable = cast(Callable[[int], int], np.int64)

#: The kernels that have been imported, each with its files unless numba keeps those.
KERNELS: dict[Any, Store | None] = {}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache its machine code."""
    return _cached(function, _OPTIONS)


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call; leaving out its Python wrapper saves time."""
    return _noted(numba.njit(function, **_OPTIONS, **_NOT_FOR_PYTHON), function)


def in_place_kernel(function: Function) -> Function:
    """Compile a `kernel` that allocates no array."""
    return _cached(function, _UNCOUNTED)


def in_place(function: Function) -> Function:
    """Compile a `subroutine` that allocates no array."""
    return _noted(numba.njit(function, **IN_PLACE), function)


def inlined(function: Function) -> Function:
    """Paste an `in_place` subroutine into its caller, which spares passing large arguments."""
    return _noted(numba.njit(function, inline="always", **IN_PLACE), function)


def portable_kernel(function: Function) -> Function:
    """Compile a `kernel` that allocates no array, and that `interpreted_if_small` can run."""
    return _cached(function, _PORTABLE)


def portable(function: Function) -> Function:
    """Let kernels call a function that allocates no array. To Python it stays as it is."""
    register_jitable(**_PORTABLE, **_NOT_FOR_PYTHON)(function)
    return _noted(function, function)


def portable_inline(function: Function) -> Function:
    """Like `portable`, and always inlined, so that a loop that calls it can be vectorised."""
    register_jitable(**optional(forceinline=True), **_PORTABLE, **_NOT_FOR_PYTHON)(function)
    return _noted(function, function)


def _noted(compiled: Any, function: Function) -> Function:
    SOURCES[id(compiled)] = function
    return cast(Function, compiled)


def _cached(function: Function, options: dict[str, Any]) -> Function:
    if JIT_IS_DISABLED:
        return cast(Function, partial(run_plainly, function))
    compiled = numba.njit(function, **options)
    KERNELS[compiled] = None
    if os.path.isfile(function.__code__.co_filename):  # or no change of the source would show
        # The name carries the fingerprint, because numba's own cache watches only the kernel's
        # file, and after an upgrade would go on using the old code of subroutines.
        function.__qualname__ += "_" + _digest(_folders_of(function))
        try:
            KERNELS[compiled] = _attach_store(compiled, options)
        except Exception:  # this release of numba works differently
            with suppress(Exception):
                compiled.enable_caching()
    return _noted(compiled, function)


def _attach_store(compiled: Any, options: dict[str, Any]) -> Store:
    function = compiled.py_func
    version = [
        [function.__module__, function.__qualname__, function.__code__.co_firstlineno],
        [pickle.dumps(cell.cell_contents).hex() for cell in function.__closure__ or ()],
        [options, IN_PLACE, _PORTABLE],
        [numba.__version__, sysconfig.get_config_var("EXT_SUFFIX"), processor(compiled)],
    ]
    source = Path(function.__code__.co_filename)
    store = Store(source, function.__name__, json.dumps(version, default=sorted))
    use_store(compiled, store.load, store.save)
    return store


def cache_folder() -> str:
    """Return the folder above the machine code of all kernels that have run.

    Raises
    ------
    OSError
        If some of it could not be saved.
    """
    folders = []
    for compiled, store in KERNELS.items():
        if compiled.signatures:
            folder = store.folder if store else compiled.stats.cache_path
            if (failure := store and store.failure) or folder is None:
                raise OSError(failure or "no folder is writable")
            folders.append(folder)
    return os.path.commonpath(folders)


def _folders_of(function: Any) -> frozenset[Path]:
    """Return the folder of a kernel, and those of all subroutines that its module can get to."""
    files, waiting = set(), [function]
    while waiting:
        function = waiting.pop()
        if (file := function.__code__.co_filename) not in files:
            files.add(file)
            names = function.__globals__.values()
            waiting += [SOURCES[id(value)] for value in names if id(value) in SOURCES]
    return frozenset(Path(file).parent for file in files)


@cache
def _digest(folders: frozenset[Path]) -> str:
    """Fingerprint what a kernel's machine code depends on: some folders, and bounds checking."""
    paths = sorted(path for folder in folders for path in folder.glob("*.py"))
    checks = os.environ.get("NUMBA_BOUNDSCHECK", "").encode()
    return hashlib.sha256(b"".join([*map(Path.read_bytes, paths), checks])).hexdigest()[:8]
