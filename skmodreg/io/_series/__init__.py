"""From a table to a series: which columns, which rows, and a check of what was guessed."""

from ._extract import Conventions, extract
from ._select import Request, describe_choice

__all__ = ["Conventions", "Request", "describe_choice", "extract"]
