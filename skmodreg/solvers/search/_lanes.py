"""Eight numbers at a time: the processor's vector arithmetic, for kernels.

The loops of a search are some tens of numbers long. The compiler's own vectorisation is made for
long ones, and is several times slower on these. In a kernel `Lanes` is one vector of the machine,
or a few where those are narrower. In plain Python it is an array, and each function below does
what its Python body says. `_vectors` has the compiled forms.

Lanes take ``+``, ``-``, ``*``, ``/`` and ``abs``, also with a number. ``<`` and ``==`` give a mask
for `where` and `bits`. Arrays must reach to the last lane, so they are allocated by `padded`.
"""

import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ..._typing import Floats

LANES = 8
Lanes = Any

#: For an index in a tight loop: it spares the costly test for counting from the end.
unsigned = cast(Callable[[int], int], np.uint64)


def aligned(count: int, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """Allocate zeros from the start of a cache line, so that no vector lies across two."""
    size = count * np.dtype(dtype).itemsize
    memory = np.zeros(size + 8 * LANES, dtype=np.uint8)
    start = -memory.ctypes.data % (8 * LANES)
    return memory[start : start + size].view(dtype)


def padded(*shape: int) -> Floats:
    """Allocate zeros, with the last axis rounded up to whole vectors."""
    n_vectors = -(-shape[-1] // LANES)
    if n_vectors >= 8:  # with an odd number, the rows do not compete for places in the cache
        n_vectors |= 1
    return aligned(math.prod(shape[:-1]) * n_vectors * LANES).reshape(*shape[:-1], -1)


def load(array: Floats, start: int) -> Lanes:
    """Read the lanes that begin at `start`."""
    return array[start : start + LANES].copy()


def put(array: Floats, start: int, lanes: Lanes) -> None:
    """Write lanes, or one number to all of them, beginning at `start`."""
    array[start : start + LANES] = lanes


def zeros() -> Lanes:
    """Return 0 in all lanes."""
    return np.zeros(LANES)


def lane_numbers() -> Lanes:
    """Return 0, 1, 2 and so on."""
    return np.arange(float(LANES))


def where(mask: Lanes, chosen: Lanes, other: Lanes) -> Lanes:
    """Take `chosen` in the lanes where the mask holds, and `other` in the rest."""
    return np.where(mask, chosen, other)


def total(lanes: Lanes) -> float:
    """Add up the lanes."""
    return lanes.sum()


def largest(lanes: Lanes) -> float:
    """Return the largest of the lanes."""
    return lanes.max()


def bits(mask: Lanes) -> int:
    """Return the integer whose bit k tells whether the mask holds in lane k."""
    return int(np.packbits(mask, bitorder="little")[0])


def lowest_bit(number: int) -> int:
    """Return the place of the lowest 1 in an integer other than 0."""
    return int(number & -number).bit_length() - 1
