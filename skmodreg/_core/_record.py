"""A base for dataclasses that were named tuples in an earlier release."""

from typing import Any, Self


class FormerTuple:
    """Lets a dataclass open the pickles of the named tuple that it replaces.

    Such a pickle passes the fields to ``__new__`` by position, and never calls ``__init__``. So
    the old fields must stay first and in their order, and each new one needs a default.
    """

    def __new__(cls, *values: Any, **named: Any) -> Self:
        self = super().__new__(cls)
        vars(self).update(zip(cls.__match_args__, values, strict=False))  # type: ignore[attr-defined]
        return self
