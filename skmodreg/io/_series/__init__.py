"""From a table to a series: which columns, which rows, and a check of what was guessed."""

from ._extract import Extraction
from ._select import describe_choice
