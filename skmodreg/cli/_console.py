"""What goes to standard error: notes, warnings, the first compile, and errors in one line."""

import atexit
import gc
import io
import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from time import monotonic
from typing import Any, NoReturn

import click

from .._core import Message
from ._flags import in_flags

FAILED, MISUSED, INTERRUPTED = 1, 2, 130

_NOTES, _HELD = "skmodreg.notes", "skmodreg.held"
#: Progress is shown after this many seconds.
_PATIENCE = 3.0
_ERASE_LINE = "\r\x1b[K"


class Program(click.Group):
    """A group of commands that ends every failure with one line, and never with a traceback."""

    def main(self, args: Sequence[str] | None = None, *_: Any, **extra: Any) -> NoReturn:  # type: ignore[override]
        """Run a command, and exit."""
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="replace")
        if args is None and sys.platform == "win32":
            # Given no arguments, click would also turn the "*" of --missing into file names.
            args = [os.path.expanduser(a) if a[:2] in ("~/", "~\\") else a for a in sys.argv[1:]]
        try:
            sys.exit(super().main(args, "skmodreg", standalone_mode=False))
        except click.exceptions.NoArgsIsHelpError as error:
            click.echo(error.format_message())
            sys.exit(0)
        except click.UsageError as error:
            command = error.ctx.command_path if error.ctx else "skmodreg"
            _stop(f"Error: {error.format_message()} See '{command} --help'.", MISUSED)
        except Exception as error:
            if _was_interrupted(error):
                _stop("Interrupted.", INTERRUPTED)
            if os.environ.get("SKMODREG_TRACEBACK"):
                raise
            _stop(f"Error: {_explain(error)}", FAILED)


class Command(click.Command):
    """A subcommand, which announces a compile and shows warnings as plain lines."""

    def invoke(self, ctx: click.Context) -> Any:
        """Run the subcommand."""
        os.environ["MPLBACKEND"] = "Agg"
        with _rare_collections(), _plain_warnings(), _compile_notice(), _interrupts_in_callbacks():
            try:
                return super().invoke(ctx)
            except click.UsageError:
                raise
            except (ValueError, click.ClickException) as error:
                # Only here is it known which flags the command has.
                raise click.ClickException(_explain(error)) from error


def note(text: str) -> None:
    """Tell the user, once, of something beside the answer. A `Message` is shown with flags."""
    if (held := click.get_current_context().meta.get(_HELD)) is not None:
        held.append(text)
    elif (text := in_flags(text)) not in notes():
        notes().append(text)
        say(text)


def notes() -> list[str]:
    """Return all that `note` has said in this run."""
    return click.get_current_context().meta.setdefault(_NOTES, [])


def attempt(work: Callable[..., Any], *args: Any) -> tuple[Any, Message | None, list[str]]:
    """Call a function and collect its notes instead of showing them, also in another process.

    Return its result or None, its error or None, and the notes.
    """
    with click.Context(Command(None)) as context, _plain_warnings():
        said = context.meta.setdefault(_HELD, [])
        try:
            return work(*args), None, said
        except (ValueError, click.ClickException) as error:
            return None, Message.of(error), said
        except (ArithmeticError, LookupError, AssertionError) as error:
            return None, Message(_explain(error)), said


@contextmanager
def working(stage: str, has_bar: bool = False) -> Iterator[None]:
    """Show what is being done, once it has taken a few seconds.

    A terminal gets a running clock, unless the work has a bar of its own. A log gets plain lines,
    ever further apart.
    """
    from tqdm import tqdm

    if _HELD in click.get_current_context().meta:
        yield
        return
    done, start, is_terminal = threading.Event(), monotonic(), sys.stderr.isatty()
    line = tqdm(
        desc=stage,
        bar_format="[{elapsed}] {desc}",
        disable=has_bar or not is_terminal,
        delay=_PATIENCE,
        leave=False,
    )

    def tick() -> None:
        due = _PATIENCE
        while not done.wait(0.5):
            line.update()
            if not is_terminal and monotonic() - start > due:
                click.echo(f"{stage}: {monotonic() - start:.0f} s so far", err=True)
                due = 2 * (monotonic() - start) + 5

    ticker = threading.Thread(target=tick, daemon=True)
    ticker.start()
    try:
        yield
    finally:
        done.set()
        ticker.join()
        line.close()


def say(line: str) -> None:
    """Write a line that is not kept as a note; on a terminal, over any line of progress."""
    click.echo(_ERASE_LINE + line if sys.stderr.isatty() else line, err=True)


def _stop(line: str, status: int) -> NoReturn:
    say(" ".join(line.split()))
    sys.exit(status)


def _was_interrupted(error: BaseException | None) -> bool:
    """Search the chain of causes too, since an import or the compiler may wrap a Ctrl-C."""
    while error is not None and not isinstance(error, click.Abort | KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None


def _explain(error: Exception) -> str:
    if isinstance(error, ValueError | click.ClickException | OSError):
        return in_flags(Message.of(error))
    if isinstance(error, MemoryError):
        return "There is not enough memory. Use fewer rows or fewer series."
    return (
        f"skmodreg failed with {type(error).__name__}: {error}. This is a bug; "
        "set SKMODREG_TRACEBACK=1 to see where."
    )


@contextmanager
def _rare_collections() -> Iterator[None]:
    """Collect garbage rarely: scanning the imported libraries takes a third of a short run."""
    previous = gc.get_threshold()
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    try:
        yield
    finally:
        gc.set_threshold(*previous)


@contextmanager
def _plain_warnings() -> Iterator[None]:
    context = click.get_current_context()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        text = Message.of(message) if isinstance(message, Warning) else message
        with context.scope(cleanup=False):  # A worker thread has no context of its own.
            if text.startswith("Glyph "):  # matplotlib warns of each letter.
                note("Warning: The plot's font lacks some letters of the names.")
            else:
                note(Message("Warning: ", text))

    with warnings.catch_warnings():
        warnings.simplefilter("always")
        for for_programmers in (DeprecationWarning, PendingDeprecationWarning, FutureWarning):
            warnings.simplefilter("ignore", for_programmers)
        warnings.showwarning = show
        yield


@contextmanager
def _compile_notice() -> Iterator[None]:
    """Say why the first run is slow. numba fires this event only when its cache has missed."""
    from ..solvers.runtime import listen

    @cache
    def announce() -> None:
        say(
            "Compiling the solver for this machine. It can take up to a minute, and happens once "
            "for each method."
        )

    stop = listen("numba:compile", announce)
    try:
        yield
    finally:
        stop()


@contextmanager
def _interrupts_in_callbacks() -> Iterator[None]:
    """Honour a Ctrl-C inside a callback of LLVM, where Python would print it and go on."""
    previous = sys.unraisablehook

    def hook(unraisable: Any) -> None:
        if isinstance(unraisable.exc_value, KeyboardInterrupt):
            click.echo("\nInterrupted.", err=True)
            os._exit(INTERRUPTED)
        previous(unraisable)

    sys.unraisablehook = hook
    try:
        yield
    finally:
        sys.unraisablehook = previous
