"""From the bytes of a file, in any format that is read, to a grid of cells."""

from ._encoding import restore_utf8
from ._load import FormatOptions, Source, load_grid
from ._region import Region

__all__ = ["FormatOptions", "Region", "Source", "load_grid", "restore_utf8"]
