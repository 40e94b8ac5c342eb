"""Machine code on disk. Whatever is wrong with the files, the worst that follows is a compile.

numba's own cache must be writable even to be read, and raises on a damaged file or a full disk.
Here each kernel has one file for each set of argument types, which starts with a checksum. So
there is no index to keep in step and no temporary file: a file that is half written does not count.
"""

import hashlib
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import numba

#: Interpreting is tallied in a file that grows by a byte for this many seconds. Any number of
#: processes can append to it at once, and no content is invalid.
_SECONDS_PER_BYTE = 0.01
_CHECKSUM_SIZE = hashlib.sha256().digest_size


class Store:
    """The files of one kernel.

    Parameters
    ----------
    source : Path
        The kernel's source file.
    name : str
        The kernel's name.
    version : str
        All that its machine code depends on, apart from the types of its arguments.

    Attributes
    ----------
    folder : Path or None
        Where machine code was last read or saved.
    failure : str or None
        Why some machine code could not be saved.
    """

    def __init__(self, source: Path, name: str, version: str) -> None:
        self._source, self._stem = source, f"{source.stem}.{name}-{_short_hash(version)}"
        self._untallied = 0.0
        self.folder: Path | None = None
        self.failure: str | None = None

    def has_code(self) -> bool:
        """Tell whether there is a file of machine code, for any types."""
        with suppress(OSError):
            return any(any(folder.glob(f"{self._stem}-*.code")) for folder in self._folders)
        return False

    def load(self, types: str, from_bytes: Callable[[bytes], Any]) -> Any:
        """Return the machine code in the first file that is sound, or None."""
        for folder in self._folders:
            with suppress(Exception):
                content = self._code_file(folder, types).read_bytes()
                checksum, code = content[:_CHECKSUM_SIZE], content[_CHECKSUM_SIZE:]
                if hashlib.sha256(code).digest() == checksum and (loaded := from_bytes(code)):
                    self.folder = folder
                    return loaded
        return None

    def save(self, types: str, to_bytes: Callable[[], bytes]) -> None:
        """Keep machine code, or else the reason why that failed."""
        path = self._code_file(self._folders[-1], types)
        try:
            # Even if saving fails, or a full disk would make every later run compile.
            self._tally.unlink(missing_ok=True)
            code = to_bytes()
            path.unlink(missing_ok=True)
            with open(path, "xb") as stream:
                stream.write(hashlib.sha256(code).digest() + code)
            self.folder = path.parent
        except FileExistsError:  # another process is saving the same
            self.folder = path.parent
        except Exception as error:
            self.failure = f"{path.parent}: {getattr(error, 'strerror', None) or error}"
            with suppress(OSError):
                path.unlink()

    @cached_property
    def interpreted_before(self) -> float:
        """The seconds for which other processes had interpreted the kernel, when first asked."""
        with suppress(OSError):
            return self._tally.stat().st_size * _SECONDS_PER_BYTE
        return 0.0

    def tally(self, seconds: float) -> None:
        """Let later processes know of time spent in interpreting the kernel."""
        count, self._untallied = divmod(self._untallied + seconds, _SECONDS_PER_BYTE)
        if count:
            with suppress(OSError), open(self._tally, "ab") as stream:
                stream.write(b"." * int(count))

    @property
    def _tally(self) -> Path:
        return self._folders[-1] / f"{self._stem}.tally"

    def _code_file(self, folder: Path, types: str) -> Path:
        return folder / f"{self._stem}-{_short_hash(types)}.code"

    @cached_property
    def _folders(self) -> list[Path]:
        """The folders to read: all up to the first that is writable, which is the one to write."""
        named = getattr(numba.config, "CACHE_DIR", "")
        folders = [Path(named, "skmodreg").absolute()] if named else []
        folders += [self._source.parent / "__pycache__", *_folder_of_user()]
        for count, folder in enumerate(folders, start=1):
            if _is_writable(folder):
                return folders[:count]
        return folders


def _folder_of_user() -> list[Path]:
    """Return the system's usual place for caches, unless the user has no home."""
    variable, usual = {
        "win32": ("LOCALAPPDATA", "~/AppData/Local"),
        "darwin": ("XDG_CACHE_HOME", "~/Library/Caches"),
    }.get(sys.platform, ("XDG_CACHE_HOME", "~/.cache"))
    folder = Path(os.environ.get(variable) or os.path.expanduser(usual), "skmodreg")
    return [folder] if folder.is_absolute() else []


def _is_writable(folder: Path) -> bool:
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=folder).close()
        return True
    return False


def _short_hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]
