"""Putting bytes where a path leads: into an open stream, or in a file's place in one step."""

import os
import re
import shutil
import signal
import sys
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias

FilePath: TypeAlias = str | os.PathLike[str]

_DESCRIPTOR = re.compile(r"(?:/dev|/proc/(?P<process>\d+)(?:/task/\d+)?)/fd/(?P<number>\d+)")
_MAX_LINKS = 40  # as Linux allows


def is_stream(path: FilePath) -> bool:
    """Tell whether a path is a stream, which `atomic_write` adds to and does not replace.

    Parameters
    ----------
    path : path
        Where the output is to go. A link is followed.

    Returns
    -------
    bool
        True for a pipe, a device, or a name such as ``/dev/stdout`` for something already open.

    Examples
    --------
    >>> from skmodreg.io import is_stream
    >>> is_stream("forecast.csv")
    False
    """
    is_special = os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))
    return is_special or _descriptor_name(path) is not None


def own_descriptor(path: FilePath) -> int | None:
    """Return the file descriptor of this process that a path names, such as 1 for /dev/stdout."""
    name = _descriptor_name(path)
    is_own = name and name["process"] in (None, os.path.basename(os.path.realpath("/proc/self")))
    return int(name["number"]) if name and is_own else None


def is_open_for_writing(descriptor: int) -> bool:
    """Tell whether a file descriptor can be written to."""
    import fcntl

    with suppress(OSError, OverflowError):
        return fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE != os.O_RDONLY
    return False


def deliver(path: FilePath, content: bytes) -> None:
    """Add to a stream, or replace a file."""
    if not is_stream(path):
        _replace(Path(os.path.realpath(path)), content)
        return
    for printed in filter(None, (sys.stdout, sys.stderr)):
        with suppress(OSError, ValueError):
            printed.flush()
    # Opening /dev/stdout anew would not share the position of the shell's own descriptor.
    descriptor = own_descriptor(path)
    mode = "ab" if descriptor is None and os.path.isfile(path) else "wb"
    with open(path if descriptor is None else os.dup(descriptor), mode) as stream:
        stream.write(content)


def _descriptor_name(path: FilePath) -> re.Match[str] | None:
    """Follow links one at a time, since the last would lead on to the file that is open."""
    for _ in range(_MAX_LINKS):
        folder, name = os.path.split(path)
        path = os.path.join(os.path.realpath(folder), name)
        if (match := _DESCRIPTOR.fullmatch(path)) or not os.path.islink(path):
            return match
        path = os.path.join(os.path.dirname(path), os.readlink(path))
    return None


def _replace(target: Path, content: bytes) -> None:
    draft = target.with_name(f".skmodreg-{uuid.uuid4().hex}.tmp")
    with _removed_in_the_end(draft):
        if not _write_then_name(draft, target, content):
            with open(draft, "xb") as stream:
                _fill(stream, draft, target, content)
        os.replace(draft, target)


def _write_then_name(draft: Path, target: Path, content: bytes) -> bool:
    """Write a file that has no name until it is whole, if the system can: SIGKILL leaves none."""
    with suppress(AttributeError, OSError):
        descriptor = os.open(draft.parent, os.O_TMPFILE | os.O_WRONLY, 0o666)
        with open(descriptor, "wb") as stream:
            unnamed = Path(f"/proc/self/fd/{descriptor}")
            _fill(stream, unnamed, target, content)
            # Python follows the link only if it is given a folder, which an absolute path ignores.
            os.link(unnamed, draft, src_dir_fd=descriptor)
        return True
    return False


def _fill(stream: BinaryIO, path: Path, target: Path, content: bytes) -> None:
    if target.exists():
        shutil.copymode(target, path)
    stream.write(content)
    stream.flush()
    os.fsync(stream.fileno())


@contextmanager
def _removed_in_the_end(draft: Path) -> Iterator[None]:
    """Remove a file after the block, or before a signal ends the process within it."""

    def die(number: int, _: object) -> None:
        with suppress(OSError):
            draft.unlink()
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    names = ("SIGTERM", "SIGHUP", "SIGINT", "SIGQUIT")
    may_handle = threading.current_thread() is threading.main_thread()
    known = [getattr(signal, name) for name in names if may_handle and hasattr(signal, name)]
    fatal = [number for number in known if signal.getsignal(number) == signal.SIG_DFL]
    try:
        for number in fatal:
            signal.signal(number, die)
        yield
    finally:
        try:
            draft.unlink(missing_ok=True)
        finally:
            for number in fatal:
                signal.signal(number, signal.SIG_DFL)
