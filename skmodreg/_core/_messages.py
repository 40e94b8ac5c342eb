"""Errors, warnings and notes that keep the parameters they mention as data.

The library words a message for Python. The command line shows the same message with flags in
place of parameters, and can do so without reading the text.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Self, TypeAlias


@dataclass(frozen=True)
class Parameter:
    """A parameter in a message, written ``name``, or ``name=value`` if a value is given."""

    name: str
    value: Any = ...

    def __str__(self) -> str:
        if self.value is ...:
            return self.name
        return f"{self.name}={repr(self.value) if isinstance(self.value, str) else self.value}"


@dataclass(frozen=True)
class Wording:
    """A part of a message that is put differently in a shell, such as a remedy."""

    python: str
    shell: str

    def __str__(self) -> str:
        return self.python


Part: TypeAlias = str | Parameter | Wording


class Message(str):
    """A string that remembers its parts. Pass it to any exception, or to `warnings.warn`.

    ``Message("Lower ", Parameter("min_segment", 9), ".")`` equals ``"Lower min_segment=9."``.
    A part may be another message; formatting one into an f-string loses its parts.
    """

    parts: tuple[Part, ...]

    def __new__(cls, *parts: Part) -> Self:
        self = super().__new__(cls, "".join(map(str, parts)))
        self.parts = tuple(_flatten(parts))
        return self

    @classmethod
    def of(cls, error: BaseException) -> "Message":
        """Return the message of an exception or a warning, with its parts if it has any."""
        is_ours = len(error.args) == 1 and isinstance(error.args[0], Message)
        return error.args[0] if is_ours else cls(str(error))

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the parameters that it mentions, in order."""
        return tuple(part.name for part in self.parts if isinstance(part, Parameter))

    def for_shell(self, spell: Callable[[Parameter], str]) -> str:
        """Word it for the command line, with a function that writes a parameter as a flag."""
        words = (
            spell(part) if isinstance(part, Parameter) else getattr(part, "shell", part)
            for part in self.parts
        )
        return "".join(map(str, words))


class ParameterError(ValueError):
    """A `ValueError` that knows which parameter is at fault.

    Parameters
    ----------
    *parts : str or Parameter
        The pieces of the message.

    Examples
    --------
    >>> from skmodreg import PolygonalRegression
    >>> from skmodreg.base import ParameterError
    >>> try:
    ...     PolygonalRegression(min_segment=-1).fit([[1], [2]], [3, 4])
    ... except ParameterError as error:
    ...     print(error.parameter)
    min_segment
    """

    def __init__(self, *parts: Part) -> None:
        super().__init__(Message(*parts))

    @property
    def parameter(self) -> str | None:
        """The name of the parameter at fault: the first that the message mentions."""
        return next(iter(self.args[0].parameters), None)


def _flatten(parts: tuple[Part, ...]) -> Iterator[Part]:
    for part in parts:
        yield from part.parts if isinstance(part, Message) else [part]
