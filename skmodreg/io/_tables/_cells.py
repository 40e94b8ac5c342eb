"""An array of text that needs no Python object for each cell.

A string object costs some 60 bytes and far more time than parsing its number does. So cells stay
where they are in the bytes of the file, and only those that must be looked at become strings.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Strings: TypeAlias = NDArray[np.object_]
Positions: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]

#: Fewer cells than this, and cells longer than this, are quicker to compare as Python objects.
_FEW_CELLS, _LONG_CELL = 1000, 64
#: So many bytes stay in the processor's cache from one step of the work to the next.
_CACHED_BYTES = 1 << 18


def as_strings(texts: Iterable[str]) -> Strings:
    """Return texts as an array of strings."""
    return np.fromiter(texts, dtype=object)


@dataclass(frozen=True, eq=False)
class Cells:
    """Pieces of one UTF-8 buffer, indexed like a NumPy array."""

    buffer: bytes  # No cell holds a NUL.
    starts: NDArray[Any]
    stops: NDArray[Any]
    stored: Mask  # The cells that the file holds as numbers, whose point is a decimal point.

    @classmethod
    def from_bytes(cls, buffer: bytes) -> "Cells":
        """Return the cells of a buffer in which each ends with a NUL."""
        codes = np.frombuffer(buffer, np.uint8)
        chunks = (
            np.flatnonzero(codes[start : start + _CACHED_BYTES] == 0) + start
            for start in range(0, len(codes), _CACHED_BYTES)
        )
        ends = np.concatenate([[-1], *(chunk.astype(np.int32) for chunk in chunks)], dtype=np.int32)
        starts, stops = ends[:-1] + 1, ends[1:]
        return cls(buffer, starts, stops, np.broadcast_to(False, stops.shape))

    @classmethod
    def of(cls, texts: Sequence[str] | Strings) -> "Cells":
        """Pack a sequence of strings."""
        joined = "\0".join([*texts, ""])
        if joined.count("\0") > len(texts):
            joined = "\0".join([*(text.replace("\0", "\ufffd") for text in texts), ""])
        return cls.from_bytes(joined.encode(errors="replace"))

    @classmethod
    def join(cls, parts: Sequence["Cells"], how: Callable[[list[Any]], Any]) -> "Cells":
        """Put arrays together with a NumPy function such as `column_stack`."""
        buffers = {id(part.buffer): part.buffer for part in parts}
        ends = np.cumsum([0, *map(len, buffers.values())]).tolist()
        offsets = dict(zip(buffers, ends, strict=False))
        return cls(
            b"".join(buffers.values()),
            how([part.starts + offsets[id(part.buffer)] for part in parts]),
            how([part.stops + offsets[id(part.buffer)] for part in parts]),
            how([part.stored for part in parts]),
        )

    def rearranged(self, how: Callable[[Any], Any]) -> "Cells":
        """Apply a NumPy function that moves elements, such as `transpose` or `ravel`."""
        return Cells(self.buffer, how(self.starts), how(self.stops), how(self.stored))

    def __getitem__(self, key: Any) -> "Cells":
        return Cells(self.buffer, self.starts[key], self.stops[key], self.stored[key])

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the array."""
        return self.starts.shape

    @property
    def filled(self) -> Mask:
        """Which cells are not empty."""
        return self.stops > self.starts

    def text(self, key: Any) -> str:
        """Return one cell."""
        return self.buffer[self.starts[key] : self.stops[key]].decode()

    def strings(self) -> Strings:
        """Return all cells as strings, in an array of the same shape."""
        return as_strings([piece.decode() for piece in self._pieces()]).reshape(self.shape)

    def find(self, text: str) -> Positions:
        """Return the positions, in a column, of the cells that are exactly this text."""
        wanted = text.encode(errors="replace")
        codes = np.frombuffer(self.buffer, np.uint8)
        found = np.flatnonzero(self.stops - self.starts == len(wanted))
        for offset, code in enumerate(wanted):
            found = found[codes[self.starts[found] + offset] == code]
        return found

    def block(self, rows: Positions | slice, length: int) -> NDArray[np.uint8]:
        """Return the first `length` bytes of some cells of a column, a row for each cell."""
        n_windows = len(self.buffer) - length + 1
        windows: Any = np.ndarray((n_windows,), f"V{length}", self.buffer, strides=(1,))
        return windows[self.starts[rows]].view(np.uint8).reshape(-1, length)

    def factorize(self, translation: bytes | None = None) -> tuple[Positions, list[str]]:
        """Return a code for each cell of a column, and the distinct texts that the codes number.

        With a table for `bytes.translate`, it is the translated texts that are told apart.
        """
        if len(self) < _FEW_CELLS:
            return self._factorize_objects(translation)
        codes = np.empty(len(self), dtype=np.intp)
        distinct: list[str] = []
        lengths = np.minimum(self.stops - self.starts, _LONG_CELL + 1).astype(np.uint8)
        present = np.flatnonzero(np.bincount(lengths)).tolist()  # All long cells count as one.
        for length in present:
            rows = np.flatnonzero(lengths == length) if len(present) > 1 else slice(None)
            if 0 < length <= _LONG_CELL:
                own, texts = _factorize_block(self.block(rows, length), translation)
            elif length:
                own, texts = self[rows]._factorize_objects(translation)
            else:
                own, texts = np.zeros(1, dtype=np.intp), [""]
            codes[rows] = own + len(distinct)
            distinct += texts
        return codes, distinct

    def _pieces(self) -> list[bytes]:
        buffer = self.buffer
        spans = zip(self.starts.ravel().tolist(), self.stops.ravel().tolist(), strict=True)
        return [buffer[start:stop] for start, stop in spans]

    def _factorize_objects(self, translation: bytes | None) -> tuple[Positions, list[str]]:
        seen: dict[bytes, int] = {}
        codes = [seen.setdefault(one.translate(translation), len(seen)) for one in self._pieces()]
        return np.array(codes, dtype=np.intp), [text.decode() for text in seen]


def _factorize_block(
    block: NDArray[np.uint8], translation: bytes | None
) -> tuple[Positions, list[str]]:
    """Number the distinct rows of a block of bytes. If all are equal, one code stands for all."""
    n_rows, length = block.shape
    content = block.tobytes().translate(translation)
    if content.startswith(memoryview(content)[length:]):  # Each row equals the next.
        return np.zeros(1, dtype=np.intp), [content[:length].decode()]
    # Up to eight bytes at a time are one integer, and integers hash quickly.
    size = 1 << min(3, length.bit_length() - 1)
    starts = [*range(0, length - size, size), length - size]
    first, *others = (np.ndarray(n_rows, f"u{size}", content, one, (length,)) for one in starts)
    codes = pd.factorize(first.copy())[0]
    for word in others:
        if np.any(word != word[0]):
            own, distinct = pd.factorize(word.copy())
            codes = pd.factorize(codes * len(distinct) + own)[0]
    examples = np.empty(codes.max() + 1, dtype=np.intp)
    examples[codes] = np.arange(n_rows) * length
    return codes, [content[start : start + length].decode() for start in examples.tolist()]
