"""Regressors and forecasters for series whose trend changes."""

import lazy_loader

from . import _moved

# The public names are listed in __init__.pyi, and imported on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__version__ = "0.3.0"

_moved.install()
