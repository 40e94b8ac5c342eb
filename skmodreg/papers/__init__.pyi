from ._comparison import Comparison as Comparison
from ._recompute import recompute as recompute
