"""From the bytes of a file, in any format that is read, to a grid of cells."""

from ._encoding import restore_utf8
from ._load import Source, load_grid
from ._region import Region
