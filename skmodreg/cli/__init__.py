"""The command line. Libraries are imported inside the commands, so that help comes at once."""

from ._main import main

__all__ = ["main"]
